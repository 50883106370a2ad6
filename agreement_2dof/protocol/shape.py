"""The shape of a formation, before its slots are assigned to agents."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    """A formation's shape: either a named shape for any number of agents, or a list of points.

    Attributes:
        name: ``cluster``, ``line``, ``circle`` or ``grid``. Empty for a list of points.
        spacing: The distance between neighbouring slots of a named shape, m, or None for the
            default.
        points: The x and y of each slot before scaling, m.
        scale: The factor by which the whole shape is scaled.
    """

    name: str = ""
    spacing: float | None = None
    points: tuple[tuple[float, float], ...] = ()
    scale: float = 1.0

    def __str__(self) -> str:
        return self.name or f"of {len(self.points)} points"
