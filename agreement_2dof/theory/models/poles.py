"""Eigenvalues that stay right where a chain of agents, or a polynomial trajectory, repeats them."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.linalg import schur
from scipy.sparse.csgraph import connected_components

from ...arrays import Array
from .linear import AXIS

#: The most poles at the origin that are recognised as one repeated pole.
_MOST_REPEATS = 12
#: In (1/s)^k, how far from zero rounding leaves the sum of the products of k such poles.
_ROUNDING = 1e-10


def _blocks(matrix: Array) -> list[Array]:
    """Return groups of indices in an order that makes ``matrix`` block upper triangular."""
    if matrix.all():
        return [np.arange(len(matrix))]
    pattern = sparse.coo_matrix(matrix)
    count, group = connected_components(pattern, connection="strong")
    between = nx.empty_graph(count, nx.DiGraph)
    pairs = np.unique(np.column_stack([group[pattern.row], group[pattern.col]]), axis=0)
    between.add_edges_from(pairs[pairs[:, 0] != pairs[:, 1]].tolist())
    return [np.flatnonzero(group == each) for each in nx.topological_sort(between)]


def eigenvalues(matrix: Array) -> Array:
    """Return the eigenvalues of ``matrix``, from each of its irreducible blocks.

    Taken whole, a chain of N like blocks would spread each eigenvalue over a circle whose radius is
    the N-th root of the rounding error.
    """
    return np.concatenate([np.linalg.eigvals(matrix[np.ix_(at, at)]) for at in _blocks(matrix)])


def snapped(poles: Array) -> Array:
    """Return ``poles``, with those that rounding has split from a repeated pole at 0 put back.

    The k smallest are such a pole if the polynomial that has them is ``s^k`` up to rounding.
    """
    nearest = np.argsort(np.abs(poles))[:_MOST_REPEATS]
    result = poles.astype(complex)
    for count in range(len(nearest), 1, -1):
        if np.abs(np.poly(poles[nearest[:count]])[1:]).max() < _ROUNDING:
            result[nearest[:count]] = 0
            break
    return result


def marginal_poles_first(a: Array, period: float | None = None) -> tuple[Array, Array, int]:
    """Return the real Schur form of the state matrix ``a``, with the poles that do not decay first.

    It is in sampled time if there is a ``period``, in seconds.

    Returns:
        U and the orthogonal Q of ``a = Q U Qᵀ``, and how many poles do not decay. That many
        leading columns of Q span the motions that never die away.
    """

    def in_s(poles: Array) -> Array:
        return poles if period is None else np.log(poles + 1e-300j) / period

    # Repeated poles are recognised in 1/s, or else in 1/tick, where their rounding is of one size.
    poles, unit = in_s(eigenvalues(a)), period or 1.0
    radius = 2 * np.abs(poles[snapped(poles * unit) == 0]).max(initial=0)

    def lasts(real: float, imaginary: float) -> bool:
        pole = in_s(np.array(complex(real, imaginary)))
        return bool(pole.real > -AXIS or abs(pole) <= radius)

    order = np.concatenate(_blocks(a))
    form, basis, count = schur(a[np.ix_(order, order)], sort=lasts)
    return form, basis[np.argsort(order)], count
