"""The families of network filters that ``design`` searches, each as a function of a few numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ..analysis.systems.loops import Rational
from ..models.linear import from_roots, padded

#: The range of a pole's logarithm, in units of the settling time. It only keeps numbers finite.
_LOG_POLE_RANGE = -3.0, 20.0
#: The most that a coefficient of the numerator is, as a multiple of the denominator's.
_LARGEST_SHARE = 4.0
#: A share below this is the search's rounding of zero, and would leave a zero far out.
_LEAST_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Family:
    """Stable filters of one order, all with T(0) = 1 and with what the plants need.

    A point is ``[ln ω₁; ln ζ₁; ln ω₂; ln ζ₂; …; ln p; c_q; …; c₁]``, and only an odd order has p:

        den = (s/p + 1) Π (s²/ω_i² + 2ζ_i s/ω_i + 1) = Σ a_k s^k
        num = (1 + Σ c_k a_k s^k) Π (1 − s/z)

    For a ramp, c₁ is no part of the point, since ``T'(0) = 0`` sets it.

    A monotone filter is a row of lags ``L_k = 1 / (s/p_k + 1)``. Once it has passed as many as the
    plants need, the share w_k of the signal leaves before each further one:

        T = L₁ … L_n (w₁ + (1 − w₁) L_{n+1} (w₂ + …)) Π (1 − s/z)

    Its point is ``[ln p₁; …; w₁; …]``. With no zeros z, its impulse response is never negative.

    Attributes:
        order: How many poles the filters have.
        relative_degree: How many more poles than zeros they need.
        zeros: The plants' zeros z outside the open left half-plane, in rad/s, which T must have.
        ramp: Whether the filters agree on a ramp.
        monotone: Whether they are rows of lags.
    """

    order: int
    relative_degree: int
    zeros: Array
    ramp: bool = False
    monotone: bool = False

    @property
    def least_order(self) -> int:
        """The fewest poles that the plants and the trajectory allow."""
        return self.relative_degree + len(self.zeros) + self.ramp

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each number of a point."""
        share = (0.0, 1.0) if self.monotone else (-_LARGEST_SHARE, _LARGEST_SHARE)
        return [_LOG_POLE_RANGE] * self.order + [share] * (self.order - self.least_order)

    @cached_property
    def _zeros_factor(self) -> Array:
        factor = from_roots(self.zeros)
        return factor / factor[-1]

    def plain(self) -> Member:
        """Return ``1 / (τs + 1)ⁿ`` of the least order, with the zeros that it needs, for τ = 1."""
        return Member(replace(self, order=self.least_order), np.zeros(self.least_order))

    def rational(self, point: Array, unit: float) -> Rational:
        """Return the filter at ``point``, with time in units of ``unit`` seconds."""
        factors, shares = np.exp(point[: self.order]), point[self.order :]
        shares = np.where(np.abs(shares) < _LEAST_SHARE, 0.0, shares)
        top = self._zeros_factor / unit ** np.arange(len(self.zeros) + 1)[::-1]
        if self.monotone:
            num, den = np.ones(1), np.ones(1)
            for at in reversed(range(self.order)):
                den = np.convolve(den, [1 / factors[at], 1.0])
                if at >= self.least_order:
                    share = shares[at - self.least_order]
                    num = share * den + (1 - share) * padded(num, len(den))
            return Rational(np.convolve(num, top), den)
        den = np.array([1 / factors[-1], 1.0]) if self.order % 2 else np.ones(1)
        for omega, zeta in zip(factors[::2], factors[1::2], strict=False):
            den = np.convolve(den, [omega**-2, 2 * zeta / omega, 1.0])
        # Each coefficient is a multiple of the denominator's, which keeps all of one size.
        num = np.append(shares, [1.0] * (1 + self.ramp))
        num *= den[-len(num) :]
        if self.ramp and len(top) > 1:
            num[-2] -= top[-2]
        return Rational(np.convolve(num, top), den)

    def pole_sizes(self, points: Array) -> Array:
        """Return the logarithms of ω_i, 2ζ_i ω_i and p, for each row of ``points``."""
        sizes = points[:, : self.order].copy()
        if not self.monotone:
            sizes[:, 1::2] += sizes[:, :-1:2] + np.log(2)
        return sizes

    def guesses(self, pole: float, count: int) -> Iterator[Array]:
        """Yield seeded points to start a search from.

        Args:
            pole: That of the plain filter which settles in one unit of time.
            count: How many points to yield.
        """
        random = np.random.default_rng(self.order)
        for guess in range(count):
            spread = random.uniform(-1.2, 1.0, self.order) * (guess > 0)
            factors = np.log(pole) + spread
            if not self.monotone:
                factors[1::2] = 0.2 + 0.6 * spread[1::2]
            shares = random.uniform(0, 0.5, self.order - self.least_order)
            point = np.concatenate([factors, shares])
            if guess % 2 and len(shares) >= 2 and not (self.monotone or self.ramp):
                # A slow pair of poles that zeros all but cancel can shape the slowest mode.
                omega, zeta = random.uniform(3, 10), random.uniform(0.6, 1.2)
                point[:2] = np.log([omega, zeta])
                den = self.rational(point, 1.0).den
                pair = padded(np.array([omega**-2, 2 * zeta / omega]), len(shares))
                point[self.order :] = pair / den[-len(shares) - 1 : -1]
            yield np.clip(point, *np.transpose(self.bounds))


@dataclass(frozen=True, eq=False)
class Member:
    """One filter of a family, which can be stretched in time. The plants' zeros stay in place.

    Attributes:
        family: What ``point`` stands for.
        point: Its numbers.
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
    """Return the time that sets the drift: the longer, the less.

    Args:
        rational: A filter with T(0) = 1. Its lag is m, where ``1 − T = m s + …``.
        ramp: Whether it has m = 0. It then gives √a, where ``1 − T = a s² + …``.
    """
    num, den = rational
    term = float((den - padded(num, len(den)))[-2 - ramp] / den[-1])
    return float(np.copysign(np.sqrt(abs(term)), term)) if ramp else term
