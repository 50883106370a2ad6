"""Keeps the agent of a simulated robot from driving a real robot that has the same topics."""

from __future__ import annotations

import math
import time

from .command_publisher import NAME_NOT_YET_DISCOVERED, CommandPublisher
from .poses import PoseSource
from .ticking import TickingNode

_INTRUDER = "the fleet is simulated, but something else publishes {}"
#: The nodes that may publish a simulated robot's pose, in the fleet's namespace.
_SIMULATORS = "plant_simulator", "gazebo_bridge"
#: The most seconds between two queries of the ROS graph.
_GRAPH_PERIOD = 0.25


class SimulationGuard:
    """Checks that only the fleet's own simulator publishes a simulated robot's pose.

    A simulated fleet's discovery is confined to its machine, but a real driver may start on that
    same machine at any time.

    A query of the ROS graph searches every endpoint of the fleet, so it is slow. It runs on every
    tick unless the agent is connected to the simulator alone, which is cheap to check: its pose
    has one publisher, and its commands have one subscriber besides any watchdog. No real robot can
    be moved then.

    Args:
        node: The agent's node.
        source: The robot's pose source.
        odom_topic: The topic on which a real driver would publish odometry.
        commands: The robot's command publisher.
    """

    def __init__(
        self, node: TickingNode, source: PoseSource, odom_topic: str, commands: CommandPublisher
    ) -> None:
        self._node = node
        self._source = source
        self._odom_topic = odom_topic
        self._commands = commands
        self._next_query = -math.inf
        self._watchdogs = 0
        #: Whether the readings come from this fleet's simulator, and from nothing else.
        self.confirmed = False

    def intruder(self) -> str | None:
        """Return the evidence that a real robot is present, or None. Call this on every tick."""
        now = time.monotonic()
        if self.confirmed and now < self._next_query and self._is_connected_to_simulator_only():
            return None
        self._next_query = now + _GRAPH_PERIOD
        self._watchdogs = (
            self._commands.watchdog_count if self._commands.subscriber_count > 1 else 0
        )
        return self._query_graph()

    def _is_connected_to_simulator_only(self) -> bool:
        drivers = self._commands.subscriber_count - self._watchdogs
        return self._source.matched_publishers() == 1 and drivers == 1

    def _query_graph(self) -> str | None:
        node, topic = self._node, self._source.topic
        if self._odom_topic != topic and node.count_publishers(self._odom_topic):
            self.confirmed = False
            return _INTRUDER.format(self._odom_topic)
        if self.confirmed and node.count_publishers(topic) == 1:
            return None
        publishers = [
            (publisher.node_namespace.rstrip("/"), publisher.node_name)
            for publisher in node.get_publishers_info_by_topic(topic)
        ]
        self.confirmed = any(publishers == [(node.fleet_namespace, name)] for name in _SIMULATORS)
        undiscovered = [name for _, name in publishers] in ([], [NAME_NOT_YET_DISCOVERED])
        return None if self.confirmed or undiscovered else _INTRUDER.format(topic)
