"""Burgers with the faults that people report. They share no code with the product."""

import math
from collections import deque

import numpy as np

from support.floor import STEP, Driver


class FlawedBurger(Driver):
    """Besides its odometry it has motion capture. Set its flaws before the fleet starts.

    A wheel that is asked for over 0.21 m/s keeps the speed that it had. `refused` counts that.
    """

    def __init__(self, floor, node, name, origin, command_type):
        from geometry_msgs.msg import PoseStamped
        from rclpy.qos import qos_profile_sensor_data

        super().__init__(floor, node, name, origin, command_type)
        topic = f"/vrpn_mocap/{name}/pose"
        self._mocap = node.create_publisher(PoseStamped, topic, qos_profile_sensor_data)
        self._commands, self._poses = deque(maxlen=100), deque(maxlen=100)
        self._wheels, self._random = np.zeros(2), np.random.default_rng(list(name.encode()))
        self.command_latency = self.pose_latency = self.heading = self.noise = 0.0
        self.deadband, self.y_up, self.unit = (0.0, 0.0), False, 1.0
        #: The number of coming steps on which nothing is sent, and on which the body is hidden.
        self.silent_steps = self.hidden_steps = self.refused = 0

    def wheels(self):
        command = _late(self._commands, self.command, self.command_latency)
        speed, turn = (
            u * (abs(u) >= least) for u, least in zip(command, self.deadband, strict=True)
        )
        asked = speed + np.array([-0.08, 0.08]) * turn
        too_fast = np.abs(asked) > 0.2101
        self.refused += too_fast.any()
        left, right = self._wheels = np.where(too_fast, self._wheels, asked)
        return (left + right) / 2, (right - left) / 0.16

    def report(self, pose):
        from geometry_msgs.msg import PoseStamped

        pose = _late(self._poses, pose, self.pose_latency)
        if self.silent_steps:
            self.silent_steps -= 1
            return
        super().report(pose)
        x, y, yaw = pose + self._random.normal(0, self.noise, 3) * [1, 1, math.radians(2) / 0.01]
        message, half = PoseStamped(), (yaw + self.heading) / 2
        place, turn = message.pose.position, message.pose.orientation
        turn.w = math.cos(half)
        if self.hidden_steps:
            self.hidden_steps, turn.w = self.hidden_steps - 1, 0.0
        elif self.y_up:
            place.x, place.y, place.z = np.array([x, 0.19, -y]) / self.unit
            turn.y = math.sin(half)
        else:
            place.x, place.y, place.z = np.array([x, y, 0.19]) / self.unit
            turn.z = math.sin(half)
        self._mocap.publish(message)


def _late(queue, value, seconds):
    queue.append(value)
    return queue[max(len(queue) - 1 - round(seconds / STEP), 0)]
