"""Seeded delay, jitter and loss, applied on the receiving side of each channel."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

#: The sending tick that is reported when no message arrives. It is older than every real tick.
NOTHING = -1


class Links:
    """The messages in flight, held in two ring buffers that are indexed by tick.

    ``_history`` holds what each agent sent on a tick. ``_due`` holds, for each channel, the
    sending tick of the newest message that arrives on a tick.

    A channel carries one agent's output to one other agent. There are no channels until
    ``configure`` is called.

    Args:
        shape: ``(axes, agents, runs)``, the shape of what the whole fleet sends on a tick.
        period: Seconds from one tick to the next.
        random: The generator from which losses and jitter are drawn.
    """

    def __init__(self, shape: tuple[int, ...], period: float, random: np.random.Generator) -> None:
        self._period, self._random = period, random
        self._history = np.zeros((1, *shape))
        self._due = np.full((1, 0, shape[-1]), NOTHING)
        self._delay = self._jitter = self._loss = np.zeros((0, 1))

    def configure(self, faults: Array, tick: int) -> None:
        """Set each channel's faults. Messages in flight are kept, and buffers grow as needed.

        Args:
            faults: Delay in s, jitter in s and the probability of loss, as ``(channels, 3)``. New
                channels come after those that exist.
            tick: The tick of the last call to ``carry``.
        """
        self._delay, self._jitter = faults.T[:2, :, None] / self._period
        self._loss = faults[:, 2:]
        old_length = len(self._due)
        new_length = max(old_length, int((self._delay + self._jitter).max(initial=0)) + 2)
        past, future = tick - np.arange(old_length), tick + np.arange(old_length)
        history = np.zeros((new_length, *self._history.shape[1:]))
        history[past % new_length] = self._history[past % old_length]
        due = np.full((new_length, len(faults), self._due.shape[2]), NOTHING)
        due[future % new_length, : self._due.shape[1]] = self._due[future % old_length]
        self._history, self._due = history, due

    def carry(self, tick: int, values: Array, sources: Array, fresh: Array) -> tuple[Array, Array]:
        """Send this tick's messages, and return the messages that arrive on this tick.

        In each channel and run, a message is lost with the probability ``loss``. Otherwise, with U
        drawn uniformly from −1 to 1, it arrives on the tick::

            tick + round(max(delay + jitter × U, 0) / period)

        A message can arrive on the tick on which it is sent. If several arrive together, the newest
        is kept. A message can also arrive after a newer one, which the caller can detect from the
        sending tick.

        Args:
            tick: This tick's number, which increases by one on each call.
            values: What each agent sends, as ``(axes, agents, runs)``.
            sources: The index of the agent that feeds each channel, as ``(channels,)``.
            fresh: Whether each channel has a message to send, as ``(channels,)``.

        Returns:
            The sending tick of each arriving message, or ``NOTHING``, as ``(channels, runs)``, and
            the values, as ``(axes, channels, runs)``. A value is meaningless where nothing arrives.
        """
        length, channels, runs = self._due.shape
        self._history[tick % length] = values
        loss_draw, jitter_draw = self._random.random((2, channels, runs))
        delay = self._delay + self._jitter * (2 * jitter_draw - 1)
        transit = np.rint(np.maximum(delay, 0)).astype(int)
        channel, run = np.nonzero(fresh[:, None] & (loss_draw >= self._loss))
        self._due[(tick + transit[channel, run]) % length, channel, run] = tick
        sent = self._due[tick % length].copy()
        self._due[tick % length] = NOTHING
        arrived = self._history[sent % length, :, sources[:, None], np.arange(runs)]
        return sent, arrived.transpose(2, 0, 1)
