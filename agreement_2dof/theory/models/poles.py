"""Eigenvalue routines that stay accurate when eigenvalues are repeated.

Chains of agents and polynomial trajectories both give repeated eigenvalues.
"""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.linalg import schur
from scipy.sparse.csgraph import connected_components

from ...arrays import Array
from .linear import AXIS_TOLERANCE

#: Highest multiplicity of a pole at the origin that is recognised.
_MAX_MULTIPLICITY = 12
#: Tolerance on the coefficients of a polynomial whose roots are a repeated pole at the origin. The
#: coefficient that sums the products of k poles is in (1/s)^k.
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
    """Return the eigenvalues of ``matrix``, computed for each irreducible block separately.

    Computed from the whole matrix, each eigenvalue of a chain of N identical blocks would spread
    over a circle whose radius is the N-th root of the rounding error.
    """
    return np.concatenate(
        [np.linalg.eigvals(matrix[np.ix_(block, block)]) for block in _blocks(matrix)]
    )


def snap_to_origin(poles: Array) -> Array:
    """Return the poles, with a repeated pole at 0 restored where rounding has split it.

    The k smallest poles are set to 0 if their polynomial is ``s^k`` up to rounding.
    """
    nearest = np.argsort(np.abs(poles))[:_MAX_MULTIPLICITY]
    result = poles.astype(complex)
    for count in range(len(nearest), 1, -1):
        if np.abs(np.poly(poles[nearest[:count]])[1:]).max() < _ROUNDING:
            result[nearest[:count]] = 0
            break
    return result


def marginal_poles_first(a: Array, period: float | None = None) -> tuple[Array, Array, int]:
    """Return the real Schur form of the state matrix ``a``, with the poles that do not decay first.

    With a ``period``, in seconds, the matrix is taken to be in discrete time.

    Returns:
        U and the orthogonal Q of ``a = Q U Qᵀ``, and the number of poles that do not decay. That
        many leading columns of Q span the non-decaying subspace.
    """

    def to_s_plane(poles: Array) -> Array:
        return poles if period is None else np.log(poles + 1e-300j) / period

    # Repeated poles are detected in units of 1/s, or of 1/tick in discrete time, so that their
    # rounding errors have the same scale in both cases.
    poles, unit = to_s_plane(eigenvalues(a)), period or 1.0
    radius = 2 * np.abs(poles[snap_to_origin(poles * unit) == 0]).max(initial=0)

    def is_marginal(real: float, imaginary: float) -> bool:
        pole = to_s_plane(np.array(complex(real, imaginary)))
        return bool(pole.real > -AXIS_TOLERANCE or abs(pole) <= radius)

    order = np.concatenate(_blocks(a))
    form, basis, count = schur(a[np.ix_(order, order)], sort=is_marginal)
    return form, basis[np.argsort(order)], count
