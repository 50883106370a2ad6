"""Step, ramp and sinusoidal signals, used as disturbances and as leaders' references."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import TIME_TOLERANCE, Array, Vector


@dataclass(frozen=True)
class Signal:
    """The signal ``step + ramp τ + sine sin(omega τ)``, with ``τ = t − at``. Zero before ``at``.

    Attributes:
        step: The constant part. Like ``ramp`` and ``sine``, it has one number per axis, or is empty
            if the signal has no such part.
        ramp: The slope, per second.
        sine: The sinusoid's amplitude.
        omega: The sinusoid's frequency, rad/s.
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
        elapsed = t - self.at
        if elapsed > -TIME_TOLERANCE:
            shapes = 1.0, elapsed, math.sin(self.omega * elapsed)
            for amplitude, shape in zip((self.step, self.ramp, self.sine), shapes, strict=True):
                if amplitude:
                    total += np.multiply(amplitude, shape)
        return total


@dataclass(frozen=True)
class Disturbance:
    """A signal that is added to the input of one agent's plant.

    Attributes:
        agent: The name of the disturbed agent.
        signal: The signal that is added.
        live: Whether a live parameter set this disturbance, in addition to those in the scenario.
    """

    agent: str
    signal: Signal
    live: bool = False


@dataclass(frozen=True)
class Injection:
    """The noise on the values that agents receive, and the disturbances on their plants.

    Attributes:
        intensity: The white noise's intensity q.
        at: When the noise starts, s. The links' noise starts then too.
        disturbances: The disturbances of all agents. Several on one agent add up.
    """

    intensity: float = 0.0
    at: float = 0.0
    disturbances: tuple[Disturbance, ...] = ()

    def __post_init__(self) -> None:
        if self.intensity < 0:
            raise ValueError("the noise intensity cannot be negative")

    def push(self, agent: str, t: float) -> float:
        """Return the speed, m/s, at which disturbances move the robot ``agent`` at time ``t``."""
        if not self.disturbances:
            return 0.0
        own = [each.signal.value(t, 2) for each in self.disturbances if each.agent == agent]
        return math.hypot(*np.sum(own, axis=0)) if own else 0.0

    def deviation(
        self, t: float, period: float, of_links: Array | float | None
    ) -> Array | float | None:
        """Return the noise's standard deviation ``√(q / period)``, or None if there is no noise.

        This is the noise on the neighbours' mean. A sum of independent Gaussian noises is Gaussian,
        so q is the sum of their intensities.

        Args:
            t: The time since the start of the run, s.
            period: Seconds for which a sample is held.
            of_links: The intensity that the links add for each agent, or None.
        """
        if t <= self.at - TIME_TOLERANCE:
            return None
        if of_links is None:
            return math.sqrt(self.intensity / period) or None
        return np.sqrt((self.intensity + of_links) / period)
