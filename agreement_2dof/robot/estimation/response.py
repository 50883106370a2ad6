"""How a robot answers its commands, by least squares. Supervision and the doctor both use this.

Motion is summed in the robot's own frame, where the relation is linear. For a body that is tracked
at r on the robot and turned by θ, with a latency L and gains g and h::

    seen path(t) = g exp(−iθ) told path(t − L) + i r exp(−iθ) seen yaw(t)
    seen yaw(t)  = h told yaw(t − L)
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..kinematics import Pose, wrap

#: Seconds over which motion is compared. Errors do not add up in that time, and noise stays small.
_STRIDE = 0.4
#: Metres that one radian counts for, in a misfit.
LEVER = 0.1
#: Metres, in the root of the sum of the squared strides, below which motion says little of a gain.
_LITTLE = 0.005


class Motion(NamedTuple):
    """A robot's motion, as sums from any start.

    Attributes:
        times: Rising, s.
        path: Of the steps in the robot's own frame: ahead + i × to the left, m.
        yaw: Of the turns, rad.
    """

    times: Array
    path: Array
    yaw: Array


class Response(NamedTuple):
    """The model that explains a robot's motion best.

    Attributes:
        latency: L, s.
        gain: g, the metres that are seen for each that is told.
        turn_gain: h, the same in radians.
        offset: r and θ, as x, y and yaw.
        misfit: The mean square of what remains unexplained in a stride, m².
        size: The mean square of all that was seen in a stride, m².
    """

    latency: float
    gain: float
    turn_gain: float
    offset: Pose
    misfit: float
    size: float

    def unexplained(self, noise: float, yaw_noise: float) -> float:
        """Return the share of the motion left over, besides the ``noise`` and ``yaw_noise``."""
        floor = noise_floor(noise, yaw_noise)
        return (self.misfit - floor) / max(self.size - floor, 1e-18)


def noise_floor(noise: float, yaw_noise: float) -> float:
    """Return the misfit, m², that ``noise`` and ``yaw_noise`` at a stride's two ends give."""
    return 4 * noise**2 + 2 * (LEVER * yaw_noise) ** 2


def own_step(before: Pose, after: Pose) -> tuple[complex, float]:
    """Return the step from ``before`` to ``after`` in the robot's own frame, and its turn."""
    turn = wrap(after[2] - before[2])
    step = complex(after[0] - before[0], after[1] - before[1])
    return step * cmath.exp(-1j * (before[2] + turn / 2)), turn


def misfits(told: Motion, seen: Motion, latencies: Array) -> Array:
    """Return the misfit of ``seen`` to ``told``, m², for a sound robot of each of ``latencies``."""
    (steps, turns), (told_steps, told_turns) = _strides(told, seen, latencies)
    return _mean_square(steps - told_steps, turns - told_turns)


def fit(told: Motion, seen: Motion, latencies: Array) -> Response:
    """Return the response, with one of ``latencies``, that best explains ``seen`` by ``told``.

    A gain that the motion says little about stays near 1, and an offset near 0.
    """
    (steps, turns), (told_steps, told_turns) = _strides(told, seen, latencies)
    little, little_turn = _LITTLE**2, (_LITTLE / LEVER) ** 2
    turn_gain = (told_turns @ turns + little_turn) / ((told_turns**2).sum(axis=1) + little_turn)
    # The normal equations of steps ≈ gain × told steps + swing × turns, for each latency.
    told_size = (np.abs(told_steps) ** 2).sum(axis=1) + little
    turn_size, cross = turns @ turns + little_turn, told_steps.conj() @ turns
    along, around = told_steps.conj() @ steps + little, turns @ steps
    determinant = told_size * turn_size - np.abs(cross) ** 2
    gain = (along * turn_size - cross * around) / determinant
    swing = (around * told_size - cross.conj() * along) / determinant
    left = _mean_square(
        steps - gain[:, None] * told_steps - swing[:, None] * turns,
        turns - turn_gain[:, None] * told_turns,
    )
    best = int(left.argmin())
    yaw = -cmath.phase(gain[best])
    place = complex(-1j * swing[best] * cmath.exp(1j * yaw))
    return Response(
        float(latencies[best]),
        float(abs(gain[best])),
        float(turn_gain[best]),
        (place.real, place.imag, yaw),
        float(left[best]),
        float(_mean_square(steps, turns)),
    )


def _strides(told: Motion, seen: Motion, latencies: Array) -> list[tuple[Array, Array]]:
    """Return the steps and turns that were seen, and those that were told, one row a latency."""
    starts = np.maximum(np.searchsorted(seen.times, seen.times - _STRIDE, side="right") - 1, 0)
    then = seen.times - latencies[:, None]
    told_path, told_yaw = (np.interp(then, told.times, sums) for sums in told[1:])
    return [
        (path - path[..., starts], yaw - yaw[..., starts])
        for path, yaw in (seen[1:], (told_path, told_yaw))
    ]


def _mean_square(steps: Array, turns: Array) -> Array:
    return (steps.real**2 + steps.imag**2 + (LEVER * turns) ** 2).mean(axis=-1)
