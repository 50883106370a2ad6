"""The continuous-time linear systems of a scenario: transfer functions and state-space models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Matrix, Vector, frozen
from .source import Place, Source

#: Maximum ratio of any coefficient to the denominator's leading one, by which all are divided.
_LARGEST_COEFFICIENT_RATIO = 1e30


@dataclass(frozen=True)
class TransferFunction:
    """A proper ``num(s) / den(s)`` with one input and one output.

    Attributes:
        num: The numerator's coefficients, the highest power of s first.
        den: The denominator's coefficients, the highest power of s first. The first is not zero.
    """

    num: Vector
    den: Vector
    channels = 1

    def document(self) -> dict[str, Any]:
        """Return the system as it is written in a scenario."""
        return {"num": list(self.num), "den": list(self.den)}


@dataclass(frozen=True)
class StateSpace:
    """``x' = a x + b u``, ``y = c x + d u``, with as many inputs as outputs.

    Attributes:
        a: The state matrix, ``n × n`` for n states. Empty for a static gain.
        b: The input matrix, ``n × m`` for m inputs.
        c: The output matrix, ``m × n``.
        d: The direct feedthrough, ``m × m``.
    """

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix

    @property
    def channels(self) -> int:
        """The number of inputs and of outputs."""
        return len(self.d)

    def document(self) -> dict[str, Any]:
        """Return the system as it is written in a scenario."""
        is_static_gain = not self.a
        matrices = {} if is_static_gain else {"A": self.a, "B": self.b, "C": self.c}
        matrices["D"] = self.d
        return {key: [list(row) for row in rows] for key, rows in matrices.items()}


System = TransferFunction | StateSpace

INTEGRATOR = TransferFunction((1.0,), (1.0, 0.0))
UNITY = TransferFunction((1.0,), (1.0,))


def third_order_filter(omega_n: float, tau: float, zeta: float) -> TransferFunction:
    """Return the paper's ``ω² / ((τs + 1)(s² + 2ζωs + ω²))``.

    Args:
        omega_n: ω, the natural frequency of the pair of poles, rad/s.
        tau: τ, the time constant of the real pole, s.
        zeta: ζ, the damping ratio of the pair.
    """
    den = np.polymul([tau, 1.0], [1.0, 2 * zeta * omega_n, omega_n**2])
    return TransferFunction((float(omega_n**2),), tuple(den.tolist()))


def read_system(given: dict[str, Any], source: Source, place: Place) -> System:
    """Return the system that a scenario's mapping describes.

    Args:
        given: ``num`` and ``den``; ``A``, ``B``, ``C`` and perhaps ``D``; ``D`` alone; or the
            arguments of ``third_order_filter``.
        source: Where the scenario came from, for errors.
        place: The keys that lead to the mapping.

    Raises:
        InputError: The keys mix two forms, the system is improper, or the matrix shapes disagree.
    """
    keys = set(given)
    if keys == {"omega_n", "tau", "zeta"}:
        return third_order_filter(**given)
    if keys == {"num", "den"}:
        return _transfer_function(given, source, place)
    if keys in ({"A", "B", "C"}, {"A", "B", "C", "D"}, {"D"}):
        return _state_space(given, source, place)
    filter_form = ", or 'omega_n', 'tau' and 'zeta'" if place[-1] == "network_filter" else ""
    raise source.error(
        place,
        f"give 'num' and 'den', or 'A', 'B', 'C' and optionally 'D'{filter_form}, and no others.",
    )


def _transfer_function(given: dict[str, Any], source: Source, place: Place) -> TransferFunction:
    num, den = (tuple(np.trim_zeros(given[key], "f")) for key in ("num", "den"))
    if not den:
        raise source.error((*place, "den"), "the denominator is zero. Write 1/s as den: [1, 0].")
    if len(num) > len(den):
        raise source.error(
            place, "the system is improper: 'num' has a higher degree than 'den'. Add a fast pole."
        )
    if max(map(abs, num + den)) > _LARGEST_COEFFICIENT_RATIO * abs(den[0]):
        raise source.error((*place, "den"), "the first coefficient is all but zero. Remove it.")
    return TransferFunction(num or (0.0,), den)


def _state_space(given: dict[str, Any], source: Source, place: Place) -> StateSpace:
    for key, rows in given.items():
        if len({len(row) for row in rows}) != 1:
            raise source.error((*place, key), "give at least one row, and rows of equal length.")
    matrices = {key: np.array(rows) for key, rows in given.items()}
    order = len(given.get("A", ()))
    channels = matrices["B" if order else "D"].shape[1]
    if order and channels == 1 and matrices["C"].shape == (order, 1):
        matrices["C"] = matrices["C"].T  # The single row of C was written as a column.
    shapes = (order, order), (order, channels), (channels, order), (channels, channels)
    for key, shape in zip("ABCD", shapes, strict=True):
        if key not in matrices or (key == "D" and given[key] == [[0.0]]):
            matrices[key] = np.zeros(shape)
        if matrices[key].shape != shape:
            rows, columns = matrices[key].shape
            raise source.error(
                (*place, key),
                f"expected {shape[0]} × {shape[1]}, but found {rows} × {columns}. "
                "A is square, and a system has as many inputs as outputs.",
            )
    return StateSpace(*(frozen(matrices[key]) for key in "ABCD"))
