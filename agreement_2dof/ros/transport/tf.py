"""Reads a robot's pose from TF. It needs tf2_ros, so only ``pose_source: tf`` imports it."""

from __future__ import annotations

import time

from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_ros import Buffer, TransformException

from ...robot.estimation.mounting import Mounting, Reading
from ...robot.profile import Robot
from .qos import BACKLOG, LATCHED_LOG
from .subscriptions import drain
from .ticking import TickingNode
from .transforms import TransformReadings


class TransformTree:
    """Looks up the transform from the map frame to a robot's base frame.

    The buffer is fed from polled subscriptions, because the listener of tf2_ros has fixed topic
    names and needs an executor.
    """

    message_type = TFMessage

    def __init__(self, node: TickingNode, robot: Robot) -> None:
        self.topic = node.topic(robot.tf_topic)
        self._dynamic = node.listen(TFMessage, self.topic, BACKLOG)
        self._static = node.listen(TFMessage, f"{self.topic}_static", LATCHED_LOG)
        self._frames = robot.map_frame, robot.base_frame
        self._buffer = Buffer()
        self._readings = TransformReadings(Mounting(robot))
        self._description = f"from {robot.map_frame} to {robot.base_frame} on {self.topic}"
        self.trouble: str | None = f"there is no transform {self._description}"

    def reading(self) -> Reading | None:
        """Return the newest pose, or None if there is no new one."""
        now = time.monotonic()
        dynamic, static = (
            [transform for message in drain(subscription) for transform in message.transforms]
            for subscription in (self._dynamic, self._static)
        )
        if not (dynamic or static):
            return None
        if self._readings.is_stuck(now):
            self._buffer.clear()  # static transforms stay
        for transform in static:
            self._buffer.set_transform_static(transform, self.topic)
        for transform in dynamic:
            self._buffer.set_transform(transform, self.topic)
        try:
            transform = self._buffer.lookup_transform_core(*self._frames, Time())
        except TransformException as error:
            # The rest of tf2's message holds times, which would make every report differ.
            cause = str(error).partition(".")[0].strip()
            self.trouble = f"there is no transform {self._description}: {cause}"
            return None
        self.trouble = f"the transform {self._description} has stopped advancing"
        return self._readings.read(transform, now)

    def matched_publishers(self) -> None:
        """Return None, since a pose from TF combines the transforms of several publishers."""
