"""The reference generator: ``y_ref = T w`` and ``u_ref = P⁻¹T w`` from one state.

In continuous time the generator also yields the plant's state along the reference. In discrete time
it steers a copy of the sampled plant along that state, and takes ``y_ref`` from the copy's output.
So ``y_ref = P u_ref`` is exact, and the sampled plant is never inverted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import companion, expm, lstsq, matrix_balance, solve_discrete_are

from ...arrays import Array
from ...scenario.systems import System
from ..models.linear import (
    AXIS_TOLERANCE,
    NUMERICAL_ERRORS,
    Linear,
    from_roots,
    padded,
    polynomials,
    realise,
    sample,
    series,
)
from ..models.plants import Unrealisable, at_rest, invert, sample_plant


class Reference(NamedTuple):
    """The reference generator of a plant with p channels.

    Attributes:
        system: The system from the network input w to ``[y_ref; u_ref]``, with p inputs and 2p
            outputs.
        rest: The map from an output to the state that holds ``y_ref`` there, shape (states, p).
    """

    system: Linear
    rest: Array


def agreement_poles(network_filter: System) -> Array:
    """Return the imaginary-axis poles of ``(1 − T)⁻¹``, which set the agreed trajectory.

    For a ``network_filter`` of ``T = num / den`` they are roots of ``den − num``, in rad/s: 0 for a
    constant, 0 twice for a ramp, and ±jω for an oscillation.
    """
    num, den = polynomials(network_filter)
    difference = np.polysub(den, num)
    difference[np.abs(difference) < 1e-9 * np.abs(den)] = 0
    poles = np.roots(difference)
    return 1j * poles[np.abs(poles.real) <= AXIS_TOLERANCE * np.abs(poles)].imag


def check_filter(network_filter: System) -> None:
    """Raise Unrealisable if ``network_filter`` is zero, not strictly proper, or unstable."""
    num, den = polynomials(network_filter)
    if not num.any():
        raise Unrealisable("T is zero, so no agent hears another. Try num: [1], den: [1, 1].")
    if len(num) >= len(den):
        raise Unrealisable(
            "T passes its input straight through, so P⁻¹T is improper or the network has an "
            "algebraic loop. Give T more poles than zeros: multiply 'den' by [0.1, 1]."
        )
    poles = np.roots(den)
    if poles.real.max() >= 0:
        raise Unrealisable(
            f"T has a pole at {poles[poles.real.argmax()]:.3g}, so P⁻¹T is unstable. "
            "Move all poles of T into the left half-plane."
        )


def continuous_reference(plant: System, network_filter: System) -> Reference:
    """Return the reference generator in continuous time.

    One system gives the plant's state and input along the reference, ``[x*; u*]``, and then

        y_ref = C x* + D u* = T w,    u_ref = u* = P⁻¹T w

    T is strictly proper, so any feedthrough to ``y_ref`` is a rounding error, and is set to zero.

    Args:
        plant: The model P, with matrices A, B, C and D.
        network_filter: T, which has passed ``check_filter``.

    Raises:
        Unrealisable: If the plant has no inverse, or ``P⁻¹T`` is improper or unstable.
    """
    (a, b, c, d), rest = _state_and_input(plant, network_filter)
    model = realise(plant)
    output_map = np.block([[model.c, model.d], [np.zeros_like(model.c), np.eye(model.channels)]])
    feedthrough = output_map @ d
    feedthrough[: model.channels] = 0
    return Reference(Linear(a, b, output_map @ c, feedthrough), rest)


def _state_and_input(plant: System, network_filter: System) -> tuple[Linear, Array]:
    """Return the system from w to the plant's ``[x*; u*]`` along ``T w``, and its state at rest.

    The plant's inverse is ``M(s) / z(s)``. Split ``z = z₋ z₊``, where z₊ has the zeros outside the
    open left half-plane. With ``T = num / den``,

        [x*; u*] = (M num / z₊) / (z₋ den) w

    The division by z₊ has to leave no remainder. All entries share the stable denominator, so one
    balanced companion form (F, G) for each channel of w realises them. At rest on an output y,
    ``w = y / T(0)`` and the state is ``−F⁻¹G w``.
    """
    num, den = polynomials(network_filter)
    inverse = invert(plant)
    missing = inverse.relative_degree - (len(den) - len(num))
    if missing > 0:
        raise Unrealisable(
            f"P⁻¹T is improper: the plant has relative degree {inverse.relative_degree}, and the "
            f"network filter only {len(den) - len(num)}. Add {missing} more pole"
            f"{'s' * (missing > 1)} to protocol.network_filter, or leave the filter out."
        )
    stable, unstable = inverse.roots()
    denominator = np.polymul(den, from_roots(stable)) * inverse.zeros[0]
    rows, channels, _ = inverse.matrix.shape
    numerators = np.array(
        [
            padded(_cancel(np.convolve(entry, num), unstable), len(denominator)) / denominator[0]
            for entry in inverse.matrix.reshape(rows * channels, -1)
        ]
    ).reshape(rows, channels, -1)
    a, scale = matrix_balance(companion(denominator), permute=False)
    d = numerators[:, :, 0]
    c = (numerators[:, :, 1:] - d[:, :, None] * denominator[1:] / denominator[0]) @ scale
    b = np.eye(len(a), 1) / scale[0, 0]
    copies = np.eye(channels)
    system = Linear(np.kron(copies, a), np.kron(copies, b), c.reshape(rows, -1), d)
    if num[-1]:
        return system, -np.linalg.solve(system.a, system.b) * den[-1] / num[-1]
    return system, _state_without_slope(system, realise(plant), len(den) - 1)


def _cancel(polynomial: Array, zeros: Array) -> Array:
    """Divide a polynomial by the factor that has the given zeros.

    Raises Unrealisable if the division leaves a remainder.
    """
    factor = from_roots(zeros)
    quotient, remainder = np.polydiv(polynomial, factor)
    if len(polynomial) < len(factor):
        quotient, remainder = np.zeros(1), polynomial
    else:
        remainder = np.polysub(polynomial, np.convolve(quotient, factor))
    size = np.abs(zeros).max(initial=0)
    if np.polyval(np.abs(remainder), size) > 1e-6 * np.polyval(np.abs(polynomial), size):
        where = ", ".join(f"{zero.real if not zero.imag else zero:.8g}" for zero in zeros)
        raise Unrealisable(
            f"P⁻¹T is unstable: the plant has zeros outside the left half-plane, at s = {where}. "
            "Give protocol.network_filter the same zeros, or leave the filter out."
        )
    return quotient


def _state_without_slope(system: Linear, plant: Linear, filter_order: int) -> Array:
    """Return the map from an output y to a starting state ξ, for a filter with T(0) = 0.

    No input holds such a reference constant, so the reference starts with zero derivatives. With F
    the state matrix of ``system`` and ``y_ref = C_y ξ``,

        C_y ξ = y,    C_y F^k ξ = 0    for 0 < k < filter_order

    The remaining freedom is used to put the plant's state as near as possible to its equilibrium at
    y.
    """
    output = np.hstack([plant.c, plant.d]) @ system.c
    derivatives = [output @ np.linalg.matrix_power(system.a, k) for k in range(filter_order)]
    wanted = np.eye(filter_order * plant.channels, plant.channels)
    left = np.vstack([1e6 * np.vstack(derivatives), system.c[: plant.order]])
    return lstsq(left, np.vstack([1e6 * wanted, at_rest(plant)[0]]))[0]


def sampled_reference(plant: System, network_filter: System, period: float) -> Reference:
    """Return the reference generator in discrete time.

    The continuous generator, with state ξ, gives the plant's ideal state and input. Behind a
    zero-order hold it is

        ξ⁺ = F ξ + G w,    x* = H ξ,    u* = K ξ + J w

    A copy of the sampled plant, ``x⁺ = A x + B u_ref`` and ``y_ref = C x``, is steered along x*.
    The feedforward is the held input that comes nearest to the next ideal state. A tiny ε settles
    ties in favour of ū, the ideal input at the middle of the tick:

        u_ff = argmin ‖A H ξ + B u − H ξ⁺‖² + ε² ‖u − ū‖²,    ū = K (ξ + ξ⁺) / 2 + J w

    The residual drives the copy's error ``e = x − H ξ``, which an LQR gain L keeps small:

        e⁺    = (A − B L) e + (A H ξ + B u_ff − H ξ⁺)
        u_ref = u_ff − L e
        y_ref = C (H ξ + e)

    The state is ``[ξ; e]``. At rest the residual is zero, so the DC gain is exactly T(0). A plant
    with one state for each channel and no feedthrough has no residual, and e is left out. With a
    feedthrough, e also holds the copy's last input. A filter that agrees on a ramp or an
    oscillation gets a predictor in front, whose states come first.

    Args:
        plant: The model P.
        network_filter: T, which has passed ``check_filter``.
        period: Seconds between samples.

    Raises:
        Unrealisable: If the plant has no inverse, ``P⁻¹T`` is improper or unstable, or the sampled
            plant cannot be stabilised.
    """
    generator, rest = _state_and_input(plant, network_filter)
    model = realise(plant)
    copy, copy_rest = sample_plant(model, period)
    ideal = sample(generator, period)
    n, p, k = model.order, model.channels, generator.order
    # The rows below act on [generator's state; w].
    current_state = np.eye(k, k + p)
    next_state = np.hstack([ideal.a, ideal.b])
    to_state = generator.c[:n]
    midpoint_input = generator.c[n:] @ (current_state + next_state) / 2 + np.hstack(
        [0 * ideal.c[n:], ideal.d[n:]]
    )
    # The held input that best moves the plant from one ideal state to the next.
    a, b = copy.a[:n, :n], copy.b[:n]
    change = to_state @ next_state - a @ to_state @ current_state
    regularisation = 1e-6 * np.abs(b).max(initial=0) or 1.0
    feedforward = lstsq(
        np.vstack([b, regularisation * np.eye(p)]),
        np.vstack([change, regularisation * midpoint_input]),
    )[0]
    # The residual drives the copy's error, which needs its own states unless the plant is of first
    # order.
    target = np.pad(to_state, ((0, copy.order - n), (0, 0)))
    residual = copy.b @ feedforward + copy.a @ target @ current_state - target @ next_state
    exact = copy.order == p == n
    kept = slice(0 if exact else None)
    gain = np.zeros((p, n)) if exact or not n else _tracking_gain(a, b)
    gain = np.pad(gain, ((0, 0), (0, copy.order - n)))[:, kept]
    errors = (copy.a[:, kept] - copy.b @ gain)[kept]
    system = Linear(
        np.block([[ideal.a, np.zeros((k, len(errors)))], [residual[kept, :k], errors]]),
        np.vstack([ideal.b, residual[kept, k:]]),
        np.block([[copy.c @ target, copy.c[:, kept]], [feedforward[:, :k], -gain]]),
        np.vstack([np.zeros((p, p)), feedforward[:, k:]]),
    )
    reference = Reference(system, np.vstack([rest, (copy_rest - target @ rest)[kept]]))
    poles = agreement_poles(network_filter)
    return _with_predictor(reference, poles, period) if len(poles) > 1 else reference


def _tracking_gain(a: Array, b: Array) -> Array:
    """Return the LQR gain ``(I + bᵀX b)⁻¹ bᵀX a``, which minimises ``Σ ‖e‖² + ‖u‖²``."""
    try:
        cost = solve_discrete_are(a, b, np.eye(len(a)), np.eye(b.shape[1]))
    except NUMERICAL_ERRORS:
        raise Unrealisable(
            "the sampled plant has an unstable mode that its input cannot reach. "
            "Remove the mode from the model, or raise the rate."
        ) from None
    return np.linalg.solve(np.eye(b.shape[1]) + b.T @ cost @ b, b.T @ cost @ a)


def _with_predictor(reference: Reference, poles: Array, period: float) -> Reference:
    """Put a short predictor before the generator, so that ``T(z) = 1`` at the agreement poles.

    The hold lags by half a tick, which would make a common ramp or oscillation decay. A signal with
    the N ``poles`` is ``w = E v``, where ``v⁺ = S v``. The generator (A, B, C) reproduces that
    signal as ``y_ref`` from the input ``M v``, where X and M solve the regulator equations

    A signal with the N ``poles`` is ``w = E v``, where ``v⁺ = S v``. The generator (A, B, C)
    reproduces it as ``y_ref`` from the input ``M v``, where X and M solve the regulator equations

        X S = A X + B M,    C X = E

    The predictor makes that input from the last N samples of w:

        M v[k] = Σ W_j w[k − j],    so    Σ W_j E S^(−j) = M,    for 0 ≤ j < N
    """
    a, b, c, _ = reference.system
    p, taps = b.shape[1], len(poles)
    shift = np.kron(expm(companion(from_roots(poles)) * period), np.eye(p))
    read = np.eye(taps * p)[-p:]
    # The regulator equations: X shift = a X + b M and c X = read, for X and M.
    system = np.block([[a, b], [c[:p], np.zeros((p, p))]])
    states = np.diag(np.r_[np.ones(len(a)), np.zeros(p)])
    left = np.kron(system, np.eye(taps * p)) - np.kron(states, shift.T)
    right = np.vstack([np.zeros((len(a), taps * p)), read])
    needed = np.linalg.solve(left, right.ravel()).reshape(right.shape)[len(a) :]
    past = np.vstack([read @ np.linalg.matrix_power(shift, -tap) for tap in range(taps)])
    weights = np.linalg.solve(past.T, needed.T).T
    memory = (taps - 1) * p
    predictor = Linear(np.eye(memory, k=-p), np.eye(memory, p), weights[:, p:], weights[:, :p])
    rest = np.vstack([np.tile(np.eye(p), (taps - 1, 1)), reference.rest])
    return Reference(series(predictor, reference.system), rest)
