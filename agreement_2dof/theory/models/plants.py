"""The inverse, the equilibria and the discretisation of a plant.

A plant is ``x' = A x + B u``, ``y = C x + D u``, with n states, and p inputs and outputs.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq

from ...arrays import Array
from ...scenario.systems import System
from .linear import AXIS_TOLERANCE, Linear, realise, sample


class Unrealisable(ValueError):
    """No control law exists for a plant and a filter. The message gives a cause and a remedy."""


class Inverse(NamedTuple):
    """A plant's inverse: the state and input for an output, ``[x; u] = matrix(s) / zeros(s) y``.

    Attributes:
        matrix: A matrix of polynomials, shape (n + p, p, degree + 1), highest power first.
        zeros: The polynomial whose roots are the plant's invariant zeros, highest power first.
    """

    matrix: Array
    zeros: Array

    @property
    def relative_degree(self) -> int:
        """How many more poles than zeros a filter needs for ``P⁻¹T`` to be proper."""
        return self.matrix.shape[2] - len(self.zeros)

    def roots(self) -> tuple[Array, Array]:
        """Return the plant's stable zeros and its other zeros. A filter must share the latter."""
        roots = np.roots(self.zeros)
        stable = roots.real < -AXIS_TOLERANCE
        return roots[stable], roots[~stable]


def _system_matrix(plant: Linear, s: complex) -> Array:
    """Return Rosenbrock's ``S(s) = [sI − A, −B; C, D]``, for which ``S [x; u] = [0; y]``."""
    return np.block([[s * np.eye(plant.order) - plant.a, -plant.b], [plant.c, plant.d]])


@functools.lru_cache(maxsize=256)
def invert(system: System) -> Inverse:
    """Return the state and the input of a plant as rational functions of its output.

    With the system matrix ``S(s) = [sI − A, −B; C, D]``,

        S [x; u] = [0; y],    so    [x; u] = adj S(s) [0; I] y / det S(s)

    The determinant and each entry of the adjugate are polynomials ``q(s) = Σ q_j s^j`` of degree at
    most n. So their values at the N = n + 1 points ``s_k = s₀ exp(2πik/N)`` of a circle give their
    coefficients by a Fourier transform:

        q_j = Σ_k q(s_k) exp(−2πijk/N) / (N s₀^j)

    The radius is near the geometric mean of the poles' magnitudes, which keeps the terms well
    scaled. s₀ is off the real axis, so that no point falls on a real zero.

    Args:
        system: A plant with as many inputs as outputs.

    Raises:
        Unrealisable: If S is singular, so that the inputs cannot set each output.
    """
    plant = realise(system)
    magnitudes = np.abs(np.linalg.eigvals(plant.a))
    radius = (
        1.1 * np.exp(np.log(magnitudes[magnitudes > AXIS_TOLERANCE]).mean())
        if (magnitudes > AXIS_TOLERANCE).any()
        else 1.1
    )
    powers = np.arange(plant.order + 1)
    first = radius * np.exp(0.37j / len(powers))
    points = first * np.exp(2j * np.pi * powers / len(powers))
    matrices = np.array([_system_matrix(plant, point) for point in points])
    determinants = np.linalg.det(matrices)
    if any(_is_singular(matrix) for matrix in matrices):
        raise Unrealisable("the plant has no inverse. Each output needs an input of its own.")
    adjugates = np.linalg.inv(matrices)[:, :, plant.order :] * determinants[:, None, None]

    def coefficients(values: Array) -> Array:
        scaled = np.fft.fft(np.moveaxis(values, 0, -1)) / len(powers)
        size = np.abs(scaled)
        scaled[size < np.maximum(1e-12 * size.max(-1, keepdims=True), 1e-15 * size.max())] = 0
        degree = np.nonzero(scaled)[-1].max()
        return (scaled / first**powers).real[..., degree::-1]

    return Inverse(coefficients(adjugates), coefficients(determinants))


def _is_singular(matrix: Array) -> bool:
    """Return whether a square matrix is singular.

    Rows and columns are scaled first, so that the units of the plant do not matter.
    """
    for axis in (0, 1, 0, 1):
        matrix = matrix / np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
    return bool(np.linalg.matrix_rank(np.asarray_chkfinite(matrix)) < len(matrix))


def at_rest(plant: Linear) -> tuple[Array, Array]:
    """Return the maps from a constant output to the equilibrium state and input.

    ``x = X y`` and ``u = U y``, where ``A X + B U = 0`` and ``C X + D U = I``. A plant with a zero
    at the origin cannot hold an output. It gets the least-squares solution, weighted so that the
    output is right and the state moves as little as it can.

    Args:
        plant: A square plant in continuous time.

    Returns:
        X, shape (n, p), and U, shape (p, p).
    """
    matrix = _system_matrix(plant, 0.0)
    selector = np.eye(len(matrix))[:, plant.order :]
    if _is_singular(matrix):
        weights = np.r_[np.ones(plant.order), np.full(plant.channels, 1e6)][:, None]
        equilibrium = lstsq(weights * matrix, weights * selector)[0]
    else:
        equilibrium = np.linalg.solve(matrix, selector)
    return equilibrium[: plant.order], equilibrium[plant.order :]


def sample_plant(plant: Linear, period: float) -> tuple[Linear, Array]:
    """Return the zero-order-hold discretisation of a plant.

        x⁺ = A_h x + B_h u,    A_h = exp(A h),    B_h = ∫₀ʰ exp(A t) dt B

    An output is read before the tick's input is set, so a feedthrough acts on the last input u⁻,
    which becomes a state: ``y = C x + D u⁻``. The sampled plant never has a feedthrough.

    Args:
        plant: A square plant in continuous time.
        period: Seconds between samples, h.

    Returns:
        The sampled plant, and the map from an output to its equilibrium state, shape (states, p).
        The state is x, or ``[x; u⁻]`` if D ≠ 0.
    """
    a, b, c, d = sample(plant, period)
    rest_state, rest_input = at_rest(plant)
    if not d.any():
        return Linear(a, b, c, d), rest_state
    a, b = np.pad(a, (0, plant.channels)), np.vstack([b, np.eye(plant.channels)])
    return Linear(a, b, np.hstack([c, d]), 0 * d), np.vstack([rest_state, rest_input])
