"""What the robots' poses show when they are laid side by side, before any robot moves."""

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

#: Metres by which the heights of bodies on one floor can differ.
_UNEVEN = 1.0
#: Metres from all other robots at which a pose is taken to be in a smaller unit. No two robots
#: stand within 100 mm of each other.
_FAR = 100.0
#: The metres and the radians by which a robot may be off its ``pose`` without a word.
_OFF_MARK = 0.25, math.radians(20)


class StartPose(NamedTuple):
    """Where a robot says that it stands.

    Attributes:
        pose: In the shared frame.
        height: Of its tracked body, m.
    """

    pose: Pose
    height: float


class Remark(NamedTuple):
    """Something that is amiss with where a robot stands.

    Attributes:
        agent: Its ROS name.
        detail: What was found.
        mend: What to do about it, in lower case and with no full stop.
    """

    agent: str
    detail: str
    mend: str

    def __str__(self) -> str:
        return f"{self.agent} {self.detail}; {self.mend}"


def frame_faults(scenario: Scenario, stands: Mapping[int, StartPose]) -> Iterator[Remark]:
    """Yield the robots of ``scenario`` whose sources have another unit, vertical or map.

    The ``stands`` are by position in the scenario.
    """
    robots = scenario.robots
    tracked = [at for at in stands if robots[at].pose_source in ("mocap", "tf")]
    heights = [stands[at].height for at in tracked]
    for at in tracked:
        place, height, name = stands[at].pose[:2], stands[at].height, scenario.names[at]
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
    """Yield the robots of ``scenario`` whose ``stands`` are not what their ``pose`` says."""
    for at, stand in stands.items():
        agent, on_odometry = scenario.agents[at], scenario.robots[at].pose_source == "odom"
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
