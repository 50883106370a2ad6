"""Synthesis of the gains with which ``AntiWindup`` recovers from input saturation."""

from __future__ import annotations

import contextlib
import functools
import math
from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, eig, schur, solve_continuous_lyapunov, solve_triangular

from ...arrays import Array, Matrix, frozen
from ...protocol.anti_windup import InputLimit, UnstableMode
from ...scenario.model import Agent
from ...scenario.systems import System
from ..models.linear import NUMERICAL_ERRORS, Linear, realise
from ..models.plants import sample_plant

#: Bandwidth of every recovery gain, in rad per tick. Above 1, sampling makes the loop ring.
_BANDWIDTH = 0.5
#: Ratio between the decay rates of successive gains. Gains in between are interpolated.
_DECAY_RATIO = 1.5
#: Decay rate of the slowest gain, in 1/s, which gives a recovery of about an hour.
_MIN_DECAY = 1e-3
#: Divisor of the bound on a recovery's commands. The bound is conservative, because it holds for
#: the worst state on an ellipsoid. With this divisor, a mass brakes with about a third of its limit
#: and keeps the rest in reserve.
_BOUND_SLACK = 3.0
#: A Krylov vector adds a reachable direction if at least this fraction of its norm remains after
#: orthogonalisation.
_REACHABLE_TOLERANCE = 1e-10
#: A discrete-time pole is unstable if it exceeds 1 by this much. Rounding moves a repeated pole by
#: less.
_UNSTABLE_TOLERANCE = 1e-5
#: A discrete-time pole within this distance of 1 counts as an integrator.
_INTEGRATOR_TOLERANCE = 1e-10


def input_limit(agent: Agent, law: Linear, reference: Array | None, period: float) -> InputLimit:
    """Return an agent's input limit, with the matrices of its anti-windup.

    Args:
        agent: The source of the limit, the plant model and the input delay.
        law: The agent's sampled law, from ``[v; y]`` to u. A law without states cannot wind up, so
            its command is only clipped.
        reference: The map from the law's state to its reference, or None for the classic law.
        period: Seconds between samples.
    """
    if not law.order:
        return InputLimit(agent.input_limit)
    sampled, recovery = _recovery(agent.plant, law.channels, period)
    limit = replace(recovery, size=agent.input_limit, delay=agent.input_delay / period)
    if reference is None:
        return limit
    # While the output is on its reference, the law is z⁺ = F z + G v and u = H z + J v.
    inputs = law.channels
    f, h = law.a + law.b[:, inputs:] @ reference, law.c + law.d[:, inputs:] @ reference
    load = _load(f, h) if sampled.order > inputs else ()
    return replace(limit, unstable=_unstable_modes(sampled, f, h), load=load)


@functools.lru_cache(maxsize=256)
def _recovery(plant: System, channels: int, period: float) -> tuple[Linear, InputLimit]:
    """Return the sampled plant, and a low-and-high gain for each of a range of decay rates σ.

    ``BᵀX`` is the minimum-energy gain that makes the plant decay at σ. Under that gain ``xᵀX x``
    never grows, so no input exceeds ``√(xᵀX x · max (BᵀX B)ᵢᵢ)``. ``xᵀX x`` still does not grow if
    the gain is scaled up, even when the input then saturates. Each gain is therefore scaled up to
    the full bandwidth, which overrides the law's own command until the plant is on its way back.
    """
    model = realise(plant).widened(channels)
    sampled, _ = sample_plant(model, period)
    bandwidth, basis = _BANDWIDTH / period, _reachable(model)
    a, b = basis.T @ model.a @ basis, basis.T @ model.b
    count = max(2, math.ceil(math.log(bandwidth / _MIN_DECAY, _DECAY_RATIO)))
    gains, demands = list[Matrix](), list[Matrix]()
    for decay in bandwidth / _DECAY_RATIO ** np.arange(count + 1, 1, -1):
        with contextlib.suppress(*NUMERICAL_ERRORS):
            root = _cost_root(a, b, decay)
            weighted_b = root @ b
            speed = np.linalg.norm(weighted_b, 2) ** 2 if weighted_b.any() else bandwidth
            if speed > bandwidth and gains:
                break
            root = root @ basis.T @ np.eye(model.order, sampled.order)
            gain = max(1.0, bandwidth / speed) * weighted_b.T @ root
            if (np.abs(np.linalg.eigvals(sampled.a - sampled.b @ gain)) < 1).all():
                bound = np.linalg.norm(weighted_b, axis=0).max() / _BOUND_SLACK
                gains.append(frozen(gain))
                demands.append(frozen(bound * root if len(root) else gain))
    if not gains:
        return sampled, InputLimit(math.inf)
    update = frozen(np.hstack([sampled.a, sampled.b]))
    return sampled, InputLimit(math.inf, update, frozen(sampled.c), tuple(gains), tuple(demands))


def _reachable(plant: Linear) -> Array:
    """Return an orthonormal basis of the reachable subspace, with one vector in each column."""
    basis, candidates = np.zeros((plant.order, 0)), list(plant.b.T)
    while candidates and basis.shape[1] < plant.order:
        candidate = residual = candidates.pop(0)
        for _ in range(2):  # the second pass removes the rounding error of the first
            residual = residual - basis @ (basis.T @ residual)
        if np.linalg.norm(residual) > _REACHABLE_TOLERANCE * np.linalg.norm(candidate):
            basis = np.column_stack([basis, residual / np.linalg.norm(residual)])
            candidates.append(plant.a @ basis[:, -1])
    return basis


def _cost_root(a: Array, b: Array, decay: float) -> Array:
    """Return a square F with ``X = FᵀF``, where, for σ = ``decay``,

        (a + σI)ᵀX + X (a + σI) − X b bᵀX = 0

    X is zero on the modes that are faster than σ. On the others its inverse solves a Lyapunov
    equation, which stays accurate at rates where the Riccati equation does not.
    """
    root = np.zeros(a.shape)
    if len(a):
        form, basis, fast = schur(a + decay * np.eye(len(a)), sort="lhp")
        if fast < len(a):
            slow = basis[:, fast:].T
            gramian = solve_continuous_lyapunov(form[fast:, fast:], slow @ b @ b.T @ slow.T)
            root[fast:] = solve_triangular(cholesky(gramian, lower=True), slow, lower=True)
    return root


def _load(f: Array, h: Array) -> Matrix:
    """Return the map from a law's state to the constant command that its integrators hold.

    The map is ``H Π``, where Π projects onto the eigenspace of F for the eigenvalue 1. It is empty
    unless the law has exactly one integrator for each input.
    """
    poles, left, right = eig(f, left=True)
    integrating = np.abs(poles - 1) < _INTEGRATOR_TOLERANCE
    if integrating.sum() != len(h):
        return ()
    left, right = left[:, integrating].conj().T, right[:, integrating]
    return frozen((h @ right @ np.linalg.pinv(left @ right) @ left).real)


def _unstable_modes(plant: Linear, f: Array, h: Array) -> tuple[UnstableMode, ...]:
    """Return each real unstable mode of the sampled ``plant``.

    Under a law with the matrices ``f`` and ``h``, the mode's ``ζ⁺ = λ ζ − (λ − 1) b u`` is ``M z``,
    where ``M (F − λI) = −(λ − 1) b H``.
    """
    modes = []
    poles, vectors = np.linalg.eig(plant.a.T)
    for pole, vector in zip(poles, vectors.T.real, strict=True):
        input_gain, growth = vector @ plant.b, float(pole.real) - 1
        if not pole.imag and growth > _UNSTABLE_TOLERANCE and input_gain.any():
            scale = np.abs(input_gain).sum()
            with contextlib.suppress(*NUMERICAL_ERRORS):
                shifted = f - pole.real * np.eye(len(f))
                of_law = np.linalg.solve(shifted.T, -growth * input_gain / scale @ h)
                rows = input_gain / scale, -growth * vector / scale, of_law
                modes.append(UnstableMode(growth, *(tuple(row.tolist()) for row in rows)))
    return tuple(modes)
