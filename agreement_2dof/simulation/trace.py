"""What a run did, whether it ran offline or on ROS."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..runtime.arrays import Array
from ..scenario.model import Scenario
from .changes import Change
from .contacts import Clearance, Contact, measure_clearance

#: The share of the first disagreement within which a run has settled: the usual 2% criterion.
_SETTLING_BAND = 0.02


@dataclass(frozen=True, eq=False)
class Trace:
    """One run, from ``simulate`` or ``read_trace``.

    Attributes:
        names: The agents' ROS names, in the order of the arrays' agent axis.
        t: Seconds since the start, as ``(times,)``.
        y: The outputs, as ``(times, agents, axes)``. A robot's is its x and y, m.
        u: The commands, in the same shape. A robot has three: forward m/s, turn rad/s and sideways
            m/s. The last axis is empty if a recording has no commands.
        yaw: The robots' headings, rad, as ``(times, agents)``. None for plants.
        offsets: Each agent's place in the formation, as ``(agents, axes)``. None if not recorded.
        events: What happened, as seconds and words. The words are for people, and may change.
        scenario: What was run. None if a recording came without it.
        diverged: Whether an output blew up, which stopped the run early.
        clearance: Internal: what ``simulate`` measured on every tick, of which ``t`` may hold only
            some. Read ``least_gap`` and ``contacts``, which measure ``y`` if this is None.
        stopped: From ``simulate`` alone: by name, why each robot stopped on a fault, kept the
            fleet from starting, or ended blocked. A recording has this among its ``events``.
        changes: Each goal, formation, graph and noise that the fleet was given, in order of time.
    """

    names: tuple[str, ...]
    t: Array
    y: Array
    u: Array
    yaw: Array | None = None
    offsets: Array | None = None
    events: list[tuple[float, str]] = field(default_factory=list)
    scenario: Scenario | None = None
    diverged: bool = False
    clearance: Clearance | None = field(default=None, repr=False)
    stopped: dict[str, str] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list, repr=False)

    @property
    def present(self) -> Array:
        """Whether each agent is in the fleet, by the scenario's events, as ``(times, agents)``."""
        present = np.ones(self.y.shape[:2], dtype=bool)
        if self.scenario is not None:
            for since, topology in self.scenario.topologies():
                present[self.t >= since] = ~np.isin(self.names, topology.absent)
        return present

    @property
    def disagreement(self) -> Array:
        """The spread of ``y − offset`` over the agents that are present, at each time."""
        return spread(self.y if self.offsets is None else self.y - self.offsets, self.present)

    @property
    def least_gap(self) -> float | None:
        """The least distance from a robot's body to another, a wall or an obstacle, m.

        It is negative if they overlapped, and None if there is nothing to run into.
        """
        return self._clearance.least_gap

    @property
    def contacts(self) -> list[Contact]:
        """Each pair of robots, or robot and wall or obstacle, that overlapped, the earliest first.

        It is empty for plants, and without a scenario to give the radii.
        """
        return list(self._clearance.contacts)

    @cached_property
    def _clearance(self) -> Clearance:
        return self.clearance or measure_clearance(self.scenario, self.t, self.y)

    @property
    def settling_time(self) -> float | None:
        """The last time that the disagreement exceeds 2% of its first value, if it ever ends."""
        disagreement = self.disagreement
        outside = np.flatnonzero(disagreement > _SETTLING_BAND * disagreement[0])
        if not len(outside):
            return 0.0
        return None if outside[-1] == len(self.t) - 1 else float(self.t[outside[-1]])


def spread(values: Array, present: Array) -> Array:
    """Return max − min over the agents, on the axis where that is largest, or else 0.

    Args:
        values: As ``(…, agents, axes)``. Those that are not finite are left out.
        present: Which agents count, as ``(…, agents)``.
    """
    counted = present[..., None] & np.isfinite(values)
    highest = values.max(axis=-2, where=counted, initial=-np.inf)
    lowest = values.min(axis=-2, where=counted, initial=np.inf)
    return np.maximum((highest - lowest).max(axis=-1), 0.0)
