"""A linear plant as its agent sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Array, Vector
from ...navigation.marching.march import March
from ...protocol.batch import AgentBatch
from ...protocol.signals import Injection
from ...protocol.topology import Topology
from ..messages import Run
from ..samples import Inbox, RawArray, Sample
from .interface import AgentInterface, Decide, Observation, Output
from .io import Incoming
from .sensor_clock import SensorClock
from .spec import AgentSpec
from .states import AgentEvent, AgentState
from .subscriptions import OutputSubscriptions

#: The most missed ticks that the law makes up for.
_MOST_CATCH_UP = 10


class PlantInterface(AgentInterface):
    """A plant that publishes ``measurement`` and takes ``command``. Its law is a batch of one.

    The agent carries on by itself when a stale measurement comes back, since a plant may be
    unstable without it. ``AgentInterface`` describes the methods.
    """

    def __init__(self, spec: AgentSpec, now: float, clock: SensorClock) -> None:
        self._spec = spec
        self._clock = clock
        self._batch = AgentBatch(spec.batch)
        self._inbox = Inbox(spec.simulator_fleet, spec.batch.axes)
        self._subscriptions = OutputSubscriptions(spec)
        self._subscriptions.review(now, self._batch.table.wanted())
        self._heard_values = np.zeros((spec.batch.axes, len(spec.batch.names), 1))
        self._is_fresh = np.zeros(len(spec.batch.names), dtype=bool)
        self._measurement: Sample | None = None
        self._received = 0.0
        self._missing: str | None = "no measurement has arrived"
        self.zero = (0.0,) * spec.batch.axes

    def tick(
        self, now: float, elapsed: int, t: float, incoming: Incoming, decide: Decide
    ) -> Sequence[float] | None:
        """Take the measurement and the neighbours' outputs, and return the plant's input."""
        self._hear(incoming.outputs)
        if self._subscriptions.is_review_due(elapsed):
            self._subscriptions.review(now, self._batch.table.wanted())
        if sample := incoming.measurement and self._inbox.admit(incoming.measurement):
            self._measurement, self._received = sample, self._clock.time(now)
        if self._measurement is not None:
            is_stale = self._clock.time(now) - self._received > self._spec.batch.timeout
            self._missing = "its measurement is stale" if is_stale else None
        if not decide([Observation(AgentEvent.INPUT_LATE)] if self._missing else []):
            return None
        # The plant kept its last input through any missed ticks, so the law catches up.
        own = self._own_output()
        for _ in range(min(elapsed, _MOST_CATCH_UP)):
            command = self._batch.command(t, own, self._batch.hear(own))
        return command.ravel().tolist()

    def record_command(self, command: Sequence[float], now: float) -> None:
        """Do nothing, since a plant's motion is not supervised."""

    def publish(self, sequence: int) -> Output | None:
        """Return the last measurement, unless it is stale."""
        if self._measurement is None or self._missing:
            return None
        return Output(self._measurement.values, t=self._measurement.t)

    def beacon(self) -> None:
        """Return None, since only robots send beacons."""

    def enter(self, state: AgentState, event: AgentEvent) -> None:
        """Do nothing, since a plant is read alike in every state."""

    def start_law(self, *, from_zero: bool) -> None:
        """Start the law from rest on the last measurement."""
        self._batch.start(self._own_output(), zero=from_zero)

    def begin_anew(self) -> None:
        """Do nothing, since a plant keeps nothing from one start to the next."""

    def rewind(self, now: float) -> Observation:
        """Have the law start over."""
        return Observation(AgentEvent.RESTART)

    def follow(self, run: Run) -> list[Observation]:
        """Return nothing, since the sightings and the origins in a run concern only robots."""
        return []

    def set_topology(self, topology: Topology) -> None:
        """Follow a new graph, and subscribe to any new neighbours on the next tick."""
        self._batch.rewire(topology)
        self._subscriptions.request_review()

    def set_injection(self, injection: Injection) -> None:
        """Take the noise that is added to the neighbours' mean."""
        self._batch.set_injection(injection)

    def steer(self, offsets: Sequence[Vector], march: March | None) -> None:
        """Go over to a new formation."""
        self._batch.steer(np.array(offsets))

    @property
    def sources(self) -> frozenset[int]:
        """The indices of the agents whose outputs this one needs."""
        return self._subscriptions.sources

    @property
    def output(self) -> Sequence[float] | None:
        """The last measurement."""
        return self._measurement.values if self._measurement else None

    @property
    def reference(self) -> Sequence[float]:
        """What the local controller tracks."""
        return self._batch.reference().ravel().tolist()

    @property
    def needs_fix(self) -> bool:
        """False, since a plant has no AMCL."""
        return False

    def missing_input(self) -> str | None:
        """Return why there is no usable measurement, if there is none."""
        return self._missing

    def cut_off(self) -> None:
        """Return None, since a plant runs on without its neighbours."""

    def unheard(self, now: float) -> list[int]:
        """Return the indices of the neighbours that are silent."""
        return self._batch.table.silent()

    def has_moved_since_report(self) -> bool:
        """Return False, since nobody needs prompt reports of an idle plant."""
        return False

    def status_fields(self) -> dict[str, Any]:
        """Return whether measurements arrive, and how many messages were refused."""
        refused = self._inbox.dropped + self._subscriptions.dropped
        return {"sensing": not self._missing, "dropped": refused + self._batch.table.out_of_order}

    def _own_output(self) -> Array:
        return np.array(self.output).reshape(-1, 1, 1)

    def _hear(self, outputs: Mapping[int, RawArray]) -> None:
        self._is_fresh[:] = False
        for source, array in self._subscriptions.admit(outputs).items():
            self._is_fresh[source] = True
            self._heard_values[:, source, 0] = array.data[array.offset :]
        self._batch.table.receive(self._heard_values, self._is_fresh)
