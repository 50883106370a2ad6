"""Builds the floor, the map's walls and the obstacles of a Gazebo world.

Every name here contains a hyphen, which no agent's name can.
"""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from ...arrays import Array
from ...scenario.model import Scenario
from ...scenario.obstacles import Obstacle
from ...scenario.occupancy import OCCUPIED, OccupancyMap
from . import sdf
from .robot_model import FRICTION

#: The distance by which the visible floor extends beyond everything in the scenario, m.
_FLOOR_MARGIN = 20.0
#: The mass of a moving obstacle, kg. No robot can push it off its course.
_OBSTACLE_MASS = 1000.0
#: Two shapes collide if their masks share a bit, and a robot's mask has every bit. So a moving
#: obstacle meets robots, and passes through the scenery, as it does in the built-in simulator.
_SCENERY_MASK, _MOVING_MASK = 1, 2

_FLOOR = 0.85, 0.85, 0.82
_WALL = 0.55, 0.58, 0.62
_OBSTACLE = 0.72, 0.5, 0.25


def obstacle_name(index: int) -> str:
    """Return the name of the model of the scenario's obstacle with this index."""
    return f"obstacle-{index + 1}"


def extent(scenario: Scenario) -> tuple[complex, float]:
    """Return the centre and the side, m, of a square around the robots, their goals and the map."""
    goals = [scenario.goal, *(order.goal for order in scenario.orders)]
    points = [complex(*each[:2]) for each in (*scenario.initial, *goals) if len(each)]
    points += list(scenario.map.free_corners) if scenario.map else []
    x, y = np.real(points), np.imag(points)
    return complex(x.min() + x.max(), y.min() + y.max()) / 2, float(max(np.ptp(x), np.ptp(y)))


def floor(scenario: Scenario) -> Element:
    """Return a floor that is centred under the fleet, which may be far from the origin."""
    centre, side = extent(scenario)
    plane = {"plane": {"normal": (0, 0, 1), "size": (side + 2 * _FLOOR_MARGIN,) * 2}}
    friction = {"ode": {"mu": FRICTION, "mu2": FRICTION}}
    contact = {"collide_bitmask": _SCENERY_MASK}
    link = sdf.element(
        "link",
        "floor",
        sdf.collision("floor", plane, sdf.pose(), friction=friction, contact=contact),
        sdf.visual("floor_visual", plane, sdf.pose(), _FLOOR),
    )
    place = sdf.pose(centre.real, centre.imag)
    return sdf.element("model", "ground-plane", link, static=True, pose=place)


def sun() -> Element:
    """Return a light from above."""
    light = sdf.element(
        "light", "sun-light", cast_shadows=True, diffuse=(0.8, 0.8, 0.8, 1), direction=(-1, 2, -6)
    )
    light.set("type", "directional")
    return light


def walls(occupancy_map: OccupancyMap, height: float) -> Element:
    """Return one model of boxes that cover the map's occupied cells exactly."""
    link = sdf.element("link", "walls")
    cell = occupancy_map.resolution
    for index, (rows, columns) in enumerate(rectangles(occupancy_map.cells == OCCUPIED)):
        shape = sdf.box(len(columns) * cell, len(rows) * cell, height)
        x, y = (cell * (each.start + each.stop) / 2 for each in (columns, rows))
        place = sdf.pose(x, y, height / 2)
        contact = {"collide_bitmask": _SCENERY_MASK}
        link.append(sdf.collision(f"wall_{index}", shape, place, contact=contact))
        link.append(sdf.visual(f"wall_{index}_visual", shape, place, _WALL))
    x, y, yaw = occupancy_map.origin
    return sdf.element("model", "map-walls", link, static=True, pose=sdf.pose(x, y, yaw=yaw))


def rectangles(cells: Array) -> Iterator[tuple[range, range]]:
    """Yield the rows and columns of rectangles that cover the true cells, and do not overlap.

    Each run of true cells in a row is extended for as long as the next row has the same run.

    >>> list(rectangles(np.array([[1, 1, 0], [1, 1, 0], [0, 1, 1]], dtype=bool)))
    [(range(0, 2), range(0, 2)), (range(2, 3), range(1, 3))]
    """
    first_rows: dict[tuple[int, int], int] = {}
    for row, values in enumerate(np.pad(cells, ((0, 1), (1, 1)))):
        ends = np.flatnonzero(values[1:] != values[:-1]).tolist()
        runs = {run: first_rows.pop(run, row) for run in zip(ends[::2], ends[1::2], strict=True)}
        for run, first_row in first_rows.items():
            yield range(first_row, row), range(*run)
        first_rows = runs


def obstacle_model(index: int, obstacle: Obstacle, height: float) -> Element:
    """Return an obstacle's model. A moving one floats at its velocity from the world's start."""
    half = obstacle.half
    shape = sdf.box(2 * half.real, 2 * half.imag, height)
    if obstacle.radius:
        shape = sdf.cylinder(obstacle.radius, height)
    place, velocity = sdf.pose(z=height / 2), obstacle.velocity
    contact = {"collide_bitmask": _MOVING_MASK if velocity else _SCENERY_MASK}
    link = sdf.element(
        "link",
        "body",
        sdf.collision("body", shape, place, contact=contact),
        sdf.visual("body_visual", shape, place, _OBSTACLE),
    )
    start = sdf.pose(obstacle.centre.real, obstacle.centre.imag)
    model = sdf.element("model", obstacle_name(index), link, static=not velocity, pose=start)
    if velocity:
        link.append(sdf.inertial(_OBSTACLE_MASS, height))
        sdf.set_text(link, "gravity", False)
        initial = velocity.real, velocity.imag, 0
        model.append(sdf.system("VelocityControl", "velocity-control", initial_linear=initial))
    return model
