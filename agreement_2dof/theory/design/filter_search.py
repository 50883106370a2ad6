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
from ..analysis.performance import BAND, evaluate, mode_responses
from ..models.linear import padded, roots_of_each
from ..synthesis.defaults import carrier

#: Every pole decays by at least this many e-folds in a settling time, and the band narrows as
#: fast. Otherwise a tail that lingers just inside the band would make m as large as one likes.
DECAY = 2.0

#: No mode grows past this multiple of its start. Otherwise the search throws the fleet far apart
#: at first, which costs it nothing in settling time.
OVERSHOOT = 1.25

_TIMES = 1 + 3 * np.linspace(0, 1, 60) ** 2


@dataclass(frozen=True)
class Search:
    """Filters of one order for some eigenvalues α, below 1.

    A point is ``[log settling time; log of the denominator's factors; numerator]``. The filter
    also gets the plants' ``zeros``, each with a pole. ``fastest`` bounds its poles in rad/s, and
    every mode has to stay stable under a delay of ``latency`` seconds.
    """

    order: int
    relative_degree: int
    zeros: Array
    modes: Array
    peak: float
    fastest: float
    latency: float
    overshoot: float = OVERSHOOT

    @cached_property
    def _axis(self) -> Array:
        return 1j * np.geomspace(0.05, 300 * self._speed, 200)

    @cached_property
    def _speed(self) -> float:
        """The pole of the first-order filter that settles at time 1."""
        return float(np.log(1 / BAND) / (1 - self.modes.real.max()))

    def first_guesses(self, settling_time: float, count: int) -> Iterator[Array]:
        """Yield seeded points near the first-order filter that would settle in time."""
        random = np.random.default_rng(self.order)
        for guess in range(count):
            spread = random.uniform(-1.2, 1.0, self.order) * (guess > 0)
            factors = np.log(self._speed) + spread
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
        """Return the filter at ``point``, in units of its settling time."""
        factors = np.exp(point[1 : 1 + self.order])
        den = np.array([1 / factors[-1], 1.0]) if self.order % 2 else np.ones(1)
        for omega, zeta in zip(factors[::2], factors[1::2], strict=False):
            den = np.convolve(den, [omega**-2, 2 * zeta / omega, 1.0])
        # Each coefficient is a multiple of the denominator's, which keeps all of one size.
        shares = np.append(point[1 + self.order :], 1.0)
        num = shares * den[-len(shares) :]
        if not len(self.zeros):
            return Rational(num, den)
        top, bottom = carrier(self.zeros * np.exp(point[0]))
        return Rational(np.convolve(num, top), np.convolve(den, bottom))

    def improve(self, point: Array, *, fastest_possible: bool = False) -> Array | None:
        """Return the local optimum from ``point``, or None if it breaks a constraint.

        With ``fastest_possible`` the settling time, not the drift, is made least.
        """
        fixed = point[: 0 if fastest_possible else 1]
        bounds = [(point[0] - 12, point[0] + 12), *[(-3, 20)] * self.order]
        bounds += [(-4, 4)] * (len(point) - len(bounds))

        def cost(free: Array) -> float:
            if fastest_possible:
                return float(free[0])
            return -float(np.arcsinh(self._speed * lag(self.filter(np.concatenate([fixed, free])))))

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
        """Return numbers that are all positive where the constraints hold."""
        unit, rational = np.exp(point[0]), self.filter(point)
        num, den = padded(rational.num, len(rational.den)), rational.den
        poles, residues = mode_responses(rational, self.modes)
        # Cutting off growth keeps the numbers finite; the poles' own constraint steers back.
        tame = np.minimum(poles.real + DECAY, 1.0) + 1j * poles.imag
        response = np.abs(evaluate(tame, residues, _TIMES[None])) * np.exp(-DECAY)
        band = -np.log((response / (0.99 * BAND) + 1) / 2)
        early = np.geomspace(0.1 / self._speed, 1, 40)[None]
        swing = np.abs(evaluate(np.minimum(poles.real, 0) + 1j * poles.imag, residues, early))
        band = np.hstack([band, -np.log((swing / self.overshoot + 1) / 2)])
        # The agreement mode keeps its pole at zero, and the delay is a first-order Padé term.
        half = self.latency / unit / 2
        late = np.convolve(den, [half, 1]), np.convolve(num, [-half, 1])
        together = roots_of_each(
            np.array([late[0] - late[1], np.convolve(den - num, [half, 1])])[:, :-1]
        )
        delayed = roots_of_each(late[0] - self.modes[:, None] * late[1])
        decays = [-each.real.max(axis=1) for each in (poles, together, delayed)]
        decay = np.arcsinh(np.concatenate([decays[0] - DECAY, decays[1] - DECAY, decays[2] - 1]))
        factors = point[1 : 1 + self.order].copy()
        zeta = np.exp(factors[1::2])
        factors[1::2] = factors[:-1:2] + np.log(2 * zeta) if self.order > 1 else 0
        speed = np.log(self.fastest * unit) - factors
        return np.concatenate([band.ravel(), decay, speed, self._gain_slack(rational)])

    def _gain_slack(self, rational: Rational) -> Array:
        s = self._axis
        gain = np.abs(np.polyval(rational.num, s) / np.polyval(rational.den, s))
        # The gain starts at 1, so near zero frequency the slack is measured against ω².
        low = (s.imag * lag(rational)) ** 2
        return np.arcsinh(np.log(self.peak / gain) * (1 + 1 / low) - 0.01)


def lag(rational: Rational) -> float:
    """Return ``m = −T'(0)`` of a filter with ``T(0) = 1``."""
    num, den = rational
    return float((den[-2] - (num[-2] if len(num) > 1 else 0)) / den[-1])


def slowed(rational: Rational, factor: float) -> Rational:
    """Return ``T(factor × s)``."""
    return Rational(*(each * factor ** np.arange(len(each))[::-1] for each in rational))
