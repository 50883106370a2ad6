"""A whole fleet in one process, tick by tick, on the step code of the nodes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import LARGEST, Array
from ..protocol.batch import AgentBatch
from ..protocol.neighbours import Heard
from ..recording.changes import Change
from ..recording.contacts import Clearance, ContactMonitor, can_touch
from ..scenario import limits
from ..scenario.model import DEFAULT_DURATION, Scenario
from ..theory.models.numerics import guarded
from ..theory.synthesis.defaults import complete
from ..theory.synthesis.laws import batch_spec
from .crew import Crew
from .linear_plants import LinearPlants
from .plants import disturbance, simulated_world
from .timetable import Timetable

#: The most numbers that a simulation holds for messages in flight, or for its runs' outputs.
MOST_NUMBERS = 100_000_000
#: An output of this size has diverged. It is well past any input, and far from overflow.
_DIVERGED_OUTPUT = 1e3 * LARGEST
#: Roughly the numbers that one axis of one agent holds: its states and working arrays.
_NUMBERS_PER_AXIS = 20.0
#: Roughly those that one channel holds, besides one for each tick of delay.
_NUMBERS_PER_CHANNEL = 10


class Tick(NamedTuple):
    """The fleet on one tick.

    Attributes:
        number: Counted from 0, so the time is ``number / rate``.
        outputs: Each agent's true ``y``, as ``(axes, agents, runs)``. A robot's is its position, m.
        commands: What is applied until the next tick, in the same shape. For robots it is the
            twist, as ``(3, agents, 1)``: forward m/s, turn rad/s and sideways m/s.
        yaw: Each robot's heading, rad, as ``(agents,)``. None for plants.
    """

    number: int
    outputs: Array
    commands: Array
    yaw: Array | None


class OfflineFleet:
    """Iterate over it for the ticks. It stops early, and sets ``diverged``, if an output blows up.

    A message on a link without faults arrives within its tick.

    Args:
        scenario: What to run, for its duration or ``DEFAULT_DURATION``.
        runs: How many runs to step at once, each with its own noise and link faults. 1 for robots.

    Attributes:
        scenario: The one given, with the default filter and controllers filled in.
        last: The number of the last tick.
        diverged: Whether the run was stopped early.

    Raises:
        InputError: The run is too large for memory or too long, or its laws cannot be realised.
    """

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        self.last = round((scenario.duration or DEFAULT_DURATION) * scenario.rate)
        _check_size(scenario, runs)
        self._events: list[tuple[float, str]] = []
        self._monitor = ContactMonitor(scenario) if can_touch(scenario) else None
        self.diverged = False
        with guarded(scenario):
            self.scenario = complete(scenario)
            self._batch = AgentBatch(batch_spec(self.scenario, range(len(scenario.agents))), runs)
            self._world = simulated_world(scenario, runs)
        self._timetable = Timetable(scenario, self._batch)
        self._crew = Crew(self.scenario, self._batch) if scenario.robots else None

    @property
    def offsets(self) -> Array:
        """Each agent's place in the latest formation, as ``(agents, axes)``."""
        return self._timetable.offsets

    @property
    def changes(self) -> list[Change]:
        """Those of the fleet's orders, so far."""
        return self._timetable.changes

    @property
    def stopped(self) -> dict[str, str]:
        """Why each robot that has stopped for good did so, or is blocked."""
        return self._crew.blocked | self._crew.stopped if self._crew else {}

    @property
    def clearance(self) -> Clearance:
        """The least gap and the contacts of robots, over every tick so far."""
        return self._monitor.clearance() if self._monitor else Clearance()

    @property
    def events(self) -> list[tuple[float, str]]:
        """What has happened so far, as seconds and words, in order of time."""
        contacts = [
            (each.t, f"contact {'-'.join(each.agents)}, up to {-each.gap:.3g} m deep")
            for each in self.clearance.contacts
        ]
        of_robots = self._crew.events if self._crew else []
        ordered = self._timetable.events + self._events
        return sorted(ordered + of_robots + contacts, key=lambda event: event[0])

    def __iter__(self) -> Iterator[Tick]:
        scenario, batch, world, monitor = self.scenario, self._batch, self._world, self._monitor
        crew, timetable = self._crew, self._timetable
        if crew:
            crew.start(timetable.refusal)
        batch.table.prime(crew.news if crew else world.outputs)
        batch.start((crew or world).outputs, zero=scenario.start == "zero")
        shortcut = _FixedGraph(scenario, batch) if _FixedGraph.suits(scenario) else None
        everyone = np.ones(len(scenario.agents), dtype=bool)
        for number in range(self.last + 1):
            t, outputs = number / scenario.rate, world.outputs
            if not np.abs(outputs).max() < _DIVERGED_OUTPUT:
                self.diverged = True
                self._events.append((t, "diverged"))
                return
            if crew and world.yaw is not None:
                crew.sense(t, outputs, world.yaw)
            measured = world.measured if isinstance(world, LinearPlants) else outputs
            if timetable.is_due(t):
                timetable.apply(
                    t, crew.outputs if crew else measured, crew.yaws if crew else np.zeros(0)
                )
            if monitor:
                monitor.add(t, outputs[:, :, 0])
            if crew:
                commands = crew.command(t)
            elif shortcut:
                commands = batch.command(t, measured, shortcut.hear(measured))
            else:
                batch.table.receive(measured, everyone)
                commands = batch.command(t, measured, batch.hear(measured))
            yield Tick(number, outputs, commands, world.yaw)
            disturbed = scenario.injection.disturbances
            world.step(
                commands, disturbance(scenario, scenario.injection, t) if disturbed else None, t
            )


class _FixedGraph:
    """The neighbours' mean as one sparse product, where the table could never say otherwise."""

    @staticmethod
    def suits(scenario: Scenario) -> bool:
        topology = scenario.topology
        changes = scenario.events or scenario.orders
        return topology.faultless and not (changes or scenario.robots or topology.range)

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

    def hear(self, outputs: Array) -> Heard:
        shared = outputs if self._offsets is None else outputs - self._offsets
        mean = self._mean @ shared.reshape(-1, shared.shape[2])
        return Heard(mean.reshape(shared.shape), self._degree, self._trust, self._noise)


def _check_size(scenario: Scenario, runs: int) -> None:
    """Refuse a run that is too long, or whose estimated memory passes ``MOST_NUMBERS``."""
    size, topology = len(scenario.agents), scenario.topology
    channels = size * size if scenario.robots or topology.range else 2 * len(topology.edges)
    held = _NUMBERS_PER_AXIS * size * scenario.axes
    # An agent with a limit has a line of its own beside its plant's.
    delays = sum(each.input_delay * (1 + (each.input_limit < np.inf)) for each in scenario.agents)
    held += delays * scenario.rate * scenario.axes
    if not _FixedGraph.suits(scenario):
        depth = _NUMBERS_PER_CHANNEL + topology.longest_delay * scenario.rate
        held += (channels + size * scenario.axes) * depth
    if held * runs > MOST_NUMBERS:
        raise scenario.source.error(
            (),
            f"{runs:,} run(s) of this fleet pass the limit of {MOST_NUMBERS:,} numbers in memory. "
            "Use fewer runs or agents, a shorter delay or a lower rate.",
        )
    if scenario.rate * (scenario.duration or DEFAULT_DURATION) > limits.TICKS:
        raise scenario.source.error(
            ("rate",), f"the run passes the limit of {limits.TICKS:,} ticks."
        )
