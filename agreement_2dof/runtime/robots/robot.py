"""What is known of a mobile robot, and the rules of the floor that it drives on."""

from __future__ import annotations

from dataclasses import dataclass

#: Seconds that a position is taken to spend on a real network, which no receiver can measure.
NETWORK_LATENCY = 0.1


@dataclass(frozen=True)
class Robot:
    """A robot's profile. ``scenario/schema.py`` gives each field's unit and meaning."""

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
    pose_timeout: float = 0.35
    lag: float = 0.1
    command_timeout: float = 0.0
    command_resolution: float = 0.0
    wheel_bias: float = 0.02


@dataclass(frozen=True)
class Safety:
    """Settings of the whole fleet. ``arena`` is x min, x max, y min and y max."""

    margin: float = 0.05
    max_speed: float = 0.5
    arena: tuple[float, float, float, float] | None = None
    tolerance: float | None = None

    def speed_of(self, robot: Robot) -> float:
        """Return the speed that ``robot`` never exceeds in this fleet."""
        return min(robot.max_speed, self.max_speed)
