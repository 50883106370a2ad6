"""A robot's pose and reference as standard messages, for RViz, Foxglove and PlotJuggler."""

from __future__ import annotations

from geometry_msgs.msg import PoseStamped

from ...fleet.agent.machine import AgentMachine
from .conversions import pose_to_ros
from .qos import RELIABLE
from .ticking import TickingNode


class StampedTopics:
    """``~/pose`` and ``~/reference`` of ``node``, in the shared ``frame``.

    They are private names, since slam_toolbox and motion capture use a robot's own ``pose``.
    """

    def __init__(self, node: TickingNode, frame: str) -> None:
        self._node, self._message = node, PoseStamped()
        self._message.header.frame_id = frame
        self._pose = node.create_publisher(PoseStamped, "~/pose", RELIABLE)
        self._reference = node.create_publisher(PoseStamped, "~/reference", RELIABLE)

    def publish(self, machine: AgentMachine) -> None:
        """Send what has a subscriber. The reference of ``machine`` takes the robot's heading."""
        shows_pose = self._pose.get_subscription_count()
        shows_reference = self._reference.get_subscription_count()
        if not (shows_pose or shows_reference) or (pose := machine.pose) is None:
            return
        self._message.header.stamp = self._node.stamp()
        if shows_pose:
            self._pose.publish(pose_to_ros(pose, self._message))
        if shows_reference and (place := machine.reference):
            self._reference.publish(pose_to_ros((place[0], place[1], pose[2]), self._message))
