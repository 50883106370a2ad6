"""Seeded delay, jitter and loss, applied on the receiving side of each channel."""

from __future__ import annotations

import numpy as np

from .arrays import Array

NOTHING = -1


class Links:
    """Messages in flight, in two rings that are indexed by tick.

    ``_history`` holds what each agent sent on a tick. ``_due`` holds, for each channel, the
    sending tick of the newest message that arrives on a tick.
    """

    def __init__(self, shape: tuple[int, ...], period: float, random: np.random.Generator) -> None:
        self._period, self._random = period, random
        self._history = np.zeros((1, *shape))
        self._due = np.full((1, 0, shape[-1]), NOTHING)
        self._delay = self._jitter = self._loss = np.zeros((0, 1))

    def configure(self, faults: Array, tick: int) -> None:
        """Take one row of delay, jitter and loss for each channel. Messages in flight stay so."""
        self._delay, self._jitter = faults.T[:2, :, None] / self._period
        self._loss = faults[:, 2:]
        old = len(self._due)
        new = max(old, int((self._delay + self._jitter).max(initial=0)) + 2)
        past, future = tick - np.arange(old), tick + np.arange(old)
        history = np.zeros((new, *self._history.shape[1:]))
        history[past % new] = self._history[past % old]
        due = np.full((new, len(faults), self._due.shape[2]), NOTHING)
        due[future % new, : self._due.shape[1]] = self._due[future % old]
        self._history, self._due = history, due

    def carry(self, tick: int, values: Array, sources: Array, fresh: Array) -> tuple[Array, Array]:
        """Send ``values`` on the ``fresh`` channels, and return what arrives on this tick.

        The result is each channel's sending tick, or ``NOTHING``, and its value.
        """
        length, channels, runs = self._due.shape
        self._history[tick % length] = values
        luck, spread = self._random.random((2, channels, runs))
        transit = np.rint(np.maximum(self._delay + self._jitter * (2 * spread - 1), 0)).astype(int)
        channel, run = np.nonzero(fresh[:, None] & (luck >= self._loss))
        self._due[(tick + transit[channel, run]) % length, channel, run] = tick
        sent = self._due[tick % length].copy()
        self._due[tick % length] = NOTHING
        arrived = self._history[sent % length, :, sources[:, None], np.arange(runs)]
        return sent, arrived.transpose(2, 0, 1)
