"""How a plant makes up for what its input limit has withheld: the numbers of ``AntiWindup``."""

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
from ..models.linear import BREAKDOWNS, Linear, realise
from ..models.plants import sample_plant

#: The bandwidth of every recovery gain, in rad a tick. Sampling makes a loop ring above 1.
_BANDWIDTH = 0.5
#: The ratio of one gain's decay rate to the next gentler one's. Gains between are interpolated.
_DECAY_RATIO = 1.5
#: The gentlest gain's decay rate, 1/s: a recovery of about an hour.
_LEAST_DECAY = 1e-3
#: The bound on a recovery's commands is divided by this, as it holds for the worst state of an
#: ellipsoid. A mass then brakes with about a third of its limit, and has the rest in hand.
_BOUND_SLACK = 3.0
#: A direction counts as reached by the input if it is at least this share of the step to it.
_REACHED = 1e-10
#: A sampled pole that is this far above 1 is unstable. Rounding moves a repeated one by less.
_UNSTABLE = 1e-5
#: A sampled pole that is this near to 1 is an integrator's, but for rounding.
_INTEGRATING = 1e-10


def input_limit(agent: Agent, law: Linear, reference: Array | None, period: float) -> InputLimit:
    """Return an agent's limit, with its anti-windup.

    Args:
        agent: Gives the limit, the model of the plant and the delay.
        law: Its sampled law, from ``[v; y]`` to u. One with no state cannot wind up, and is only
            clipped.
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

    ``BᵀX`` is the gain of least effort that makes the plant decay at σ. Under it ``xᵀX x`` never
    grows, so no input passes ``√(xᵀX x · max (BᵀX B)ᵢᵢ)``. That stays so if the gain is raised,
    even where it is then clipped. So each is raised to the full bandwidth, which overrules the
    law's own command until the plant is on its way back.
    """
    model = realise(plant).widened(channels)
    sampled, _ = sample_plant(model, period)
    bandwidth, reached = _BANDWIDTH / period, _reachable(model)
    a, b = reached.T @ model.a @ reached, reached.T @ model.b
    count = max(2, math.ceil(math.log(bandwidth / _LEAST_DECAY, _DECAY_RATIO)))
    gains, demands = list[Matrix](), list[Matrix]()
    for decay in bandwidth / _DECAY_RATIO ** np.arange(count + 1, 1, -1):
        with contextlib.suppress(*BREAKDOWNS):
            root = _cost_root(a, b, decay)
            push = root @ b
            speed = np.linalg.norm(push, 2) ** 2 if push.any() else bandwidth
            if speed > bandwidth and gains:
                break
            root = root @ reached.T @ np.eye(model.order, sampled.order)
            gain = max(1.0, bandwidth / speed) * push.T @ root
            if (np.abs(np.linalg.eigvals(sampled.a - sampled.b @ gain)) < 1).all():
                bound = np.linalg.norm(push, axis=0).max() / _BOUND_SLACK
                gains.append(frozen(gain))
                demands.append(frozen(bound * root if len(root) else gain))
    if not gains:
        return sampled, InputLimit(math.inf)
    update = frozen(np.hstack([sampled.a, sampled.b]))
    return sampled, InputLimit(math.inf, update, frozen(sampled.c), tuple(gains), tuple(demands))


def _reachable(plant: Linear) -> Array:
    """Return an orthonormal basis of the states that the input reaches, one column each."""
    basis, candidates = np.zeros((plant.order, 0)), list(plant.b.T)
    while candidates and basis.shape[1] < plant.order:
        step = new = candidates.pop(0)
        for _ in range(2):  # the second pass takes out the rounding of the first
            new = new - basis @ (basis.T @ new)
        if np.linalg.norm(new) > _REACHED * np.linalg.norm(step):
            basis = np.column_stack([basis, new / np.linalg.norm(new)])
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
    """Return the map from a law's state to the command that its integrators keep up for good.

    That is ``H Π``, where Π projects onto the eigenvalue 1 of F. There is none unless the law has
    just one integrator for each input.
    """
    poles, left, right = eig(f, left=True)
    lasting = np.abs(poles - 1) < _INTEGRATING
    if lasting.sum() != len(h):
        return ()
    left, right = left[:, lasting].conj().T, right[:, lasting]
    return frozen((h @ right @ np.linalg.pinv(left @ right) @ left).real)


def _unstable_modes(plant: Linear, f: Array, h: Array) -> tuple[UnstableMode, ...]:
    """Return each real unstable mode of the sampled ``plant``.

    Under a law with the matrices ``f`` and ``h``, the mode's ``ζ⁺ = λ ζ − (λ − 1) b u`` is ``M z``,
    where ``M (F − λI) = −(λ − 1) b H``.
    """
    modes = []
    poles, vectors = np.linalg.eig(plant.a.T)
    for pole, vector in zip(poles, vectors.T.real, strict=True):
        push, growth = vector @ plant.b, float(pole.real) - 1
        if not pole.imag and growth > _UNSTABLE and push.any():
            scale = np.abs(push).sum()
            with contextlib.suppress(*BREAKDOWNS):
                shifted = f - pole.real * np.eye(len(f))
                of_law = np.linalg.solve(shifted.T, -growth * push / scale @ h)
                rows = push / scale, -growth * vector / scale, of_law
                modes.append(UnstableMode(growth, *(tuple(row.tolist()) for row in rows)))
    return tuple(modes)
