"""Turns the measurements of a calibration drive into findings and scenario keys, without ROS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ...fleet.calibration import Measurement
from ...robot.estimation.diagnosis import offset_remedy
from ...robot.estimation.latency_fit import LATENCY_SLACK
from ...robot.kinematics import compose
from ...robot.profile import Robot
from ...scenario.load import changed
from ...scenario.model import Scenario
from .finding import Finding

#: The factors between commanded and measured motion above which there is a warning, and a fault.
_GAIN_LIMITS = 1.25, 1.5
#: The heading errors above which there is a warning, and a fault, rad.
_HEADING_LIMITS = math.radians(5), math.radians(15)
#: The tracked point's distances from mid-axle above which there is a warning, and a fault, m.
_OFF_CENTRE_LIMITS = 0.03, 0.1
#: The errors of latency plus lag above which there is a warning, and a fault, s.
_LATENCY_LIMITS = 0.2, LATENCY_SLACK
#: The smallest heading error that a drive can tell from zero, rad. A smaller one is not written.
_MIN_HEADING = math.radians(2)
#: The smallest distance from mid-axle that a drive can tell from zero, m. A smaller one is not
#: written.
_MIN_OFF_CENTRE = 0.015


def findings_of(name: str, robot: Robot, measured: Measurement) -> Iterator[Finding]:
    """Yield the findings about a robot's direction, heading, latency and deadband."""
    yield Finding(name, "direction", *_direction(robot, measured))
    yield Finding(name, "heading", *_heading(robot, measured))
    latency, lag = round(measured.latency, 2), round(measured.lag, 2)
    level = _level(abs(latency + lag - robot.latency - robot.lag), _LATENCY_LIMITS)
    remedy = "" if level == "ok" else f"Set latency: {latency:g} and lag: {lag:g}."
    detail = f"latency {latency:.2f} s, lag {lag:.2f} s"
    yield Finding(name, "latency", level, detail, remedy, {"latency": latency, "lag": lag})
    speed, turn = deadband = [round(value, 3) for value in measured.deadband]
    covered = speed <= 1.2 * robot.deadband[0] and turn <= 1.2 * robot.deadband[1]
    level, remedy = ("ok", "") if covered else ("warning", f"Set deadband: {deadband}.")
    detail = f"it needs {speed:g} m/s and {turn:g} rad/s" if any(deadband) else "none"
    yield Finding(name, "deadband", level, detail, remedy, {"deadband": deadband})


def with_measurements(scenario: Scenario, findings: Sequence[Finding]) -> Scenario:
    """Return a copy of the scenario in which each robot has the keys that were measured."""
    agents = {label: dict(keys) for label, keys in scenario.document["agents"].items()}
    for finding in findings:
        agents[scenario.agents[scenario.index[finding.agent]].label].update(finding.measured)
    return changed(scenario, agents=agents)


def _level(error: float, limits: tuple[float, float]) -> str:
    return "ok" if error <= limits[0] else "warning" if error <= limits[1] else "fault"


def _direction(robot: Robot, measured: Measurement) -> tuple[str, str, str]:
    direction = "backwards" if abs(measured.offset[2]) > math.pi / 2 else "forwards"
    side = "left" if measured.turn_gain > 0 else "right"
    detail = (
        f"told forwards, its pose goes {direction} {measured.gain:.2f} times as far; "
        f"told left, it turns {side} {abs(measured.turn_gain):.2f} times as far"
    )
    if measured.turn_gain < 0:
        return "fault", detail, "Its wheels are swapped, or its frame is mirrored: check up_axis."
    level = _level(
        max(measured.gain, measured.turn_gain, 1 / measured.gain, 1 / measured.turn_gain),
        _GAIN_LIMITS,
    )
    scale = robot.pose_scale / measured.gain
    remedy = (
        f"Check its driver's wheel sizes. If the pose's unit is wrong, set pose_scale: {scale:.2g}."
    )
    return level, detail, "" if level == "ok" else remedy


def _heading(robot: Robot, measured: Measurement) -> tuple[str, str, str, dict[str, Any]]:
    x, y, yaw = measured.offset
    off_centre = math.hypot(x, y)
    detail = f"heading error {math.degrees(yaw):.0f}°, {off_centre:.2f} m off mid-axle"
    levels = _level(abs(yaw), _HEADING_LIMITS), _level(off_centre, _OFF_CENTRE_LIMITS)
    level = max(levels, key=("ok", "warning", "fault").index)
    x, y = (x, y) if off_centre > _MIN_OFF_CENTRE else (0.0, 0.0)
    offset = x, y, yaw if abs(yaw) > _MIN_HEADING else 0.0
    remedy = "" if level == "ok" else f"{offset_remedy(robot, offset)}."
    # Wheels that run backwards also look like a heading error of 180°. Writing that as an offset
    # would reverse the robot's `pose`.
    miswired = robot.counts_from_zero and abs(yaw) > math.pi / 2
    if not any(offset) or miswired or measured.turn_gain < 0:
        return level, detail, remedy, {}
    return (
        level,
        detail,
        remedy,
        {"pose_offset": [round(part, 3) + 0.0 for part in compose(offset, robot.pose_offset)]},
    )
