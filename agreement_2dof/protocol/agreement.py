"""The agreement protocol for a batch of agents: from what they hear to what they command."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .law import LawBank, SampledLaw, group_by_kind
from .neighbours import Heard
from .signals import Signal


class AgreementProtocol:
    """Each agent's law, run on ``y − offset``.

    A leader aims at its signal. One with no constant part goes on from where the leader last
    started. An agent that has no neighbour aims at where it lost the last one.

    Outputs, distances and commands are ``(axes, agents, runs)``, and a mask is ``(agents,)``.

    Args:
        laws: One for each agent of the batch. Agents with equal laws are stepped together.
        leaders: Each agent's signal if it leads, or else None.
        axes: The number of outputs of each agent.
        runs: How many copies of the batch are stepped at once.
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
        self._has_offsets = False
        self._fallback_target = np.zeros(shape)
        # What a signal with no value of its own is added to, and which leaders have just started.
        self._signal_base = np.zeros(shape)
        self._just_started = np.zeros(len(laws), dtype=bool)
        self._absent = np.zeros(len(laws), dtype=bool)
        #: The output that each agent is heading for, less its offset.
        self._target = np.zeros(shape)

    def set_absent(self, absent: Array) -> None:
        """Take a mask of the agents that have left the fleet. A leader among them holds still."""
        self._absent = absent

    def set_offsets(self, offsets: Array) -> None:
        """Take the ``offsets``, each agent's place in the formation, as ``(axes, agents, 1)``."""
        self._offsets, self._has_offsets = offsets, bool(offsets.any())
        for bank, members in self._banks:
            bank.set_offsets(offsets[:, members])

    def start(self, outputs: Array, chosen: Array, *, zero: bool = False) -> None:
        """Start some agents' laws anew.

        Args:
            outputs: Where the agents are. A bumpless start puts each law at rest there.
            chosen: The mask of those to start.
            zero: Start with all states zero, as in the paper, and not bumpless.
        """
        own = outputs - self._offsets
        self._fallback_target = np.where(chosen[:, None], own, self._fallback_target)
        self._signal_base[:, chosen] = own[:, chosen]
        self._just_started |= chosen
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

    def reference(self) -> Array:
        """Return the output that each agent's local controller tracks on the coming tick."""
        tracked = np.empty(self._target.shape)
        for bank, members in self._banks:
            tracked[:, members] = bank.reference(self._target[:, members])
        return tracked + self._offsets

    def step(self, t: float, outputs: Array, heard: Heard, noise: Array | None) -> Array:
        """Advance one tick and return the commands.

        As an agent's last neighbour fades out, its target goes over to where it then is:
        ``trust × (ȳ + n) + (1 − trust) × that output``.

        Args:
            t: Seconds since the start, at which the leaders' signals are taken.
            outputs: Each agent's own ``y``.
            heard: The neighbours' mean, their weight, and how far that is trusted.
            noise: The sample n that is added to the mean, or None.
        """
        own = outputs - self._offsets if self._has_offsets else outputs
        target, degree = heard.mean if noise is None else heard.mean + noise, heard.degree
        if heard.trust is None:
            self._fallback_target = own
        else:
            self._fallback_target = np.where(heard.trust > 0, own, self._fallback_target)
            target = heard.trust * target + (1 - heard.trust) * self._fallback_target
            degree = degree + 1 - heard.trust
        if self._leaders:
            target, degree = target.copy(), degree.copy()
            for row, signal in self._leaders.items():
                if not self._absent[row]:
                    target[:, row], degree[row] = self._leader_target(row, signal, t), 1.0
        self._target = target
        commands = np.empty(target.shape)
        for bank, members in self._banks:
            commands[:, members] = bank.step(target[:, members], degree[members], own[:, members])
        return commands

    def _leader_target(self, row: int, signal: Signal, t: float) -> Array:
        value = signal.value(t, len(self._offsets))[:, None]
        if signal.step:
            return value - self._offsets[:, row]
        if self._just_started[row]:
            self._just_started[row] = False
            self._signal_base[:, row] -= value
        return self._signal_base[:, row] + value
