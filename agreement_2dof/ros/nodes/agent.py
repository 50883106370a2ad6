"""The agent node."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray, String

from ...fleet.messages import (
    DONE,
    HEARTBEAT,
    MEMORY_TOPIC,
    RUNNING,
    WAITING,
    Notice,
    Run,
    Sample,
    Status,
    is_finite,
    new_session,
)
from ...fleet.records import decode, encode
from ...runtime.batch import AgentBatch
from ..transport.conversions import BACKLOG, LATCHED, RELIABLE, sample_to_ros
from ..transport.ticking import MOST_CATCH_UP, TickingNode, drain
from .agent_settings import read_spec
from .bodies import PlantInterface, RobotInterface
from .notices import Notices
from .peers import Peers

#: Seconds of zeros after a stop. Then the topic is left free, for driving the robot by hand.
_ZEROS = 0.5
#: Seconds past the duration at which an agent ends even though no coordinator says so.
_OVERTIME = 2.0
#: Seconds of missed ticks after which a watchdog may have acted, so the robot starts from rest.
_STALL = 0.2
#: Metres that a robot may have moved while it had no agent, and still rejoin by itself.
_MISPLACED = 0.5
_TWIN = "another agent has the same name"


class AgentNode(TickingNode):
    """Runs one agent's law, in the namespace that is its name.

    Subscribes to its plant or robot, to ``/<neighbour>/output`` and to the coordinator's latched
    topics. Publishes its command, ``output``, ``status`` and ``/coordinator/memory``.
    """

    # After the simulated plant has measured, and well before it next reads the commands.
    phase = 0.3

    def __init__(self, **options: Any) -> None:
        super().__init__("agent", **options)
        self._spec = spec = read_spec(self)
        self._name = spec.batch.names[spec.batch.members[0]]
        self.period = spec.batch.period
        self._batch = AgentBatch(spec.batch)
        self._body = RobotInterface(self, spec) if spec.batch.robots else PlantInterface(self, spec)
        self._peers = Peers(self, spec, self._batch.table)
        self._notices = Notices(self, {spec.fleet}, spec.batch.names, spec.batch.axes)
        self._output = self.create_publisher(Float64MultiArray, "output", RELIABLE)
        self._status = self.create_publisher(String, "status", RELIABLE)
        self._memory = self.create_publisher(String, MEMORY_TOPIC, LATCHED)
        self._namesakes = self.listen(String, "status", BACKLOG)
        self._message = Float64MultiArray()
        self._session, self._sequence = new_session(), 0
        self._autostart = self.setting("autostart", False, "Run without waiting for a coordinator.")
        self._run = Run(offsets=spec.offsets)
        self._last_seen: tuple[float, float] | None = None
        self._t, self._ticks, self._missed = 0.0, 0, 0
        self._running = self._has_run = self._followed = False
        self._born = time.monotonic()
        self._trouble, self._unconnected, self._fault = "", "it is starting", ""
        self._reported = self._zeros_until = self._twin_until = 0.0

    def tick(self, elapsed: int) -> None:
        """Read, decide whether to run, command, and publish."""
        now = time.monotonic()
        if self._run.phase == RUNNING:
            self._t += elapsed * self.period
        self._obey()
        self._sense(now, elapsed)
        self._peers.poll()
        if not self._may_run(now):
            self._halt()
        elif not self._running:
            self._start()
        command = self._command(elapsed) if self._running else None
        if command is not None or now < self._zeros_until:
            self._body.send(command or self._body.zero)
        self._ticks += self._running
        self._missed += (elapsed - 1) * self._running
        self._publish(command or self._body.zero)
        self._report_if_due(now)

    def pause(self) -> None:
        """Stand still while simulated time does. That is no fault: the agent resumes with it."""
        self._obey()
        self._halt()
        self._report_if_due(time.monotonic())

    def rewind(self) -> None:
        """The world was reset, so the law starts again. A robot also waits for a new start."""
        self._halt("time jumped back" if self._body.latches and self._run.phase == RUNNING else "")

    def close(self, signal_number: int | None) -> None:
        """Leave the plant or the robot with a zero command."""
        if self._has_run:
            self._body.stop_for_good()

    def _sense(self, now: float, elapsed: int) -> None:
        body = self._body
        self._trouble = body.sense(now)
        if self._trouble and (self._running or (body.alarmed and self._run.phase == RUNNING)):
            self._halt(self._trouble if body.doubtful else "")
        if body.latches and (elapsed - 1) * self.period > _STALL:
            self._halt()
        if self._last_seen is not None and body.output is not None:
            # A robot that was switched off and on has odometry from a new origin.
            if math.dist(self._last_seen, body.output) > _MISPLACED:
                self._halt("it is not where the fleet last saw it")
            self._last_seen = None

    def _may_run(self, now: float) -> bool:
        run = self._run
        # A first start has waited for the neighbours. A late one listens for a while instead.
        listened = self._running or self._t < 1 or now - self._born > 1
        if self._autostart and run.phase == WAITING and not self._batch.table.silent():
            self._run = run = Run(RUNNING, offsets=run.offsets)
        blocked = self._fault or self._trouble or self._unconnected or now < self._twin_until
        if blocked or run.phase != RUNNING or not listened:
            return False
        return self._running or not self._spec.batch.robots or self._batch.table.knows_everyone()

    def _start(self) -> None:
        zero = self._spec.zero_start and not self._has_run and self._run.epoch <= 1 and self._t < 1
        self._batch.set_offsets(np.array(self._run.offsets or self._spec.offsets))
        self._batch.start(self._own(), zero=zero)
        self._running = self._has_run = True
        self._reported = 0.0

    def _halt(self, fault: str = "") -> None:
        if self._running:
            self._body.send(self._body.zero)
            self._running, self._zeros_until, self._reported = False, time.monotonic() + _ZEROS, 0.0
        if fault and not self._fault:
            self._fault = fault
            self.get_logger().error(
                f"{self._name} stopped: {fault}. Call /coordinator/start to resume."
            )

    def _own(self) -> np.ndarray:
        return np.array(self._body.output).reshape(-1, 1, 1)

    def _command(self, elapsed: int) -> list[float] | None:
        own, batch = self._own(), self._batch
        yaw = None if self._body.yaw is None else np.array([self._body.yaw])
        # A plant kept its last input through missed ticks, so the law catches up. A robot's
        # command must not leap, and its law follows the robot anyway.
        for _ in range(min(elapsed, MOST_CATCH_UP) if yaw is None else 1):
            command: list[float] = (
                batch.command(self._t, own, batch.hear(own), yaw).ravel().tolist()
            )
        if is_finite(command):
            return command
        self._halt("its command is not finite")
        return None

    def _obey(self) -> None:
        notices, before = self._notices, dict(self._notices.revisions)
        for notice in notices.news():
            if notice.topology and notice.topology != self._batch.topology:
                if self._batch.rewire(notice.topology).any():
                    self._halt()
                self._peers.subscribe()
            self._batch.injection = notice.noise or self._batch.injection
            if notice.run and not (self._autostart and notice.run.phase == WAITING):
                self._follow(notice.run)
        if notices.halted:
            notices.halted = False
            self._halt("another coordinator sent a stop" if self._running else "")
        if notices.revisions != before:
            # A coordinator that restarts learns the fleet's state from this.
            revision, batch = min(notices.revisions.values()), self._batch
            state = Notice(
                self._spec.fleet, 0, revision, 0.0, batch.topology, batch.injection, self._run
            )
            self._memory.publish(String(data=encode(state)))
        if self._run.phase == DONE or self._t > (self._spec.duration or np.inf) + _OVERTIME:
            self._halt()
            self._run, self.finished = Run(DONE), 0

    def _follow(self, run: Run) -> None:
        if run.epoch != self._run.epoch:
            joins = run.phase == RUNNING and not self._followed
            self._fault, self._last_seen = "", run.seen.get(self._name) if joins else None
            if run.offsets != self._run.offsets:
                self._halt()
        if run.phase != self._run.phase or abs(run.t - self._t) > 0.25:
            self._t = run.t
        self._run, self._followed = run, True
        if self._name in run.origins:
            self._body.anchor(run.origins[self._name])
        for name, place in run.seen.items():
            self._batch.table.assume(self._spec.batch.names.index(name), np.array(place))

    def _publish(self, command: Sequence[float]) -> None:
        body = self._body
        # To the others, a robot that doubts its pose stays where they last saw it.
        doubts = self._trouble or (self._fault and self._run.phase == RUNNING)
        if (
            body.output is None
            or doubts
            or (body.latches and not (self._followed or self._autostart))
        ):
            return
        t = -1.0 if self._run.phase != RUNNING else body.t if body.t >= 0 else self._t
        extra = command if body.yaw is None else [*command, body.yaw]
        self._sequence += 1
        sample = Sample(self._spec.fleet, self._session, self._sequence, t, extra, body.output)
        self._output.publish(sample_to_ros(sample, self._message))

    def _report_if_due(self, now: float) -> None:
        if now - self._reported < HEARTBEAT or self.finished is not None:
            return
        self._reported = now
        self._look_for_twin(now)
        if not self._running:
            self._unconnected = self._body.connect()
        deaf = (
            "" if self._notices.connected or self._autostart else "it has not heard the coordinator"
        )
        deaf = "it and the coordinator run different scenarios" if self._notices.foreign else deaf
        twin = _TWIN if now < self._twin_until else ""
        status = Status(
            self._spec.fleet,
            self._session,
            revision=max(self._notices.revisions.values()),
            running=self._running,
            waiting=twin or self._trouble or self._unconnected or deaf,
            fault=self._fault,
            unheard=tuple(self._spec.batch.names[source] for source in self._batch.table.silent()),
            output=tuple(self._body.output or ()),
            reading=self._body.reading,
            ticks=self._ticks,
            overruns=self._missed,
            dropped=self._peers.dropped + self._body.dropped + self._notices.dropped,
        )
        self._status.publish(String(data=encode(status)))
        if status.waiting and not self._running and now - self._born > 5:
            self.get_logger().warning(
                f"{self._name} waits: {status.waiting}", throttle_duration_sec=10
            )

    def _look_for_twin(self, now: float) -> None:
        for message in drain(self._namesakes):
            try:
                if decode(Status, message.data).session != self._session:
                    self._twin_until = now + 4 * HEARTBEAT
                    self._halt(_TWIN if self._running else "")
            except ValueError:
                self._notices.dropped += 1
