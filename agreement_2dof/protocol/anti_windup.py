"""An input limit, with model-recovery anti-windup."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, Vector
from .delay_line import DelayLine

#: The least share of the limit that a recovery counts on, however much the law asks for.
_LEAST_HEADROOM = 0.25
#: A recovery whose command and output are this small a share of the limit is over.
_NEGLIGIBLE = 1e-12
#: The share of the limit that holding an unstable mode may take. At all of it, the plant is lost.
_MOST_HOLDING = 0.95
#: An unstable mode nears that bound at no more than this many times its own rate of growth.
_APPROACH = 4.0


@dataclass(frozen=True)
class UnstableMode:
    """A real unstable mode of a plant, measured by the input ζ that would hold it still.

    It moves by ``ζ⁺ = ζ + growth × (ζ − direction @ u)``, so past the limit it never comes back.

    Attributes:
        growth: Its sampled pole, less 1.
        direction: The weight of each input. Their sizes add up to 1.
        of_plant: The map from the plant's state to ζ.
        of_law: The map from the law's state to the ζ of a plant that is on its reference.
    """

    growth: float
    direction: Vector
    of_plant: Vector
    of_law: Vector


@dataclass(frozen=True)
class InputLimit:
    """The limit on a plant's m inputs, and how to make up for what it withholds.

    Attributes:
        size: Each input stays within ± this.
        model: ``[A B]`` of the sampled plant, ``n × (n + m)``. Empty for plain clipping.
        output: Its C, ``m × n``.
        gains: State feedbacks K, each ``m × n``, from the gentlest to the fastest.
        demands: For each, a matrix F. Recovering from x takes commands up to ``‖F x‖``.
        delay: Ticks by which the plant gets its input late.
        unstable: The modes that a recovery has to keep within reach of the limit.
        load: The map from the law's state to the command that meets a constant disturbance, m rows.
            Empty if the law has no such state, or the plant no momentum.
    """

    size: float
    model: Matrix = ()
    output: Matrix = ()
    gains: tuple[Matrix, ...] = ()
    demands: tuple[Matrix, ...] = ()
    delay: float = 0.0
    unstable: tuple[UnstableMode, ...] = ()
    load: Matrix = ()


class AntiWindup:
    """Clips the commands of agents that share a ``limit``, and hides that from their law.

    A copy of the plant, with state x, is driven by what the limit changes in the law's command c::

        u = clip(c − K x),    x⁺ = A x + B (u − c)

    So ``C x`` is how far the limit has put the output off its course. The law is given ``y − C x``,
    which is what it would have measured with no limit, and so no state of it winds up. K brings x
    back to zero. It is the fastest of the gains that the limit leaves room for, so a plant with
    momentum brakes in time. An unstable plant is also kept from where the limit could not bring
    it back. Until a command passes the limit, x is exactly zero.

    Args:
        limit: The limit, the plant and the gains.
        shape: Of the commands: m, and a column for each agent, run and separate axis.
    """

    def __init__(self, limit: InputLimit, shape: tuple[int, int]) -> None:
        self._size, self._unstable = limit.size, limit.unstable
        self._model, self._output = np.array(limit.model), np.array(limit.output)
        self._gains, self._demands = np.array(limit.gains), np.array(limit.demands)
        self._load = np.array(limit.load)
        self._state = np.zeros((len(self._model), shape[1]))
        self._columns = np.arange(shape[1])
        self._line = DelayLine(limit.delay, np.zeros(shape))
        self._ticks_left = 0
        #: ``C x``, as late as the plant shows it. None while there is nothing to make up for.
        self.deviation: Array | None = None

    def clear(self, columns: Array) -> None:
        """Forget what was withheld in the ``columns``, a mask."""
        self._state[:, columns] = 0.0
        self._line.clear(columns)
        if self.deviation is not None:
            self.deviation[:, columns] = 0.0

    def limit(self, wanted: Array, law_state: Array, holding: Array | None) -> Array:
        """Advance one tick, and return the command to give.

        Args:
            wanted: The law's command.
            law_state: The state from which the law gave it.
            holding: The part of it that holds the plants at their offsets, if any.
        """
        if self.deviation is None and np.abs(wanted).max() <= self._size:
            return wanted
        if not self._model.size:
            return np.clip(wanted, -self._size, self._size)
        given = np.clip(wanted - self._feedback(wanted), -self._size, self._size)
        if self._load.size:
            given = self._balanced(self._load @ law_state, wanted, given)
        for mode in self._unstable:
            needed = np.dot(mode.of_law, law_state) + np.dot(mode.of_plant, self._state)
            if holding is not None:
                needed += np.dot(mode.direction, holding)
            given = self._kept_in_reach(mode, needed, given)
        change = given - wanted
        self._state = self._model @ np.concatenate([self._state, change])
        newer, older = self._line.pass_on(self._output @ self._state)
        self.deviation = newer + self._line.fraction * (older - newer)
        if max(np.abs(self._state).max(), np.abs(change).max()) > _NEGLIGIBLE * self._size:
            self._ticks_left = len(self._line)
        self._ticks_left -= 1
        if self._ticks_left < 0:
            self.deviation = None
            self.clear(self._columns >= 0)
        return given

    def _feedback(self, wanted: Array) -> Array:
        """Return ``K x``, with K between the last gain that has room and the first that has not."""
        room = np.maximum(self._size - np.abs(wanted).max(axis=0), _LEAST_HEADROOM * self._size)
        demands = np.sqrt(((self._demands @ self._state) ** 2).sum(axis=1))
        fitting = (demands <= room).sum(axis=0)
        slower, faster = np.maximum(fitting - 1, 0), np.minimum(fitting, len(demands) - 1)
        low, high = demands[slower, self._columns], demands[faster, self._columns]
        share = np.clip((room - low) / np.maximum(high - low, _NEGLIGIBLE * self._size), 0, 1)
        options = self._gains @ self._state
        gentle, fast = options[slower, :, self._columns].T, options[faster, :, self._columns].T
        return gentle + share * (fast - gentle)

    def _balanced(self, load: Array, wanted: Array, given: Array) -> Array:
        """Keep ``given`` from pushing harder with a ``load`` than it could brake against it.

        A ``wanted`` command that the limit allows is always let through, with room to recover.
        """
        least = _LEAST_HEADROOM * self._size
        load = np.clip(load, -self._size, self._size)
        room = np.maximum(self._size - np.abs(load), least)
        allowed = np.where(np.abs(wanted) <= self._size, wanted, load)
        return np.clip(
            given,
            np.minimum(load - room, allowed - least),
            np.maximum(load + room, allowed + least),
        )

    def _kept_in_reach(self, mode: UnstableMode, needed: Array, given: Array) -> Array:
        """Move ``given`` towards full effort, as far as keeps the mode's ζ, ``needed``, bounded."""
        side, approach = np.sign(needed), min(_APPROACH, 1 / mode.growth)
        least = np.abs(needed) - approach * (_MOST_HOLDING * self._size - np.abs(needed))
        effort = side * np.dot(mode.direction, given)
        spare = np.maximum(self._size - effort, _NEGLIGIBLE * self._size)
        full = self._size * np.outer(np.sign(mode.direction), side)
        moved = given + np.clip((least - effort) / spare, 0, 1) * (full - given)
        return np.clip(moved, -self._size, self._size)
