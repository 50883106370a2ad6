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

    Robots run on the nodes' state machines, and linear plants as one batch.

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
            self._fleet: RobotFleet | PlantFleet = (
                RobotFleet(scenario) if scenario.robots else PlantFleet(self.scenario, runs)
            )

    @property
    def offsets(self) -> Array:
        """Each agent's place in the latest formation, as ``(agents, axes)``."""
        return self._fleet.offsets

    @property
    def changes(self) -> list[Change]:
        """The goals, formations, graphs and noise that the fleet has been given so far."""
        return self._fleet.changes

    @property
    def stopped(self) -> dict[str, str]:
        """Why each robot that has stopped for good did so, or is blocked."""
        return self._fleet.stopped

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
        return sorted(self._fleet.events + self._events + contacts, key=lambda event: event[0])

    def __iter__(self) -> Iterator[Tick]:
        scenario, fleet, world, monitor = (
            self.scenario,
            self._fleet,
            self._fleet.world,
            self._monitor,
        )
        fleet.start()
        for number in range(self.last + 1):
            t, outputs = number / scenario.rate, world.outputs
            if not np.abs(outputs).max() < _DIVERGED_OUTPUT:
                self.diverged = True
                self._events.append((t, "diverged"))
                return
            if monitor:
                monitor.add(t, outputs[:, :, 0])
            commands = fleet.command(t)
            yield Tick(number, outputs, commands, world.yaw)
            is_disturbed = scenario.injection.disturbances
            push = disturbance(scenario, scenario.injection, t) if is_disturbed else None
            world.step(commands, push, t)


def _check_size(scenario: Scenario, runs: int) -> None:
    """Refuse a run that is too long, or whose estimated memory passes ``MOST_NUMBERS``."""
    size, topology = len(scenario.agents), scenario.topology
    channels = size * size if scenario.robots or topology.range else 2 * len(topology.edges)
    held = _NUMBERS_PER_AXIS * size * scenario.axes
    # An agent with a limit has a line of its own beside its plant's.
    delays = sum(each.input_delay * (1 + (each.input_limit < np.inf)) for each in scenario.agents)
    held += delays * scenario.rate * scenario.axes
    if not has_fixed_graph(scenario):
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
