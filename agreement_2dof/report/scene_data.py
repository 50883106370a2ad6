"""Converts a fleet's map, obstacles, goal and slots to the plain data that ``drawing.js`` takes."""

from __future__ import annotations

import base64
import io
from collections.abc import Collection, Sequence
from typing import Any

from PIL import Image, ImageColor

from ..arrays import Vector
from ..scenario.model import Scenario
from ..scenario.occupancy import OccupancyMap


def scene_of(names: Sequence[str], scenario: Scenario | None) -> dict[str, Any]:
    """Return the constant parts of a fleet's picture: names, radii, arena, map and obstacles."""
    if scenario is None:
        return {"names": names, "radii": [], "arena": None, "map": None, "obstacles": []}
    return {
        "names": names,
        "radii": [robot.radius for robot in scenario.robots],
        "arena": scenario.safety.arena,
        "map": _map_picture(scenario.map) if scenario.map else None,
        "obstacles": [
            {
                "radius": each.radius,
                **{key: _pair(getattr(each, key)) for key in ("centre", "half", "velocity")},
            }
            for each in scenario.obstacles
        ],
    }


def goal_and_slots(
    goal: Vector, offsets: Sequence[Vector], absent: Collection[int]
) -> dict[str, Any]:
    """Return a goal, and each agent's final position at that goal.

    Args:
        goal: The goal's x, y and optional yaw. Empty for no goal.
        offsets: The formation, in its final orientation at the goal.
        absent: The indices of the absent agents, which have no slot.
    """
    slots = [
        None if index in absent else [round(goal[0] + x, 4), round(goal[1] + y, 4)]
        for index, (x, y) in enumerate(offsets if goal else ())
    ]
    return {"goal": list(goal), "slots": slots}


def data_url(png: io.BytesIO) -> str:
    """Return a ``data:`` URL that holds the PNG image."""
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _map_picture(occupancy_map: OccupancyMap) -> dict[str, Any]:
    """Return the map's image, bottom row first, and its corners anticlockwise from lower left."""
    # Imported here because it loads matplotlib, which the console does not otherwise need.
    from .background import MAP_COLOURS

    rows, columns = occupancy_map.drawing_box
    image = Image.fromarray(occupancy_map.cells[rows, columns].copy())
    buffer = io.BytesIO()
    image.putpalette([part for name in MAP_COLOURS for part in ImageColor.getrgb(name)])
    image.save(buffer, "png")
    corners = occupancy_map.corners_of(rows, columns).tolist()
    return {"image": data_url(buffer), "corners": list(map(_pair, corners))}


def _pair(point: complex) -> list[float]:
    return [point.real, point.imag]
