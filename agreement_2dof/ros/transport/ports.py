"""An agent's topics to and from its plant or its robot's driver."""

from __future__ import annotations

from collections.abc import Sequence

from std_msgs.msg import Float64MultiArray

from ...fleet.agent.io import Incoming
from ...fleet.agent.spec import AgentSpec
from ...fleet.samples import RawArray
from .command_publisher import NAME_NOT_YET_DISCOVERED, CommandPublisher, flush
from .conversions import array_from_ros, array_to_ros
from .poses import Amcl, pose_source
from .qos import RELIABLE, STREAM
from .scans import ScanTopic
from .subscriptions import take
from .ticking import TickingNode

_INTRUDER = "the fleet is simulated, but something else publishes {}"


class PlantPort:
    """The topics ``measurement`` and ``command`` of ``node``."""

    amcl = None

    def __init__(self, node: TickingNode) -> None:
        self._subscription = node.listen(Float64MultiArray, "measurement", STREAM)
        self._publisher = node.create_publisher(Float64MultiArray, "command", RELIABLE)
        self._message = Float64MultiArray()

    def collect(self, incoming: Incoming) -> None:
        """Put the plant's measurement into ``incoming``."""
        if (message := take(self._subscription)) is not None:
            incoming.measurement = array_from_ros(message)

    def connect(self) -> str | None:
        """Return why commands would not reach the plant."""
        listened = self._publisher.get_subscription_count()
        return None if listened else "nothing listens for its command"

    def send(self, command: Sequence[float]) -> None:
        """Publish ``command``, the plant's input."""
        self._publisher.publish(array_to_ros(RawArray(command), self._message))

    def flush(self) -> None:
        """Wait until the plant has the last command."""
        flush(self._publisher)


class RobotPort:
    """The driver's topics on ``node``, for the robot of ``spec``."""

    def __init__(self, node: TickingNode, spec: AgentSpec) -> None:
        robot = spec.batch.robots[spec.position]
        self._commands = CommandPublisher(node, node.topic(robot.command_topic), robot.command_type)
        self._source = pose_source(node, robot, simulated=spec.simulated)
        self.amcl = Amcl(node, robot) if robot.pose_source == "amcl" else None
        self._scans = None if robot.scan == "none" else ScanTopic(node, robot)
        self._simulation, self._advertised = None, False
        if spec.simulated:
            self._simulation = _Simulation(node, self._source.topic, node.topic(robot.odom_topic))
        self.send, self.flush = self._commands.send, self._commands.flush

    def connect(self) -> str | None:
        """Return why commands would not reach the driver, and look for a lidar."""
        self._advertised = self._scans is not None and self._scans.advertised
        return self._commands.connect()

    def collect(self, incoming: Incoming) -> None:
        """Put the robot's reading, and any fix and scan, into ``incoming``."""
        reading = self._source.reading()
        if self._simulation:
            incoming.intruder = self._simulation.intruder()
            if not self._simulation.confirmed:
                return
        incoming.reading, incoming.fix = reading, self.amcl.fix() if self.amcl else None
        incoming.no_reading = None if reading else self._source.trouble
        if self._scans:
            incoming.scan, incoming.scan_advertised = self._scans.scan(), self._advertised


class _Simulation:
    """Confined discovery still finds a real driver on this very machine, at any time."""

    def __init__(self, node: TickingNode, pose_topic: str, odom_topic: str) -> None:
        self._node, self._pose_topic, self._odom_topic = node, pose_topic, odom_topic
        #: Whether the readings come from this fleet's simulator, and from nothing else.
        self.confirmed = False

    def intruder(self) -> str | None:
        """Return the sign of a real robot. This runs on each tick, so it mostly only counts."""
        node, topic = self._node, self._pose_topic
        if self._odom_topic != topic and node.count_publishers(self._odom_topic):
            self.confirmed = False
            return _INTRUDER.format(self._odom_topic)
        if self.confirmed and node.count_publishers(topic) == 1:
            return None
        publishers = [
            (each.node_namespace.rstrip("/"), each.node_name)
            for each in node.get_publishers_info_by_topic(topic)
        ]
        self.confirmed = publishers == [(node.fleet_namespace, "plant_simulator")]
        unnamed = [name for _, name in publishers] in ([], [NAME_NOT_YET_DISCOVERED])
        return None if self.confirmed or unnamed else _INTRUDER.format(topic)
