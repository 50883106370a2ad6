"""One offline run of a whole fleet, tick by tick."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import LARGEST, Array
from ..recording.changes import Change
from ..recording.contacts import Clearance, ContactMonitor, can_touch
from ..scenario import limits
from ..scenario.model import DEFAULT_DURATION, Scenario
from ..theory.models.numerics import guarded
from ..theory.synthesis.defaults import complete
from .plant_fleet import PlantFleet, has_fixed_graph
from .plants import disturbance
from .robot_fleet import RobotFleet

#: The maximum count of numbers that a simulation holds for messages in transit, or for outputs.
MAX_NUMBERS = 100_000_000
#: An output of this size counts as diverged. It is far above any input, and far below overflow.
_DIVERGED_OUTPUT = 1e3 * LARGEST
#: The approximate count of numbers, in states and working arrays, for one axis of one agent.
_NUMBERS_PER_AXIS = 20.0
#: The approximate count of numbers for one channel, besides one for each tick of delay.
_NUMBERS_PER_CHANNEL = 10


class Tick(NamedTuple):
    """The state of the fleet on one tick.

    Attributes:
        number: The tick's number from 0, so that its time is ``number / rate``.
        outputs: Each agent's true ``y``, as ``(axes, agents, runs)``. A robot's is its position, m.
        commands: The commands that apply until the next tick, in the same shape. For robots they
            are twists, as ``(3, agents, 1)``: forward m/s, turn rad/s and sideways m/s.
        yaw: Each robot's heading, rad, as ``(agents,)``. It is None for plants.
    """

    number: int
    outputs: Array
    commands: Array
    yaw: Array | None


class OfflineFleet:
    """An offline run. Iterating over it advances the simulation and yields each ``Tick``.

    Robots run on the same state machines as the nodes, and linear plants run as one batch. The
    iteration ends early if an output diverges.

    Args:
        scenario: The scenario to run, for its duration or else ``DEFAULT_DURATION``.
        runs: The number of runs to step at once, each with its own noise and link faults. It must
            be 1 for robots.

    Attributes:
        scenario: The given scenario, with the default filter and controllers filled in.
        last_tick: The number of the last tick.
        diverged: Whether the run ended early because an output diverged.

    Raises:
        InputError: The run is too large for memory or too long, or its laws cannot be realised.
    """

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        self.last_tick = round((scenario.duration or DEFAULT_DURATION) * scenario.rate)
        _check_size(scenario, runs)
        self._events: list[tuple[float, str]] = []
        self._monitor = ContactMonitor(scenario) if can_touch(scenario) else None
        self.diverged = False
        with guarded(scenario):
            self.scenario = complete(scenario)
            self._fleet: RobotFleet | PlantFleet = (
                RobotFleet(scenario) if scenario.robots else PlantFleet(self.scenario, runs)
            )

    @property
    def offsets(self) -> Array:
        """Each agent's offset in the latest formation, as ``(agents, axes)``."""
        return self._fleet.offsets

    @property
    def changes(self) -> list[Change]:
        """The goals, formations, graphs and noise that the fleet has been given so far."""
        return self._fleet.changes

    @property
    def stopped(self) -> dict[str, str]:
        """The reason for each robot that has stopped on a fault or is blocked, keyed by name."""
        return self._fleet.stopped

    @property
    def clearance(self) -> Clearance:
        """The robots' smallest gap and their contacts, over every tick so far."""
        return self._monitor.clearance() if self._monitor else Clearance()

    @property
    def events(self) -> list[tuple[float, str]]:
        """The events so far, as pairs of a run time and a description, in order of time."""
        contacts = [
            (each.t, f"contact {'-'.join(each.agents)}, up to {-each.gap:.3g} m deep")
            for each in self.clearance.contacts
        ]
        return sorted(self._fleet.events + self._events + contacts, key=lambda event: event[0])

    def __iter__(self) -> Iterator[Tick]:
        scenario = self.scenario
        fleet = self._fleet
        world = fleet.world
        monitor = self._monitor
        fleet.start()
        for number in range(self.last_tick + 1):
            t = number / scenario.rate
            outputs = world.outputs
            if not np.abs(outputs).max() < _DIVERGED_OUTPUT:
                self.diverged = True
                self._events.append((t, "diverged"))
                return
            if monitor:
                monitor.add(t, outputs[:, :, 0])
            commands = fleet.command(t)
            yield Tick(number, outputs, commands, world.yaw)
            is_disturbed = scenario.injection.disturbances
            disturbances = disturbance(scenario, scenario.injection, t) if is_disturbed else None
            world.step(commands, disturbances, t)


def _check_size(scenario: Scenario, runs: int) -> None:
    """Refuse a run that is too long, or whose estimated memory passes ``MAX_NUMBERS``."""
    size = len(scenario.agents)
    topology = scenario.topology
    channels = size * size if scenario.robots or topology.range else 2 * len(topology.edges)
    numbers_per_run = _NUMBERS_PER_AXIS * size * scenario.axes
    # An agent with an input limit has its own delay line, in addition to its plant's.
    delays = sum(
        each.input_delay * (2 if each.input_limit < np.inf else 1) for each in scenario.agents
    )
    numbers_per_run += delays * scenario.rate * scenario.axes
    if not has_fixed_graph(scenario):
        depth = _NUMBERS_PER_CHANNEL + topology.longest_delay * scenario.rate
        numbers_per_run += (channels + size * scenario.axes) * depth
    if numbers_per_run * runs > MAX_NUMBERS:
        raise scenario.source.error(
            (),
            f"{runs:,} run(s) of this fleet pass the limit of {MAX_NUMBERS:,} numbers in memory. "
            "Use fewer runs or agents, a shorter delay or a lower rate.",
        )
    if scenario.rate * (scenario.duration or DEFAULT_DURATION) > limits.TICKS:
        raise scenario.source.error(
            ("rate",), f"the run passes the limit of {limits.TICKS:,} ticks."
        )
