"""The profile of a mobile robot, and the safety settings of its fleet."""

from __future__ import annotations

import math
from dataclasses import dataclass

#: The time that a position is assumed to spend on a real network, s. No receiver can measure it.
NETWORK_LATENCY = 0.1
#: The distance that a robot may drive before its pose shows any motion, m. It caps the speed of a
#: robot with a long latency.
_MAX_BLIND_TRAVEL = 0.5
#: The distance between the wheels where none is given, in body radii: a little inside the body.
_WHEEL_SEPARATION_PER_RADIUS = 1.3


@dataclass(frozen=True)
class Robot:
    """A robot's size, limits, topics and sensors.

    Attributes:
        radius: The radius of a circle about the centre that holds the whole body, m.
        max_speed: The top speed of the base, m/s. ``Safety`` may allow less.
        max_turn_rate: The top turn rate of the base, rad/s.
        drive: ``differential``, or ``holonomic`` for a base that can move sideways.
        reverse: Whether a differential drive may back up.
        max_acceleration: The limit on the change of the commanded velocity, also in braking, m/s².
        max_turn_acceleration: The limit on the change of the commanded turn rate, rad/s².
        look_ahead: The distance from the axle to the point that a differential drive steers, m.
        command_topic: The topic on which the driver takes twists. Loading a scenario prefixes each
            relative topic with the robot's name, so the topic is relative to the fleet's namespace.
        command_type: ``twist``, ``twist_stamped``, or ``auto`` for what the driver subscribes to.
        pose_source: ``odom``, which is measured from the robot's pose at the start, or one of
            ``shared_odom``, ``mocap``, ``amcl`` and ``tf``, which are in the shared frame.
        odom_topic: The topic on which the driver publishes Odometry.
        pose_topic: The topic of the poses, for the sources ``mocap`` and ``amcl``.
        tf_topic: The topic of the transforms, for the source ``tf``. The topic of the static
            transforms has the suffix ``_static``.
        map_frame: The name of the shared frame.
        base_frame: For the source ``tf``, the frame that is mid-axle, with its x axis forward.
        pose_timeout: The age of the last pose at which the robot stops, s.
        lag: The time constant with which the wheels follow a command, s.
        command_timeout: The time without a command after which the driver stops by itself, s, or 0
            if it never does.
        command_resolution: The step to which the driver truncates commands, m/s and rad/s, or 0.
        wheel_bias: In simulation, the share by which the right wheel runs too fast.
        latency: The time from a command to the pose that shows it, in addition to ``lag``, s.
        deadband: The speed, m/s, and the turn rate, rad/s, below which the base does not move.
        max_wheel_speed: The top speed of either wheel of a differential drive, m/s, or 0.
        wheel_separation: The distance between the wheels, m, or 0 if it is not known.
        up_axis: The vertical axis of the pose source: ``z`` or ``y``.
        pose_scale: The length of the pose source's unit, m.
        pose_offset: The x, y and yaw of the tracked body on the robot.
        scan: ``required``, ``none``, or ``auto`` to use a lidar once a scan has arrived.
        scan_topic: The topic on which the lidar publishes LaserScan.
        scan_pose: The x, y and yaw of the lidar on the robot.
        scan_timeout: The age of the last scan at which the robot holds, s. The default tolerates
            one skipped scan at 5 Hz.
    """

    radius: float
    max_speed: float
    max_turn_rate: float
    drive: str = "differential"
    reverse: bool = True
    max_acceleration: float = 0.5
    max_turn_acceleration: float = 6.0
    look_ahead: float = 0.1
    command_topic: str = "cmd_vel"
    command_type: str = "auto"
    pose_source: str = "odom"
    odom_topic: str = "odom"
    pose_topic: str = ""
    tf_topic: str = "/tf"
    map_frame: str = "map"
    base_frame: str = ""
    pose_timeout: float = 0.35
    lag: float = 0.1
    command_timeout: float = 0.0
    command_resolution: float = 0.0
    wheel_bias: float = 0.02
    latency: float = 0.0
    deadband: tuple[float, float] = (0.0, 0.0)
    max_wheel_speed: float = 0.0
    wheel_separation: float = 0.0
    up_axis: str = "z"
    pose_scale: float = 1.0
    pose_offset: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scan: str = "auto"
    scan_topic: str = "scan"
    scan_pose: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scan_timeout: float = 0.6

    @property
    def is_holonomic(self) -> bool:
        """Whether the base can move sideways."""
        return self.drive == "holonomic"

    @property
    def counts_from_zero(self) -> bool:
        """Whether the readings are odometry that starts at zero, and not in the shared frame."""
        return self.pose_source in ("odom", "amcl")

    @property
    def radius_from_lidar(self) -> float:
        """The largest distance from the lidar to the body's edge, m.

        The lidar may be all that other robots' scans show of this robot.
        """
        return self.radius + math.hypot(*self.scan_pose[:2])

    @property
    def effective_wheel_separation(self) -> float:
        """The distance between the wheels, m, as given or estimated from the radius."""
        return self.wheel_separation or _WHEEL_SEPARATION_PER_RADIUS * self.radius


@dataclass(frozen=True)
class Safety:
    """The safety settings of the whole fleet.

    Attributes:
        margin: The gap that is kept between two bodies, and from a body to a wall, m.
        max_speed: A cap on every robot's own top speed, m/s.
        arena: The walls, as x min, x max, y min and y max, m. None is an open floor.
        tolerance: The distance from its target at which a robot parks, m. With None, the
            tolerance is derived from the graph.
        supervision: Whether a robot stops if its motion does not match its commands, or if it
            leaves its geofence.
        operator_timeout: The time without a coordinator after which a robot stops, s. With None,
            the robot carries on.
    """

    margin: float = 0.05
    max_speed: float = 0.5
    arena: tuple[float, float, float, float] | None = None
    tolerance: float | None = None
    supervision: bool = True
    operator_timeout: float | None = None

    def speed_of(self, robot: Robot) -> float:
        """Return the speed that a robot never exceeds in this fleet, m/s."""
        latency_limit = _MAX_BLIND_TRAVEL / robot.latency if robot.latency else math.inf
        return min(robot.max_speed, self.max_speed, latency_limit)
