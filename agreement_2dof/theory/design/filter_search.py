"""The numerical search behind ``design``.

Drift falls as ``m = −T'(0)`` grows, so the search maximises m. It works in units of the settling
time, where settling is a smooth constraint: every mode stays inside the band from time 1 on.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from ...runtime.arrays import Array
from ..analysis.loops import Rational
from ..analysis.performance import evaluate, mode_responses
from ..analysis.time_steps import BAND
from ..models.linear import padded, roots_of_each
from ..synthesis.defaults import nonminimum_phase_factor

#: Every pole decays by at least this many e-folds in a settling time, and the band narrows as
#: fast. Otherwise a tail that lingers just inside the band would make m as large as one likes.
DECAY = 2.0

#: No mode grows past this multiple of its start. Otherwise the search throws the fleet far apart
#: at first, which costs it nothing in settling time.
OVERSHOOT = 1.25

#: The times, in settling times, at which the band is enforced: from 1 to 4, and densest at first,
#: where fast poles still show.
_TAIL_TIMES = 1 + 3 * np.linspace(0, 1, 60) ** 2


@dataclass(frozen=True)
class Search:
    """The search among filters of one order.

    A point is ``[ln t_s; ln ω₁; ln ζ₁; ln ω₂; ln ζ₂; …; ln p; c_q; …; c₁]``. t_s is the settling
    time in seconds, and ``filter`` says what the rest stand for. Only an odd order has p.

    Attributes:
        order: How many poles are searched. Each of the ``zeros`` brings one more.
        relative_degree: How many more poles than zeros the filter has.
        zeros: The plants' zeros outside the open left half-plane, in rad/s, which T must have.
        modes: The eigenvalues α of ``D⁻¹A`` to design for, with real parts below 1.
        peak: The cap on ``|T(jω)|``.
        max_pole: The bound on the size of the searched poles, in rad/s.
        latency: Seconds of delay under which every mode has to stay stable.
        overshoot: The multiple of its start past which no mode may grow.
    """

    order: int
    relative_degree: int
    zeros: Array
    modes: Array
    peak: float
    max_pole: float
    latency: float
    overshoot: float = OVERSHOOT

    @cached_property
    def _frequency_grid(self) -> Array:
        return 1j * np.geomspace(0.05, 300 * self._first_order_pole, 200)

    @cached_property
    def _first_order_pole(self) -> float:
        """The pole of the first-order filter that settles at time 1: ``−ln BAND / (1 − max α)``."""
        return float(np.log(1 / BAND) / (1 - self.modes.real.max()))

    def first_guesses(self, settling_time: float, count: int) -> Iterator[Array]:
        """Yield seeded points near the first-order filter that would settle in time.

        Args:
            settling_time: The t_s of every point, in seconds.
            count: How many points to yield.
        """
        random = np.random.default_rng(self.order)
        for guess in range(count):
            spread = random.uniform(-1.2, 1.0, self.order) * (guess > 0)
            factors = np.log(self._first_order_pole) + spread
            factors[1::2] = 0.2 + 0.6 * spread[1::2]
            numerator = random.uniform(0, 0.5, self.order - self.relative_degree)
            point = np.concatenate([[np.log(settling_time)], factors, numerator])
            if guess % 2 and len(numerator) >= 2:
                # A slow pair of poles that zeros all but cancel can shape the slowest mode.
                omega, zeta = random.uniform(3, 10), random.uniform(0.6, 1.2)
                point[1:3] = np.log([omega, zeta])
                den = replace(self, zeros=np.zeros(0)).filter(point).den
                pair = padded(np.array([omega**-2, 2 * zeta / omega]), len(numerator))
                point[1 + self.order :] = pair / den[-len(numerator) - 1 : -1]
            yield point

    def filter(self, point: Array) -> Rational:
        """Return the filter at ``point``, in units of its settling time.

            den = (s/p + 1) Π (s²/ω_i² + 2ζ_i s/ω_i + 1) = Σ a_k s^k
            num = 1 + Σ c_k a_k s^k,    for 1 ≤ k ≤ q = order − relative_degree

        So every point is stable and has T(0) = 1. The ``nonminimum_phase_factor`` of the plants'
        zeros multiplies it.
        """
        factors = np.exp(point[1 : 1 + self.order])
        den = np.array([1 / factors[-1], 1.0]) if self.order % 2 else np.ones(1)
        for omega, zeta in zip(factors[::2], factors[1::2], strict=False):
            den = np.convolve(den, [omega**-2, 2 * zeta / omega, 1.0])
        # Each coefficient is a multiple of the denominator's, which keeps all of one size.
        shares = np.append(point[1 + self.order :], 1.0)
        num = shares * den[-len(shares) :]
        if not len(self.zeros):
            return Rational(num, den)
        top, bottom = nonminimum_phase_factor(self.zeros * np.exp(point[0]))
        return Rational(np.convolve(num, top), np.convolve(den, bottom))

    def improve(self, point: Array, *, fastest_possible: bool = False) -> Array | None:
        """Return the local optimum that SLSQP finds, or None if it breaks a constraint.

        The cost is ``−asinh(m / m₁)``, where m₁ is the lag of the first-order filter that settles
        as fast.

        Args:
            point: Where the search starts. Its settling time is kept.
            fastest_possible: Whether to free the settling time and minimise that, not the drift.
        """
        fixed = point[: 0 if fastest_possible else 1]
        bounds = [(point[0] - 12, point[0] + 12), *[(-3, 20)] * self.order]
        bounds += [(-4, 4)] * (len(point) - len(bounds))

        def cost(free: Array) -> float:
            if fastest_possible:
                return float(free[0])
            return -float(
                np.arcsinh(self._first_order_pole * lag(self.filter(np.concatenate([fixed, free]))))
            )

        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                result = minimize(
                    cost,
                    point[len(fixed) :],
                    method="SLSQP",
                    bounds=bounds[len(fixed) :],
                    constraints={"type": "ineq", "fun": lambda x: self._slack(np.append(fixed, x))},
                    options={"maxiter": 80, "ftol": 1e-5, "eps": 1e-6},
                )
                found = np.concatenate([fixed, result.x])
                return found if self._slack(found).min() > -1e-3 else None
            except np.linalg.LinAlgError:
                return None

    def _slack(self, point: Array) -> Array:
        """Return numbers that are all positive where the constraints hold.

        Time is in settling times, and h is a mode's response after a bumpless start from 1:

            band        |h(t)| ≤ 0.99 BAND exp(−DECAY (t − 1))    for 1 ≤ t ≤ 4
            overshoot   |h(t)| ≤ overshoot                        for t ≤ 1
            decay       Re s ≤ −DECAY    where 1 − αT = 0, or (1 − T) / s = 0, or (1 − TΔ) / s = 0
            latency     Re s ≤ −1        where 1 − αTΔ = 0
            speed       ω_i, 2ζ_i ω_i and p ≤ max_pole × t_s
            gain        |T(jω)| ≤ peak

        ``Δ = (1 − sd/2) / (1 + sd/2)`` stands for the latency d. Logarithms and asinh keep the
        numbers of one size.
        """
        settling_time, rational = np.exp(point[0]), self.filter(point)
        num, den = padded(rational.num, len(rational.den)), rational.den
        poles, residues = mode_responses(rational, self.modes)
        # Cutting off growth keeps the numbers finite; the poles' own constraint steers back.
        shifted = np.minimum(poles.real + DECAY, 1.0) + 1j * poles.imag
        response = np.abs(evaluate(shifted, residues, _TAIL_TIMES[None])) * np.exp(-DECAY)
        band = -np.log((response / (0.99 * BAND) + 1) / 2)
        early = np.geomspace(0.1 / self._first_order_pole, 1, 40)[None]
        transient = np.abs(evaluate(np.minimum(poles.real, 0) + 1j * poles.imag, residues, early))
        band = np.hstack([band, -np.log((transient / self.overshoot + 1) / 2)])
        # The agreement mode keeps its pole at zero, and the delay is a first-order Padé term.
        half = self.latency / settling_time / 2
        late = np.convolve(den, [half, 1]), np.convolve(num, [-half, 1])
        agreement = roots_of_each(
            np.array([late[0] - late[1], np.convolve(den - num, [half, 1])])[:, :-1]
        )
        delayed = roots_of_each(late[0] - self.modes[:, None] * late[1])
        decays = [-each.real.max(axis=1) for each in (poles, agreement, delayed)]
        decay = np.arcsinh(np.concatenate([decays[0] - DECAY, decays[1] - DECAY, decays[2] - 1]))
        factors = point[1 : 1 + self.order].copy()
        zeta = np.exp(factors[1::2])
        factors[1::2] = factors[:-1:2] + np.log(2 * zeta) if self.order > 1 else 0
        speed = np.log(self.max_pole * settling_time) - factors
        return np.concatenate([band.ravel(), decay, speed, self._gain_slack(rational)])

    def _gain_slack(self, rational: Rational) -> Array:
        """Return the slack of ``ln(peak / |T(jω)|) (1 + 1 / (mω)²) ≥ 0.01`` at each frequency."""
        s = self._frequency_grid
        gain = np.abs(np.polyval(rational.num, s) / np.polyval(rational.den, s))
        # The gain starts at 1, so near zero frequency the slack is measured against ω².
        low = (s.imag * lag(rational)) ** 2
        return np.arcsinh(np.log(self.peak / gain) * (1 + 1 / low) - 0.01)


def lag(rational: Rational) -> float:
    """Return ``m = −T'(0) = (den'(0) − num'(0)) / den(0)``, for a ``rational`` with T(0) = 1."""
    num, den = rational
    return float((den[-2] - (num[-2] if len(num) > 1 else 0)) / den[-1])


def time_scaled(rational: Rational, factor: float) -> Rational:
    """Return ``T(factor × s)``: the filter ``rational``, made ``factor`` times slower."""
    return Rational(*(each * factor ** np.arange(len(each))[::-1] for each in rational))
