"""Reads and validates shapes and goals, from a scenario or from the operator of a live fleet."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import QUOTED_NAME, coordinates
from ..protocol.shape import Shape
from ..robot.profile import NETWORK_LATENCY
from .conform import conform
from .formats.shape_files import read_points
from .model import Order, Scenario
from .network import existing_file
from .schema import FORMATION, GOAL, STEERING_EVENTS
from .source import Place, Source

#: Largest accepted yaw, rad: a full turn, rounded up. A larger yaw was probably given in degrees.
_MAX_YAW = 6.3


def inline_shape_files(document: dict[str, Any], folder: Path, source: Source) -> tuple[Path, ...]:
    """Replace each formation's ``file`` by its points, and return the files that were read.

    Args:
        document: The scenario, conformed to the schema. It is changed in place.
        folder: The folder that the files' paths are relative to.
        source: Where the document came from, for errors.
    """
    holders: dict[Place, dict[str, Any]] = {(): document}
    holders |= {("events", index): event for index, event in enumerate(document.get("events", []))}
    files = []
    for place, holder in holders.items():
        given = holder.get("formation")
        place = (*place, "formation")
        if isinstance(given, dict) and "file" in given:
            _check_keys(given, source, place)
            files.append(existing_file(folder, given.pop("file"), source, (*place, "file")))
            inlined = {**given, "points": read_points(files[-1])}
            holder["formation"] = conform(inlined, FORMATION, source, place)
    return tuple(files)


def read_shape(given: Any, source: Source, place: Place) -> Shape:
    """Return the Shape for a value of ``formation`` that has been conformed to the schema."""
    if not isinstance(given, dict):
        given = {"shape" if isinstance(given, str) else "points": given}
    _check_keys(given, source, place)
    points = tuple((x, y) for x, y in given.get("points", ()))
    return Shape(given.get("shape", ""), given.get("spacing"), points, given.get("scale", 1.0))


def read_orders(events: list[dict[str, Any]], source: Source) -> tuple[Order, ...]:
    """Return the goals and shapes among a scenario's events, in order of time."""
    orders = []
    for index, given in enumerate(events):
        for key in given.keys() & STEERING_EVENTS:
            place = "events", index, key
            shape = read_shape(given[key], source, place) if key == "formation" else None
            orders.append(Order(given["at"], tuple(given.get("goal", ())), shape, place))
    return tuple(sorted(orders, key=lambda order: order.at))


def check_steering(scenario: Scenario) -> None:
    """Raise InputError if one of the scenario's shapes or goals does not suit its fleet."""
    if scenario.formation and any(any(agent.offset) for agent in scenario.agents):
        raise scenario.source.error(("formation",), "a shape needs two axes and no 'offset'.")
    initial_orders = (
        Order(0.0, shape=scenario.formation, place=("formation",)),
        Order(0.0, scenario.goal, place=("goal",)),
    )
    for order in initial_orders + scenario.orders:
        if order.shape:
            absent = [each for t, each in scenario.topologies() if t <= order.at][-1].absent
            _check_shape(scenario, order.shape, len(absent), order.place)
        if order.goal:
            _check_goal(scenario, order.goal, order.place)


def live_shape(scenario: Scenario, given: Any, absent: int) -> Shape:
    """Validate and return a shape that an operator sent to a live fleet.

    ``absent`` is the number of absent agents. Raises InputError if the shape does not suit the
    fleet.
    """
    source = Source("formation")
    place = ()
    given = conform(given, FORMATION, source, place)
    if isinstance(given, dict) and "file" in given:
        raise source.error(place, "the coordinator reads no files. Send the points.")
    shape = read_shape(given, source, place)
    _check_shape(replace(scenario, source=source), shape, absent, place)
    return shape


def live_goal(scenario: Scenario, given: Any, frame: str = "") -> Vector:
    """Validate and return a goal that an operator sent to a live fleet.

    Raises:
        InputError: The goal is malformed, outside the arena or not in the shared frame, or the
            agents are not robots.
    """
    source = Source("goal")
    if frame.lstrip("/") not in ("", scenario.frame):
        raise source.error(
            (),
            f"it is in the frame '{frame[:QUOTED_NAME]}', and the fleet's is '{scenario.frame}'. "
            "Give it in that, as by RViz's Fixed Frame.",
        )
    goal = tuple(conform(list(given) if isinstance(given, tuple) else given, GOAL, source))
    _check_goal(replace(scenario, source=source), goal, ())
    return goal


def spacing(scenario: Scenario, shape: Shape) -> float:
    """Return the distance between neighbouring slots of a named ``shape`` in ``scenario``."""
    if shape.spacing or not scenario.robots:
        return shape.scale * (shape.spacing or 1.0)
    speed = max(scenario.safety.speed_of(robot) for robot in scenario.robots)
    age = scenario.topology.longest_delay + NETWORK_LATENCY + 2 * scenario.period
    return shape.scale * (1.6 * _min_spacing(scenario) + speed * age + 0.05)


def _min_spacing(scenario: Scenario) -> float:
    """Return the minimum distance between two slots, m.

    Any robot may get any slot, so it is computed for the two widest robots.
    """
    return sum(sorted(robot.radius for robot in scenario.robots)[-2:]) + scenario.safety.margin


def _check_keys(given: dict[str, Any], source: Source, place: Place) -> None:
    if len(given.keys() & {"shape", "points", "file"}) != 1:
        raise source.error(place, "give exactly one of 'shape', 'points' and 'file'.")
    if "spacing" in given and "shape" not in given:
        raise source.error((*place, "spacing"), "this goes with a named shape. Give 'scale'.")


def _check_shape(scenario: Scenario, shape: Shape, absent: int, place: Place) -> None:
    error = scenario.source.error
    size = len(scenario.agents)
    if scenario.axes != 2:
        raise error(place, f"a shape needs two axes, and these agents have {scenario.axes}.")
    if not shape.name and len(shape.points) not in (size, size - absent):
        present = f", {size - absent} of them present" if absent else ""
        raise error(
            place,
            f"there are {len(shape.points)} points for {size} agents{present}. Give one for each.",
        )
    if len(scenario.robots) < 2:
        return
    min_spacing = _min_spacing(scenario)
    if shape.name and spacing(scenario, shape) < min_spacing - 1e-9:
        raise error(
            (*place, "spacing" if shape.spacing else "scale"),
            f"the slots are {spacing(scenario, shape):.2f} m apart, and the bodies need at least "
            f"{min_spacing:.2f} m.",
        )
    if len(shape.points) > 1:
        points = shape.scale * np.array(shape.points) @ [1, 1j]
        first, second = np.triu_indices(len(points), 1)
        apart = np.abs(points[first] - points[second])
        pair = int(apart.argmin())
        if apart[pair] < min_spacing - 1e-9:
            remedy = "Move one"
            if apart[pair] > 1e-6:
                scale = math.ceil(100 * shape.scale * min_spacing / apart[pair]) / 100
                remedy += f", or give a scale of {scale:g} or more"
            raise error(
                place,
                f"points {first[pair] + 1} and {second[pair] + 1} are {apart[pair]:.2f} m apart, "
                f"and the bodies need at least {min_spacing:.2f} m. {remedy}.",
            )


def _check_goal(scenario: Scenario, goal: Vector, place: Place) -> None:
    if not scenario.robots:
        raise scenario.source.error(place, "a goal is for robots only. Give plants a 'leader'.")
    if goal[2:] and abs(goal[2]) > _MAX_YAW:
        raise scenario.source.error(
            place, f"a yaw of {goal[2]:g} is over a full turn. Give radians."
        )
    left, right, bottom, top = scenario.safety.arena or (-math.inf, math.inf) * 2
    if not (left <= goal[0] <= right and bottom <= goal[1] <= top):
        raise scenario.source.error(
            place,
            f"({coordinates(goal[:2])}) is outside the arena, which has x from {left:g} to "
            f"{right:g} and y from {bottom:g} to {top:g}.",
        )
