"""A robot's wheels and its odometry. Planar vectors are complex numbers."""

import cmath
import math

from support.seeded.flaws import Flaws


class Body:
    """Wheels that lag, behind a driver that truncates commands and may have no timeout."""

    def __init__(self, robot, pose):
        self.robot, self.mark, self.flaws = robot, pose, Flaws(robot.latency)
        self.odometer, self._wheels = 0.0, (0.0, 0.0)
        self.place, self.yaw = complex(*pose[:2]), pose[2]
        self._velocity, self._turn_rate = 0j, 0.0
        self._counted, self._counted_yaw = 0j, 0.0
        self.command, self._commanded = (0.0, 0.0, 0.0), 0.0

    @property
    def pose(self):
        return self.place.real, self.place.imag, math.remainder(self.yaw, math.tau)

    @property
    def mast(self):
        """The position of its lidar, which is all that other lidars see of it."""
        return self.place + complex(*self.robot.scan_pose[:2]) * cmath.exp(1j * self.yaw)

    @property
    def reading(self):
        if self.robot.pose_source == "mocap":
            return self.pose
        return self._counted.real, self._counted.imag, math.remainder(self._counted_yaw, math.tau)

    @property
    def stands(self):
        quiet = not any(self.command) and not self.flaws.commands_on_their_way
        return quiet and abs(self._velocity) + abs(self._turn_rate) < 1e-3

    def obey(self, twist, t):
        step = self.robot.command_resolution
        self.command = tuple(math.trunc(each / step) * step if step else each for each in twist)
        self._commanded = t

    def restart_odometry(self):
        self._counted, self._counted_yaw = 0j, 0.0

    def carry_to_mark(self):
        """The wheels do not turn, so the odometry does not notice."""
        self.place, self.yaw = complex(*self.mark[:2]), self.mark[2]

    def step(self, t, seconds):
        if self.robot.command_timeout and t - self._commanded >= self.robot.command_timeout - 1e-9:
            self.command = 0.0, 0.0, 0.0
        twist = self._within_wheels(*self.flaws.base(self.command, t))
        forward, turn, sideways = (a * b for a, b in zip(self.flaws.gains, twist, strict=True))
        response = 1 - math.exp(-seconds / self.robot.lag)
        self._velocity += response * (complex(forward, sideways) - self._velocity)
        self._turn_rate += response * (turn - self._turn_rate)
        turned = self._turn_rate * seconds
        moved = self._velocity * seconds * cmath.exp(0.5j * turned)
        self.odometer += abs(moved)
        self.place += moved * cmath.exp(1j * self.yaw)
        self._counted += moved * cmath.exp(1j * self._counted_yaw)
        self.yaw, self._counted_yaw = self.yaw + turned, self._counted_yaw + turned

    def _within_wheels(self, forward, turn, sideways):
        """A Burger's wheel keeps its speed when it is asked for over 265 steps of 0.79 mm/s."""
        if self.robot.max_speed != 0.22:
            return forward, turn, sideways
        asked = forward - 0.08 * turn, forward + 0.08 * turn
        pairs = zip(asked, self._wheels, strict=True)
        left, right = self._wheels = [new if abs(new) < 0.2105 else old for new, old in pairs]
        return (left + right) / 2, (right - left) / 0.16, 0.0
