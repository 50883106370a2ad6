"""A robot's pose and reference as standard messages, for RViz, Foxglove and PlotJuggler."""

from __future__ import annotations

import math
import time

from geometry_msgs.msg import PoseStamped

from ...fleet.agent.machine import AgentMachine
from .conversions import pose_to_ros
from .qos import RELIABLE
from .ticking import TickingNode

#: Seconds between checks for a first subscriber.
_CHECK_PERIOD = 0.25


class StampedTopics:
    """Publishes ``~/pose`` and ``~/reference`` in the fleet's shared frame.

    The names are private to the node, since slam_toolbox and motion capture already use ``pose`` in
    a robot's namespace.
    """

    def __init__(self, node: TickingNode, frame: str) -> None:
        self._node = node
        self._message = PoseStamped()
        self._message.header.frame_id = frame
        self._pose = node.create_publisher(PoseStamped, "~/pose", RELIABLE)
        self._reference = node.create_publisher(PoseStamped, "~/reference", RELIABLE)
        self._next_check = -math.inf

    def publish(self, machine: AgentMachine) -> None:
        """Publish on each topic that has a subscriber. The reference gets the robot's heading."""
        if (now := time.monotonic()) < self._next_check:
            return
        pose_subscribers = self._pose.get_subscription_count()
        reference_subscribers = self._reference.get_subscription_count()
        if not (pose_subscribers or reference_subscribers):
            self._next_check = now + _CHECK_PERIOD
            return
        if (pose := machine.pose) is None:
            return
        self._message.header.stamp = self._node.stamp()
        if pose_subscribers:
            self._pose.publish(pose_to_ros(pose, self._message))
        if reference_subscribers and (reference := machine.reference):
            self._reference.publish(
                pose_to_ros((reference[0], reference[1], pose[2]), self._message)
            )
