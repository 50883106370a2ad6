"""Simulated obstacles, which are not on the map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from .source import Source


@dataclass(frozen=True)
class Obstacle:
    """A circle or an axis-aligned box. Planar vectors are complex numbers.

    Attributes:
        centre: Position of the centre at the start, m.
        radius: Radius of a circle, m. It is 0 for a box.
        half: Vector from a box's centre to its upper right corner, m. It is 0 for a circle.
        velocity: Constant velocity, m/s. The obstacle passes through anything in its way.
    """

    centre: complex
    radius: float = 0.0
    half: complex = 0j
    velocity: complex = 0j

    def centre_at(self, t: Any) -> Any:
        """Return the centre at run time ``t``, which may be an array of times."""
        return self.centre + self.velocity * t

    def corners_at(self, t: float) -> Array:
        """Return a box's four corners at the time ``t``, anticlockwise."""
        half = self.half
        mirrored = self.half.conjugate()
        return self.centre_at(t) + np.array([-half, mirrored, half, -mirrored])

    def distance(self, points: Array, t: Any = 0.0) -> Array:
        """Return the signed distance to ``points`` at times ``t``, m. It is negative inside."""
        relative = points - self.centre_at(t)
        x, y = np.abs(relative.real) - self.half.real, np.abs(relative.imag) - self.half.imag
        outside = np.hypot(np.maximum(x, 0), np.maximum(y, 0))
        return outside + np.minimum(np.maximum(x, y), 0) - self.radius


def read_obstacles(given: list[dict[str, Any]], source: Source) -> tuple[Obstacle, ...]:
    """Validate and return the entries of a scenario's ``obstacles``."""
    found = []
    for index, keys in enumerate(given):
        place = "obstacles", index
        velocity = complex(*keys.get("velocity", (0, 0)))
        if ("circle" in keys) == ("box" in keys):
            raise source.error(place, "give one of 'circle' and 'box'.")
        if "circle" in keys:
            x, y, radius = keys["circle"]
            if radius <= 0:
                raise source.error((*place, "circle"), "give x, y and a radius above 0.")
            found.append(Obstacle(complex(x, y), radius, velocity=velocity))
            continue
        first = complex(*keys["box"][:2])
        second = complex(*keys["box"][2:])
        half = complex(abs((second - first).real), abs((second - first).imag)) / 2
        if not (half.real and half.imag):
            raise source.error(
                (*place, "box"), "it has no area. Give x and y of two opposite corners."
            )
        found.append(Obstacle((first + second) / 2, half=half, velocity=velocity))
    return tuple(found)
