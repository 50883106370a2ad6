"""What the measurements of a drive mean for a robot's scenario. This needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ...fleet.calibration import Measurement
from ...robot.estimation.diagnosis import offset_mend
from ...robot.estimation.supervision import LATENCY_SLACK
from ...robot.kinematics import compose
from ...robot.profile import Robot
from ...scenario.load import changed
from ...scenario.model import Scenario
from .finding import Finding

#: For each measure, how far off it may be without a warning, and without a fault.
_GAIN = 1.25, 1.5
_HEADING = math.radians(5), math.radians(15)
_OFF_CENTRE = 0.03, 0.1
_LATENCY = 0.2, LATENCY_SLACK
#: Radians. A smaller heading error is not written, since the drive cannot tell it from 0.
_LEAST_HEADING = math.radians(2)
#: The same in metres, for the tracked body's distance from mid-axle.
_LEAST_OFF_CENTRE = 0.015


def findings_of(name: str, robot: Robot, found: Measurement) -> Iterator[Finding]:
    """Yield the findings on ``robot``, of this ``name``, from what was ``found`` on its drive."""
    yield Finding(name, "direction", *_direction(robot, found))
    yield Finding(name, "heading", *_heading(robot, found))
    latency, lag = round(found.latency, 2), round(found.lag, 2)
    level = _level(abs(latency + lag - robot.latency - robot.lag), _LATENCY)
    mend = f"Set latency: {latency:g} and lag: {lag:g}." * (level != "ok")
    detail = f"latency {latency:.2f} s, lag {lag:.2f} s"
    yield Finding(name, "latency", level, detail, mend, {"latency": latency, "lag": lag})
    speed, turn = deadband = [round(each, 3) for each in found.deadband]
    known = speed <= 1.2 * robot.deadband[0] and turn <= 1.2 * robot.deadband[1]
    level, mend = ("ok", "") if known else ("warning", f"Set deadband: {deadband}.")
    detail = f"it needs {speed:g} m/s and {turn:g} rad/s" if any(deadband) else "none"
    yield Finding(name, "deadband", level, detail, mend, {"deadband": deadband})


def with_measurements(scenario: Scenario, findings: Sequence[Finding]) -> Scenario:
    """Return ``scenario`` with each robot's keys as the ``findings`` have measured them."""
    agents = {label: dict(keys) for label, keys in scenario.document["agents"].items()}
    for each in findings:
        agents[scenario.agents[scenario.index[each.agent]].label].update(each.measured)
    return changed(scenario, agents=agents)


def _level(error: float, bounds: tuple[float, float]) -> str:
    return "ok" if error <= bounds[0] else "warning" if error <= bounds[1] else "fault"


def _direction(robot: Robot, found: Measurement) -> tuple[str, str, str]:
    way = "backwards" if abs(found.offset[2]) > math.pi / 2 else "forwards"
    detail = (
        f"told forwards, its pose goes {way} {found.gain:.2f} times as far; told left, it turns "
        f"{'left' if found.turn_gain > 0 else 'right'} {abs(found.turn_gain):.2f} times as far"
    )
    if found.turn_gain < 0:
        return "fault", detail, "Its wheels are swapped, or its frame is mirrored: check up_axis."
    level = _level(max(found.gain, found.turn_gain, 1 / found.gain, 1 / found.turn_gain), _GAIN)
    scale = robot.pose_scale / found.gain
    mend = (
        f"Check its driver's wheel sizes. If the pose's unit is wrong, set pose_scale: {scale:.2g}."
    )
    return level, detail, mend * (level != "ok")


def _heading(robot: Robot, found: Measurement) -> tuple[str, str, str, dict[str, Any]]:
    x, y, yaw = found.offset
    off_centre = math.hypot(x, y)
    detail = f"heading error {math.degrees(yaw):.0f}°, {off_centre:.2f} m off mid-axle"
    levels = _level(abs(yaw), _HEADING), _level(off_centre, _OFF_CENTRE)
    level = max(levels, key=("ok", "warning", "fault").index)
    x, y = (x, y) if off_centre > _LEAST_OFF_CENTRE else (0.0, 0.0)
    offset = x, y, yaw * (abs(yaw) > _LEAST_HEADING)
    mend = f"{offset_mend(robot, offset)}." * (level != "ok")
    # Wheels that run backwards look the same, and an offset would then turn its `pose` round.
    miswired = robot.counts_from_zero and abs(yaw) > math.pi / 2
    if not any(offset) or miswired or found.turn_gain < 0:
        return level, detail, mend, {}
    return (
        level,
        detail,
        mend,
        {"pose_offset": [round(each, 3) + 0.0 for each in compose(offset, robot.pose_offset)]},
    )
