"""Minimal realisations of linear systems with numpy alone, where python-control needs slycot.

Whether a mode is uncontrollable or unobservable is a question of rank, which rounding makes
unreliable. A reduced system is therefore accepted only if its frequency response matches the
original's.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Vector, frozen
from .systems import StateSpace, System, TransferFunction

#: Relative tolerance within which two responses, or two coefficients, count as equal.
_TOLERANCE = 1e-9
#: Relative size below which a value is treated as a zero with rounding error.
_ROUNDING = 1e-12
#: Relative tolerances for the rank decision, tried in turn from the loosest to the tightest.
_RANK_TOLERANCES = (1e-6, 1e-8, 1e-10, 1e-12)
#: A pole slower than this, 1/s, counts as being at the origin. Rounding can split a repeated pole
#: at the origin by almost this much.
_SLOWEST_POLE = 1e-4
#: Direction of the ray in the complex plane along which responses are compared. It is off both
#: axes, to avoid the poles.
_RAY = np.exp(1.2j)
#: Number of least-squares passes when finding a common factor, each weighted by the last result.
_REFINEMENTS = 3
#: Number of balancing sweeps. The balancing only needs to be approximate.
_BALANCING_SWEEPS = 8
#: The exceptions that extreme coefficients raise. The system is then left unreduced, for the
#: analysis to judge.
_NUMERICAL_ERRORS = ValueError, ArithmeticError, np.linalg.LinAlgError

#: A numerator and a denominator, highest power first.
Ratio = tuple[Array, Array]
#: The matrices A, B and C.
Dynamics = tuple[Array, Array, Array]


def without_hidden_modes(system: System) -> System:
    """Return ``system`` without the poles that its zeros cancel, stable or not."""
    if isinstance(system, TransferFunction):
        num, den = cancelled(np.array(system.num), np.array(system.den))
        return TransferFunction(tuple(num.tolist()), tuple(den.tolist()))
    a, b, c = _minimal(*map(np.array, (system.a, system.b, system.c)))
    if len(a) in (0, len(system.a)):
        return system
    return StateSpace(frozen(a), frozen(b), frozen(c), system.d)


def realisation(entries: Sequence[Sequence[Ratio]]) -> tuple[Array, Array, Array, Array]:
    """Return a minimal realisation (A, B, C, D) of a square matrix of proper transfer functions.

    Companion forms give a non-minimal system, whose controllable and observable part is kept.
    Rounding may prevent the reduction in one form and not in another, so four forms are tried: with
    the entries in lowest terms and as given, each by columns and by rows.
    """
    candidates = []
    for ratios in ([[cancelled(*entry) for entry in row] for row in entries], entries):
        *by_columns, d = _companion_forms(ratios)
        *by_rows, _ = _companion_forms(list(zip(*ratios, strict=True)))
        candidates += [_minimal(*by_columns), _minimal(*_dual(*by_rows))]
    return *min(candidates, key=lambda system: len(system[0])), d


def _companion_forms(entries: Sequence[Sequence[Ratio]]) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D with one companion form for each denominator of each column."""
    size = len(entries)
    blocks: dict[tuple[int, Vector], Array] = {}
    for row, column in np.ndindex(size, size):
        num, den = (np.asarray(each, float) for each in entries[row][column])
        if num.any():
            key = column, tuple(den / den[0])
            blocks.setdefault(key, np.zeros((size, len(den))))[row, -len(num) :] = num / den[0]
    order = sum(len(monic) - 1 for _, monic in blocks)
    a, b = np.zeros((order, order)), np.zeros((order, size))
    c, d = np.zeros((size, order)), np.zeros((size, size))
    first = 0
    for (column, (_, *lower)), nums in blocks.items():
        d[:, column] += nums[:, 0]
        if count := len(lower):
            own = slice(first, first + count)
            a[own, own] = np.vstack([np.negative(lower), np.eye(count - 1, count)])
            b[first, column], c[:, own] = 1, nums[:, 1:] - np.outer(nums[:, 0], lower)
            first += count
    return a, b, c, d


def cancelled(num: Array, den: Array) -> Ratio:
    """Return the ratio of ``num`` to ``den`` in lowest terms.

    If the two share a factor of degree k, ``num · d = den · n`` has a solution (n, d) whose degrees
    are k lower. Solving this also finds repeated roots, which rounding splits too far apart to be
    matched one by one.
    """
    num = np.asarray(num, float)
    den = np.asarray(den, float)
    if not num.any() or len(den) < 2:
        return num, den
    with np.errstate(all="ignore"), contextlib.suppress(*_NUMERICAL_ERRORS):
        num, den = _without_rounding(num, den)
        top = np.trim_zeros(num, "b")
        bottom = np.trim_zeros(den, "b")
        for degree in range(min(len(top), len(bottom)) - 1, 0, -1):
            if found := _quotients(top, bottom, degree):
                zeros = len(num) - len(top)
                poles = len(den) - len(bottom)
                return np.pad(found[0], (0, zeros)), np.pad(found[1], (0, poles))
    return num, den


def _without_rounding(num: Array, den: Array) -> Ratio:
    """Drop the common roots at the origin and the zeros near infinity that conversions leave."""

    def negligible(polynomial: Array, count: int, scale: float) -> bool:
        sizes = np.abs(polynomial[-count - 1 :]) / scale ** np.arange(count + 1)
        return bool(sizes[0] and (sizes[1:] <= _ROUNDING * sizes[0]).all())

    for count in range(min(len(num), len(den)) - 1, 0, -1):
        exact = not (num[-count:].any() or den[-count:].any())
        slowest = _magnitudes(np.roots(den[:-count])).min()
        if exact or (negligible(num, count, slowest) and negligible(den, count, slowest)):
            num = num[:-count]
            den = den[:-count]
            break
    fastest = _magnitudes(np.roots(den)).max()
    counts = (count for count in range(len(num) - 1, 0, -1))
    return num[next((k for k in counts if negligible(num[::-1], k, 1 / fastest)), 0) :], den


def _quotients(num: Array, den: Array, degree: int) -> Ratio | None:
    """Return ``num`` and ``den`` divided by a common factor of this degree, if they have one."""
    scale = abs(den[-1] / den[0]) ** (1 / (len(den) - 1))
    top, bottom = (each / each[0] / scale ** np.arange(len(each)) for each in (num, den))
    poles = len(den) - degree
    products = np.hstack([_convolution(top, poles), -_convolution(bottom, len(num) - degree)])
    solution = np.ones(products.shape[1])
    for _ in range(_REFINEMENTS):
        sizes = np.maximum(np.abs(solution), _TOLERANCE)
        weighted = products * sizes / (np.abs(products) @ sizes)[:, None]
        if not np.isfinite(weighted).all():
            return None
        solution = np.linalg.svd(weighted)[2][-1] * sizes
        solution /= solution[0]
    solution[np.abs(solution) < _ROUNDING] = 0
    d, n = (each * scale ** np.arange(len(each)) for each in np.split(solution, [poles]))
    n = n * num[0] / den[0]
    s = np.append(_RAY * _magnitudes(np.append(np.roots(num), np.roots(den))), 0)
    ratio = np.polyval(n, s) * np.polyval(den, s) / (np.polyval(d, s) * np.polyval(num, s))
    if not (np.abs(ratio - 1) < _TOLERANCE).all():
        return None
    # Preserve the DC gain to the last digit, since a filter's DC gain has to be exactly 1.
    return n / ratio[-1].real, d


def _convolution(polynomial: Array, length: int) -> Array:
    """Return the matrix that multiplies ``polynomial`` by one of ``length`` coefficients."""
    return np.array([np.convolve(polynomial, unit) for unit in np.eye(length)]).T


def _magnitudes(roots: Array) -> Array:
    """Return the magnitudes of the roots that are not at the origin, or else ``[1]``."""
    sizes = np.abs(roots[np.abs(roots) > _SLOWEST_POLE])
    return sizes if len(sizes) else np.ones(1)


def _minimal(a: Array, b: Array, c: Array) -> Dynamics:
    """Return the controllable and observable part of ``(a, b, c)``."""
    best = a, b, c
    with np.errstate(all="ignore"), contextlib.suppress(*_NUMERICAL_ERRORS):
        while len(best[0]) and (part := _reduced(best, (a, b, c))):
            best = part
    return best


def _reduced(system: Dynamics, given: Dynamics) -> Dynamics | None:
    """Return a reduction of ``system`` with the same frequency response as ``given``, or None."""
    sizes = _magnitudes(np.linalg.eigvals(given[0]))
    points = _RAY * np.array([sizes.min() / 10, *sizes, sizes.max() * 10])
    wanted = _response(*given, points)
    # The tolerance for an entry that is zero comes from the other entries of its row and column.
    gains = np.abs(wanted)
    nearby = np.sqrt(gains.max(axis=1, keepdims=True) * gains.max(axis=2, keepdims=True))
    allowed = _TOLERANCE * np.maximum(gains, nearby)
    for tolerance in _RANK_TOLERANCES:
        for part in (
            _controllable_part(*system, tolerance),
            _dual(*_controllable_part(*_dual(*system), tolerance)),
        ):
            smaller = len(part[0]) < len(system[0])
            if smaller and (np.abs(_response(*part, points) - wanted) <= allowed).all():
                return part
    return None


def _dual(a: Array, b: Array, c: Array) -> Dynamics:
    return a.T, c.T, b.T


def _response(a: Array, b: Array, c: Array, points: Array) -> Array:
    return np.array([c @ np.linalg.solve(s * np.eye(len(a)) - a, b) for s in points])


def _controllable_part(a: Array, b: Array, c: Array, tolerance: float) -> Dynamics:
    """Return the system restricted to its controllable subspace, the span of ``b, a b, a² b, …``.

    The result uses a subset of the original states. Linear combinations of them would move an
    integrator's pole slightly off the origin.
    """
    a, b, c = _balanced(a, b, c)
    basis = np.zeros((len(a), 0))
    pending = [column / np.linalg.norm(column) for column in b.T if column.any()]
    while pending and basis.shape[1] < len(a):
        new = pending.pop(0)
        for _ in range(2):  # one pass of Gram-Schmidt leaves too much rounding error
            new = new - basis @ (basis.T @ new)
        if (size := np.linalg.norm(new)) > tolerance:
            basis = np.column_stack([basis, new / size])
            pending.append(a @ basis[:, -1] / (np.abs(a).max() or 1))
    kept = []
    rest = basis
    for _ in range(basis.shape[1]):
        kept.append(np.linalg.norm(rest, axis=1).argmax())
        row = rest[kept[-1]]
        rest = rest - np.outer(rest @ row, row) / (row @ row)
    kept.sort()
    if not kept:
        return a[:0, :0], b[:0], c[:, :0]
    states = basis @ np.linalg.inv(basis[kept])
    states[np.abs(states) < _ROUNDING] = 0
    return _product(a[kept], states), b[kept], _product(c, states)


def _product(left: Array, right: Array) -> Array:
    """Return ``left @ right``, with an exact zero where the terms cancel."""
    product = left @ right
    return np.where(np.abs(product) > _ROUNDING * (np.abs(left) @ np.abs(right)), product, 0.0)


def _balanced(a: Array, b: Array, c: Array) -> Dynamics:
    """Scale the states by powers of two, so that each state's row and column have similar norms."""
    a, b, c = a.copy(), b.copy(), c.copy()
    speed = _magnitudes(np.linalg.eigvals(a)).mean()
    for _ in range(_BALANCING_SWEEPS):
        for state in range(len(a)):
            others = np.arange(len(a)) != state
            inputs = (
                speed * np.abs(b[state]) / np.maximum(np.abs(b).max(axis=0), np.finfo(float).tiny)
            )
            outputs = (
                speed
                * np.abs(c[:, state])
                / np.maximum(np.abs(c).max(axis=1), np.finfo(float).tiny)
            )
            into = np.abs(a[state, others]).sum() + inputs.sum()
            out = np.abs(a[others, state]).sum() + outputs.sum()
            if into and out:
                factor = 2.0 ** round(np.log2(into / out) / 2)
                a[state], b[state] = a[state] / factor, b[state] / factor
                a[:, state], c[:, state] = a[:, state] * factor, c[:, state] * factor
    return a, b, c
