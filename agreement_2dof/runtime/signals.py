"""Steps, ramps and sinusoids: what disturbs a plant, and what a leader follows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Array, Vector


@dataclass(frozen=True)
class Signal:
    """``step + ramp τ + sine sin(omega τ)`` with ``τ = t − at``, and zero before ``at``.

    Each vector has one number for each axis, or is empty.
    """

    step: Vector = ()
    ramp: Vector = ()
    sine: Vector = ()
    omega: float = 0.0
    at: float = 0.0

    def value(self, t: float, axes: int) -> Array:
        """Return the signal at time ``t``, with shape ``(axes,)``."""
        total = np.zeros(axes)
        since = t - self.at
        if since > -1e-9:
            shapes = 1.0, since, math.sin(self.omega * since)
            for size, shape in zip((self.step, self.ramp, self.sine), shapes, strict=True):
                if size:
                    total += np.multiply(size, shape)
        return total


@dataclass(frozen=True)
class Disturbance:
    """A signal that is added to the input of one agent's plant."""

    agent: str
    signal: Signal


@dataclass(frozen=True)
class Injection:
    """The noise on what agents hear, from time ``at`` on, and the disturbances on their plants."""

    intensity: float = 0.0
    at: float = 0.0
    disturbances: tuple[Disturbance, ...] = ()

    def __post_init__(self) -> None:
        if self.intensity < 0:
            raise ValueError("the noise intensity cannot be negative")

    def deviation(self, t: float, period: float) -> float:
        """Return the standard deviation of one noise sample at time ``t``."""
        return math.sqrt(self.intensity / period) if t > self.at - 1e-9 else 0.0
