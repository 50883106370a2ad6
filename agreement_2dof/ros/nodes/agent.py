"""The agent node."""

from __future__ import annotations

import time
from typing import Any

from std_msgs.msg import Float64MultiArray, String

from ...fleet.agent.machine import AgentMachine
from ...fleet.agent.mail import Incoming, Outgoing
from ...fleet.agent.states import AgentState
from ...fleet.messages import BEACON_TOPIC, MEMORY_TOPIC, new_session
from ...fleet.samples import RawArray
from ..transport.conversions import array_from_ros, array_to_ros
from ..transport.notices import NoticeTopics
from ..transport.ports import PlantPort, RobotPort
from ..transport.qos import BACKLOG, LATCHED, RELIABLE, STREAM
from ..transport.ticking import TickingNode, drain, take
from .agent_settings import read_spec


class AgentNode(TickingNode):
    """Carries one ``AgentMachine``'s messages, in the namespace that is its name.

    ``options`` go to rclpy's Node.
    """

    # After the simulated plant has measured, and well before it next reads the commands.
    tick_offset = 0.3

    def __init__(self, **options: Any) -> None:
        super().__init__("agent", **options)
        spec = read_spec(self)
        autostart = self.setting("autostart", False, "Run without waiting for a coordinator.")
        self._machine = AgentMachine(spec, new_session(), time.monotonic(), autostart)
        self._names, self.period = spec.batch.names, spec.batch.period
        self._port = RobotPort(self, spec) if spec.batch.robots else PlantPort(self)
        self._peers: dict[int, Any] = {}
        self._subscribe()
        self._notices = NoticeTopics(self)
        self._output = self.create_publisher(Float64MultiArray, "output", RELIABLE)
        self._status = self.create_publisher(String, "status", RELIABLE)
        self._memory = self.create_publisher(String, MEMORY_TOPIC, LATCHED)
        self._statuses = self.listen(String, "status", BACKLOG)
        self._beacon = self._beacons = None
        if spec.batch.robots:
            self._beacon = self.create_publisher(Float64MultiArray, BEACON_TOPIC, STREAM)
            self._beacons = self.listen(Float64MultiArray, BEACON_TOPIC, BACKLOG)
        self._array = Float64MultiArray()

    def tick(self, elapsed: int) -> None:
        """Give the machine what has arrived in ``elapsed`` ticks, and send what it returns."""
        now = time.monotonic()
        incoming = self._collect(now)
        self._port.collect(incoming)
        for source, subscription in self._peers.items():
            if (message := take(subscription)) is not None:
                incoming.outputs[source] = array_from_ros(message)
        if self._beacons is not None:
            incoming.beacons = [message.data for message in drain(self._beacons)]
        self._send(self._machine.tick(now, elapsed, incoming), incoming)

    def pause(self) -> None:
        """Keep obeying and reporting while simulated time stands still."""
        now = time.monotonic()
        incoming = self._collect(now)
        self._send(self._machine.pause(now, incoming), incoming)

    def rewind(self) -> None:
        """Tell the machine that simulated time has jumped back."""
        self._send(self._machine.rewind(time.monotonic()), Incoming())

    def close(self, signal_number: int | None) -> None:
        """Leave the plant or the robot with a zero command, whatever the ``signal_number``."""
        if self._machine.has_run:
            self._port.send(self._machine.zero)
            self._port.flush()

    def _subscribe(self) -> None:
        for source in set(self._machine.sources) - set(self._peers):
            topic = f"/{self._names[source]}/output"
            self._peers[source] = self.listen(Float64MultiArray, topic, STREAM)

    def _collect(self, now: float) -> Incoming:
        reports = self._machine.report_due(now)
        incoming = Incoming(self._notices.collect(thorough=reports))
        if reports:
            incoming.statuses = [message.data for message in drain(self._statuses)]
            if self._machine.state is not AgentState.RUNNING:
                self._machine.driver_trouble = self._port.connect()
        return incoming

    def _send(self, outgoing: Outgoing, incoming: Incoming) -> None:
        if outgoing.command is not None:
            self._port.send(outgoing.command)
        if outgoing.output is not None:
            self._output.publish(array_to_ros(outgoing.output, self._array))
        if outgoing.beacon is not None and self._beacon is not None:
            self._beacon.publish(array_to_ros(RawArray(outgoing.beacon), self._array))
        for publisher, text in (self._memory, outgoing.memory), (self._status, outgoing.status):
            if text is not None:
                publisher.publish(String(data=text))
        self.say(outgoing.log)
        if "topology" in incoming.notices:
            self._subscribe()
        if self._machine.state is AgentState.DONE:
            self.finished = 0
