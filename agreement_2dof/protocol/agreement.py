"""The agreement protocol for a batch of agents, from their neighbours' mean to their commands."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .law import LawBank, SampledLaw, group_by_kind
from .neighbours import NeighbourMean
from .signals import Signal


class AgreementProtocol:
    """Runs each agent's law on ``y − offset``.

    A leader's target is its signal. A signal with no constant part is taken relative to the
    leader's output at its last start. An agent with no neighbours holds the output that it had when
    it lost the last one.

    Outputs, distances and commands have the shape ``(axes, agents, runs)``, and masks
    ``(agents,)``.

    Args:
        laws: The law of each agent in the batch. Agents with equal laws are stepped together.
        leaders: Each agent's signal if it is a leader, or else None.
        axes: The number of outputs of each agent.
        runs: The number of copies of the batch that are stepped at once.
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
        # The base that is added to a leader's signal if the signal has no constant part.
        self._signal_base = np.zeros(shape)
        self._just_started = np.zeros(len(laws), dtype=bool)
        self._absent = np.zeros(len(laws), dtype=bool)
        #: The output that each agent is heading for, less its offset.
        self._target = np.zeros(shape)

    def set_absent(self, absent: Array) -> None:
        """Set the mask of the agents that have left the fleet. An absent leader holds still."""
        self._absent = absent

    def set_offsets(self, offsets: Array) -> None:
        """Set each agent's offset in the formation, with the shape ``(axes, agents, 1)``."""
        self._offsets = offsets
        self._has_offsets = bool(offsets.any())
        for bank, members in self._banks:
            bank.set_offsets(offsets[:, members])

    def start(self, outputs: Array, mask: Array, *, zero: bool = False) -> None:
        """Restart the laws of some agents.

        Args:
            outputs: The agents' outputs. A bumpless start puts each law at rest at its output.
            mask: The agents to start.
            zero: Whether to start with all states at zero, as in the paper, instead of bumplessly.
        """
        relative = outputs - self._offsets
        self._fallback_target = np.where(mask[:, None], relative, self._fallback_target)
        self._signal_base[:, mask] = relative[:, mask]
        self._just_started |= mask
        self.rest(self._offsets + np.zeros_like(relative) if zero else outputs, mask)

    def rest(self, outputs: Array, mask: Array) -> None:
        """Put the laws of the masked agents at rest at the given outputs."""
        relative = outputs - self._offsets
        for bank, members in self._banks:
            bank.rest_at(relative[:, members], mask[members])

    def shift(self, distance: Array) -> None:
        """Move the references by ``distance``. This is the anti-windup of an integrator plant."""
        for bank, members in self._banks:
            bank.shift(distance[:, members])

    def reference(self) -> Array:
        """Return the output that each agent's local controller tracks on the coming tick."""
        references = np.empty(self._target.shape)
        for bank, members in self._banks:
            references[:, members] = bank.reference(self._target[:, members])
        return references + self._offsets

    def step(
        self, t: float, outputs: Array, neighbours: NeighbourMean, noise: Array | None
    ) -> Array:
        """Advance one tick and return the commands.

        As an agent's last neighbour fades out, the agent's target blends into its own output:
        ``trust × (ȳ + n) + (1 − trust) × output``. That output is frozen once the trust is 0.

        Args:
            t: The run time, s, at which the leaders' signals are evaluated.
            outputs: Each agent's own ``y``.
            neighbours: The neighbours' mean, their total weight and the trust in that mean.
            noise: The sample n that is added to the mean, or None.
        """
        relative = outputs - self._offsets if self._has_offsets else outputs
        target = neighbours.mean if noise is None else neighbours.mean + noise
        degree = neighbours.degree
        if neighbours.trust is None:
            self._fallback_target = relative
        else:
            self._fallback_target = np.where(neighbours.trust > 0, relative, self._fallback_target)
            target = neighbours.trust * target + (1 - neighbours.trust) * self._fallback_target
            degree = degree + 1 - neighbours.trust
        if self._leaders:
            target, degree = target.copy(), degree.copy()
            for row, signal in self._leaders.items():
                if not self._absent[row]:
                    target[:, row] = self._leader_target(row, signal, t)
                    degree[row] = 1.0
        self._target = target
        commands = np.empty(target.shape)
        for bank, members in self._banks:
            commands[:, members] = bank.step(
                target[:, members], degree[members], relative[:, members]
            )
        return commands

    def _leader_target(self, row: int, signal: Signal, t: float) -> Array:
        value = signal.value(t, len(self._offsets))[:, None]
        if signal.step:
            return value - self._offsets[:, row]
        if self._just_started[row]:
            self._just_started[row] = False
            self._signal_base[:, row] -= value
        return self._signal_base[:, row] + value
