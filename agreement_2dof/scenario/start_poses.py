"""Compares the robots' reported poses before they move, to find mistakes in their setup."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..robot.estimation.mounting import SCALE_REMEDY, axis_remedy
from ..robot.kinematics import Pose, pose_distance
from .model import Scenario
from .occupancy import FREE

#: Largest plausible difference in height between tracked bodies on one floor, m.
_MAX_HEIGHT_DIFFERENCE = 1.0
#: A robot further than this from all others, m, is assumed to report in a smaller unit. In
#: millimetres every robot would be, since no two robots stand within 100 mm of each other.
_IMPLAUSIBLE_DISTANCE = 100.0
#: Distance, m, and angle, rad, by which a robot may differ from its ``pose`` without a warning.
_POSE_TOLERANCE = 0.25, math.radians(20)


class StartPose(NamedTuple):
    """The pose that a robot reports before the start.

    Attributes:
        pose: The robot's pose in the shared frame.
        height: The height of the robot's tracked body, m.
    """

    pose: Pose
    height: float


class PoseProblem(NamedTuple):
    """A problem with a robot's reported pose.

    Attributes:
        agent: The robot's ROS name.
        detail: What was found.
        remedy: How to fix the problem, in lower case and with no full stop.
    """

    agent: str
    detail: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.agent} {self.detail}; {self.remedy}"


def frame_faults(scenario: Scenario, start_poses: Mapping[int, StartPose]) -> Iterator[PoseProblem]:
    """Yield a problem for each pose source that seems to use the wrong unit, up axis or map.

    ``start_poses`` is keyed by the robot's index in the scenario.
    """
    robots = scenario.robots
    tracked = [index for index in start_poses if robots[index].pose_source in ("mocap", "tf")]
    heights = [start_poses[index].height for index in tracked]
    for index in tracked:
        position = start_poses[index].pose[:2]
        height = start_poses[index].height
        name = scenario.names[index]
        others = [each.pose[:2] for other, each in start_poses.items() if other != index]
        nearest = min((math.dist(position, other) for other in others), default=0.0)
        near_given_pose = (
            scenario.gives_pose(index)
            and math.dist(position, scenario.agents[index].initial) < _IMPLAUSIBLE_DISTANCE
        )
        if nearest > _IMPLAUSIBLE_DISTANCE and not near_given_pose:
            remedy = f"{SCALE_REMEDY}, or else give its 'pose'"
            yield PoseProblem(name, f"is {nearest:.0f} m from the nearest other robot", remedy)
        elif max(heights) - min(heights) > _MAX_HEIGHT_DIFFERENCE and height in (
            min(heights),
            max(heights),
        ):
            usual = statistics.median(each for each in heights if each != height)
            detail = f"is at a height of {height:.2f} m, and others at {usual:.2f} m"
            yield PoseProblem(name, detail, axis_remedy(robots[index]))
    for index, start in start_poses.items():
        x, y, _ = start.pose
        if scenario.map and scenario.map.at(np.array(complex(x, y))) != FREE:
            detail = f"is at ({x:.2f}, {y:.2f}), in a wall or off the floor of the map"
            yield PoseProblem(
                scenario.names[index], detail, "check its 'pose', its source, and the map"
            )


def pose_mismatches(
    scenario: Scenario, start_poses: Mapping[int, StartPose]
) -> Iterator[PoseProblem]:
    """Yield a problem for each robot whose reported pose differs from its configured ``pose``."""
    for index, start in start_poses.items():
        agent = scenario.agents[index]
        on_odometry = scenario.robots[index].pose_source == "odom"
        moved, turned = pose_distance(agent.pose, start.pose)
        if (on_odometry or scenario.gives_pose(index)) and (
            moved > _POSE_TOLERANCE[0] or turned > _POSE_TOLERANCE[1]
        ):
            remedy = (
                "if it stands on its mark, run `agreement fleet reanchor`"
                if on_odometry
                else "if it stands there, check its source, up_axis, pose_scale and pose_offset"
            )
            detail = f"is {moved:.2f} m and {math.degrees(turned):.0f}° from its 'pose'"
            yield PoseProblem(agent.name, detail, remedy)
