"""The agent node."""

from __future__ import annotations

import time
from typing import Any

from std_msgs.msg import Float64MultiArray, String

from ...fleet.agent.io import Incoming, Outgoing
from ...fleet.agent.machine import AgentMachine
from ...fleet.agent.states import AgentState
from ...fleet.messages import BEACON_TOPIC, MEMORY_TOPIC, new_session
from ...fleet.samples import RawArray
from ..names import add_namespace
from ..transport.ports import PlantPort, RobotPort
from ..transport.qos import BACKLOG, LATCHED, RELIABLE, STREAM
from ..transport.serialized import array_to_bytes
from ..transport.shared_topics import SharedTopics
from ..transport.stamped import StampedTopics
from ..transport.subscriptions import drain_texts
from ..transport.ticking import TickingNode
from .agent_settings import read_spec


class AgentNode(TickingNode):
    """Connects an ``AgentMachine`` to ROS. The last level of the namespace is the agent's name.

    Options are passed to ``TickingNode``.
    """

    # Tick after the simulator has published its measurements, and well before it reads commands.
    tick_offset = 0.3
    belongs_to_agent = True

    def __init__(self, **options: Any) -> None:
        super().__init__("agent", **options)
        spec = read_spec(self)
        autostart = self.read_parameter(
            "autostart", False, "Run without waiting for a coordinator."
        )
        self._machine = AgentMachine(
            spec, new_session(), time.monotonic(), autostart, use_sim_time=self.uses_sim_time
        )
        self._index, self._fleet = spec.index, spec.fleet
        self.period = spec.batch.period
        robots = spec.robots
        self._port = RobotPort(self, spec) if robots else PlantPort(self)
        self.shared: SharedTopics = (
            self.primary.shared
            if self.primary is not self
            else SharedTopics(self, spec.batch.names, beacons=bool(robots))
        )
        self.shared.connect(self._index, self._machine.sources)
        self._output = self.create_publisher(Float64MultiArray, "output", RELIABLE)
        self._status = self.create_publisher(String, "status", RELIABLE)
        self._memory = self.create_publisher(String, self.topic(MEMORY_TOPIC), LATCHED)
        self._statuses = self.listen(String, "status", BACKLOG)
        self._beacon = self._stamped = None
        if robots:
            self._beacon = self.create_publisher(
                Float64MultiArray, self.topic(BEACON_TOPIC), STREAM
            )
            self._stamped = StampedTopics(self, robots[self._index].map_frame)

    def before_tick(self) -> None:
        """Take the messages on the topics that all agents of this process share."""
        due = self.exit_status is not None or self._machine.report_due(time.monotonic())
        self.shared.fetch(thorough=due)

    def tick(self, elapsed: int) -> None:
        """Pass the new messages to the state machine, and publish its output."""
        now = time.monotonic()
        incoming = self._collect(now)
        self._port.collect(incoming)
        self._send(self._machine.tick(now, elapsed, incoming))
        self.shared.connect(self._index, self._machine.sources)

    def wait(self) -> None:
        """Keep handling requests and reporting status between the ticks of a slow simulation."""
        now = time.monotonic()
        self._send(self._machine.wait(now, self._collect(now, orders_only=True)))

    def pause(self) -> None:
        """Keep handling requests and reporting status while simulated time stands still."""
        now = time.monotonic()
        self._send(self._machine.pause(now, self._collect(now)))

    def rewind(self) -> None:
        """Tell the machine that simulated time has jumped back."""
        self._send(self._machine.rewind(time.monotonic()))

    def close(self, signal_number: int | None) -> None:
        """Send a zero command to the plant or the robot on every exit, if the agent has run."""
        if self._machine.has_run:
            self._port.send(self._machine.zero)
            self._port.flush()

    def _collect(self, now: float, *, orders_only: bool = False) -> Incoming:
        incoming = self.shared.collect(self._index, orders_only=orders_only)
        if self._machine.report_due(now):
            incoming.statuses = drain_texts(self._statuses)
            if self._machine.state is not AgentState.RUNNING:
                self._machine.set_driver_trouble(self._port.connect())
        return incoming

    def _send(self, outgoing: Outgoing) -> None:
        if outgoing.command is not None:
            self._port.send(outgoing.command)
        if outgoing.output is not None:
            self._output.publish(array_to_bytes(outgoing.output))
            self.shared.share(self._index, outgoing.output)
            if self._stamped:
                self._stamped.publish(self._machine)
        if outgoing.beacon is not None and self._beacon is not None:
            self._beacon.publish(array_to_bytes(RawArray(outgoing.beacon.as_numbers(self._fleet))))
        if outgoing.memory is not None:
            self._memory.publish(String(data=outgoing.memory))
        if outgoing.report is not None:
            text = add_namespace(self.fleet_namespace, outgoing.report.text)
            self._status.publish(String(data=text))
        self.shared.operators.answer(outgoing.replies)
        if outgoing.fix_request and self._port.amcl:
            self._port.amcl.request_fix()
        self.write_log(outgoing.log)
        if self._machine.state is AgentState.DONE:
            self.exit_status = 0
