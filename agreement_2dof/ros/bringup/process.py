"""Describes one planned process as plain data, so that the supervisor need not import numpy."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

#: The file that a coordinator creates if it exits while the run continues.
_HANDOVER_FILE = "handed-over"
#: The executables of Gazebo, which is no node, and of the node that bridges its topics.
GAZEBO, BRIDGE = "gazebo", "gazebo_bridge"


@dataclass(frozen=True)
class Process:
    """A process that runs one or more nodes of the same kind.

    Attributes:
        executable: ``agent``, ``coordinator``, ``plant_simulator``, ``watchdog``, ``gazebo`` or
            ``gazebo_bridge``.
        parameters: Each node's parameters, by agent name. The name is empty for a node that belongs
            to no agent.
        namespace: The fleet's namespace.
        files: The text of the file that Gazebo or its bridge reads, keyed by the file's name.
    """

    executable: str
    parameters: dict[str, dict[str, Any]]
    namespace: str = ""
    files: dict[str, str] = field(default_factory=dict)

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

    def write_file(self, folder: Path) -> str:
        """Write the file that Gazebo or its bridge reads into the folder, and return its path."""
        ((name, text),) = self.files.items()
        (folder / name).write_text(text, encoding="utf-8")
        return str(folder / name)

    def arguments(self, folder: Path) -> list[str]:
        """Write the process's files into the folder, and return the executable's arguments.

        Gazebo's arguments are those that follow ``gz sim``.
        """
        if self.executable == GAZEBO:
            headless = [] if self.parameters[""]["gui"] else ["-s", "--headless-rendering"]
            return ["-r", *headless, self.write_file(folder)]
        extra = {}
        if self.executable == "coordinator":
            extra["handover"] = str(folder / _HANDOVER_FILE)
        elif self.executable == BRIDGE:
            extra["config_file"] = self.write_file(folder)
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
