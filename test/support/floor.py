"""Robots on a floor, behind drivers as awkward as real ones. It shares no code with the product.

A driver truncates commands to hundredths, has no timeout, sends best-effort odometry that starts
at zero, and has a clock that is months out.
"""

import math
import threading
import time

import numpy as np

STEP = 0.05


def _twist_types():
    from geometry_msgs.msg import Twist, TwistStamped

    return {"twist": Twist, "twist_stamped": TwistStamped}


def scan_publisher(node, name):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import LaserScan

    publisher = node.create_publisher(LaserScan, f"/{name}/scan", qos_profile_sensor_data)

    def publish(first, step, least, most, ranges, *_):
        message = LaserScan(angle_min=first, angle_increment=step, range_min=least, range_max=most)
        message.header.frame_id, message.ranges = "base_scan", np.asarray(ranges, float).tolist()
        publisher.publish(message)

    return publish


class Unicycles:
    def __init__(self, poses):
        self.poses = np.array(poses, dtype=float)

    def step(self, commands):
        speed, turn = np.array(commands).T
        yaw = self.poses[:, 2]
        self.poses = self.poses + STEP * np.c_[speed * np.cos(yaw), speed * np.sin(yaw), turn]


class Driver:
    """`commands` holds each one received, with the run time. `tamper` edits the odometry."""

    def __init__(self, floor, node, name, origin, command_type):
        from nav_msgs.msg import Odometry
        from rclpy.qos import qos_profile_sensor_data

        self._floor, self.origin, self._message = floor, np.array(origin), Odometry()
        self._publisher = node.create_publisher(Odometry, f"/{name}/odom", qos_profile_sensor_data)
        node.create_subscription(_twist_types()[command_type], f"/{name}/cmd_vel", self._obey, 10)
        self.commands = []
        self.command = 0.0, 0.0
        self.tamper = lambda message: message
        self.on, self.booted = True, 0.0

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((self._floor.t, twist.linear.x, twist.angular.z))
        if self.on:
            self.command = int(twist.linear.x * 100) / 100, int(twist.angular.z * 100) / 100

    def wheels(self):
        """Return the speed and the turn rate of this step."""
        return self.command

    def report(self, pose):
        local = complex(*(pose - self.origin)[:2]) * np.exp(-1j * self.origin[2])
        message, half = self._message, (pose[2] - self.origin[2]) / 2
        message.header.stamp.sec = int(time.time()) - 200 * 86400
        message.pose.pose.position.x, message.pose.pose.position.y = local.real, local.imag
        message.pose.pose.orientation.z, message.pose.pose.orientation.w = (
            math.sin(half),
            math.cos(half),
        )
        if self.on and self.tamper(message) is not None:
            self._publisher.publish(message)


class Floor:
    """Steps the physics on the lab's node. Its run time `t` stalls when this machine does."""

    def __init__(
        self, lab, poses, physics=Unicycles, command_types=("twist_stamped", "twist"), driver=Driver
    ):
        self.t = 0.0
        self.physics = physics(list(poses.values()))
        self.drivers = {
            name: driver(self, lab.ros, name, pose, command_types[at % len(command_types)])
            for at, (name, pose) in enumerate(poses.items())
        }
        self.history = [self.physics.poses[:, :2]]
        self._lab, self._stepping = lab, threading.Lock()
        lab.ros.create_timer(STEP, self._step)

    def _step(self):
        with self._stepping:
            self.physics.step([driver.wheels() for driver in self.drivers.values()])
            self.history.append(self.physics.poses[:, :2])
            self.t += STEP
            for driver, pose in zip(self.drivers.values(), self.physics.poses, strict=True):
                driver.report(pose)

    def switch_off(self, name):
        """The robot stands, and its driver neither obeys nor reports."""
        self.drivers[name].on, self.drivers[name].command = False, (0.0, 0.0)

    def switch_on(self, name):
        """The driver boots, so its odometry starts from zero where the robot stands."""
        with self._stepping:
            driver = self.drivers[name]
            driver.origin = self.physics.poses[list(self.drivers).index(name)].copy()
            driver.on, driver.booted = True, self.t

    def carry(self, name, pose):
        """Put a unicycle down on `pose`. Its wheels do not turn, so its odometry stays as it is."""
        with self._stepping:
            driver, at = self.drivers[name], list(self.drivers).index(name)
            before, poses = self.physics.poses[at], self.physics.poses.copy()
            turn = pose[2] - before[2]
            origin = complex(*pose[:2]) + complex(*(driver.origin - before)[:2]) * np.exp(1j * turn)
            driver.origin = np.array([origin.real, origin.imag, driver.origin[2] + turn])
            poses[at] = pose
            self.physics.poses = poses

    def run_for(self, seconds):
        until = self.t + seconds
        self._lab.wait(lambda: self.t >= until)

    def at_rest(self):
        """Whether every robot has been told to stand, and has stood, for a second."""
        recent = [
            c
            for driver in self.drivers.values()
            for c in driver.commands[-20:]
            if c[0] > self.t - 1
        ]
        still = len(self.history) > 20 and np.abs(self.history[-1] - self.history[-20]).max() < 1e-3
        return still and not any(speed or turn for _, speed, turn in recent)
