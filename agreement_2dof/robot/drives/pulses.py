"""Speeds that are too small for a base to obey, sent as pulses that it does obey."""

from __future__ import annotations

import math


class PulseModulator:
    """A first-order sigma-delta modulator for one component of a twist.

    A speed below the size of a pulse is sent as pulses with the same mean, so that a slow approach
    does not stall. A pulse never points against the wanted speed.
    """

    def __init__(self) -> None:
        #: The sum over the ticks of the wanted speed minus the speed that was sent.
        self._owed = 0.0

    def modulate(self, speed: float, pulse: float) -> float:
        """Return what to send on this tick for ``speed``, with pulses of the size ``pulse``."""
        if not 0 < abs(speed) < pulse:
            self._owed = 0.0
            return speed
        self._owed += speed
        if abs(self._owed) <= pulse / 2 or self._owed * speed < 0:
            return 0.0
        sent = math.copysign(pulse, speed)
        self._owed -= sent
        return sent
