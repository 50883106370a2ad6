"""One process of the plan. It is plain data, so that its supervisor needs no numpy."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

_HANDOVER = "handed-over"


@dataclass(frozen=True)
class Process:
    """One process of nodes.

    Attributes:
        executable: The kind of its nodes.
        parameters: Each node's, by its agent's name, or by an empty one if it has no agent.
        namespace: The fleet's.
    """

    executable: str
    parameters: dict[str, dict[str, Any]]
    namespace: str = ""

    @property
    def label(self) -> str:
        """What messages call this process."""
        names = list(self.parameters)
        span = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        return f"{self.executable} {span}".strip()

    def fate(self, status: int) -> str:
        """Return the words for its exit with ``status``."""
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return f"{self.label} {how}"

    def handed_over(self, folder: Path) -> bool:
        """Return whether this is a coordinator that was told to end while its run goes on.

        It exits with 0, as at the run's end, so it says this by a file in ``folder``. Each
        handover is reported once.
        """
        left = self.executable == "coordinator" and (folder / _HANDOVER).exists()
        if left:
            (folder / _HANDOVER).unlink()
        return left

    def arguments(self, folder: Path) -> list[str]:
        """Write the parameters into ``folder``, and return the executable's arguments."""
        own = {"handover": str(folder / _HANDOVER)} if self.executable == "coordinator" else {}
        namespaces = [f"{self.namespace}/{name}".rstrip("/") for name in self.parameters]
        nodes = {
            f"{namespace}/{self.executable}": {"ros__parameters": values | own}
            for namespace, values in zip(namespaces, self.parameters.values(), strict=True)
        }
        file = folder / f"{self.label.replace(' ', '-')}.yaml"
        # Quoting keeps every string a string, whatever it looks like to ROS's own parser.
        file.write_text(yaml.dump(nodes, Dumper=_QuotingDumper, width=2**30), encoding="utf-8")
        return [*(each or "/" for each in namespaces), "--ros-args", "--params-file", str(file)]


class _QuotingDumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_text)
