"""The shape of a formation, before its slots are given to agents."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    """A named shape, which has a slot for however many agents there are, or a list of points.

    Attributes:
        name: ``cluster``, ``line``, ``circle`` or ``grid``. Empty for a list of points.
        spacing: Between neighbouring slots of a named shape, m, or None for the default.
        points: The x and y of each slot, m, before the scale.
        scale: Multiplies the whole shape.
    """

    name: str = ""
    spacing: float | None = None
    points: tuple[tuple[float, float], ...] = ()
    scale: float = 1.0

    def __str__(self) -> str:
        return self.name or f"of {len(self.points)} points"
