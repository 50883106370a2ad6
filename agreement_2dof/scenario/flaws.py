"""What is wrong with a simulated robot, which its agent does not know."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..arrays import TIME_TOLERANCE
from ..robot.profile import Robot
from .source import Place, Source

#: The keys of ``simulated_robot`` that stand in for the robot's own.
_OF_THE_ROBOT = ("latency", "deadband", "up_axis", "pose_scale", "pose_offset", "scan_pose")


@dataclass(frozen=True)
class Glitch:
    """A passing fault.

    Attributes:
        kind: ``gap``, ``zeros``, ``frozen``, ``jump``, ``blocked`` or ``scan_gap``.
        at: When it begins, in seconds of the run.
        duration: How long it lasts, s.
        every: Seconds after which it comes again.
        by: The x, y and yaw that a jump adds to the pose.
    """

    kind: str
    at: float = 0.0
    duration: float = math.inf
    every: float = math.inf
    by: tuple[float, float, float] = (1.0, 0.0, 0.0)

    def is_on(self, t: float) -> bool:
        """Return whether it acts at the run's time ``t``."""
        since = t - self.at + TIME_TOLERANCE
        return since > 0 and since % self.every < self.duration


@dataclass(frozen=True)
class SimulatedLidar:
    """A lidar as the simulators have it. The defaults are those of a TurtleBot3's.

    Attributes:
        beams: In one scan.
        rate: Scans a second.
        range: The least and the most that it measures, m.
        field_of_view: About its x axis, rad.
        noise: The deviation of each range, m.
        no_return: ``inf``, ``zero`` or ``nan``.
    """

    beams: int = 360
    rate: float = 5.0
    range: tuple[float, float] = (0.12, 3.5)
    field_of_view: float = math.tau
    noise: float = 0.005
    no_return: str = "inf"


@dataclass(frozen=True)
class SimulatedRobot:
    """A robot as the simulators have it.

    Attributes:
        truth: Its profile, with the values that are really so.
        pose_latency: The part of its latency by which its poses are late, s. The rest delays its
            commands.
        max_wheel_speed: A wheel ignores a command for more than this, m/s.
        pose_noise: The deviation of each coordinate, m, and of the yaw, rad.
        drift: The share by which its odometry overcounts, and the radians that it gains a metre.
        glitches: What passes.
        lidar: Its lidar, if it has one.
    """

    truth: Robot
    pose_latency: float = 0.0
    max_wheel_speed: float = math.inf
    pose_noise: tuple[float, float] = (0.0, 0.0)
    drift: tuple[float, float] = (0.0, 0.0)
    glitches: tuple[Glitch, ...] = ()
    lidar: SimulatedLidar | None = None

    def suffers(self, t: float | None) -> dict[str, Glitch]:
        """Return, by kind, the glitches at the run's time ``t``. At a standstill that is None."""
        return {each.kind: each for each in self.glitches if t is not None and each.is_on(t)}


def read_simulated_robot(
    robot: Robot, layers: Sequence[dict[str, Any]], source: Source, place: Place, *, furnished: bool
) -> SimulatedRobot:
    """Return ``robot`` as it is simulated.

    Args:
        robot: As its agent knows it.
        layers: The defaults, then the agent's own keys. The later wins, key by key.
        source: Where the scenario came from, for errors.
        place: Where in the file this agent gets ``simulated_robot``.
        furnished: Whether the floor has a map or obstacles. Without those, only a robot that
            requires or describes a lidar gets one.
    """
    given = with_tuples(
        {k: v for each in layers for k, v in each.get("simulated_robot", {}).items()}
    )
    pose_latency = given.get("pose_latency", 0.0)
    if pose_latency > given.setdefault("latency", max(robot.latency, pose_latency)):
        raise source.error(
            (*place, "pose_latency"), "it is a part of 'latency', and cannot be longer than that."
        )
    truth = replace(robot, **{key: given.pop(key) for key in _OF_THE_ROBOT if key in given})
    glitches = tuple(Glitch(**with_tuples(each)) for each in given.pop("glitches", ()))
    sighted = robot.scan != "none" and (furnished or robot.scan == "required" or "lidar" in given)
    lidar = SimulatedLidar(**with_tuples(given.pop("lidar", {})))
    if lidar.range[0] >= lidar.range[1]:
        raise source.error((*place, "lidar", "range"), "give the least, and then a greater most.")
    return SimulatedRobot(truth, **given, glitches=glitches, lidar=lidar if sighted else None)


def with_tuples(keys: dict[str, Any]) -> dict[str, Any]:
    """Return ``keys`` with each list as a tuple, which a frozen dataclass can hash."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in keys.items()}
