"""A ring buffer that delays a signal by a possibly fractional number of ticks."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array

#: Tolerance, in ticks, within which a delay counts as a whole number of ticks.
_ROUNDING = 1e-6


class DelayLine:
    """Stores a signal's recent samples, and returns them after a delay.

    Args:
        ticks: The delay, in ticks.
        past: The signal's constant value before the first tick, which also sets its shape.

    Attributes:
        fraction: The fractional part of the delay in ticks, from 0 to 1.
    """

    def __init__(self, ticks: float, past: Array) -> None:
        whole = math.floor(ticks + _ROUNDING)
        self.fraction = ticks - whole if ticks - whole > _ROUNDING else 0.0
        self._ring = np.repeat(past[None], whole + 2, axis=0)
        self._newest = 0

    def __len__(self) -> int:
        return len(self._ring)

    def pass_on(self, value: Array) -> tuple[Array, Array]:
        """Store this tick's value, and return the two samples around the delayed time.

        The first is as old as the whole part of the delay, and the second is one tick older. Both
        are valid until the next call.
        """
        length = len(self._ring)
        self._newest = (self._newest + 1) % length
        self._ring[self._newest] = value
        return self._ring[(self._newest + 2) % length], self._ring[(self._newest + 1) % length]

    def clear(self, columns: Array) -> None:
        """Zero every stored sample where ``columns``, a mask on the last axis, is true."""
        self._ring[..., columns] = 0.0
