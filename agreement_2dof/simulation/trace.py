"""What a run did, whether it ran offline or on ROS."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..runtime.arrays import Array
from ..scenario.model import Scenario
from .contacts import Clearance, Contact, measure_clearance


@dataclass(frozen=True, eq=False)
class Trace:
    """Outputs ``y`` and commands ``u`` as ``(times, agents, axes)``, at the times ``t``.

    A robot's commands are its forward speed, turn rate and sideways speed, and it has a ``yaw``.
    ``offsets`` has one row an agent. ``events`` pairs a time with what happened.
    ``clearance`` was measured on every tick of a simulation. Without it, ``y`` is measured.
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

    @property
    def present(self) -> Array:
        """Whether each agent is in the fleet at each time, by the scenario's events."""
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
        """The least distance between two robots' bodies, or None without two robots."""
        return self._clearance.least_gap

    @property
    def contacts(self) -> list[Contact]:
        """Each pair of robots whose bodies overlapped, the earliest first.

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
        outside = np.flatnonzero(disagreement > 0.02 * disagreement[0])
        if not len(outside):
            return 0.0
        return None if outside[-1] == len(self.t) - 1 else float(self.t[outside[-1]])


def spread(values: Array, present: Array) -> Array:
    """Return max − min over the ``present`` agents on the worst axis of ``(…, agents, axes)``."""
    counted = present[..., None] & np.isfinite(values)
    highest = values.max(axis=-2, where=counted, initial=-np.inf)
    lowest = values.min(axis=-2, where=counted, initial=np.inf)
    return np.maximum((highest - lowest).max(axis=-1), 0.0)
