"""Outputs, measurements and commands as the arrays that carry them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..arrays import LARGEST

#: The numbers that every header starts with: fleet, session, sequence and time.
HEADER = 4
#: A robot then has its twist and its yaw, and after those any intent.
TWIST_AND_YAW = 4
#: What a header has for the time while the fleet does not run.
_STANDSTILL = -1.0


class RawArray(NamedTuple):
    """A Float64MultiArray.

    Attributes:
        data: All its numbers.
        offset: How many of them are a header, as in ``layout.data_offset``.
    """

    data: Sequence[float]
    offset: int = 0


class Sample(NamedTuple):
    """An output or a measurement, and what its sender adds.

    Attributes:
        fleet: The id of the sender's fleet.
        session: Tells this life of the sender from any other. None in an array with no header.
        sequence: Rises by one with each sample of the session.
        t: The run's time, or None at a standstill.
        extra: An agent's command, and then a robot's yaw and any intent.
        values: One number an axis.
    """

    fleet: int
    session: int | None
    sequence: int
    t: float | None
    extra: Sequence[float]
    values: Sequence[float]

    def as_array(self) -> RawArray:
        """Return the sample with all but its values in the header."""
        t = _STANDSTILL if self.t is None else self.t
        header = [self.fleet, self.session or 0, self.sequence, t, *self.extra]
        return RawArray([*header, *self.values], len(header))


def is_finite(numbers: Sequence[float]) -> bool:
    """Return whether all ``numbers`` are finite and of a believable size."""
    return sum(map(abs, numbers)) < 1e3 * LARGEST


class Inbox:
    """Admits one sender's samples if they are well-formed, in order and of the right fleet.

    An array with no header, such as ``ros2 topic pub`` sends, is taken as plain values.

    Args:
        fleet: The id that a header has to carry.
        axes: The number of values in a sample.
    """

    def __init__(self, fleet: int, axes: int) -> None:
        self._fleet, self._axes = fleet, axes
        self._session: int | None = None
        self._sequence = 0
        self.dropped = 0

    def admit(self, array: RawArray) -> Sample | None:
        """Return the sample in ``array``, or count it as dropped."""
        data, offset = array
        if len(data) - offset == self._axes and is_finite(data):
            if not offset:
                return Sample(self._fleet, None, 0, None, (), data)
            if offset >= HEADER and data[0] == self._fleet:
                session, sequence = int(data[1]), int(data[2])
                if session != self._session or sequence > self._sequence:
                    self._session, self._sequence = session, sequence
                    t = data[3] if data[3] >= 0 else None
                    extra = data[HEADER:offset]
                    return Sample(self._fleet, session, sequence, t, extra, data[offset:])
        self.dropped += 1
        return None
