"""The parametrised families of network filters that ``design`` searches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ..analysis.systems.loops import Rational
from ..models.linear import from_roots, padded

#: Bounds on a pole's logarithm, with time in settling times. They only keep the numbers finite.
_LOG_POLE_RANGE = -3.0, 20.0
#: Largest ratio of a numerator coefficient to the matching denominator coefficient.
_MAX_WEIGHT = 4.0
#: A numerator parameter below this value is set to zero. It is a rounding error of the search, and
#: would otherwise give the filter a zero far from the origin.
_MIN_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class Family:
    """Stable filters of one order, with T(0) = 1 and the zeros and roll-off that the plants need.

    A filter's parameters form the point ``[ln ω₁; ln ζ₁; ln ω₂; ln ζ₂; …; ln p; c_q; …; c₁]``, in
    which only an odd order has p:

        den = (s/p + 1) Π (s²/ω_i² + 2ζ_i s/ω_i + 1) = Σ a_k s^k
        num = (1 + Σ c_k a_k s^k) Π (1 − s/z)

    For a ramp, c₁ is not a parameter, since ``T'(0) = 0`` sets it.

    A monotone filter is a cascade of lags ``L_k = 1 / (s/p_k + 1)``. After the n lags that the
    plants need, the fraction w_k of the signal is tapped off to the output before each further lag:

        T = L₁ … L_n (w₁ + (1 − w₁) L_{n+1} (w₂ + …)) Π (1 − s/z)

    Its point is ``[ln p₁; …; w₁; …]``. With no zeros z, its impulse response is never negative.

    Attributes:
        order: The number of poles.
        relative_degree: The smallest allowed excess of poles over zeros.
        zeros: The plants' zeros z outside the open left half-plane, in rad/s, which T must have.
        ramp: Whether the filters agree on a ramp.
        monotone: Whether the filters are cascades of lags.
    """

    order: int
    relative_degree: int
    zeros: Array
    ramp: bool = False
    monotone: bool = False

    @property
    def min_order(self) -> int:
        """The lowest order that the plants and the trajectory allow."""
        return self.relative_degree + len(self.zeros) + self.ramp

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The lower and upper bound of each parameter."""
        weight_bounds = (0.0, 1.0) if self.monotone else (-_MAX_WEIGHT, _MAX_WEIGHT)
        return [_LOG_POLE_RANGE] * self.order + [weight_bounds] * (self.order - self.min_order)

    @cached_property
    def _zeros_factor(self) -> Array:
        factor = from_roots(self.zeros)
        return factor / factor[-1]

    def plain(self) -> Candidate:
        """Return ``1 / (τs + 1)ⁿ`` of the lowest order, with the required zeros, for τ = 1."""
        return Candidate(replace(self, order=self.min_order), np.zeros(self.min_order))

    def rational(self, point: Array, unit: float) -> Rational:
        """Return the filter at ``point``, with time in units of ``unit`` seconds."""
        factors, weights = np.exp(point[: self.order]), point[self.order :]
        weights = np.where(np.abs(weights) < _MIN_WEIGHT, 0.0, weights)
        zeros_factor = self._zeros_factor / unit ** np.arange(len(self.zeros) + 1)[::-1]
        if self.monotone:
            num, den = np.ones(1), np.ones(1)
            for index in reversed(range(self.order)):
                den = np.convolve(den, [1 / factors[index], 1.0])
                if index >= self.min_order:
                    weight = weights[index - self.min_order]
                    num = weight * den + (1 - weight) * padded(num, len(den))
            return Rational(np.convolve(num, zeros_factor), den)
        den = np.array([1 / factors[-1], 1.0]) if self.order % 2 else np.ones(1)
        for omega, zeta in zip(factors[::2], factors[1::2], strict=False):
            den = np.convolve(den, [omega**-2, 2 * zeta / omega, 1.0])
        # Each coefficient is a multiple of the denominator's, which keeps the parameters well
        # scaled.
        num = np.append(weights, [1.0] * (1 + self.ramp))
        num *= den[-len(num) :]
        if self.ramp and len(zeros_factor) > 1:
            num[-2] -= zeros_factor[-2]
        return Rational(np.convolve(num, zeros_factor), den)

    def pole_sizes(self, points: Array) -> Array:
        """Return the logarithms of ω_i, 2ζ_i ω_i and p, for each row of ``points``."""
        sizes = points[:, : self.order].copy()
        if not self.monotone:
            sizes[:, 1::2] += sizes[:, :-1:2] + np.log(2)
        return sizes

    def guesses(self, pole: float, count: int) -> Iterator[Array]:
        """Yield seeded initial guesses for the search.

        Args:
            pole: The pole of the plain filter that settles in one unit of time.
        """
        random = np.random.default_rng(self.order)
        for guess in range(count):
            spread = random.uniform(-1.2, 1.0, self.order) * (guess > 0)
            factors = np.log(pole) + spread
            if not self.monotone:
                factors[1::2] = 0.2 + 0.6 * spread[1::2]
            weights = random.uniform(0, 0.5, self.order - self.min_order)
            point = np.concatenate([factors, weights])
            if guess % 2 and len(weights) >= 2 and not (self.monotone or self.ramp):
                # A slow pair of poles that is nearly cancelled by zeros can shape the slowest mode.
                omega, zeta = random.uniform(3, 10), random.uniform(0.6, 1.2)
                point[:2] = np.log([omega, zeta])
                den = self.rational(point, 1.0).den
                pair = padded(np.array([omega**-2, 2 * zeta / omega]), len(weights))
                point[self.order :] = pair / den[-len(weights) - 1 : -1]
            yield np.clip(point, *np.transpose(self.bounds))


@dataclass(frozen=True, eq=False)
class Candidate:
    """One filter of a family, which can be scaled in time. The plants' zeros are not scaled.

    Attributes:
        family: The family that gives the parameters their meaning.
        point: The filter's parameters.
    """

    family: Family
    point: Array

    def stretched(self, unit: float) -> Rational:
        """Return the filter in seconds, where its unit of time is ``unit`` seconds."""
        num, den = (
            each * unit ** np.arange(len(each))[::-1]
            for each in self.family.rational(self.point, unit)
        )
        return Rational(np.trim_zeros(num, "f"), den)


def lag(rational: Rational, ramp: bool = False) -> float:
    """Return the filter's lag, which sets the drift. A longer lag gives less drift.

    Args:
        rational: A filter with T(0) = 1. Its lag is m, where ``1 − T = m s + …``.
        ramp: Whether the filter agrees on a ramp, so that m = 0. The result is then √a, where
            ``1 − T = a s² + …``.
    """
    num, den = rational
    term = float((den - padded(num, len(den)))[-2 - ramp] / den[-1])
    return float(np.copysign(np.sqrt(abs(term)), term)) if ramp else term
