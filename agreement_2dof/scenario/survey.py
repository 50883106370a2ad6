"""Compares the robots' reported poses before they move, to find mistakes in their setup."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..robot.estimation.jumps import step
from ..robot.estimation.mounting import SCALE_MEND, axis_mend
from ..robot.kinematics import Pose
from .model import Scenario
from .occupancy import FREE

#: Largest plausible difference in height between tracked bodies on one floor, m.
_UNEVEN = 1.0
#: A robot further than this from all others, m, is assumed to report in a smaller unit. In
#: millimetres every robot would be, since no two robots stand within 100 mm of each other.
_FAR = 100.0
#: Distance, m, and angle, rad, by which a robot may differ from its ``pose`` without a warning.
_OFF_MARK = 0.25, math.radians(20)


class StartPose(NamedTuple):
    """The pose that a robot reports before the start.

    Attributes:
        pose: The robot's pose in the shared frame.
        height: The height of the robot's tracked body, m.
    """

    pose: Pose
    height: float


class Remark(NamedTuple):
    """A problem with a robot's reported pose.

    Attributes:
        agent: The robot's ROS name.
        detail: What was found.
        mend: How to fix the problem, in lower case and with no full stop.
    """

    agent: str
    detail: str
    mend: str

    def __str__(self) -> str:
        return f"{self.agent} {self.detail}; {self.mend}"


def frame_faults(scenario: Scenario, stands: Mapping[int, StartPose]) -> Iterator[Remark]:
    """Yield a remark for each pose source that seems to use the wrong unit, up axis or map.

    ``stands`` is keyed by the robot's index in the scenario.
    """
    robots = scenario.robots
    tracked = [at for at in stands if robots[at].pose_source in ("mocap", "tf")]
    heights = [stands[at].height for at in tracked]
    for at in tracked:
        place = stands[at].pose[:2]
        height = stands[at].height
        name = scenario.names[at]
        others = [each.pose[:2] for other, each in stands.items() if other != at]
        nearest = min((math.dist(place, other) for other in others), default=0.0)
        on_mark = scenario.gives_pose(at) and math.dist(place, scenario.agents[at].initial) < _FAR
        if nearest > _FAR and not on_mark:
            mend = f"{SCALE_MEND}, or else give its 'pose'"
            yield Remark(name, f"is {nearest:.0f} m from the nearest other robot", mend)
        elif max(heights) - min(heights) > _UNEVEN and height in (min(heights), max(heights)):
            usual = statistics.median(each for each in heights if each != height)
            detail = f"is at a height of {height:.2f} m, and others at {usual:.2f} m"
            yield Remark(name, detail, axis_mend(robots[at]))
    for at, stand in stands.items():
        x, y, _ = stand.pose
        if scenario.map and scenario.map.at(np.array(complex(x, y))) != FREE:
            detail = f"is at ({x:.2f}, {y:.2f}), in a wall or off the floor of the map"
            yield Remark(scenario.names[at], detail, "check its 'pose', its source, and the map")


def off_their_marks(scenario: Scenario, stands: Mapping[int, StartPose]) -> Iterator[Remark]:
    """Yield a remark for each robot whose reported pose differs from its configured ``pose``."""
    for at, stand in stands.items():
        agent = scenario.agents[at]
        on_odometry = scenario.robots[at].pose_source == "odom"
        moved, turned = step(agent.pose, stand.pose)
        if (on_odometry or scenario.gives_pose(at)) and (
            moved > _OFF_MARK[0] or turned > _OFF_MARK[1]
        ):
            mend = (
                "if it stands on its mark, run `agreement fleet reanchor`"
                if on_odometry
                else "if it stands there, check its source, up_axis, pose_scale and pose_offset"
            )
            detail = f"is {moved:.2f} m and {math.degrees(turned):.0f}° from its 'pose'"
            yield Remark(agent.name, detail, mend)
