"""An agent's topics to and from its plant or its robot's driver."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Float64MultiArray

from ...fleet.agent.mail import Incoming
from ...fleet.agent.spec import AgentSpec
from ...fleet.samples import RawArray
from .commander import Commander, flush
from .conversions import array_from_ros, array_to_ros, pose_stream, reading_from_ros
from .qos import LATCHED, RELIABLE, STREAM
from .serialized import reading_from_bytes
from .ticking import TickingNode, take


class PlantPort:
    """The topics ``measurement`` and ``command`` of ``node``."""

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
        self._commander = Commander(node, robot.command_topic, robot.command_type)
        topic, kind = pose_stream(robot)
        self._readings = node.listen(kind, topic, STREAM)
        self._node, self._topic, self._simulated = node, topic, spec.simulated
        self._fixes = None
        if robot.pose_source == "amcl":
            self._fixes = node.listen(PoseWithCovarianceStamped, robot.pose_topic, LATCHED)
        self.send, self.flush = self._commander.send, self._commander.flush

    def collect(self, incoming: Incoming) -> None:
        """Put the robot's reading, and any fix, into ``incoming``."""
        if (data := take(self._readings, raw=True)) is not None:
            incoming.reading = reading_from_bytes(data, self._readings.msg_type)
        if self._fixes and (message := take(self._fixes)) is not None:
            incoming.fix = reading_from_ros(message)

    def connect(self) -> str | None:
        """Return why commands would not reach the driver, or must not."""
        # Confined discovery still finds a real driver that runs on this very machine.
        if self._simulated:
            publishers = self._node.get_publishers_info_by_topic(self._topic)
            if {each.node_name for each in publishers} != {"plant_simulator"}:
                return f"the fleet is simulated, but something else publishes {self._topic}"
        return self._commander.connect()
