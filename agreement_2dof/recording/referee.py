"""Judges a live run by the robots' true poses, in constant memory."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..scenario.model import Scenario
from .contacts import Contact, ContactMonitor, can_touch
from .ground_truth import belief_error, position_errors


class Referee:
    """Finds the contacts in a run, and measures how far the robots' beliefs are from the truth.

    Attributes:
        contacts: Each pair that has touched so far, the earliest first.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._names = scenario.names
        self._monitor = ContactMonitor(scenario, solid=True) if can_touch(scenario) else None
        #: Each robot's largest error in the first row, and its latest error in the second, m.
        self._errors = np.full((2, len(scenario.names)), np.nan)
        self._positions = np.full((len(scenario.names), 2), np.nan)
        self.contacts: tuple[Contact, ...] = ()

    def add(self, times: Array, y: Array, true_poses: Array) -> list[Contact]:
        """Take some rows of the recording, and return the contacts that begin in them."""
        for t, errors, poses in zip(times, position_errors(y, true_poses), true_poses, strict=True):
            self._errors[0] = np.fmax(self._errors[0], errors)
            np.copyto(self._errors[1], errors, where=np.isfinite(errors))
            np.copyto(self._positions, poses[:, :2], where=np.isfinite(poses[:, :2]))
            if self._monitor:
                self._monitor.add(float(t), poses[:, :2].T)
        known = {contact.agents for contact in self.contacts}
        self.contacts = self._monitor.clearance().contacts if self._monitor else ()
        return [contact for contact in self.contacts if contact.agents not in known]

    @property
    def unseen(self) -> list[str]:
        """The names of the robots whose true poses have never arrived."""
        return [self._names[index] for index in np.flatnonzero(np.isnan(self._positions[:, 0]))]

    def summary(self, spread: Callable[[Array], float]) -> list[str]:
        """Return the results as sentences. ``spread`` computes the disagreement of positions."""
        if (error := belief_error(self._names, self._errors)) is None:
            return []
        facts = [f"disagreement {spread(self._positions):.4g}"]
        if self._monitor and (gap := self._monitor.clearance().least_gap) is not None:
            facts += [f"least gap {gap:.3f} m", f"pairs in contact {len(self.contacts)}"]
        return [
            f"by the true poses: {', '.join(facts)}",
            f"the robots' beliefs were off the truth by {error}",
        ]
