"""The numerical search behind ``design``.

Drift falls as ``m = −T'(0)`` grows, so the search maximises m. It works in units of the settling
time, where settling is a smooth constraint: the fleet stays inside the band from time 1 on.
"""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...arrays import Array
from ...robot.profile import NETWORK_LATENCY
from ..analysis.systems.loops import Rational
from ..analysis.systems.time_steps import BAND
from ..models.linear import padded, roots_of_each
from .coupling import representatives
from .filters import Candidate, Family, lag
from .responses import TAIL_TIMES, Motion, Responses, gains_at
from .specification import Specification

#: Smallest decay rate of every pole, in units of 1 / settling time. The band narrows at the same
#: rate. Without this bound, a tail that lingers just inside the band would make m arbitrarily
#: large.
MIN_DECAY = 2.0
#: Limit on the disagreement as a multiple of its initial value, unless the plain filter already
#: exceeds it. Without this limit, the search would drive the agents far apart at first, which costs
#: no settling time.
MAX_GROWTH = 1.25
#: Time from which the response to the scenario's own start must be inside the band, in settling
#: times. It applies where the settling time is the slowest mode's, since a mix of modes can take
#: longer than any single mode.
_SCENARIO_START_TIME = 1.05
#: Time from which the response to the worst start must be inside the band, in settling times. It
#: applies where the settling time is the slowest mode's.
_WORST_START_TIME = 1.1
#: Fraction of the band that the search uses, which leaves room for peaks between time samples.
_BAND_USED = 0.999
#: Smallest disagreement just before the settling time, as a multiple of the band.
_STILL_OUTSIDE = 1.03
#: Fraction of its width to which the band narrows. This leaves room for a local loop's slow poles,
#: which T cannot move.
_MIN_BAND = 0.1
#: Smallest damping ratio of any mode. A mode with less damping would ring, at frequencies higher
#: than ``Responses`` resolves.
_MIN_DAMPING = 0.1
#: Limit on a ramp filter's poles in rad/s, as a fraction of the rate in Hz. For other filters the
#: fraction is 1. A ramp filter needs slower poles, because its predictor amplifies changes within a
#: few ticks.
_RAMP_POLE_FRACTION = 0.25
#: Number of representative modes whose poles are constrained.
_MODES = 9
#: Number of initial guesses at the highest order. Each leads to a local optimum.
_GUESSES = 8
#: Number of initial guesses at each lower order, and for monotone filters.
_FEW_GUESSES = 2
#: Tolerances of the rough search from each guess: the change in cost at which it stops, and the
#: constraint violation that it accepts.
_ROUGH = (1e-3, 0.03)
#: Tolerances on the cost and the constraints when the best rough optima are refined. ``check``
#: makes the final decision on the result.
_FINE = (1e-5, 2e-3)
#: Number of rough optima that are refined.
_MAX_OPTIMA = 3
#: Cost of each pole. A filter with one more pole must have a lag that is longer by about this
#: fraction to be preferred.
_POLE_PENALTY = 2e-3
#: Number of random points that are drawn for each initial guess. Stable points are preferred,
#: because SLSQP does not recover from an unstable start.
_DRAWS = 8
#: The step of the finite differences.
_STEP = 1e-6


class Optimum(NamedTuple):
    """A local optimum of the search.

    Attributes:
        cost: The minimised cost, plus a small penalty for each pole.
        candidate: The filter, in units of the settling time.
    """

    cost: float
    candidate: Candidate


@dataclass(frozen=True, eq=False)
class Search:
    """The search for one settling time.

    Attributes:
        spec: The requirements on the filter.
        responses: The fleet's motion under a filter.
        unit: The settling time, s.
        tau: The plain filter's τ, in settling times.
        limits: The limit on each monitored agent's command, as ``responses`` computes that command.
        growth: The limit on the disagreement, as a multiple of its initial value.
        peak: The cap on each true loop's gain.
        worst_start: The time that a mix of modes may take to settle, in settling times.
    """

    spec: Specification
    responses: Responses
    unit: float
    tau: float
    limits: Array
    growth: float
    peak: float
    worst_start: float = _WORST_START_TIME

    def optima(self, progress: Callable[[float], None] | None) -> list[Candidate]:
        """Return the best few local optima, best first. Report to ``progress`` on the way."""
        highest = self.spec.family
        orders = range(max(highest.min_order, 2), highest.order + 1)
        guesses = [
            guess for order in orders for guess in self._guesses(replace(highest, order=order))
        ]
        found = []
        for done, guess in enumerate(guesses):
            if progress:
                progress((done + 1) / len(guesses))
            found.append(self.improve(guess, rough=True))
        distinct = {round(each.cost, 3): each for each in found if each}
        best = [distinct[cost] for cost in sorted(distinct)[:_MAX_OPTIMA]]
        # A rough optimum that cannot be refined comes last.
        polished = [self.improve(each.candidate) or each._replace(cost=np.inf) for each in best]
        return [each.candidate for each in sorted(polished, key=lambda each: each.cost)]

    def _guesses(self, family: Family) -> list[Candidate]:
        """Return initial guesses, preferring filters that are stable on the graph."""
        many = family.order == self.spec.family.order > 2 and not family.monotone
        count = _GUESSES if many else _FEW_GUESSES
        drawn = list(family.guesses(1 / self.tau, _DRAWS * count))
        slack = self._pole_slack([family.rational(each, self.unit) for each in drawn], family.ramp)
        unstable = slack.min(axis=1) < np.arcsinh(-MIN_DECAY)
        return [
            Candidate(family, drawn[index]) for index in np.argsort(unstable, kind="stable")[:count]
        ]

    def improve(self, start: Candidate, *, rough: bool = False) -> Optimum | None:
        """Return the local optimum that SLSQP finds, or None if it violates a constraint.

        Args:
            start: The initial guess, which also sets the family of filters.
            rough: Whether to stop early, and to accept a small violation of the constraints.
        """
        family, point = start.family, start.point
        precision, tolerance = _ROUGH if rough else _FINE

        @functools.lru_cache(maxsize=1)
        def value(point_bytes: bytes) -> Array:
            return self._cost_and_slack(family, np.frombuffer(point_bytes)[None])[0]

        @functools.lru_cache(maxsize=1)
        def jacobian(point_bytes: bytes) -> Array:
            steps = _STEP * np.eye(len(point) + 1, len(point), -1)
            rows = self._cost_and_slack(family, np.frombuffer(point_bytes) + steps)
            return (rows[1:] - rows[0]).T / _STEP

        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                found = minimize(
                    lambda x: value(x.tobytes())[0],
                    point,
                    jac=lambda x: jacobian(x.tobytes())[0].copy(),
                    method="SLSQP",
                    bounds=family.bounds,
                    constraints={
                        "type": "ineq",
                        "fun": lambda x: value(x.tobytes())[1:],
                        "jac": lambda x: jacobian(x.tobytes())[1:],
                    },
                    options={"maxiter": 30 if rough else 50, "ftol": precision},
                ).x
                result = value(found.tobytes())
            except np.linalg.LinAlgError:
                return None
        cost = float(result[0]) + _POLE_PENALTY * family.order
        return Optimum(cost, Candidate(family, found)) if result[1:].min() > -tolerance else None

    def _cost_and_slack(self, family: Family, points: Array) -> Array:
        """Return a row for each point: its cost, then slacks that are positive if it is feasible.

        Logarithms and asinh keep the numbers well scaled. The cost is ``−asinh(m / τ)``. A ramp
        filter's gain exceeds 1 at some frequency, so on a one-way chain its cost is the peak gain.
        """
        filters = [family.rational(point, self.unit) for point in points]
        lags = np.array([[lag(each, family.ramp)] for each in filters])
        s = self.responses.frequencies
        gain = np.abs(gains_at(filters, s)) * self.responses.error_gain
        cost = -np.arcsinh(lags / self.tau)
        if self.spec.minimises_peak_gain:
            cost = np.log((gain**200).sum(axis=1, keepdims=True)) / 200 * self.spec.hops
        # The gain starts at 1, so near zero frequency its slack is measured against ω².
        under_peak = np.log(self.peak / gain) * (1 + 1 / (s.imag * lags) ** 2) - 0.01
        fastest = self.spec.scenario.rate * (_RAMP_POLE_FRACTION if family.ramp else 1.0)
        speed = np.log(fastest * self.unit) - family.pole_sizes(points)
        slack = [np.arcsinh(under_peak), speed, self._pole_slack(filters, family.ramp)]
        slack += [-np.log((used + 1) / 2) for used in self._limit_usage(self.responses(filters))]
        return np.hstack([cost, *(each.reshape(len(points), -1) for each in slack)])

    def _limit_usage(self, motion: Motion) -> list[Array]:
        """Return the fraction of each limit that the motion uses."""
        by_modes = self.spec.by_modes
        worst_start_time = self.worst_start if by_modes else 1.0
        before_settling = motion.late_modes[:, :, 0].max(axis=1, initial=0)
        before_settling = (
            before_settling if by_modes else np.maximum(before_settling, motion.worst_spread[:, 0])
        )
        fractions = [
            # The other limits are relative to the settling time, so the fleet must not settle much
            # sooner.
            2 - np.minimum(before_settling / (_STILL_OUTSIDE * BAND), 2),
            motion.late_modes / _band(1.0),
            motion.worst_spread / _band(worst_start_time),
            motion.early_modes.max(axis=1, initial=0) / self.growth,
            (motion.commands / self.limits[:, None]).max(axis=1),
        ]
        if not self.responses.leader_moves:
            fractions.append(motion.early_spread / self.growth)
        if self.spec.constrains_scenario_start:
            fractions.append(motion.late_spread / _band(_SCENARIO_START_TIME))
        return fractions

    def _pole_slack(self, filters: Sequence[Rational], ramp: bool) -> Array:
        """Return the slack of the constraints on the poles, assuming exact models.

            Re s ≤ −max(DECAY, ζ |Im s|)    where 1 − αT = 0, or (1 − T) / s = 0
            Re s ≤ −1                       where 1 − αTΔ = 0, or (1 − TΔ) / s = 0

        ``Δ = (1 − sd/2) / (1 + sd/2)`` approximates the latency d, and ζ is the minimum damping
        ratio. A ramp filter has ``(1 − T) / s²``, and its ramp decays under any latency.
        """
        den = np.array([each.den for each in filters])
        num = np.array([padded(each.num, den.shape[1]) for each in filters])
        half = self._latency / self.unit / 2
        size = den.shape[1], den.shape[1] + 1
        delayed = [
            each @ (sign * half * np.eye(*size) + np.eye(*size, 1))
            for sign, each in ((1, den), (-1, num))
        ]
        modes = self._modes
        slack = [
            _decay_slack(den[:, None] - modes * num[:, None], MIN_DECAY, _MIN_DAMPING),
            _decay_slack(delayed[0][:, None] - modes * delayed[1][:, None], 1.0),
        ]
        if den.shape[1] > 2 + ramp:
            slack.append(_decay_slack((den - num)[:, None, : -1 - ramp], MIN_DECAY, _MIN_DAMPING))
        if not ramp:
            slack.append(_decay_slack((delayed[0] - delayed[1])[:, None, :-1], 1.0))
        return np.arcsinh(np.hstack(slack))

    @functools.cached_property
    def _modes(self) -> Array:
        return representatives(self.spec.modes, _MODES)[:, None]

    @functools.cached_property
    def _latency(self) -> float:
        """The latency that the filter must tolerate, s.

        A real network has some delay, and without this constraint the search would use up the whole
        delay margin.
        """
        scenario = self.spec.scenario
        delay = 1.2 * scenario.topology.longest_delay + min(NETWORK_LATENCY, self.unit / 100)
        return 1.5 * scenario.period + (delay if self.peak > 1 else 0.0)


@functools.cache
def _band(since: float) -> Array:
    """Return the band at ``TAIL_TIMES``. It is infinite before ``since``, and then narrows."""
    narrowing = np.maximum(np.exp(-MIN_DECAY * (TAIL_TIMES - since)), _MIN_BAND)
    return np.where(since <= TAIL_TIMES, _BAND_USED * BAND * narrowing, np.inf)


def _decay_slack(polynomials: Array, min_decay: float, damping: float = 0.0) -> Array:
    """Return the minimum of ``−Re s − max(min_decay, damping |Im s|)`` over each row's roots."""
    roots = roots_of_each(polynomials.reshape(-1, polynomials.shape[-1]))
    slack = -roots.real - np.maximum(min_decay, damping * np.abs(roots.imag))
    return slack.min(axis=1).reshape(polynomials.shape[:-1])
