"""What is known of a mobile robot, and the rules of the floor that it drives on."""

from __future__ import annotations

import math
from dataclasses import dataclass

#: Seconds that a position is taken to spend on a real network, which no receiver can measure.
NETWORK_LATENCY = 0.1
#: Metres that a robot may drive before its pose shows any of it. This caps a late robot's speed.
MOST_BLIND_TRAVEL = 0.5
#: The distance between the wheels where none is given, in body radii: a little inside the body.
_TRACK_PER_RADIUS = 1.3


@dataclass(frozen=True)
class Robot:
    """A robot's profile.

    Attributes:
        radius: Of a circle about the centre that holds the whole body, m.
        max_speed: The most that the base can drive, m/s. ``Safety`` may allow less.
        max_turn_rate: The most that it can turn, rad/s.
        drive: ``differential``, or ``holonomic`` for a base that can move sideways.
        reverse: Whether a differential drive may back up.
        max_acceleration: Limits the change of the commanded velocity, braking included, m/s².
        max_turn_acceleration: Limits the change of the commanded turn rate, rad/s².
        look_ahead: From the axle to the point that a differential drive steers, m.
        command_topic: Where the driver takes twists. Loading puts the robot's name before each
            relative topic, which leaves it relative to the fleet's namespace.
        command_type: ``twist``, ``twist_stamped``, or ``auto`` for what the driver subscribes to.
        pose_source: ``odom``, measured from the robot's pose at the start, or ``shared_odom``,
            ``mocap``, ``amcl`` or ``tf``, which are in the shared frame already.
        odom_topic: Where the driver publishes Odometry.
        pose_topic: Where poses come from under ``mocap`` and ``amcl``.
        tf_topic: Where transforms come from under ``tf``. Static ones add ``_static`` to it.
        map_frame: The name of the shared frame.
        base_frame: Under ``tf``, the frame that is mid-axle, with its x axis forward.
        pose_timeout: The age of the last pose at which the robot stops, s.
        lag: The time constant with which the wheels follow a command, s.
        command_timeout: The silence after which the driver stops by itself, s. 0 is never.
        command_resolution: The step to which the driver truncates commands, m/s and rad/s, or 0.
        wheel_bias: In simulation, the share by which the right wheel runs fast.
        latency: From a command to the pose that shows it, beyond ``lag``, s.
        deadband: The speed, m/s, and the turn rate, rad/s, below which the base does not move.
        max_wheel_speed: The most that either wheel of a differential drive accepts, m/s, or 0.
        wheel_separation: Between those wheels, m, or 0 if it is not known.
        up_axis: The vertical of its pose source: ``z`` or ``y``.
        pose_scale: Metres to its pose source's unit.
        pose_offset: The x, y and yaw of the tracked body on the robot.
        scan: ``required``, ``none``, or ``auto`` to use a lidar once it is heard.
        scan_topic: Where the lidar publishes LaserScan.
        scan_pose: The x, y and yaw of the lidar on the robot.
        scan_timeout: The age of the last scan at which the robot holds, s. The default bears one
            skipped scan at 5 Hz.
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
        """Whether its readings are odometry that starts at zero, and not in the shared frame."""
        return self.pose_source in ("odom", "amcl")

    @property
    def radius_from_lidar(self) -> float:
        """The most metres from its lidar, which may be all that others see of it, to its edge."""
        return self.radius + math.hypot(*self.scan_pose[:2])

    @property
    def effective_wheel_separation(self) -> float:
        """The distance between its wheels, m, as given or guessed."""
        return self.wheel_separation or _TRACK_PER_RADIUS * self.radius


@dataclass(frozen=True)
class Safety:
    """Settings of the whole fleet.

    Attributes:
        margin: The gap that is kept between two bodies, and from a body to a wall, m.
        max_speed: Caps every robot's own limit, m/s.
        arena: The walls, as x min, x max, y min and y max, m. None is an open floor.
        tolerance: A robot this near its target parks, m. None leaves it to be set by the graph.
        supervision: Whether a robot stops that does not do as it is told, or that strays.
        operator_timeout: Seconds without a coordinator that stop a robot. With None it carries on.
    """

    margin: float = 0.05
    max_speed: float = 0.5
    arena: tuple[float, float, float, float] | None = None
    tolerance: float | None = None
    supervision: bool = True
    operator_timeout: float | None = None

    def speed_of(self, robot: Robot) -> float:
        """Return the speed that ``robot`` never exceeds in this fleet."""
        blind = MOST_BLIND_TRAVEL / robot.latency if robot.latency else math.inf
        return min(robot.max_speed, self.max_speed, blind)
