"""The flaws of a simulated robot, which its agent does not know about."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..arrays import TIME_TOLERANCE
from ..robot.profile import Robot
from .source import Place, Source

#: The keys of ``simulated_robot`` that override the robot's profile in the simulator.
_PROFILE_OVERRIDES = ("latency", "deadband", "up_axis", "pose_scale", "pose_offset", "scan_pose")


@dataclass(frozen=True)
class Glitch:
    """A sensor or drive fault that occurs at set times.

    Attributes:
        kind: ``gap``, ``zeros``, ``frozen``, ``jump``, ``blocked`` or ``scan_gap``.
        at: Run time at which the fault begins, s.
        duration: How long the fault lasts, s.
        every: Period with which the fault repeats, s.
        by: The x, y and yaw that a jump adds to the pose.
    """

    kind: str
    at: float = 0.0
    duration: float = math.inf
    every: float = math.inf
    by: tuple[float, float, float] = (1.0, 0.0, 0.0)

    def is_active(self, t: float) -> bool:
        """Return whether the fault is active at run time ``t``."""
        elapsed = t - self.at + TIME_TOLERANCE
        return elapsed > 0 and elapsed % self.every < self.duration


@dataclass(frozen=True)
class SimulatedLidar:
    """The properties of a simulated lidar. The defaults are those of a TurtleBot3's lidar.

    Attributes:
        beams: Number of beams in one scan.
        rate: Scan rate, Hz.
        range: Minimum and maximum range, m.
        field_of_view: Angular width of a scan, centred on the lidar's x axis, rad.
        noise: Standard deviation of each range reading, m.
        no_return: What a beam with no return reads: ``inf``, ``zero`` or ``nan``.
    """

    beams: int = 360
    rate: float = 5.0
    range: tuple[float, float] = (0.12, 3.5)
    field_of_view: float = math.tau
    noise: float = 0.005
    no_return: str = "inf"

    @property
    def beam_angles(self) -> tuple[float, float]:
        """The angle of the first beam, and the angle from each beam to the next, rad."""
        # In a full turn, a beam at the far end of the field of view would repeat the first beam.
        is_full_turn = self.field_of_view > math.tau - 0.01
        first = -min(self.field_of_view, math.tau) / 2
        return first, -2 * first / (self.beams if is_full_turn else self.beams - 1)


@dataclass(frozen=True)
class SimulatedRobot:
    """The true properties of a simulated robot.

    Attributes:
        truth: The robot's profile with the true values, which may differ from its agent's.
        pose_latency: The part of the latency that delays poses, s. The rest delays commands.
        max_wheel_speed: A wheel ignores a command above this speed, m/s.
        pose_noise: Standard deviation of the noise on each coordinate, m, and on the yaw, rad.
        drift: The fraction by which odometry overestimates distance, and its yaw error, rad/m.
        glitches: The faults that occur at set times.
        lidar: The robot's lidar, or None if it has none.
        model: The SDF file of the robot's model in Gazebo, relative to the scenario's folder. If it
            is empty, a model is built from the profile.
    """

    truth: Robot
    pose_latency: float = 0.0
    max_wheel_speed: float = math.inf
    pose_noise: tuple[float, float] = (0.0, 0.0)
    drift: tuple[float, float] = (0.0, 0.0)
    glitches: tuple[Glitch, ...] = ()
    lidar: SimulatedLidar | None = None
    model: str = ""

    def active_glitches(self, t: float | None) -> dict[str, Glitch]:
        """Return the glitches that are active at run time ``t``, keyed by kind.

        ``t`` is None while the fleet is not running, and no glitch is active then.
        """
        return {each.kind: each for each in self.glitches if t is not None and each.is_active(t)}


def read_simulated_robot(
    robot: Robot,
    layers: Sequence[dict[str, Any]],
    source: Source,
    place: Place,
    *,
    has_map_or_obstacles: bool,
) -> SimulatedRobot:
    """Return the simulated counterpart of ``robot``.

    Args:
        robot: The profile that the robot's agent uses.
        layers: The defaults, then the agent's own keys, which override them key by key.
        source: Where the scenario came from, for errors.
        place: Where in the file this agent gets ``simulated_robot``.
        has_map_or_obstacles: Whether the scenario has a map or obstacles. If it has neither, a
            robot gets a lidar only if it requires or describes one.
    """
    given = with_tuples(
        {k: v for each in layers for k, v in each.get("simulated_robot", {}).items()}
    )
    pose_latency = given.get("pose_latency", 0.0)
    if pose_latency > given.setdefault("latency", max(robot.latency, pose_latency)):
        raise source.error(
            (*place, "pose_latency"), "it is a part of 'latency', and cannot be longer than that."
        )
    truth = replace(robot, **{key: given.pop(key) for key in _PROFILE_OVERRIDES if key in given})
    glitches = tuple(Glitch(**with_tuples(each)) for each in given.pop("glitches", ()))
    has_lidar = robot.scan != "none" and (
        has_map_or_obstacles or robot.scan == "required" or "lidar" in given
    )
    lidar = SimulatedLidar(**with_tuples(given.pop("lidar", {})))
    if lidar.range[0] >= lidar.range[1]:
        raise source.error((*place, "lidar", "range"), "give the least, and then a greater most.")
    return SimulatedRobot(truth, **given, glitches=glitches, lidar=lidar if has_lidar else None)


def with_tuples(keys: dict[str, Any]) -> dict[str, Any]:
    """Return ``keys`` with each list converted to a tuple, which a frozen dataclass can hash."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in keys.items()}
