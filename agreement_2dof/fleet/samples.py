"""Outputs, measurements and commands, and the arrays of numbers that carry them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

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


@dataclass(slots=True)
class Sample:
    """An output or a measurement, and what its sender adds. It is never changed.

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
        """Return the sample as it is sent, with everything except its values in the header."""
        t = _STANDSTILL if self.t is None else self.t
        data = [self.fleet, self.session or 0, self.sequence, t, *self.extra, *self.values]
        return RawArray(data, HEADER + len(self.extra))


@dataclass(slots=True)
class RobotOutput:
    """What a robot's output says. It is never changed.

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
            sample = self._sample
            extra, (x, y) = sample.extra, sample.values
            pose = None if (yaw := sample.yaw) is None else (x, y, yaw)
            intent = read_intent(extra[TWIST_AND_YAW:]) if len(extra) > TWIST_AND_YAW else None
            position = complex(x, y)
            message = NeighbourMessage(
                position, intent.virtual_position if intent else position, intent
            )
            self._robot_output = RobotOutput(sample.session, sample.sequence, pose, message)
        return self._robot_output


def is_finite(numbers: Sequence[float]) -> bool:
    """Return whether all the numbers are finite and of a believable size."""
    return math.hypot(*numbers) < 1e3 * LARGEST


class Inbox:
    """Admits each sender's samples if they are well-formed, in order and of the right fleet.

    Args:
        fleet: The id that a header has to carry.
        axes: The number of values in a sample.

    Attributes:
        dropped: The number of arrays that were refused.
    """

    def __init__(self, fleet: int, axes: int) -> None:
        self._fleet, self._axes = fleet, axes
        #: The last admitted sample of each sender that had a header.
        self._last: dict[int, Sample] = {}
        self.dropped = 0

    def admit(self, array: RawArray) -> Sample | None:
        """Return the sample in an array from the only sender, or None if the array is dropped."""
        return array.sample() if self.admit_all({0: array}) else None

    def admit_all(self, arrays: Mapping[int, RawArray]) -> dict[int, RawArray]:
        """Return those of the senders' arrays that are admitted, and count the rest as dropped."""
        admitted, last_samples = dict(arrays), self._last
        for sender, array in arrays.items():
            sample = array._sample or array.sample()
            if sample and len(sample.values) == self._axes:
                if sample.session is None:
                    continue
                last = last_samples.get(sender)
                is_new = (
                    not last or sample.sequence > last.sequence or sample.session != last.session
                )
                if is_new and sample.fleet == self._fleet:
                    last_samples[sender] = sample
                    continue
            del admitted[sender]
            self.dropped += 1
        return admitted
