"""What an agent node reads and drives: a plant behind two topics, or a mobile robot."""

from __future__ import annotations

import math
from collections.abc import Sequence

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Float64MultiArray

from ...fleet.messages import AgentSpec, Inbox
from ...runtime.robots.kinematics import Pose
from ...runtime.robots.localiser import Localiser
from ..transport.commander import ZERO, Commander, flush
from ..transport.conversions import (
    LATCHED,
    RELIABLE,
    STREAM,
    pose_from_ros,
    pose_stream,
    stamp_from_ros,
    values_to_ros,
)
from ..transport.ticking import TickingNode, take


class PlantInterface:
    """A plant that publishes ``measurement`` and takes ``command``.

    Its agent carries on by itself when a stale measurement comes back, since a plant may be
    unstable without it.
    """

    latches = alarmed = doubtful = False
    yaw: float | None = None
    reading: Pose | None = None

    def __init__(self, node: TickingNode, spec: AgentSpec) -> None:
        self._subscription = node.listen(Float64MultiArray, "measurement", STREAM)
        self._publisher = node.create_publisher(Float64MultiArray, "command", RELIABLE)
        self._message = Float64MultiArray()
        # A simulated plant marks its samples with the scenario alone, real or not.
        self._inbox = Inbox(spec.fleet | 1, spec.batch.axes)
        self._timeout, self._received = spec.batch.timeout, -math.inf
        self.zero = (0.0,) * spec.batch.axes
        self.output: Sequence[float] | None = None
        #: The run's time at the measurement, where the plant says it.
        self.t = -1.0

    @property
    def dropped(self) -> int:
        """The number of messages that were refused."""
        return self._inbox.dropped

    def sense(self, now: float) -> str:
        """Read the plant. Returns why its output cannot be used, or an empty string."""
        message = take(self._subscription)
        sample = message and self._inbox.admit(message.data, message.layout.data_offset)
        if sample:
            self.output, self.t, self._received = sample.values, sample.t, now
        if self.output is None:
            return "no measurement has arrived"
        return "its measurement is stale" if now - self._received > self._timeout else ""

    def connect(self) -> str:
        """Return why commands would not reach the plant, or an empty string."""
        return "" if self._publisher.get_subscription_count() else "nothing listens for its command"

    def anchor(self, origin: Pose) -> None:
        """A plant has no frame to move."""

    def send(self, command: Sequence[float]) -> None:
        """Publish the plant's input."""
        self._publisher.publish(values_to_ros(command, self._message))

    def stop_for_good(self) -> None:
        """Publish zero, and wait until the plant has it."""
        self.send(self.zero)
        flush(self._publisher)


class RobotInterface:
    """A mobile robot behind its driver's topics. After any doubt it waits for a new start.

    A simulated one resumes by itself after a stale pose, which only means that the machine is busy.
    """

    latches = True
    zero = ZERO
    t = -1.0

    def __init__(self, node: TickingNode, spec: AgentSpec) -> None:
        robot = spec.batch.robots[spec.batch.members[0]]
        self._localiser = Localiser(robot, spec.origin, spec.batch.safety.speed_of(robot))
        self._commander = Commander(node, robot.command_topic, robot.command_type)
        topic, kind = pose_stream(robot)
        self._readings = node.listen(kind, topic, STREAM)
        self._node, self._topic, self._simulated = node, topic, bool(spec.fleet & 1)
        self._fixes = None
        if robot.pose_source == "amcl":
            self._fixes = node.listen(PoseWithCovarianceStamped, robot.pose_topic, LATCHED)
        self.anchor = self._localiser.anchor
        self.send = self._commander.send
        self.stop_for_good = self._commander.stop_for_good
        self.output: Sequence[float] | None = None
        self.yaw: float | None = None
        self.reading: Pose | None = None
        self.dropped = 0
        #: Whether the last look found a pose that jumped or was not finite.
        self.alarmed = False

    @property
    def doubtful(self) -> bool:
        """Whether the trouble that ``sense`` has just found needs a new start."""
        return self.alarmed or not self._simulated

    def connect(self) -> str:
        """Return why commands would not reach the driver, or must not, or an empty string."""
        # Confined discovery still finds a real driver that runs on this very machine.
        if self._simulated:
            sources = {
                each.node_name for each in self._node.get_publishers_info_by_topic(self._topic)
            }
            if sources != {"plant_simulator"}:
                return f"the fleet is simulated, but something else publishes {self._topic}"
        return self._commander.connect()

    def sense(self, now: float) -> str:
        """Read the pose. Returns why it cannot be used, or an empty string."""
        localiser = self._localiser
        if (message := take(self._readings)) is not None:
            localiser.read(pose_from_ros(message), stamp_from_ros(message), now)
        # AMCL may never repeat a fix, so it stays queued until there is odometry to pair it with.
        if self._fixes and localiser.reading and (fix := take(self._fixes)) is not None:
            localiser.correct(pose_from_ros(fix), stamp_from_ros(fix))
        if (pose := localiser.pose) is not None:
            self.output, self.yaw, self.reading = pose[:2], pose[2], localiser.reading
        alarm = localiser.take_alarm()
        self.alarmed = bool(alarm)
        self.dropped += self.alarmed
        return alarm or localiser.trouble(now)
