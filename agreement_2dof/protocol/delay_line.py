"""A signal's recent past, for delays that need not be whole ticks."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array

#: Ticks. A delay this near to a whole number of them is that number, but for rounding.
_ROUNDING = 1e-6


class DelayLine:
    """Gives back what it was given some ticks before.

    Args:
        ticks: The delay, in ticks.
        past: What the signal has been until now. It gives the signal's shape.

    Attributes:
        fraction: What the delay has beyond whole ticks, from 0 to 1.
    """

    def __init__(self, ticks: float, past: Array) -> None:
        whole = math.floor(ticks + _ROUNDING)
        self.fraction = ticks - whole if ticks - whole > _ROUNDING else 0.0
        self._ring = np.repeat(past[None], whole + 2, axis=0)
        self._newest = 0

    def __len__(self) -> int:
        return len(self._ring)

    def pass_on(self, value: Array) -> tuple[Array, Array]:
        """Take this tick's ``value``. Return that of the whole ticks before, and the one before it.

        Both are valid until the next call.
        """
        length = len(self._ring)
        self._newest = (self._newest + 1) % length
        self._ring[self._newest] = value
        return self._ring[(self._newest + 2) % length], self._ring[(self._newest + 1) % length]

    def clear(self, columns: Array) -> None:
        """Set the whole past to zero in the ``columns``, a mask on the last axis."""
        self._ring[..., columns] = 0.0
