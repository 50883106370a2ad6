"""What ``check`` finds."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from .steady import Rejection


@dataclass(frozen=True)
class Figures:
    """How a fleet agrees under one protocol. A figure that does not apply is None.

    Attributes:
        protocol: ``2dof`` or ``classic``.
        agrees: Whether the outputs, less their offsets, converge on one trajectory.
        trajectory: What they agree on: ``constant``, ``ramp``, ``oscillation``, ``leader`` for a
            value that one agent imposes, or ``zero`` wherever they start.
        agreement_value: The constant agreed on, one number for each axis, with no noise or
            disturbance. None unless it is known beforehand.
        settling_time: Seconds after a bumpless start from which every mode stays within 2% of its
            first size, in continuous time, plus the longest latency of a robot.
        drift: Growth per second of the agreed value's variance, for one axis and noise of
            intensity 1.
        disagreement_variance: The steady ``Σ E(y_i − mean)²``, for one axis and the same noise.
        gain: The classic protocol's k. None under 2DOF.
    """

    protocol: str
    agrees: bool
    trajectory: str | None = None
    agreement_value: list[float] | None = None
    settling_time: float | None = None
    drift: float | None = None
    disagreement_variance: float | None = None
    gain: float | None = None


@dataclass(frozen=True)
class Verdict(Figures):
    """Whether a fleet agrees, and why not. A figure that does not apply is None.

    Attributes:
        protocol: ``2dof`` or ``classic``.
        agrees: Whether the outputs, less their offsets, converge on one trajectory.
        trajectory: What they agree on: ``constant``, ``ramp``, ``oscillation``, ``leader`` for a
            value that one agent imposes, or ``zero`` wherever they start.
        agreement_value: The constant agreed on, one number for each axis, with no noise or
            disturbance. None unless it is known beforehand.
        settling_time: Seconds after a bumpless start from which every mode stays within 2% of its
            first size, in continuous time, plus the longest latency of a robot.
        drift: Growth per second of the agreed value's variance, for one axis and noise of
            intensity 1.
        disagreement_variance: The steady ``Σ E(y_i − mean)²``, for one axis and the same noise.
        gain: The classic protocol's k. None under 2DOF.
        reasons: Each fault with its mend or, for a fleet that agrees, each caution.
        notes: What the verdict and the figures do not cover.
        spectrum: The real parts of the eigenvalues of ``D⁻¹A``, ascending, one for each present
            agent. An agent that leads or hears nobody gives a 1.
        spectrum_imag: Their imaginary parts, in the same order. Only a directed graph has any.
        lowest_rate: The lowest rate that works, in Hz. Given only when the scenario's is too low.
        every_graph: Whether the modes are stable on every connected undirected graph. None where
            the agents share no single-channel, strictly proper transfer function.
        any_switching: Whether agreement is proved for changing graphs and varying delays, as it is
            when T's impulse response is never negative.
        any_delay: Whether constant delays of any size, different on each link, keep the
            agreement, by the small-gain theorem.
        delay_margin: The delay in seconds, alike on all links, that ends the agreement. None is
            unlimited, and 0 a fleet that is unstable or split already.
        peak_gain: The largest gain, over all frequencies, from what an agent hears to its output.
            With right models that is the peak of ``|T(jω)|``.
        disturbances: What each present agent rejects. Empty for a fleet that does not agree.
        comparison: The same fleet under the other protocol: classic consensus with the gain that
            settles as fast, or 2DOF with the default filter.
        renamed: The ROS name of each agent whose label is not one itself, by label.
    """

    reasons: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    spectrum: list[float] = field(default_factory=list)
    spectrum_imag: list[float] = field(default_factory=list)
    lowest_rate: float | None = None
    every_graph: bool | None = None
    any_switching: bool = False
    any_delay: bool = False
    delay_margin: float | None = 0.0
    peak_gain: float | None = None
    disturbances: list[Rejection] = field(default_factory=list)
    comparison: Figures | None = None
    renamed: dict[str, str] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        """Return the verdict as ``agreement check --json`` prints it."""
        return asdict(self)
