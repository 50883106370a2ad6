"""Describes one planned process as plain data, so that the supervisor need not import numpy."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

#: The file that a coordinator creates if it exits while the run continues.
_HANDOVER_FILE = "handed-over"


@dataclass(frozen=True)
class Process:
    """A process that runs one or more nodes of the same kind.

    Attributes:
        executable: ``agent``, ``coordinator``, ``plant_simulator`` or ``watchdog``.
        parameters: Each node's parameters, by agent name. The name is empty for a node that belongs
            to no agent.
        namespace: The fleet's namespace.
    """

    executable: str
    parameters: dict[str, dict[str, Any]]
    namespace: str = ""

    @property
    def label(self) -> str:
        """The name of this process in messages to the user."""
        names = list(self.parameters)
        span = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        return f"{self.executable} {span}".strip()

    def describe_exit(self, status: int) -> str:
        """Return a description of this process's exit with the given status."""
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return f"{self.label} {how}"

    def handed_over(self, folder: Path) -> bool:
        """Return whether this is a coordinator that was terminated while its run continues.

        Such a coordinator exits with 0, as it does at the end of a run, so it leaves a file in the
        folder to mark the difference. The file is removed here, so each handover is reported once.
        """
        marked = self.executable == "coordinator" and (folder / _HANDOVER_FILE).exists()
        if marked:
            (folder / _HANDOVER_FILE).unlink()
        return marked

    def arguments(self, folder: Path) -> list[str]:
        """Write the parameter file into the folder, and return the executable's arguments."""
        extra = (
            {"handover": str(folder / _HANDOVER_FILE)} if self.executable == "coordinator" else {}
        )
        namespaces = [f"{self.namespace}/{name}".rstrip("/") for name in self.parameters]
        nodes = {
            f"{namespace}/{self.executable}": {"ros__parameters": values | extra}
            for namespace, values in zip(namespaces, self.parameters.values(), strict=True)
        }
        file = folder / f"{self.label.replace(' ', '-')}.yaml"
        # Strings are quoted, so that ROS's parser never reads one as a number or a boolean.
        file.write_text(yaml.dump(nodes, Dumper=_QuotingDumper, width=2**30), encoding="utf-8")
        return [
            *(namespace or "/" for namespace in namespaces),
            "--ros-args",
            "--params-file",
            str(file),
        ]


class _QuotingDumper(yaml.SafeDumper):
    """Writes every string in quotes, so that none is read back as a number or a boolean."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_text)
