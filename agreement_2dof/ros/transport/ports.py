"""An agent's topics to and from its plant or its robot's driver."""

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
    """The topics ``measurement`` and ``command`` of ``node``."""

    amcl = None

    def __init__(self, node: TickingNode) -> None:
        self._subscription = node.listen(Float64MultiArray, "measurement", STREAM)
        self._publisher = node.create_publisher(Float64MultiArray, "command", RELIABLE)

    def collect(self, incoming: Incoming) -> None:
        """Put the plant's measurement into ``incoming``."""
        incoming.measurement = take_array(self._subscription)

    def connect(self) -> str | None:
        """Return why commands would not reach the plant."""
        listened = self._publisher.get_subscription_count()
        return None if listened else "nothing listens for its command"

    def send(self, command: Sequence[float]) -> None:
        """Publish ``command``, the plant's input."""
        self._publisher.publish(array_to_bytes(RawArray(command)))

    def flush(self) -> None:
        """Wait until the plant has the last command."""
        flush(self._publisher)


class RobotPort:
    """The driver's topics on ``node``, for the robot of ``spec``."""

    def __init__(self, node: TickingNode, spec: AgentSpec) -> None:
        robot = spec.robots[spec.index]
        self._commands = CommandPublisher(node, node.topic(robot.command_topic), robot.command_type)
        self._source = pose_source(node, robot, simulated=spec.simulated)
        self.amcl = Amcl(node, robot) if robot.pose_source == "amcl" else None
        self._scans = None if robot.scan == "none" else ScanTopic(node, robot)
        self._simulation, self._advertised = None, False
        if spec.simulated:
            self._simulation = SimulationGuard(
                node, self._source, node.topic(robot.odom_topic), self._commands
            )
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
