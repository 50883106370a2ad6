"""The agreement protocol for a batch of agents: from what they hear to what they command."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .law import LawBank, SampledLaw, group_by_kind
from .neighbours import Heard
from .signals import Signal


class Protocol:
    """Each agent's law, run on ``y − offset``.

    A leader aims at its signal, or with an empty signal at where it started. An agent that has no
    neighbour aims at where it lost the last one.
    """

    def __init__(
        self, laws: Sequence[SampledLaw], leaders: Sequence[Signal | None], axes: int, runs: int
    ) -> None:
        shape = axes, len(laws), runs
        self._banks = [
            (LawBank(law, np.empty(shape)[:, members].shape), members)
            for law, members in group_by_kind(laws)
        ]
        self._leaders = {row: signal for row, signal in enumerate(leaders) if signal is not None}
        self._offsets = np.zeros((axes, len(laws), 1))
        self._holding: Array | None = None
        self._anchor = np.zeros(shape)
        self._origin = np.zeros(shape)
        #: Which agents have left the fleet. A leader among them holds still like any other.
        self.absent = np.zeros(len(laws), dtype=bool)
        #: The output that each agent is heading for, less its offset.
        self.target = np.zeros(shape)

    def set_offsets(self, offsets: Array) -> None:
        """Take each agent's place in the formation, with shape ``(axes, agents, 1)``."""
        self._offsets, self._holding = offsets, None
        if offsets.any():
            self._holding = np.zeros(self._anchor.shape)
            for bank, members in self._banks:
                self._holding[:, members] = bank.holding_input(offsets[:, members])

    def start(self, outputs: Array, chosen: Array, *, zero: bool = False) -> None:
        """Start the ``chosen`` agents: bumpless, or with all states ``zero`` as in the paper."""
        own = outputs - self._offsets
        self._anchor = np.where(chosen[:, None], own, self._anchor)
        self._origin[:, chosen] = own[:, chosen]
        self.rest(self._offsets + np.zeros_like(own) if zero else outputs, chosen)

    def rest(self, outputs: Array, chosen: Array) -> None:
        """Put the ``chosen`` agents' laws at rest on ``outputs``."""
        own = outputs - self._offsets
        for bank, members in self._banks:
            bank.rest_at(own[:, members], chosen[members])

    def shift(self, distance: Array) -> None:
        """Move the references by ``distance``. This is the anti-windup of an integrator plant."""
        for bank, members in self._banks:
            bank.shift(distance[:, members])

    def remaining(self, outputs: Array) -> Array:
        """Return the way from ``outputs`` to the last step's target."""
        return self.target + self._offsets - outputs

    def step(self, t: float, outputs: Array, heard: Heard, noise: Array | None) -> Array:
        """Advance one tick and return the commands."""
        own = outputs if self._holding is None else outputs - self._offsets
        target, degree = heard.mean if noise is None else heard.mean + noise, heard.degree
        if heard.trust is None:
            self._anchor = own
        else:
            self._anchor = np.where(heard.trust > 0, own, self._anchor)
            target = heard.trust * target + (1 - heard.trust) * self._anchor
            degree = degree + 1 - heard.trust
        if self._leaders:
            target, degree = target.copy(), degree.copy()
            for row, signal in self._leaders.items():
                if not self.absent[row]:
                    target[:, row], degree[row] = self._lead(row, signal, t), 1.0
        self.target = target
        commands = np.empty(target.shape)
        for bank, members in self._banks:
            commands[:, members] = bank.step(target[:, members], degree[members], own[:, members])
        return commands if self._holding is None else commands + self._holding

    def _lead(self, row: int, signal: Signal, t: float) -> Array:
        base = -self._offsets[:, row] if signal.step else self._origin[:, row]
        return base + signal.value(t, len(base))[:, None]
