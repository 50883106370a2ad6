"""The result types of ``check``."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any


class Unknown(Exception):
    """A figure cannot be computed. The message is a clause that gives the reason."""


@dataclass(frozen=True)
class Rejection:
    """The effect of a disturbance on one agent's plant.

    Attributes:
        agent: The ROS name of the agent whose plant input is disturbed.
        rejects: The disturbances that leave no steady-state error in that agent's loop: ``step``,
            ``ramp``, and ``sine:ω`` with ω in rad/s. Only the sinusoids that occur in the scenario
            or in a controller's internal model are tested.
        step_ramp: The slope, in output units per second, that a unit step gives the whole fleet,
            on the worst axis. It is 0 if steps are rejected, and None unless the fleet agrees on
            a constant that no leader fixes.
    """

    agent: str
    rejects: tuple[str, ...]
    step_ramp: float | None


@dataclass(frozen=True)
class Margins:
    """The errors in all true plants at once that the fleet tolerates, one kind at a time.

    Each margin holds on every graph of the run, with its delays, at its rate and with a tick of
    latency. None means that there is no limit.

    Attributes:
        gain_low: The smallest tolerated factor on the plants' gain. It is 0 if a factor of 0.001 is
            tolerated.
        gain_high: The largest tolerated factor on the plants' gain.
        lag: The largest tolerated time constant of an extra first-order lag, s.
        input_delay: The largest tolerated extra input delay, s.
        weakest: The ROS name of the agent that tolerates the least extra delay on its own input.
        estimated: Whether the margins are estimates. A large heterogeneous fleet is not analysed as
            one system. Each kind of agent is then tested as if the whole fleet were of that kind.
    """

    gain_low: float
    gain_high: float | None
    lag: float | None
    input_delay: float | None
    weakest: str
    estimated: bool


@dataclass(frozen=True)
class Figures:
    """The performance of a fleet under one protocol. A figure that is unknown is None.

    Attributes:
        protocol: ``2dof`` or ``classic``.
        agrees: Whether the outputs, minus their offsets, converge to one trajectory. None if that
            is neither proved nor disproved.
        trajectory: The kind of trajectory that the outputs converge to: ``constant``, ``ramp``,
            ``parabola``, ``polynomial``, ``oscillation``, ``leader`` for a value that one agent
            imposes, ``containment`` for values between leaders that differ, or ``zero`` if the
            outputs go to zero from every start.
        agreement_value: The agreed constant without noise or disturbances, one number for each
            axis.
        settling_time: The time after a bumpless start from which the fleet stays within 2%, plus
            the longest robot latency, s. If the fleet decouples into modes, this is the slowest
            mode's settling time. Otherwise it is the settling time of max − min from the worst
            start.
        drift: The growth per second of the agreed value's variance on one axis. It is computed for
            the scenario's noise, in units of ``noise.intensity``, or for intensity 1 if the
            scenario has no noise.
        disagreement_variance: The steady-state ``Σ E(y_i − mean)²``, for one axis and the same
            noise as ``drift``.
        gain: The classic protocol's k. None under 2DOF.
        outcome: ``agrees``, ``containment``, ``unproved`` or ``fails``. Only a fleet that fails is
            refused by ``run``, and has no figures.
        unknown: The reason why a figure is None, by the figure's name.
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
    """Whether a fleet agrees, how well, or why not. A figure that is unknown is None.

    Attributes:
        protocol: ``2dof`` or ``classic``.
        agrees: Whether the outputs, minus their offsets, converge to one trajectory. None if that
            is neither proved nor disproved.
        trajectory: The kind of trajectory that the outputs converge to: ``constant``, ``ramp``,
            ``parabola``, ``polynomial``, ``oscillation``, ``leader`` for a value that one agent
            imposes, ``containment`` for values between leaders that differ, or ``zero`` if the
            outputs go to zero from every start.
        agreement_value: The agreed constant without noise or disturbances, one number for each
            axis.
        settling_time: The time after a bumpless start from which the fleet stays within 2%, plus
            the longest robot latency, s. If the fleet decouples into modes, this is the slowest
            mode's settling time. Otherwise it is the settling time of max − min from the worst
            start.
        drift: The growth per second of the agreed value's variance on one axis. It is computed for
            the scenario's noise, in units of ``noise.intensity``, or for intensity 1 if the
            scenario has no noise.
        disagreement_variance: The steady-state ``Σ E(y_i − mean)²``, for one axis and the same
            noise as ``drift``.
        gain: The classic protocol's k. None under 2DOF.
        outcome: ``agrees``, ``containment``, ``unproved`` or ``fails``. Only a fleet that fails is
            refused by ``run``, and has no figures.
        unknown: The reason why a figure is None, by the figure's name.
        reasons: If the check fails, each problem and how to fix it. Otherwise, what could not be
            proved, and warnings about behaviour that a user may not expect.
        notes: What the verdict and the figures do not cover.
        spectrum: The real parts of the eigenvalues of ``D⁻¹A``, ascending, one for each present
            agent. An agent that leads or hears nobody gives a 1.
        spectrum_imag: The imaginary parts of those eigenvalues, in the same order. They are zero
            unless the graph is directed.
        lowest_rate: The lowest rate at which every graph of the run works, in Hz. Given only when
            the scenario's is too low.
        every_graph: Whether these plants and delays are stable, in continuous time, on every
            connected graph. Directed graphs are included only if the scenario's graph is directed.
        any_switching: Whether agreement is proved for changing graphs and varying delays. That is
            so if the impulse response of every agent's true loop is non-negative.
        any_delay: Whether the small-gain theorem proves agreement under constant delays of any
            size, which may differ from link to link.
        delay_margin: The delay, equal on all links, at which agreement is lost, s. It is None if
            there is no limit, and 0 if the fleet is unstable or disconnected even without delay.
        peak_gain: The largest gain, over all frequencies, from the mean of an agent's neighbours to
            its output. With exact models this is the peak of ``|T(jω)|``.
        disturbances: The disturbances that each present agent rejects. Empty for a fleet that
            fails.
        comparison: The same fleet under the other protocol: classic consensus with the gain that
            comes nearest to the same settling time, or 2DOF with the default filter.
        renamed: The ROS name of each agent whose label is not a valid ROS name, by label.
        margins: The gain error, lag and delay that the fleet tolerates in all plants at once, and
            the agent with the smallest delay margin.
        peak_command: The largest command of any agent on any axis, from the scenario's own start
            and with no noise, disturbance or limit.
        string_stable: Whether errors do not grow along a chain. None unless the graph is a path
            of three or more whose head leads or hears nobody.
        string_gain: The largest factor by which an error grows from one agent of the chain to the
            next.
        resting_values: Each agent's final output, under containment by stationary leaders.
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
