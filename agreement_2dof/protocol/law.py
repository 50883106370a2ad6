"""The discrete-time control law of one kind of agent, stepped for a batch of such agents."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..arrays import Array, Matrix
from .anti_windup import AntiWindup, InputLimit

Kind = TypeVar("Kind", bound=Hashable)


@dataclass(frozen=True)
class SampledLaw:
    """A discrete-time control law, ``[z⁺; u] = update @ [z; v; y]``.

    The state z has n entries. The command u, the network input v and the agent's own output y have
    m entries each. m is 1 for a law that runs on each axis separately, and otherwise the number of
    axes.

    Attributes:
        update: One tick of the law, ``(n + m) × (n + 2m)``.
        rest: ``n × m``. ``rest @ y`` is the state in which the reference is constant at y.
        rest_input: ``m × m``. ``rest_input @ y`` is the input that keeps the plant at y.
        diffusive: Whether this is the classic law, whose v is ``|N| (ȳ + n − y)`` for the noise n.
            Under the 2DOF protocol v is ``ȳ + n``.
        reference: ``m × n``. ``reference @ z`` is the filtered reference. Empty for the classic
            law.
        limit: The limit on u, or None.
    """

    update: Matrix
    rest: Matrix
    rest_input: Matrix
    diffusive: bool = False
    reference: Matrix = ()
    limit: InputLimit | None = None


def group_by_kind(kinds: Iterable[Kind]) -> list[tuple[Kind, Array | slice]]:
    """Return each distinct kind, paired with the indices at which it occurs.

    If there is only one kind, the indices are a slice, because indexing by a slice copies nothing.
    """
    indices: dict[Kind, list[int]] = {}
    for index, kind in enumerate(kinds):
        indices.setdefault(kind, []).append(index)
    if len(indices) == 1:
        return [(kind, slice(None)) for kind in indices]
    return [(kind, np.array(members)) for kind, members in indices.items()]


class LawBank:
    """The states of all agents that share a law. A single-channel law runs once for each axis.

    Args:
        law: The matrices that the agents share. Every state starts at zero.
        shape: ``(axes, agents, runs)``. Signals have this shape, or broadcast to it.
    """

    def __init__(self, law: SampledLaw, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._diffusive = law.diffusive
        self._rest_input = np.array(law.rest_input)
        self._channels = len(self._rest_input)
        self._update = np.array(law.update)
        self._rest = np.array(law.rest).reshape(-1, self._channels)
        self._order = len(self._rest)
        self._reference = np.array(law.reference)
        columns = int(np.prod(shape)) // self._channels
        self._stack = np.zeros((self._order + 2 * self._channels, columns))
        self._inputs = self._stack[self._order :].reshape(2, *shape)
        self._holding: Array | None = None
        self._windup = law.limit and AntiWindup(law.limit, (self._channels, columns))

    def rest_at(self, output: Array, chosen: Array) -> None:
        """Reset the ``chosen`` agents: references at rest on ``output``, other states zero."""
        mask = np.broadcast_to(chosen[:, None], self._shape).reshape(self._channels, -1)[0]
        self._stack[: self._order, mask] = (self._rest @ self._columns(output))[:, mask]
        if self._windup:
            self._windup.clear(mask)

    def shift(self, distance: Array) -> None:
        """Move the references by ``distance``, leaving their rates and the feedback as they are."""
        self._stack[: self._order] += self._rest @ self._columns(distance)

    def set_offsets(self, offsets: Array) -> None:
        """Add to every command the constant input that keeps the plants at their ``offsets``."""
        self._holding = self._rest_input @ self._columns(offsets) if offsets.any() else None

    def reference(self, target: Array) -> Array:
        """Return what the local controllers track. The classic law tracks ``target`` itself."""
        if self._diffusive:
            return target
        return (self._reference @ self._stack[: self._order]).reshape(self._shape)

    def step(self, target: Array, degree: Array, output: Array) -> Array:
        """Advance one tick and return the command.

        Args:
            target: ``ȳ + n``, the mean of the neighbours' outputs plus noise.
            degree: ``|N|``, the sum of the neighbours' weights. Only a diffusive law uses it.
            output: Each agent's own ``y − offset``.
        """
        if self._windup and self._windup.deviation is not None:
            output = output - self._windup.deviation.reshape(self._shape)
        self._inputs[0] = degree * (target - output) if self._diffusive else target
        self._inputs[1] = output
        result = self._update @ self._stack
        command = result[self._order :]
        if self._holding is not None:
            command = command + self._holding
        if self._windup:
            command = self._windup.limit(command, self._stack[: self._order], self._holding)
        self._stack[: self._order] = result[: self._order]
        return command.reshape(self._shape)

    def _columns(self, signal: Array) -> Array:
        """Broadcast a signal to the bank's shape, and reshape it to one row per channel."""
        broadcast = signal if signal.shape == self._shape else np.broadcast_to(signal, self._shape)
        return broadcast.reshape(self._channels, -1)
