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
from .filters import Family, Member, lag
from .responses import TAIL_TIMES, Motion, Responses, gains_at
from .specification import Specification

#: Every pole decays by at least this many e-folds in a settling time, and the band narrows as
#: fast. Otherwise a tail that lingers just inside the band would make m as large as one likes.
DECAY = 2.0
#: The disagreement never grows past this multiple of its start, if the plain filter's does not.
#: Otherwise the search throws the fleet far apart at first, which costs it no settling time.
GROWTH = 1.25
#: The settling times from which the scenario's own start, and the worst, are inside the band,
#: where the figure is the slowest mode's. A mix of modes can take longer than any one.
_OWN_START, _WORST_START = 1.05, 1.1
#: The share of the band that is used, which leaves room for what happens between two times.
_BAND_USED = 0.999
#: The multiple of the band that the fleet is still at, just before the settling time.
_STILL_OUTSIDE = 1.03
#: The share to which the band narrows. A local loop's slow poles, which T cannot move, fit in it.
_NARROWEST = 0.1
#: The least damping ratio of any mode. Less would ring, and faster than ``Responses`` can see.
_LEAST_DAMPING = 0.1
#: A pole's rad/s are at most the rate's Hz, and a ramp filter's at most this share of them, since
#: its predictor magnifies what changes within a few ticks.
_RAMP_POLE_SHARE = 0.25
#: Modes whose poles stand for those of all.
_MODES = 9
#: Starting points at the highest order, and at each lower one. Each leads to a local optimum.
_GUESSES, _FEW_GUESSES = 8, 2
#: The change in the cost at which a search from those stops, and by how much it may then break a
#: constraint. The best of their optima are refined, and ``check`` has the last word.
_ROUGH, _FINE = (1e-3, 0.03), (1e-5, 2e-3)
#: The optima that are refined.
_MOST_OPTIMA = 3
#: A filter of higher order has to lag by about this share more to be worth its further pole.
_WORTH_A_POLE = 2e-3
#: Points that are drawn for each one to start from. From an unstable one, SLSQP finds no way back.
_DRAWS = 8
#: The step of the finite differences.
_STEP = 1e-6


class Optimum(NamedTuple):
    """Where a search ended.

    Attributes:
        cost: What it minimised, with a little more for each pole.
        member: The filter, in units of the settling time.
    """

    cost: float
    member: Member


@dataclass(frozen=True, eq=False)
class Search:
    """The search for one settling time.

    Attributes:
        task: What the filter has to do.
        responses: The fleet's motion under a filter.
        unit: The settling time, s.
        tau: The plain filter's τ, in settling times.
        limits: On each watched agent's command, as ``responses`` gives it.
        growth: The multiple of its start past which the disagreement may not grow.
        peak: The cap on each true loop's gain.
        worst_start: The settling times that a mix of modes may take.
    """

    task: Specification
    responses: Responses
    unit: float
    tau: float
    limits: Array
    growth: float
    peak: float
    worst_start: float = _WORST_START

    def optima(self, progress: Callable[[float], None] | None) -> list[Member]:
        """Return the best few local optima, the best first, and tell ``progress`` on the way."""
        highest = self.task.family
        orders = range(max(highest.least_order, 2), highest.order + 1)
        work = [guess for order in orders for guess in self._guesses(replace(highest, order=order))]
        found = []
        for done, guess in enumerate(work):
            if progress:
                progress((done + 1) / len(work))
            found.append(self.improve(guess, rough=True))
        distinct = {round(each.cost, 3): each for each in found if each}
        best = [distinct[cost] for cost in sorted(distinct)[:_MOST_OPTIMA]]
        # A rough optimum that cannot be refined comes last.
        polished = [self.improve(each.member) or each._replace(cost=np.inf) for each in best]
        return [each.member for each in sorted(polished, key=lambda each: each.cost)]

    def _guesses(self, family: Family) -> list[Member]:
        """Return filters to start from, which are stable on the graph if enough such are drawn."""
        many = family.order == self.task.family.order > 2 and not family.monotone
        count = _GUESSES if many else _FEW_GUESSES
        drawn = list(family.guesses(1 / self.tau, _DRAWS * count))
        slack = self._decays([family.rational(each, self.unit) for each in drawn], family.ramp)
        unstable = slack.min(axis=1) < np.arcsinh(-DECAY)
        return [Member(family, drawn[at]) for at in np.argsort(unstable, kind="stable")[:count]]

    def improve(self, start: Member, *, rough: bool = False) -> Optimum | None:
        """Return the local optimum that SLSQP finds, or None if it breaks a constraint.

        Args:
            start: Where the search starts, and in which family.
            rough: Whether to stop early, and to let a constraint be broken a little.
        """
        family, point = start.family, start.point
        precision, tolerance = _ROUGH if rough else _FINE

        @functools.lru_cache(maxsize=1)
        def value(at: bytes) -> Array:
            return self._cost_and_slack(family, np.frombuffer(at)[None])[0]

        @functools.lru_cache(maxsize=1)
        def slope(at: bytes) -> Array:
            steps = _STEP * np.eye(len(point) + 1, len(point), -1)
            rows = self._cost_and_slack(family, np.frombuffer(at) + steps)
            return (rows[1:] - rows[0]).T / _STEP

        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                found = minimize(
                    lambda x: value(x.tobytes())[0],
                    point,
                    jac=lambda x: slope(x.tobytes())[0].copy(),
                    method="SLSQP",
                    bounds=family.bounds,
                    constraints={
                        "type": "ineq",
                        "fun": lambda x: value(x.tobytes())[1:],
                        "jac": lambda x: slope(x.tobytes())[1:],
                    },
                    options={"maxiter": 30 if rough else 50, "ftol": precision},
                ).x
                result = value(found.tobytes())
            except np.linalg.LinAlgError:
                return None
        cost = float(result[0]) + _WORTH_A_POLE * family.order
        return Optimum(cost, Member(family, found)) if result[1:].min() > -tolerance else None

    def _cost_and_slack(self, family: Family, points: Array) -> Array:
        """Return for each point its cost, and numbers that are positive where all limits hold.

        Logarithms and asinh keep the numbers of one size. The cost is ``−asinh(m / τ)``. A ramp
        filter's gain passes 1 somewhere, so on a one-way chain its cost is the peak gain.
        """
        filters = [family.rational(point, self.unit) for point in points]
        lags = np.array([[lag(each, family.ramp)] for each in filters])
        s = self.responses.frequencies
        gain = np.abs(gains_at(filters, s)) * self.responses.error_gain
        cost = -np.arcsinh(lags / self.tau)
        if self.task.least_gain:
            cost = np.log((gain**200).sum(axis=1, keepdims=True)) / 200 * self.task.hops
        # The gain starts at 1, so near zero frequency its slack is measured against ω².
        under_peak = np.log(self.peak / gain) * (1 + 1 / (s.imag * lags) ** 2) - 0.01
        fastest = self.task.scenario.rate * (_RAMP_POLE_SHARE if family.ramp else 1.0)
        speed = np.log(fastest * self.unit) - family.pole_sizes(points)
        slack = [np.arcsinh(under_peak), speed, self._decays(filters, family.ramp)]
        slack += [-np.log((share + 1) / 2) for share in self._shares(self.responses(filters))]
        return np.hstack([cost, *(each.reshape(len(points), -1) for each in slack)])

    def _shares(self, motion: Motion) -> list[Array]:
        """Return how much of each limit the motion uses."""
        by_modes = self.task.by_modes
        late = self.worst_start if by_modes else 1.0
        figure = motion.late_modes[:, :, 0].max(axis=1, initial=0)
        figure = figure if by_modes else np.maximum(figure, motion.worst_spread[:, 0])
        shares = [
            # All else is measured against the settling time, so the fleet has to take that long.
            2 - np.minimum(figure / (_STILL_OUTSIDE * BAND), 2),
            motion.late_modes / _band(1.0),
            motion.worst_spread / _band(late),
            motion.early_modes.max(axis=1, initial=0) / self.growth,
            (motion.commands / self.limits[:, None]).max(axis=1),
        ]
        if not self.responses.leader_moves:
            shares.append(motion.early_spread / self.growth)
        if self.task.own_start_counts:
            shares.append(motion.late_spread / _band(_OWN_START))
        return shares

    def _decays(self, filters: Sequence[Rational], ramp: bool) -> Array:
        """Return the slack of the poles, for right models.

            Re s ≤ −max(DECAY, ζ |Im s|)    where 1 − αT = 0, or (1 − T) / s = 0
            Re s ≤ −1                       where 1 − αTΔ = 0, or (1 − TΔ) / s = 0

        ``Δ = (1 − sd/2) / (1 + sd/2)`` stands for the latency d, and ζ is the least damping. A ramp
        filter has ``(1 − T) / s²``, and its ramp fades under any latency.
        """
        den = np.array([each.den for each in filters])
        num = np.array([padded(each.num, den.shape[1]) for each in filters])
        half = self._latency / self.unit / 2
        size = den.shape[1], den.shape[1] + 1
        late = [
            each @ (sign * half * np.eye(*size) + np.eye(*size, 1))
            for sign, each in ((1, den), (-1, num))
        ]
        modes = self._modes
        slack = [
            _decay(den[:, None] - modes * num[:, None], DECAY, _LEAST_DAMPING),
            _decay(late[0][:, None] - modes * late[1][:, None], 1.0),
        ]
        if den.shape[1] > 2 + ramp:
            slack.append(_decay((den - num)[:, None, : -1 - ramp], DECAY, _LEAST_DAMPING))
        if not ramp:
            slack.append(_decay((late[0] - late[1])[:, None, :-1], 1.0))
        return np.arcsinh(np.hstack(slack))

    @functools.cached_property
    def _modes(self) -> Array:
        return representatives(self.task.modes, _MODES)[:, None]

    @functools.cached_property
    def _latency(self) -> float:
        """Left alone, the search would spend all of the delay margin, and a network has a delay."""
        scenario = self.task.scenario
        delay = 1.2 * scenario.topology.longest_delay + min(NETWORK_LATENCY, self.unit / 100)
        return 1.5 * scenario.period + (delay if self.peak > 1 else 0.0)


@functools.cache
def _band(since: float) -> Array:
    """Return the band at ``TAIL_TIMES``. It is infinite before ``since``, and then narrows."""
    narrowing = np.maximum(np.exp(-DECAY * (TAIL_TIMES - since)), _NARROWEST)
    return np.where(since <= TAIL_TIMES, _BAND_USED * BAND * narrowing, np.inf)


def _decay(polynomials: Array, least: float, damping: float = 0.0) -> Array:
    """Return the least ``−Re s − max(least, damping |Im s|)`` over each polynomial's roots."""
    roots = roots_of_each(polynomials.reshape(-1, polynomials.shape[-1]))
    slack = -roots.real - np.maximum(least, damping * np.abs(roots.imag))
    return slack.min(axis=1).reshape(polynomials.shape[:-1])
