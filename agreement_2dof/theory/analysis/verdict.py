"""What ``check`` finds."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any


class Unknown(Exception):
    """A figure cannot be computed. The message says why, as the end of a sentence."""


@dataclass(frozen=True)
class Rejection:
    """What a disturbance on one agent's plant does.

    Attributes:
        agent: The ROS name of the agent on whose plant's input it acts.
        rejects: The disturbances that leave no steady error in that agent's loop: ``step``,
            ``ramp``, and ``sine:ω`` with ω in rad/s. Only sinusoids that the scenario has or a
            controller models are tried.
        step_ramp: The slope, in output units per second, that a unit step gives the whole fleet,
            on the worst axis. It is 0 if steps are rejected, and None unless the fleet agrees on
            a constant that no leader fixes.
    """

    agent: str
    rejects: tuple[str, ...]
    step_ramp: float | None


@dataclass(frozen=True)
class Margins:
    """How wrong all true plants may be at once, in one way at a time, for the fleet to agree.

    Each holds on every graph of the run, with its delays, at its rate and with a tick of latency.
    None is no limit.

    Attributes:
        gain_low: The least factor on their gain. It is 0 if a thousandth will do.
        gain_high: The greatest.
        lag: The time constant of a further first-order lag, s.
        input_delay: A further delay of their inputs, s.
        weakest: The ROS name of the agent that bears the least further input delay by itself.
        estimated: Whether the fleet is too large and unlike to be taken whole, so that each kind
            of agent was taken as if all were of it.
    """

    gain_low: float
    gain_high: float | None
    lag: float | None
    input_delay: float | None
    weakest: str
    estimated: bool


@dataclass(frozen=True)
class Figures:
    """How a fleet agrees under one protocol. A figure that cannot be given is None.

    Attributes:
        protocol: ``2dof`` or ``classic``.
        agrees: Whether the outputs, less their offsets, converge on one trajectory. None where
            that is neither proved nor disproved.
        trajectory: What they converge on: ``constant``, ``ramp``, ``parabola``, ``polynomial``,
            ``oscillation``, ``leader`` for a value that one agent imposes, ``containment`` for
            values between leaders that differ, or ``zero`` wherever they start.
        agreement_value: The constant agreed on, one number for each axis, with no noise or
            disturbance.
        settling_time: Seconds after a bumpless start from which the fleet stays within 2%, plus the
            longest latency of a robot. That is its slowest mode's time where it has modes, and
            otherwise that of max − min from the worst start.
        drift: Growth per second of the agreed value's variance on one axis. It is for the
            scenario's noise, in units of ``noise.intensity``, or without any for intensity 1.
        disagreement_variance: The steady ``Σ E(y_i − mean)²``, for one axis and the same noise.
        gain: The classic protocol's k. None under 2DOF.
        outcome: ``agrees``, ``containment``, ``unproved`` or ``fails``. Only the last is refused
            by ``run``, and has no figures.
        unknown: Why a figure is None, by its name.
    """

    protocol: str
    agrees: bool | None
    trajectory: str | None = None
    agreement_value: list[float] | None = None
    settling_time: float | None = None
    drift: float | None = None
    disagreement_variance: float | None = None
    gain: float | None = None
    outcome: str = field(default="", kw_only=True)
    unknown: dict[str, str] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True, repr=False)
class Verdict(Figures):
    """Whether a fleet agrees, and why not. A figure that cannot be given is None.

    Attributes:
        protocol: ``2dof`` or ``classic``.
        agrees: Whether the outputs, less their offsets, converge on one trajectory. None where
            that is neither proved nor disproved.
        trajectory: What they converge on: ``constant``, ``ramp``, ``parabola``, ``polynomial``,
            ``oscillation``, ``leader`` for a value that one agent imposes, ``containment`` for
            values between leaders that differ, or ``zero`` wherever they start.
        agreement_value: The constant agreed on, one number for each axis, with no noise or
            disturbance.
        settling_time: Seconds after a bumpless start from which the fleet stays within 2%, plus the
            longest latency of a robot. That is its slowest mode's time where it has modes, and
            otherwise that of max − min from the worst start.
        drift: Growth per second of the agreed value's variance on one axis. It is for the
            scenario's noise, in units of ``noise.intensity``, or without any for intensity 1.
        disagreement_variance: The steady ``Σ E(y_i − mean)²``, for one axis and the same noise.
        gain: The classic protocol's k. None under 2DOF.
        outcome: ``agrees``, ``containment``, ``unproved`` or ``fails``. Only the last is refused
            by ``run``, and has no figures.
        unknown: Why a figure is None, by its name.
        reasons: Each fault with its mend or, for a fleet without one, each doubt and caution.
        notes: What the verdict and the figures do not cover.
        spectrum: The real parts of the eigenvalues of ``D⁻¹A``, ascending, one for each present
            agent. An agent that leads or hears nobody gives a 1.
        spectrum_imag: Their imaginary parts, in the same order. Only a directed graph has any.
        lowest_rate: The lowest rate at which every graph of the run works, in Hz. Given only when
            the scenario's is too low.
        every_graph: Whether these plants and delays are stable, in continuous time, on every
            connected graph: every undirected one, or every directed one if the scenario's is.
        any_switching: Whether agreement is proved for changing graphs and varying delays, as it is
            when no agent's true loop has an impulse response that is ever negative.
        any_delay: Whether constant delays of any size, different on each link, keep the
            agreement, by the small-gain theorem.
        delay_margin: The delay in seconds, alike on all links, that ends the agreement. None is
            unlimited, and 0 a fleet that is unstable or split even without delay.
        peak_gain: The largest gain, over all frequencies, from what an agent hears to its output.
            With right models that is the peak of ``|T(jω)|``.
        disturbances: What each present agent rejects. Empty for a fleet that fails.
        comparison: The same fleet under the other protocol: classic consensus with the gain that
            comes nearest to the same settling time, or 2DOF with the default filter.
        renamed: The ROS name of each agent whose label is not one itself, by label.
        margins: The gain error, the lag and the delay that all plants bear, and the weakest agent.
        peak_command: The largest command of any agent on any axis, from the scenario's own start
            and with no noise, disturbance or limit.
        string_stable: Whether errors do not grow along a chain. None unless the graph is a path
            of three or more whose head leads or hears nobody.
        string_gain: The largest factor by which one grows from an agent of that chain to the next.
        resting_values: Under containment by leaders that hold still, each agent's last output.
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
    margins: Margins | None = None
    peak_command: float | None = None
    string_stable: bool | None = None
    string_gain: float | None = None
    resting_values: dict[str, list[float]] = field(default_factory=dict)

    def __repr__(self) -> str:
        words = [self.outcome, self.trajectory if self.agrees else None]
        words.append(f"settles in {self.settling_time:.3g} s" if self.settling_time else None)
        words.append(f"drift {self.drift:.3g}" if self.drift else None)
        words.append(f"{len(self.reasons)} in .reasons" if self.reasons else None)
        return f"<Verdict: {', '.join(filter(None, words))}>"

    def as_dict(self) -> dict[str, Any]:
        """Return the verdict as ``agreement check --json`` prints it."""
        return asdict(self)
