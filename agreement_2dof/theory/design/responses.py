"""A model of the true fleet's response to a filter, fast enough for thousands of evaluations.

Time is in units of the target settling time. ``check`` measures the search's result again, so this
model may represent a large fleet by a sample of its agents.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...scenario.model import Agent
from ..analysis.systems.loops import Rational
from ..models.linear import realise
from ..models.plants import at_rest
from .coupling import Coupling, representatives
from .inversion import Inversion
from .specification import Specification
from .true_loops import has_exact_model, kind_of, true_loop

#: The times at which the settling band is enforced, in settling times. They are densest at the
#: start, where fast poles still matter. At the first of them, the fleet must still be outside the
#: band.
TAIL_TIMES = np.unique(np.r_[0.97, 1 + 1.5 * np.linspace(0, 1, 36) ** 1.5, 1.05, 1.1])
#: Number of representative modes whose responses are computed.
_MODES = 9
#: Largest number of kinds of mismodelled agent whose loops are computed. If a fleet has more, a
#: sample represents them.
_MAX_KINDS = 16
#: Number of frequencies at which gains are evaluated. It is doubled if there are model errors,
#: which can cause resonances.
_FREQUENCIES = 150
#: The first time sample, as a fraction of the plain filter's τ. Commands peak at about this time.
_FIRST_TIME = 0.003
#: Ratio between the end times of successive segments before the settling time.
_SEGMENT_RATIO = 4.0
#: Number of time samples in each segment. They are 9% apart, so that little of a command's peak is
#: missed.
_TIMES_PER_SEGMENT = 16
#: Number of terms of the inverse Laplace transform before the settling time.
_EARLY_TERMS = 40
#: Number of terms of the inverse Laplace transform in the tail, which must be accurate to well
#: within the band.
_LATE_TERMS = 80


class Motion(NamedTuple):
    """The fleet's responses to several filters. The first axis is the filter, the last is time.

    Attributes:
        early_modes: The magnitude of each mode after a start from 1, up to the settling time.
        late_modes: The magnitude of each mode at ``TAIL_TIMES``.
        early_spread: max − min from the scenario's start, up to the settling time, as a fraction of
            its initial value. Behind a moving leader, it is a fraction of its largest value.
        late_spread: max − min from the scenario's start at ``TAIL_TIMES``, scaled like
            ``early_spread``.
        worst_spread: max − min at each of ``TAIL_TIMES``, from the worst start for that time.
        commands: The largest ``|u|`` of each monitored agent, up to the settling time.
    """

    early_modes: Array
    late_modes: Array
    early_spread: Array
    late_spread: Array
    worst_spread: Array
    commands: Array


class Responses:
    """The fleet's motion as a function of its filter.

    Args:
        spec: The design's specification, which has the agents and the modes.
        coupling: The coupling of the specification's graph.
        unit: Seconds in a unit of time.
        tau: The plain filter's τ in those units, which sets the fastest motion to resolve.

    Attributes:
        frequencies: The values of jω at which gains are evaluated.
        error_gain: The largest gain of any agent's E at each of those frequencies.
    """

    def __init__(self, spec: Specification, coupling: Coupling, unit: float, tau: float) -> None:
        self._spec = spec
        self._coupling = coupling
        count = max(math.ceil(-math.log(_FIRST_TIME * tau, _SEGMENT_RATIO)), 1)
        fractions = np.geomspace(1 / _SEGMENT_RATIO, 1, _TIMES_PER_SEGMENT + 1)[1:]
        segments = [fractions / _SEGMENT_RATIO**k for k in reversed(range(count))]
        self._early = Inversion(segments, _EARLY_TERMS)
        self._late = Inversion([TAIL_TIMES], _LATE_TERMS)
        self._s = s = np.concatenate([self._early.s, self._late.s])
        self._split = len(self._early.s)
        all_exact = all(map(has_exact_model, spec.graph.agents))
        self.frequencies = 1j * np.geomspace(
            0.05, 300 / tau, _FREQUENCIES * (1 if all_exact else 2)
        )
        self._prepare_loops(unit)
        self._prepare_starts(unit)
        modes = spec.modes if spec.by_modes else spec.other_modes
        self._modes = representatives(modes[modes.imag == 0].real, _MODES)[:, None]
        self._link = np.exp(-s / unit * coupling.delay)

    def _prepare_loops(self, unit: float) -> None:
        """Compute every agent's E and the monitored agents' H, neither of which depends on T."""
        spec, s = self._spec, self._s / unit
        agents, axes = spec.graph.agents, spec.scenario.axes
        monitored = [agents[index] for index in self._coupling.monitored]
        mismodelled = list({kind_of(a): a for a in agents if not has_exact_model(a)}.values())
        mismodelled = mismodelled[:: math.ceil(len(mismodelled) / _MAX_KINDS) or 1]
        loops = {kind_of(agent): true_loop(agent, s, axes) for agent in [*monitored, *mismodelled]}
        # The channels of one agent are given their mean error.
        errors = {kind: np.einsum("sii->s", loop.error) / axes for kind, loop in loops.items()}
        known = [kind_of(a) for a in agents if kind_of(a) in errors or has_exact_model(a)]
        agent_errors = np.array([errors.get(kind, 1 + 0 * s) for kind in known])
        self._mode_error = agent_errors.mean(axis=0)
        self._errors = agent_errors if self._coupling.exact else self._mode_error[None]
        self._commands = np.array([loops[kind_of(agent)].command for agent in monitored])
        if spec.family.ramp:
            # A ramp filter's predictor leads by half a tick, so it initially amplifies a step 1.5
            # times.
            ticks = s[:, None, None] * spec.scenario.period
            self._commands = self._commands * (1 + 1.5 * ticks) / (1 + ticks)
        gains = [_largest_gain(agent, self.frequencies / unit) for agent in mismodelled]
        any_exact = any(map(has_exact_model, agents))
        self.error_gain = np.max([*gains, np.full(len(self.frequencies), float(any_exact))], axis=0)

    def _prepare_starts(self, unit: float) -> None:
        """Compute what drives the fleet from the scenario's start and from the worst start."""
        spec = self._spec
        coupling = self._coupling
        s = self._s
        agents, monitored = spec.graph.agents, spec.graph.present[coupling.monitored]
        self._rest = np.array(
            [_rest_command(spec.excited_scenario.agents[index]) for index in monitored]
        )
        omega = next((a.leader.omega for a in agents if a.leader and a.leader.sine), 0.0) * unit
        used = np.r_[True, coupling.scenario_drive[1:].any(axis=(1, 2))]
        drives = coupling.scenario_drive[used]
        late = slice(self._split, None)
        self._shapes = np.array([1 / s, unit / s**2, omega / (s**2 + omega**2)])[used]
        self._scenario_inputs = coupling.network_inputs(
            s / unit, self._errors, np.hstack(list(drives))
        )
        self._unit_start_inputs = coupling.network_inputs(
            s[late] / unit, self._errors[:, late], coupling.drives
        )
        self._leader_value = np.zeros(0)
        if leaders := [index for index, agent in enumerate(agents) if agent.leader]:
            start = coupling.initial[leaders[0], :, None] / s
            self._leader_value = start + drives[:, leaders[0]].T @ self._shapes

    @property
    def leader_moves(self) -> bool:
        """Whether a leader follows a ramp or a sinusoid."""
        return len(self._shapes) > 1

    def __call__(self, filters: Sequence[Rational]) -> Motion:
        """Return the motion under each filter.

        The response is linearised around the first filter, so the others must be very close to it.
        """
        gains = gains_at(filters, self._s)
        loop = (gains * self._mode_error)[:, None]
        modes = (self._modes - 1) * loop / (1 - self._modes * self._link * loop) / self._s
        early_modes, late_modes = (np.abs(1 + each) for each in self._to_time_domain(modes))
        references = self._references(gains)
        worst = self._worst_spread(gains[:, self._split :])
        commands = self._command_sizes(references[..., : self._split])
        early_spread, late_spread = self._spreads(references)
        return Motion(early_modes, late_modes, early_spread, late_spread, worst, commands)

    def _references(self, gains: Array) -> Array:
        """Return ``T e`` from the scenario's start, shape (filters, monitored, axes, len(s))."""
        by_shape = len(self._coupling.monitored), len(self._shapes), -1, len(self._s)
        inputs, slope = (
            (each.reshape(by_shape) * self._shapes[:, None]).sum(axis=1)
            for each in self._scenario_inputs(gains[0])
        )
        return gains[0] * inputs + (inputs + gains[0] * slope) * (gains - gains[0])[:, None, None]

    def _spreads(self, references: Array) -> list[Array]:
        """Return the relative max − min, before the settling time and at ``TAIL_TIMES``."""
        initial = self._coupling.initial[self._coupling.monitored, :, None]
        outputs = (
            np.concatenate(self._to_time_domain(references * self._errors[:, None]), -1) + initial
        )
        spread, early = np.ptp(outputs, axis=1).max(axis=1), len(self._early.times)
        largest = spread[:, :early].max(axis=1)
        if len(self._leader_value):
            value = np.concatenate(self._to_time_domain(self._leader_value), axis=-1)
            spread = np.maximum(spread, np.abs(outputs - value).max(axis=(1, 2)))
        first = largest if self.leader_moves else spread[:, 0]
        return np.split(spread / np.maximum(first, 1e-300)[:, None], [early], axis=1)

    def _command_sizes(self, references: Array) -> Array:
        laws = self._commands[:, : self._split]
        commands = self._early(np.einsum("wsij,fwjs->fwis", laws, references))
        return np.abs(commands + self._rest[:, :, None]).max(axis=2)

    def _to_time_domain(self, transforms: Array) -> tuple[Array, Array]:
        early, late = transforms[..., : self._split], transforms[..., self._split :]
        return self._early(early), self._late(late)

    def _worst_spread(self, gains: Array) -> Array:
        """Return max − min from the worst start, for each filter and each of ``TAIL_TIMES``.

        Two agents are furthest apart when each group that separates them starts at 1, and the other
        groups at 0. If group k separates them by δ_k, the distance is ``(Σ |δ_k| + |Σ δ_k|) / 2``.
        The last term accounts for a leader's value, which is at 0.
        """
        coupling, times = self._coupling, np.arange(len(TAIL_TIMES))
        inputs, slope = self._unit_start_inputs(gains[0])
        errors = (self._errors[:, self._split :] / self._late.s)[:, None]
        outputs = (
            self._late(inputs * (gains[0] * errors)) + coupling.starts[coupling.monitored, :, None]
        )
        slopes = (inputs + gains[0] * slope) * errors
        if len(self._leader_value) or len(outputs) == 1:
            outputs, slopes = (np.concatenate([each, 0 * each[:1]]) for each in (outputs, slopes))
        first, second = np.triu_indices(len(outputs), 1)
        differences = outputs[first] - outputs[second]
        spreads = (np.abs(differences).sum(axis=1) + np.abs(differences.sum(axis=1))) / 2
        if len(gains) == 1:
            return spreads.max(axis=0)[None]
        # The filters are so close that each time keeps the same worst pair and worst start.
        pair = spreads.argmax(axis=0)
        worst = differences[pair, :, times]
        start = (np.sign(worst) + np.sign(worst.sum(axis=1, keepdims=True))) / 2
        change = (start[:, None] @ (slopes[first[pair]] - slopes[second[pair]]))[:, 0]
        changes = self._late(change * (gains - gains[0])[:, None])
        return spreads.max(axis=0) + changes[:, times, times]


def gains_at(filters: Sequence[Rational], s: Array) -> Array:
    """Evaluate filters of equal order at each ``s``. The shape is (len(filters), len(s))."""
    num, den = (np.array(each) for each in zip(*filters, strict=True))
    powers = np.vander(s, den.shape[1]).T
    return num @ powers[-num.shape[1] :] / (den @ powers)


def _largest_gain(agent: Agent, s: Array) -> Array:
    return np.linalg.svd(true_loop(agent, s).error, compute_uv=False)[:, 0]


def _rest_command(agent: Agent) -> Array:
    return at_rest(realise(agent.plant).widened(len(agent.initial)))[1] @ agent.initial
