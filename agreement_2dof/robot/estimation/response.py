"""Fits a robot's response to its commands by least squares, for supervision and the doctor.

Motion is summed in the body frame, where the relation is linear. For a body that is tracked at r on
the robot and turned by θ, with a latency L and gains g and h::

    measured path(t) = g exp(−iθ) commanded path(t − L) + i r exp(−iθ) measured yaw(t)
    measured yaw(t)  = h commanded yaw(t − L)

The two sides are compared by their changes over a *stride* of 0.4 s that ends at each reading.
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..kinematics import Pose

#: The length of a stride, s. Errors do not add up in that time, and noise stays small.
STRIDE = 0.4
#: The distance that one radian counts for in a misfit, m.
LEVER = 0.1
#: The root of the sum of the squared strides below which motion says little about a gain, m.
_LITTLE = 0.005


class Motion(NamedTuple):
    """A robot's motion, as running totals from any start.

    Attributes:
        times: The times of the samples, in rising order, s.
        path: The sum of the displacements in the body frame, as forward + i × left, m.
        yaw: The sum of the turns, rad.
    """

    times: Array
    path: Array
    yaw: Array


class Response(NamedTuple):
    """The model that explains a robot's motion best.

    Attributes:
        latency: L, s.
        gain: g, the ratio of the measured to the commanded distance.
        turn_gain: h, the ratio of the measured to the commanded turn.
        offset: r and θ, as x, y and yaw.
        misfit: The mean square of what remains unexplained in a stride, m².
        size: The mean square of the measured motion in a stride, m².
    """

    latency: float
    gain: float
    turn_gain: float
    offset: Pose
    misfit: float
    size: float

    def unexplained(self, noise: float, yaw_noise: float) -> float:
        """Return the share of the motion that neither the model nor the noise explains."""
        floor = noise_floor(noise, yaw_noise)
        return (self.misfit - floor) / max(self.size - floor, 1e-18)


def noise_floor(noise: float, yaw_noise: float) -> float:
    """Return the misfit, m², that these standard deviations at a stride's two ends cause."""
    return 4 * noise**2 + 2 * (LEVER * yaw_noise) ** 2


def misfits(commanded: Motion, measured: Motion, latencies: Array) -> Array:
    """Return the misfit for each latency, m², of a robot with unit gains and no offset."""
    starts = _stride_starts(measured.times)
    path, yaw = _delayed(commanded, measured.times, latencies)
    path -= measured.path
    yaw -= measured.yaw
    return _mean_square(_strides(path, starts), _strides(yaw, starts))


def fit(commanded: Motion, measured: Motion, latencies: Array) -> Response:
    """Return the response, with one of the given latencies, that best explains the motion.

    A gain that the motion says little about stays near 1, and an offset near 0.
    """
    starts = _stride_starts(measured.times)
    steps = _strides(measured.path.astype(complex), starts)
    turns = _strides(measured.yaw, starts)
    path, yaws = _delayed(commanded, measured.times, latencies)
    commanded_steps, commanded_turns = _strides(path, starts), _strides(yaws, starts)
    little, little_turn = _LITTLE**2, (_LITTLE / LEVER) ** 2
    commanded_turn_size = (commanded_turns**2).sum(axis=1) + little_turn
    turn_gain = (commanded_turns @ turns + little_turn) / commanded_turn_size
    # The normal equations of steps ≈ gain × commanded steps + swing × turns, for each latency.
    commanded_size = (np.abs(commanded_steps) ** 2).sum(axis=1) + little
    turn_size = turns @ turns + little_turn
    cross = commanded_steps.conj() @ turns
    along = commanded_steps.conj() @ steps + little
    around = turns @ steps
    determinant = commanded_size * turn_size - np.abs(cross) ** 2
    gain = (along * turn_size - cross * around) / determinant
    swing = (around * commanded_size - cross.conj() * along) / determinant
    misfit = _mean_square(
        steps - gain[:, None] * commanded_steps - swing[:, None] * turns,
        turns - turn_gain[:, None] * commanded_turns,
    )
    best = int(misfit.argmin())
    yaw = -cmath.phase(gain[best])
    position = complex(-1j * swing[best] * cmath.exp(1j * yaw))
    return Response(
        float(latencies[best]),
        float(abs(gain[best])),
        float(turn_gain[best]),
        (position.real, position.imag, yaw),
        float(misfit[best]),
        float(_mean_square(steps, turns)),
    )


def _stride_starts(times: Array) -> Array:
    """Return, for each reading, the index of the reading one stride earlier, or else 0."""
    return np.maximum(times.searchsorted(times - STRIDE, side="right") - 1, 0)


def _strides(totals: Array, starts: Array) -> Array:
    """Return the change of some running totals over the stride that ends at each reading."""
    return totals - totals.take(starts, axis=-1)


def _delayed(commanded: Motion, times: Array, latencies: Array) -> tuple[Array, Array]:
    """Return the commanded path and yaw that readings should show, with one row a latency."""
    sent = times - latencies[:, None]
    return (
        np.interp(sent, commanded.times, commanded.path),
        np.interp(sent, commanded.times, commanded.yaw),
    )


def _mean_square(steps: Array, turns: Array) -> Array:
    """Return the mean of |step|² + (LEVER × turn)² along the last axis, m²."""
    parts = steps.view(float)
    of_steps = np.einsum("...i,...i", parts, parts)
    of_turns = np.einsum("...i,...i", turns, turns)
    return (of_steps + LEVER**2 * of_turns) / turns.shape[-1]
