"""An offline fleet of linear plants, whose laws are stepped as one batch."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import TIME_TOLERANCE, Array
from ..formation import steering
from ..protocol.batch import AgentBatch
from ..protocol.neighbours import NeighbourMean
from ..protocol.topology import Event
from ..recording.changes import Change
from ..scenario.model import Scenario
from ..theory.synthesis.laws import batch_spec
from .linear_plants import LinearPlants


class PlantFleet:
    """All agents' laws in one batch, with the scenario's events applied as a coordinator would.

    The batch is what makes fleets of thousands, and many runs at once, fast. A message on a link
    without faults arrives within its tick.

    Args:
        scenario: The fleet, with its default filter and controllers filled in.
        runs: How many runs to step at once, each with its own noise and link faults.

    Attributes:
        world: The plants.
        events: What has been ordered so far, as seconds and words.
        changes: The same orders, for a recording.
    """

    def __init__(self, scenario: Scenario, runs: int) -> None:
        self._scenario = scenario
        self._batch = AgentBatch(batch_spec(scenario, range(len(scenario.agents))), runs)
        self._everyone = np.ones(len(scenario.agents), dtype=bool)
        self._fixed_graph: _FixedGraph | None = None
        self._pending = scenario.timetable()[::-1]
        self._state = steering.initial_fleet_state(scenario)
        self.world = LinearPlants(scenario, runs)
        self.events: list[tuple[float, str]] = []
        self.changes: list[Change] = []
        self._steer(0.0, steering.initial_decision(scenario).steering)

    @property
    def offsets(self) -> Array:
        """The latest formation, with one row for each agent."""
        return np.array(self._steering.offsets)

    @property
    def stopped(self) -> dict[str, str]:
        """Nothing, since only robots stop on faults."""
        return {}

    def start(self) -> None:
        """Start every law, as if the fleet had stood at its initial outputs since long before."""
        self._batch.table.prime(self.world.outputs)
        self._batch.start(self.world.outputs, zero=self._scenario.start == "zero")
        if has_fixed_graph(self._scenario):
            self._fixed_graph = _FixedGraph(self._scenario, self._batch)

    def command(self, t: float) -> Array:
        """Run the tick at the run's time ``t``, and return the plants' inputs."""
        batch, measured = self._batch, self.world.measured
        while self._pending and self._pending[-1].at <= t + TIME_TOLERANCE:
            self._apply_next(t, measured)
        if self._fixed_graph:
            return batch.command(t, measured, self._fixed_graph.hear(measured))
        batch.table.receive(measured, self._everyone)
        return batch.command(t, measured, batch.hear(measured))

    def _apply_next(self, t: float, outputs: Array) -> None:
        """Apply the next event or order. The first run's outputs decide who gets which slot."""
        entry = self._pending.pop()
        self._state = self._state._replace(positions=outputs[:, :, 0].T)
        if isinstance(entry, Event):
            self._rewire(t, entry, outputs)
            return
        decision = steering.apply_order(self._scenario, self._steering, entry, self._state)
        self.events.append((t, decision.describe(entry)))
        if not decision.refusal:
            self._steer(t, decision.steering)

    def _rewire(self, t: float, event: Event, outputs: Array) -> None:
        batch = self._batch
        batch.start(outputs, batch.rewire(batch.topology.after(event)))
        self.events.append((t, str(event)))
        self.changes.append(Change(t, topology=batch.topology))
        if batch.topology.absent != self._state.absent:
            self._state = self._state._replace(absent=batch.topology.absent)
            new, _, warning = steering.regroup(self._scenario, self._steering, self._state)
            self._steer(t, new)
            if warning:
                self.events.append((t, warning))

    def _steer(self, t: float, new: steering.Steering) -> None:
        self._steering = new
        self._batch.steer(self.offsets)
        self.changes.append(Change(t, new.goal, new.offsets))


def has_fixed_graph(scenario: Scenario) -> bool:
    """Return whether every agent always hears the same neighbours, at once and without loss."""
    topology = scenario.topology
    changes = scenario.events or scenario.orders
    return topology.faultless and not (changes or scenario.robots or topology.range)


class _FixedGraph:
    """The neighbours' mean as one sparse product, which replaces the table on a fixed graph."""

    def __init__(self, scenario: Scenario, batch: AgentBatch) -> None:
        size, offsets = len(scenario.agents), batch.offsets
        sources, targets, weights = scenario.topology.arcs(scenario.index)
        degree = np.bincount(targets, weights, size).astype(float)
        mean = sparse.csr_matrix((weights / degree[targets], (targets, sources)), (size, size))
        self._mean = sparse.block_diag([mean] * scenario.axes, format="csr")
        self._offsets = offsets if offsets.any() else None
        self._degree = degree[:, None]
        self._trust = None if degree.all() else (self._degree > 0).astype(float)
        self._noise = None
        if scenario.topology.noisy:
            self._noise = batch.hear(scenario.initial.T[:, :, None]).noise

    def hear(self, outputs: Array) -> NeighbourMean:
        shared = outputs if self._offsets is None else outputs - self._offsets
        mean = self._mean @ shared.reshape(-1, shared.shape[2])
        return NeighbourMean(mean.reshape(shared.shape), self._degree, self._trust, self._noise)
