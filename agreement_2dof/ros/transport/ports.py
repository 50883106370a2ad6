"""The topics between an agent and its plant, or between an agent and its robot's driver."""

from __future__ import annotations

from collections.abc import Sequence

from std_msgs.msg import Float64MultiArray

from ...fleet.agent.io import Incoming
from ...fleet.agent.spec import AgentSpec
from ...fleet.samples import RawArray
from .command_publisher import CommandPublisher, flush
from .poses import Amcl, pose_source
from .qos import RELIABLE, STREAM
from .scans import ScanTopic
from .serialized import array_to_bytes
from .simulation_guard import SimulationGuard
from .subscriptions import take_array
from .ticking import TickingNode


class PlantPort:
    """Connects an agent to its plant, through the topics ``measurement`` and ``command``."""

    amcl = None

    def __init__(self, node: TickingNode) -> None:
        self._subscription = node.listen(Float64MultiArray, "measurement", STREAM)
        self._publisher = node.create_publisher(Float64MultiArray, "command", RELIABLE)

    def collect(self, incoming: Incoming) -> None:
        """Put the plant's measurement into ``incoming``."""
        incoming.measurement = take_array(self._subscription)

    def connect(self) -> str | None:
        """Return why commands would not reach the plant, or None if they would."""
        subscribers = self._publisher.get_subscription_count()
        return None if subscribers else "nothing listens for its command"

    def send(self, command: Sequence[float]) -> None:
        """Publish the plant's input."""
        self._publisher.publish(array_to_bytes(RawArray(command)))

    def flush(self) -> None:
        """Wait briefly until the plant has received the last command."""
        flush(self._publisher)


class RobotPort:
    """Connects an agent to its robot: the command topic, the pose source, AMCL and the lidar."""

    def __init__(self, node: TickingNode, spec: AgentSpec) -> None:
        robot = spec.robots[spec.index]
        self._commands = CommandPublisher(node, node.topic(robot.command_topic), robot.command_type)
        self._source = pose_source(node, robot, simulated=spec.simulated)
        self.amcl = Amcl(node, robot) if robot.pose_source == "amcl" else None
        self._scans = None if robot.scan == "none" else ScanTopic(node, robot)
        self._scan_advertised = False
        self._guard = None
        if spec.simulated:
            self._guard = SimulationGuard(
                node, self._source, node.topic(robot.odom_topic), self._commands
            )
        self.send = self._commands.send
        self.flush = self._commands.flush

    def connect(self) -> str | None:
        """Look for the driver and the lidar. Return why commands would not arrive, or None."""
        self._scan_advertised = self._scans is not None and self._scans.advertised
        return self._commands.connect()

    def collect(self, incoming: Incoming) -> None:
        """Put the robot's reading, and any fix and scan, into ``incoming``."""
        reading = self._source.reading()
        if self._guard:
            incoming.intruder = self._guard.intruder()
            if not self._guard.confirmed:
                return
        incoming.reading = reading
        incoming.fix = self.amcl.fix() if self.amcl else None
        incoming.no_reading = None if reading else self._source.trouble
        if self._scans:
            incoming.scan = self._scans.scan()
            incoming.scan_advertised = self._scan_advertised
