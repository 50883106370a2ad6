"""The robots' true poses, which a simulator knows, and how far their beliefs were from them."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..robot.kinematics import Pose

#: The suffixes of a recording's columns for a robot's true pose.
TRUE_POSE_COLUMNS = "true_x", "true_y", "true_yaw"
#: The furthest that a true pose may be from the time that it is recorded for, s.
_MAX_TIME_ERROR = 0.25


class TruePoses:
    """Keeps each robot's true poses until they are recorded.

    Args:
        count: The number of robots.
    """

    def __init__(self, count: int) -> None:
        self._samples: list[deque[tuple[float, Pose]]] = [deque() for _ in range(count)]

    def add(self, index: int, t: float, pose: Pose) -> None:
        """Add a robot's pose at the run's time ``t``, in place of any at that time or later."""
        samples = self._samples[index]
        while samples and samples[-1][0] >= t:
            samples.pop()
        samples.append((t, pose))

    def resample(self, times: Array) -> Array:
        """Return the poses as ``(times, robots, 3)``, and forget those that are no longer needed.

        Each is the pose that is nearest in time, or NaN if none is near. Interpolation would draw a
        robot through the walls when the world is reset.
        """
        result = np.full((len(times), len(self._samples), 3), np.nan)
        for index, samples in enumerate(self._samples):
            if not samples:
                continue
            sample_times, poses = map(np.array, zip(*samples, strict=True))
            nearest = np.searchsorted((sample_times[1:] + sample_times[:-1]) / 2, times)
            is_near = np.abs(sample_times[nearest] - times) <= _MAX_TIME_ERROR
            result[is_near, index] = poses[nearest[is_near]]
            for _ in range(nearest[-1]):
                samples.popleft()
        return result


@dataclass(frozen=True)
class BeliefError:
    """How far from their true positions the robots believed themselves to be.

    Attributes:
        largest: The largest error of any robot at any time, m.
        robot: The name of the robot that had that error.
        final: The largest of the robots' last errors, m.
    """

    largest: float
    robot: str
    final: float

    def __str__(self) -> str:
        return f"at most {self.largest:.3f} m ({self.robot}), and {self.final:.3f} m at the end"


def position_errors(y: Array, true_poses: Array) -> Array:
    """Return the distances between believed and true positions, m, as ``(times, robots)``."""
    return np.linalg.norm(y - true_poses[..., :2], axis=-1)


def belief_error(names: Sequence[str], errors: Array) -> BeliefError | None:
    """Summarise the ``position_errors`` of a run. Return None if none of them is known."""
    is_known = np.isfinite(errors)
    if not is_known.any():
        return None
    errors = np.where(is_known, errors, -np.inf)
    last_rows = len(errors) - 1 - is_known[::-1].argmax(axis=0)
    final = errors[last_rows, np.arange(len(names))].max()
    return BeliefError(float(errors.max()), names[errors.max(axis=0).argmax()], float(final))
