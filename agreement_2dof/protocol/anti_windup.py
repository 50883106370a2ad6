"""An input limit, with model-recovery anti-windup."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Matrix, Vector
from .delay_line import DelayLine

#: Fraction of the limit that a recovery may always use, however much the law commands.
_MIN_HEADROOM = 0.25
#: A recovery ends once its state and its command are below this fraction of the limit.
_NEGLIGIBLE = 1e-12
#: Largest fraction of the limit that holding an unstable mode may take. A mode that needs the whole
#: limit can no longer be brought back.
_MAX_HOLDING = 0.95
#: Largest rate at which an unstable mode may approach its bound, as a multiple of the mode's own
#: growth rate.
_MAX_APPROACH_RATE = 4.0


@dataclass(frozen=True)
class UnstableMode:
    """A real unstable mode of a plant, measured by the input ζ that would hold it still.

    The mode follows ``ζ⁺ = ζ + growth × (ζ − direction @ u)``, so it cannot be brought back once ζ
    exceeds the limit.

    Attributes:
        growth: The mode's discrete-time pole, minus 1.
        direction: The weight of each input. The absolute values add up to 1.
        of_plant: The map from the plant's state to ζ.
        of_law: The map from the law's state to the ζ of a plant that tracks its reference exactly.
    """

    growth: float
    direction: Vector
    of_plant: Vector
    of_law: Vector


@dataclass(frozen=True)
class InputLimit:
    """The saturation limit on a plant's m inputs, and the matrices of its anti-windup.

    Attributes:
        size: The largest magnitude of each input.
        model: ``[A B]`` of the sampled plant, ``n × (n + m)``. Empty for plain clipping.
        output: The sampled plant's C matrix, ``m × n``.
        gains: State feedback gains K, each ``m × n``, from the slowest to the fastest.
        demands: A matrix F for each gain. With that gain, recovering from the state x takes
            commands of up to ``‖F x‖``.
        delay: The plant's input delay, in ticks.
        unstable: The unstable modes, which must stay small enough for a limited input to control.
        load: The map from the law's state to the command that cancels a constant disturbance, with
            m rows. Empty if the law has no such state, or if the plant has no momentum.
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
    """Clips the commands of agents that share a limit, and keeps their law from winding up.

    A copy of the plant, with state x, is driven by the difference between the applied command u and
    the law's command c::

        u = clip(c − K x),    x⁺ = A x + B (u − c)

    ``C x`` is therefore the output error that saturation has caused. The law is given ``y − C x``,
    which is what it would have measured without a limit, so none of its states winds up. The gain K
    brings x back to zero. K is the fastest gain whose commands fit within the limit, so a plant
    with momentum brakes in time. An unstable plant is also kept out of the states from which a
    limited input could not bring it back. Until a command exceeds the limit, x is exactly zero.

    Args:
        shape: The shape of the commands: m rows, and a column for each agent, run and separate
            axis.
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
        #: The output error ``C x``, delayed by the plant's input delay. None while no recovery is
        #: in progress.
        self.deviation: Array | None = None

    def clear(self, columns: Array) -> None:
        """Reset the recovery in the columns that the boolean mask ``columns`` selects."""
        self._state[:, columns] = 0.0
        self._line.clear(columns)
        if self.deviation is not None:
            self.deviation[:, columns] = 0.0

    def limit(self, wanted: Array, law_state: Array, holding: Array | None) -> Array:
        """Advance one tick, and return the limited command.

        Args:
            wanted: The law's command.
            law_state: The state from which the law computed that command.
            holding: The part of the command that holds the plants at their offsets, if any.
        """
        if self.deviation is None and np.abs(wanted).max() <= self._size:
            return wanted
        if not self._model.size:
            return np.clip(wanted, -self._size, self._size)
        applied = np.clip(wanted - self._feedback(wanted), -self._size, self._size)
        if self._load.size:
            applied = self._limit_for_load(self._load @ law_state, wanted, applied)
        for mode in self._unstable:
            needed = np.dot(mode.of_law, law_state) + np.dot(mode.of_plant, self._state)
            if holding is not None:
                needed += np.dot(mode.direction, holding)
            applied = self._bound_unstable_mode(mode, needed, applied)
        change = applied - wanted
        self._state = self._model @ np.concatenate([self._state, change])
        newer, older = self._line.pass_on(self._output @ self._state)
        self.deviation = newer + self._line.fraction * (older - newer)
        if max(np.abs(self._state).max(), np.abs(change).max()) > _NEGLIGIBLE * self._size:
            self._ticks_left = len(self._line)
        self._ticks_left -= 1
        if self._ticks_left < 0:
            self.deviation = None
            self.clear(self._columns >= 0)
        return applied

    def _feedback(self, wanted: Array) -> Array:
        """Return ``K x``, the feedback that brings the plant's copy back to zero.

        K is interpolated between the fastest gain that fits in the headroom and the next gain.
        """
        headroom = np.maximum(self._size - np.abs(wanted).max(axis=0), _MIN_HEADROOM * self._size)
        demands = np.sqrt(((self._demands @ self._state) ** 2).sum(axis=1))
        fitting = (demands <= headroom).sum(axis=0)
        slower, faster = np.maximum(fitting - 1, 0), np.minimum(fitting, len(demands) - 1)
        low, high = demands[slower, self._columns], demands[faster, self._columns]
        fraction = np.clip(
            (headroom - low) / np.maximum(high - low, _NEGLIGIBLE * self._size), 0, 1
        )
        options = self._gains @ self._state
        gentle, fast = options[slower, :, self._columns].T, options[faster, :, self._columns].T
        return gentle + fraction * (fast - gentle)

    def _limit_for_load(self, load: Array, wanted: Array, applied: Array) -> Array:
        """Limit the push in the direction of a constant load to what can be braked again.

        If the law's command ``wanted`` is within the limit, it is always let through, with headroom
        for the recovery.
        """
        minimum = _MIN_HEADROOM * self._size
        load = np.clip(load, -self._size, self._size)
        headroom = np.maximum(self._size - np.abs(load), minimum)
        allowed = np.where(np.abs(wanted) <= self._size, wanted, load)
        return np.clip(
            applied,
            np.minimum(load - headroom, allowed - minimum),
            np.maximum(load + headroom, allowed + minimum),
        )

    def _bound_unstable_mode(self, mode: UnstableMode, needed: Array, applied: Array) -> Array:
        """Move the command towards full effort, just enough to keep an unstable mode bounded.

        ``needed`` is the mode's current ζ.
        """
        side, approach = np.sign(needed), min(_MAX_APPROACH_RATE, 1 / mode.growth)
        minimum = np.abs(needed) - approach * (_MAX_HOLDING * self._size - np.abs(needed))
        effort = side * np.dot(mode.direction, applied)
        spare = np.maximum(self._size - effort, _NEGLIGIBLE * self._size)
        full = self._size * np.outer(np.sign(mode.direction), side)
        moved = applied + np.clip((minimum - effort) / spare, 0, 1) * (full - applied)
        return np.clip(moved, -self._size, self._size)
