"""What one robot knows of the other robots on one tick."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from .profile import NETWORK_LATENCY

if TYPE_CHECKING:
    from ..navigation.intent import Intent


@dataclass(slots=True)
class Peers:
    """The other robots. Each sequence is in the fleet's order, with this robot left out.

    An index into those sequences is called a *column*. A robot's *age* is the time for which it may
    have driven since it was at its known position, beyond ``NETWORK_LATENCY``. Most ticks need the
    ages of only a few near robots, so ages and arrays are computed on demand.

    Attributes:
        points: The last known centre of each robot, in the shared frame.
        sent: The earliest time at which each of those positions can have been sent, s.
        error_times: The time that each robot needs to cover the error bound of its position, s.
        now: The present time, s.
        driving_time: The longest time for which a robot that has fallen silent drives on, s.
        coasting_times: The time for which each robot can roll on after its last command, s.
        age_bound: A time that no robot's age exceeds, s.
        intents: The plans of those robots that navigate and were heard lately. Unlike the rest,
            these are keyed by index in the whole fleet.
    """

    points: Sequence[complex]
    sent: Sequence[float]
    error_times: Sequence[float]
    now: float
    driving_time: float
    coasting_times: Sequence[float]
    age_bound: float
    intents: Mapping[int, Intent]

    @property
    def positions(self) -> Array:
        """The ``points`` as an array."""
        return np.array(self.points, dtype=complex)

    @property
    def ages(self) -> Array:
        """Every robot's age, s."""
        silences = self.now - np.array(self.sent, dtype=float)
        driven = np.minimum(silences, self.driving_time + np.array(self.coasting_times))
        return np.maximum(driven - NETWORK_LATENCY, self.error_times)

    def age(self, column: int) -> float:
        """Return one robot's age, s. A silent robot stops, so its age does not grow for ever."""
        driven = min(self.now - self.sent[column], self.driving_time + self.coasting_times[column])
        return max(driven - NETWORK_LATENCY, self.error_times[column])
