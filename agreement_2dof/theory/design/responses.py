"""How the true fleet moves under a filter, fast enough to be asked thousands of times.

Time is in units of the settling time that is aimed at. What the search finds by this model is
measured again by ``check``, so a large fleet may be stood for by some of its agents.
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
from .true_loops import is_modelled_right, kind_of, true_loop

#: The times at which the band counts, densest at first, where fast poles still show. At the very
#: first the fleet is still to be outside it.
TAIL_TIMES = np.unique(np.r_[0.97, 1 + 1.5 * np.linspace(0, 1, 36) ** 1.5, 1.05, 1.1])
#: Modes whose responses stand for all.
_MODES = 9
#: Kinds of agent whose loops stand for all, in a fleet that has more.
_MOST_KINDS = 16
#: Frequencies at which gains are looked at. Model errors can resonate, and get twice as many.
_FREQUENCIES = 150
#: The first time looked at, as a share of the plain filter's τ. A command is largest about then.
_FIRST_TIME = 0.003
#: Each stretch of the early times is this many times as late as the one before.
_STRETCH = 4.0
#: Times in each, which are 9% apart, so that a peak of the command is hardly missed.
_TIMES_IN_A_STRETCH = 16
#: Terms of the inverse transform. The tail needs more, as it has to be right within the band.
_EARLY_TERMS, _LATE_TERMS = 40, 80


class Motion(NamedTuple):
    """The fleet under several filters. Each array has the filters first and the times last.

    Attributes:
        early_modes: The size of each mode after a start from 1, up to the settling time.
        late_modes: The same at ``TAIL_TIMES``.
        early_spread: max − min from the scenario's start, up to the settling time, as a share of
            its first value. Behind a moving leader it is a share of its largest.
        late_spread: The same at ``TAIL_TIMES``.
        worst_spread: That from the worst start for each of ``TAIL_TIMES``.
        commands: The largest ``|u|`` of each watched agent, up to the settling time.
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
        task: Gives the agents and the modes.
        coupling: The graph of that task.
        unit: Seconds in a unit of time.
        tau: The plain filter's τ in those units, which sets the fastest motion to follow.

    Attributes:
        frequencies: Where gains are looked at, as jω.
        error_gain: The largest gain of any agent's E at each of them.
    """

    def __init__(self, task: Specification, coupling: Coupling, unit: float, tau: float) -> None:
        self._task, self._coupling = task, coupling
        count = max(math.ceil(-math.log(_FIRST_TIME * tau, _STRETCH)), 1)
        shares = np.geomspace(1 / _STRETCH, 1, _TIMES_IN_A_STRETCH + 1)[1:]
        stretches = [shares / _STRETCH**k for k in reversed(range(count))]
        self._early = Inversion(stretches, _EARLY_TERMS)
        self._late = Inversion([TAIL_TIMES], _LATE_TERMS)
        self._s = s = np.concatenate([self._early.s, self._late.s])
        self._split = len(self._early.s)
        right = all(map(is_modelled_right, task.graph.agents))
        self.frequencies = 1j * np.geomspace(0.05, 300 / tau, _FREQUENCIES * (1 if right else 2))
        self._prepare_loops(unit)
        self._prepare_starts(unit)
        modes = task.modes if task.by_modes else task.other_modes
        self._modes = representatives(modes[modes.imag == 0].real, _MODES)[:, None]
        self._link = np.exp(-s / unit * coupling.delay)

    def _prepare_loops(self, unit: float) -> None:
        """Work out the agents' E and the watched ones' H, neither of which depends on T."""
        task, s = self._task, self._s / unit
        agents, axes = task.graph.agents, task.scenario.axes
        watched = [agents[at] for at in self._coupling.watched]
        wrong = list({kind_of(a): a for a in agents if not is_modelled_right(a)}.values())
        wrong = wrong[:: math.ceil(len(wrong) / _MOST_KINDS) or 1]
        loops = {kind_of(agent): true_loop(agent, s, axes) for agent in [*watched, *wrong]}
        # The channels of one agent are given their mean error.
        errors = {kind: np.einsum("sii->s", loop.error) / axes for kind, loop in loops.items()}
        known = [kind_of(a) for a in agents if kind_of(a) in errors or is_modelled_right(a)]
        every = np.array([errors.get(kind, 1 + 0 * s) for kind in known])
        self._mode_error = every.mean(axis=0)
        self._errors = every if self._coupling.exact else self._mode_error[None]
        self._commands = np.array([loops[kind_of(agent)].command for agent in watched])
        if task.family.ramp:
            # Its predictor leads by half a tick, and so at first takes a step 1.5 times.
            ticks = s[:, None, None] * task.scenario.period
            self._commands = self._commands * (1 + 1.5 * ticks) / (1 + ticks)
        gains = [_largest_gain(agent, self.frequencies / unit) for agent in wrong]
        right = any(map(is_modelled_right, agents))
        self.error_gain = np.max([*gains, np.full(len(self.frequencies), float(right))], axis=0)

    def _prepare_starts(self, unit: float) -> None:
        """Work out what drives the fleet from the scenario's start, and from the worst."""
        task, coupling, s = self._task, self._coupling, self._s
        agents, watched = task.graph.agents, task.graph.present[coupling.watched]
        self._rest = np.array([_rest_command(task.started.agents[at]) for at in watched])
        omega = next((a.leader.omega for a in agents if a.leader and a.leader.sine), 0.0) * unit
        used = np.r_[True, coupling.own_drive[1:].any(axis=(1, 2))]
        drives, late = coupling.own_drive[used], slice(self._split, None)
        self._shapes = np.array([1 / s, unit / s**2, omega / (s**2 + omega**2)])[used]
        self._own = coupling.hearing(s / unit, self._errors, np.hstack(list(drives)))
        self._worst = coupling.hearing(s[late] / unit, self._errors[:, late], coupling.drives)
        self._value = np.zeros(0)
        if leaders := [at for at, agent in enumerate(agents) if agent.leader]:
            start = coupling.places[leaders[0], :, None] / s
            self._value = start + drives[:, leaders[0]].T @ self._shapes

    @property
    def leader_moves(self) -> bool:
        """Whether a leader follows a ramp or a sinusoid."""
        return len(self._shapes) > 1

    def __call__(self, filters: Sequence[Rational]) -> Motion:
        """Return the motion under ``filters``. Those after the first have to be very near to it."""
        gains = gains_at(filters, self._s)
        loop = (gains * self._mode_error)[:, None]
        modes = (self._modes - 1) * loop / (1 - self._modes * self._link * loop) / self._s
        early_modes, late_modes = (np.abs(1 + each) for each in self._in_time(modes))
        references = self._references(gains)
        worst = self._worst_spread(gains[:, self._split :])
        commands = self._command_sizes(references[..., : self._split])
        early_spread, late_spread = self._spreads(references)
        return Motion(early_modes, late_modes, early_spread, late_spread, worst, commands)

    def _references(self, gains: Array) -> Array:
        """Return ``T e`` from the scenario's start, with shape (filters, watched, axes, len(s))."""
        by_shape = len(self._coupling.watched), len(self._shapes), -1, len(self._s)
        heard, slope = (
            (each.reshape(by_shape) * self._shapes[:, None]).sum(axis=1)
            for each in self._own(gains[0])
        )
        return gains[0] * heard + (heard + gains[0] * slope) * (gains - gains[0])[:, None, None]

    def _spreads(self, references: Array) -> list[Array]:
        places = self._coupling.places[self._coupling.watched, :, None]
        outputs = np.concatenate(self._in_time(references * self._errors[:, None]), -1) + places
        spread, early = np.ptp(outputs, axis=1).max(axis=1), len(self._early.times)
        largest = spread[:, :early].max(axis=1)
        if len(self._value):
            value = np.concatenate(self._in_time(self._value), axis=-1)
            spread = np.maximum(spread, np.abs(outputs - value).max(axis=(1, 2)))
        first = largest if self.leader_moves else spread[:, 0]
        return np.split(spread / np.maximum(first, 1e-300)[:, None], [early], axis=1)

    def _command_sizes(self, references: Array) -> Array:
        laws = self._commands[:, : self._split]
        commands = self._early(np.einsum("wsij,fwjs->fwis", laws, references))
        return np.abs(commands + self._rest[:, :, None]).max(axis=2)

    def _in_time(self, transforms: Array) -> tuple[Array, Array]:
        early, late = transforms[..., : self._split], transforms[..., self._split :]
        return self._early(early), self._late(late)

    def _worst_spread(self, gains: Array) -> Array:
        """Two agents are furthest apart when each group that parts them starts at 1, the rest at 0.

        With δ_k for how far group k parts them, that is ``(Σ |δ_k| + |Σ δ_k|) / 2``. The last term
        is the part of a leader's value, which is at 0.
        """
        coupling, times = self._coupling, np.arange(len(TAIL_TIMES))
        heard, slope = self._worst(gains[0])
        errors = (self._errors[:, self._split :] / self._late.s)[:, None]
        outputs = (
            self._late(heard * (gains[0] * errors)) + coupling.starts[coupling.watched, :, None]
        )
        slopes = (heard + gains[0] * slope) * errors
        if len(self._value) or len(outputs) == 1:
            outputs, slopes = (np.concatenate([each, 0 * each[:1]]) for each in (outputs, slopes))
        first, second = np.triu_indices(len(outputs), 1)
        apart = outputs[first] - outputs[second]
        spreads = (np.abs(apart).sum(axis=1) + np.abs(apart.sum(axis=1))) / 2
        if len(gains) == 1:
            return spreads.max(axis=0)[None]
        # For filters so near, each time keeps its worst pair and its worst start.
        pair = spreads.argmax(axis=0)
        worst = apart[pair, :, times]
        start = (np.sign(worst) + np.sign(worst.sum(axis=1, keepdims=True))) / 2
        change = (start[:, None] @ (slopes[first[pair]] - slopes[second[pair]]))[:, 0]
        changes = self._late(change * (gains - gains[0])[:, None])
        return spreads.max(axis=0) + changes[:, times, times]


def gains_at(filters: Sequence[Rational], s: Array) -> Array:
    """Return ``filters`` of one order at each ``s``, with shape (len(filters), len(s))."""
    num, den = (np.array(each) for each in zip(*filters, strict=True))
    powers = np.vander(s, den.shape[1]).T
    return num @ powers[-num.shape[1] :] / (den @ powers)


def _largest_gain(agent: Agent, s: Array) -> Array:
    return np.linalg.svd(true_loop(agent, s).error, compute_uv=False)[:, 0]


def _rest_command(agent: Agent) -> Array:
    return at_rest(realise(agent.plant).widened(len(agent.initial)))[1] @ agent.initial
