"""Steps, ramps and sinusoids: what disturbs a plant, and what a leader follows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import TIME_TOLERANCE, Array, Vector


@dataclass(frozen=True)
class Signal:
    """``step + ramp τ + sine sin(omega τ)`` with ``τ = t − at``, and zero before ``at``.

    Attributes:
        step: The constant part. Like ``ramp`` and ``sine``, one number an axis, or empty for none.
        ramp: The slope, per second.
        sine: The sinusoid's amplitude.
        omega: Its frequency, rad/s.
        at: When the signal starts, s.
    """

    step: Vector = ()
    ramp: Vector = ()
    sine: Vector = ()
    omega: float = 0.0
    at: float = 0.0

    def value(self, t: float, axes: int) -> Array:
        """Return the signal at time ``t``, one number for each of the ``axes``."""
        total = np.zeros(axes)
        since = t - self.at
        if since > -TIME_TOLERANCE:
            shapes = 1.0, since, math.sin(self.omega * since)
            for size, shape in zip((self.step, self.ramp, self.sine), shapes, strict=True):
                if size:
                    total += np.multiply(size, shape)
        return total


@dataclass(frozen=True)
class Disturbance:
    """A signal that is added to the input of one agent's plant.

    Attributes:
        agent: Whose plant.
        signal: What is added.
        live: Whether a live parameter set it, on top of the scenario's own.
    """

    agent: str
    signal: Signal
    live: bool = False


@dataclass(frozen=True)
class Injection:
    """The noise on what agents hear, and the disturbances on their plants.

    Attributes:
        intensity: The white noise's intensity q.
        at: When the noise starts, s. The links' noise starts then too.
        disturbances: Those of all agents. Several on one agent add up.
    """

    intensity: float = 0.0
    at: float = 0.0
    disturbances: tuple[Disturbance, ...] = ()

    def __post_init__(self) -> None:
        if self.intensity < 0:
            raise ValueError("the noise intensity cannot be negative")

    def push(self, agent: str, t: float) -> float:
        """Return the speed, m/s, at which disturbances move the robot ``agent`` at time ``t``."""
        own = [each.signal.value(t, 2) for each in self.disturbances if each.agent == agent]
        return math.hypot(*np.sum(own, axis=0)) if own else 0.0

    def deviation(
        self, t: float, period: float, of_links: Array | float | None
    ) -> Array | float | None:
        """Return ``√(q / period)``, the deviation of the noise on the mean, or None for no noise.

        Independent normal noises add up to one, so q is the sum of their intensities.

        Args:
            t: The run's time, s.
            period: Seconds for which a sample is held.
            of_links: The intensity that the links add for each agent, or None.
        """
        if t <= self.at - TIME_TOLERANCE:
            return None
        if of_links is None:
            return math.sqrt(self.intensity / period) or None
        return np.sqrt((self.intensity + of_links) / period)
