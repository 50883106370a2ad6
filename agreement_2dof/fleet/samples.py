"""Outputs, measurements and commands, and the arrays of numbers that carry them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import LARGEST
from ..navigation.intent import read_intent
from ..robot.agreement.neighbours import NeighbourMessage
from ..robot.kinematics import Pose

#: The count of the numbers that every header starts with: fleet, session, sequence and time.
HEADER = 4
#: The count of the numbers that follow in a robot's header, before its intent: twist and yaw.
TWIST_AND_YAW = 4
#: What a header has in place of the time while the fleet does not run.
_STANDSTILL = -1.0


class Sample(NamedTuple):
    """An output or a measurement, and what its sender adds.

    Attributes:
        fleet: The id of the sender's fleet. It is 0 in an array with no header.
        session: The number that tells this life of the sender from any other. It is None in an
            array with no header.
        sequence: A number that rises by one with each sample of the session.
        t: The run's time, s, or None while the fleet does not run.
        extra: An agent's command, followed by a robot's yaw and any intent.
        values: One number for each axis.
    """

    fleet: int
    session: int | None
    sequence: int
    t: float | None
    extra: Sequence[float]
    values: Sequence[float]

    @property
    def yaw(self) -> float | None:
        """The heading in a robot's output, rad, or None if the header ends before it."""
        return self.extra[TWIST_AND_YAW - 1] if len(self.extra) >= TWIST_AND_YAW else None

    def as_array(self) -> RawArray:
        """Return the sample as it is sent, with all but its values in the header."""
        t = _STANDSTILL if self.t is None else self.t
        data = [self.fleet, self.session or 0, self.sequence, t, *self.extra, *self.values]
        return RawArray(data, HEADER + len(self.extra))


class RobotOutput(NamedTuple):
    """What a robot's output says.

    Attributes:
        session: As in ``Sample``.
        sequence: As in ``Sample``.
        pose: The robot's pose, or None if the array has no header with a yaw.
        message: What the robot tells its neighbours.
    """

    session: int | None
    sequence: int
    pose: Pose | None
    message: NeighbourMessage


@dataclass(slots=True)
class RawArray:
    """The content of a Float64MultiArray, which must not be changed once it is made.

    Agents that share a process get the same object, so it is parsed once for all of them.

    Attributes:
        data: All its numbers.
        offset: How many of them are a header, as in ``layout.data_offset``.
    """

    data: Sequence[float]
    offset: int = 0
    _sample: Sample | None = field(default=None, init=False, repr=False, compare=False)
    _robot_output: RobotOutput | None = field(default=None, init=False, repr=False, compare=False)

    def sample(self) -> Sample | None:
        """Return the sample in the array, or None if it is malformed.

        An array with no header, such as ``ros2 topic pub`` sends, is taken as plain values.
        """
        if self._sample is None and is_finite(self.data):
            data, offset = self.data, self.offset
            if not offset:
                self._sample = Sample(0, None, 0, None, (), data)
            elif HEADER <= offset <= len(data) and data[0] % 1 == 0:
                t = data[3] if data[3] >= 0 else None
                self._sample = Sample(
                    int(data[0]), int(data[1]), int(data[2]), t, data[HEADER:offset], data[offset:]
                )
        return self._sample

    def robot_output(self) -> RobotOutput:
        """Return what the array says as a robot's output. An ``Inbox`` must have admitted it."""
        if self._robot_output is None:
            assert self._sample is not None
            _, session, sequence, _, extra, (x, y) = self._sample
            pose = None if (yaw := self._sample.yaw) is None else (x, y, yaw)
            intent = read_intent(extra[TWIST_AND_YAW:]) if len(extra) > TWIST_AND_YAW else None
            position = complex(x, y)
            message = NeighbourMessage(
                position, intent.virtual_position if intent else position, intent
            )
            self._robot_output = RobotOutput(session, sequence, pose, message)
        return self._robot_output


def is_finite(numbers: Sequence[float]) -> bool:
    """Return whether all the numbers are finite and of a believable size."""
    return sum(map(abs, numbers)) < 1e3 * LARGEST


class Inbox:
    """Admits one sender's samples if they are well-formed, in order and of the right fleet.

    Args:
        fleet: The id that a header has to carry.
        axes: The number of values in a sample.

    Attributes:
        dropped: The number of arrays that were refused.
    """

    def __init__(self, fleet: int, axes: int) -> None:
        self._fleet, self._axes = fleet, axes
        self._session: int | None = None
        self._sequence = 0
        self.dropped = 0

    def admit(self, array: RawArray) -> Sample | None:
        """Return the sample in an array, or count the array as dropped and return None."""
        if sample := array.sample():
            fleet, session, sequence, _, _, values = sample
            if len(values) == self._axes:
                if session is None:
                    return sample
                if fleet == self._fleet and (sequence > self._sequence or session != self._session):
                    self._session, self._sequence = session, sequence
                    return sample
        self.dropped += 1
        return None
