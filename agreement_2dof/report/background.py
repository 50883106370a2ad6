"""Draws the background of a top-down plot: the map, the obstacles and the lidar returns."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Patch, Polygon
from matplotlib.transforms import Affine2D

from ..arrays import Array
from ..recording.trace import Trace
from ..robot.discs import first_in_each_cell
from ..scenario.model import Scenario
from ..scenario.obstacles import Obstacle
from ..simulation.lidars import Lidars

#: Colours of a map's free, occupied and unknown cells.
MAP_COLOURS = "#ffffff", "#3a4150", "#d9dde4"
OBSTACLE_COLOUR, _RETURN_COLOUR = "#a1784f", "#e8590c"
#: Maximum number of scans that are simulated again for one picture, over all robots.
_MAX_SCANS = 400
#: Cell size to which the drawn lidar returns are thinned, m.
_CELL = 0.08
#: Maximum number of lidar returns that are drawn.
_MAX_POINTS = 8000


def draw_background(axes: Axes, trace: Trace) -> None:
    """Draw the map, the obstacles and the lidar returns of a run."""
    if trace.scenario:
        _draw_map_and_obstacles(axes, trace.scenario, trace.t[-1])
    if len(returns := lidar_returns(trace)[0]):
        axes.plot(
            returns.real, returns.imag, ".", color=_RETURN_COLOUR, ms=1.6, mew=0, label="lidar"
        )


def lidar_returns(trace: Trace) -> tuple[Array, Array]:
    """Return the lidar returns from static objects, and the time at which each was first seen.

    The points are complex numbers. Recordings hold no scans, so the scans are simulated again.
    """
    scenario = trace.scenario
    points = [np.zeros(0, complex)]
    times = [np.zeros(0)]
    if scenario and trace.yaw is not None and (scenario.map or scenario.obstacles):
        lidars = Lidars(scenario)
        count = max(_MAX_SCANS // len(trace.names), 1)
        for row in np.unique(np.linspace(0, len(trace.t) - 1, count).astype(int)):
            positions = trace.y[row] @ [1, 1j]
            yaw = trace.yaw[row]
            t = float(trace.t[row])
            if np.isfinite(positions).all() and np.isfinite(yaw).all():
                found = lidars.returns(positions, yaw, t)
                to_moving = [
                    each.distance(found, t) for each in scenario.obstacles if each.velocity
                ]
                radii = [each.radius for each in scenario.robots]
                to_robots = np.abs(found[:, None] - positions) - radii
                is_static = np.column_stack([*to_moving, to_robots]).min(axis=1) > _CELL / 2
                points.append(found[is_static])
                times.append(np.full(len(points[-1]), t))
    every = np.concatenate(points)
    first_seen = np.concatenate(times)
    kept = first_in_each_cell(every, _CELL)
    kept = kept[:: len(kept) // _MAX_POINTS + 1]
    return every[kept], first_seen[kept]


def draw_static_background(axes: Axes, scenario: Scenario) -> list[tuple[Obstacle, Patch]]:
    """Draw the map and the static obstacles, and return the moving obstacles.

    Each moving obstacle comes with a patch at its start position, for the animation to draw.
    """
    _draw_map(axes, scenario)
    moving = [(each, _patch_of(each)) for each in scenario.obstacles if each.velocity]
    for each in scenario.obstacles:
        if not each.velocity:
            axes.add_patch(_patch_of(each))
    for _, patch in moving:
        axes.add_artist(patch).set_animated(True)
    return moving


def _draw_map(axes: Axes, scenario: Scenario) -> None:
    if occupancy_map := scenario.map:
        rows, columns = occupancy_map.drawing_box
        placed = Affine2D().scale(occupancy_map.resolution).rotate(occupancy_map.origin[2])
        image = axes.imshow(
            occupancy_map.cells[rows, columns],
            ListedColormap(MAP_COLOURS),
            vmin=0,
            vmax=len(MAP_COLOURS) - 1,
            origin="lower",
            interpolation="antialiased",
            interpolation_stage="rgba",
            extent=(columns.start, columns.stop, rows.start, rows.stop),
        )
        image.set_transform(placed.translate(*occupancy_map.origin[:2]) + axes.transData)
        corners = occupancy_map.free_corners
        axes.ignore_existing_data_limits = True
        axes.update_datalim(np.column_stack([corners.real, corners.imag]))
        image.sticky_edges.x[:] = image.sticky_edges.y[:] = []
        axes.autoscale()


def _patch_of(obstacle: Obstacle) -> Patch:
    style: dict[str, Any] = {
        "color": OBSTACLE_COLOUR,
        "alpha": 0.5 if obstacle.velocity else 1.0,
        "lw": 0,
    }
    if obstacle.radius:
        return Circle((obstacle.centre.real, obstacle.centre.imag), obstacle.radius, **style)
    corners = obstacle.corners_at(0)
    return Polygon(np.column_stack([corners.real, corners.imag]), **style)


def _draw_map_and_obstacles(axes: Axes, scenario: Scenario, t: float) -> None:
    """Draw the map and the obstacles. A moving obstacle is drawn at its start, with its path."""
    _draw_map(axes, scenario)
    for each in scenario.obstacles:
        axes.add_patch(_patch_of(each))
        start = each.centre
        end = each.centre_at(t)
        if each.velocity:  # its path may lead far from the robots, so it does not widen the view
            path = [[(start.real, start.imag), (end.real, end.imag)]]
            axes.add_collection(LineCollection(path, colors=OBSTACLE_COLOUR, linestyles=":"), False)
