"""Stability tests for local loops, and synthesis of controllers that reject disturbances."""

from __future__ import annotations

import contextlib
import itertools

import numpy as np
from scipy.linalg import companion, solve_continuous_are
from scipy.signal import ss2tf

from ...arrays import Array, frozen
from ...scenario.systems import INTEGRATOR, StateSpace, System, TransferFunction
from ..models.linear import (
    NUMERICAL_ERRORS,
    Linear,
    from_roots,
    one_tick,
    realise,
    sample,
    series,
    transfer_function,
)
from ..models.plants import Unrealisable, sample_plant

#: The internal model of a step disturbance: one pole at the origin.
STEP_POLES = np.zeros(1)
#: Lowest rate, in Hz, at which the paper's PI controller is used unchanged. At a lower rate the
#: controller is slowed in proportion.
_PAPER_PI_RATE = 25
#: Input delay, in s, at which the sensitivity of the paper's PI controller peaks at about 2.
_PAPER_PI_DELAY = 0.1
#: Number of Padé sections in series that model a delay when a controller is evaluated. Their phase
#: is accurate to about 12 rad.
_DELAY_SECTIONS = 8
#: A delay of fewer ticks than this is left out, as it would only add stiff poles.
_NEGLIGIBLE_TICKS = 0.01
#: Acceptable sensitivity peak. It gives a gain margin of 2 and a phase margin of 29°.
_GOOD_SENSITIVITY = 2.0
#: The decay rates to try, in 1/s, fastest first. They avoid round numbers, because the Riccati
#: equation is ill-conditioned if a pole of the plant decays at exactly the chosen rate.
_DECAY_RATES = 1.03 * 0.6 ** np.arange(12)


def local_poles(plant: Linear, controller: Linear) -> Array:
    """Return the poles of a local loop, which is in positive feedback: ``u = R y``.

    With (A, B, C, D) for the open loop ``R P``, the poles are the eigenvalues of
    ``A + B (I − D)⁻¹ C``. An ill-posed loop gives one infinite pole.

    Args:
        plant: P, in continuous or in discrete time.
        controller: R, in the same time domain. If only one of P and R has a single channel, that
            channel is replicated to match the other system.
    """
    channels = max(plant.channels, controller.channels)
    a, b, c, d = series(plant.widened(channels), controller.widened(channels))
    try:
        return np.linalg.eigvals(a + b @ np.linalg.solve(np.eye(channels) - d, c))
    except np.linalg.LinAlgError:
        return np.array([np.inf])


def stable_when_sampled(plant: Linear, controller: Linear, period: float, latency: int) -> bool:
    """Return whether every pole of the sampled local loop is inside the unit circle.

    Args:
        plant: P in continuous time, which gets a zero-order hold.
        controller: R in continuous time, which gets a triangle hold.
        period: Seconds between samples.
        latency: Whole ticks by which the controller reads the output late.
    """
    sampled, _ = sample_plant(plant, period)
    for _ in range(latency):
        sampled = series(sampled, one_tick(plant.channels))
    return bool((np.abs(local_poles(sampled, sample(controller, period, "foh"))) < 1).all())


def rejecting_controller(plant: System, poles: Array, rate: float, delay: float = 0.0) -> System:
    """Return a stabilising controller that has an internal model of some disturbances.

    R gets the disturbances' poles, so that ``(I − P R)⁻¹ P``, from a disturbance on the plant's
    input to y, is zero at each of them.

    An integrator gets the paper's PI controller for steps, slowed to suit a low rate or a delay:

        R = −(4.74 κ s + 8.777 κ²) / s,    1 / κ = max(1, 25 Hz / rate + delay / 0.1 s)

    Otherwise R is observer-based, and several decay rates are tried. Controllers that tolerate two
    ticks of latency are preferred. Among them, the fastest is chosen whose sensitivity
    ``(I − R P)⁻¹`` peaks at 2 or less, or failing that at no more than 1.5 times the lowest peak.
    With a delay, each controller is evaluated on the delayed plant, and each decay rate is also
    tried with the delay in the observer's model.

    Args:
        plant: The model P.
        poles: The disturbances' poles in rad/s: 0 for a step, 0 twice for a ramp, ±jω for a
            sinusoid. With none, R only stabilises.
        rate: Ticks per second at which R will run.
        delay: The plant's input delay, s.

    Returns:
        R in continuous time, for positive feedback.

    Raises:
        Unrealisable: If no controller that was tried stabilises the plant.
    """
    if plant == INTEGRATOR and np.array_equal(poles, STEP_POLES):
        speed = min(1.0, rate / (_PAPER_PI_RATE + rate * delay / _PAPER_PI_DELAY))
        return TransferFunction((-4.74 * speed, -8.777 * speed**2), (1.0, 0.0))
    model = realise(plant)
    observer_models, decays = [model], _DECAY_RATES
    if delay * rate > _NEGLIGIBLE_TICKS:
        observer_models.append(_delayed(model, delay, 1))
        model, decays = _delayed(model, delay, _DELAY_SECTIONS), _DECAY_RATES / max(delay, 1.0)
    candidates = []
    for decay, observer_model in itertools.product(decays, observer_models):
        with contextlib.suppress(*NUMERICAL_ERRORS), np.errstate(all="ignore"):
            controller = _observer_based(observer_model, poles, decay)
            if (local_poles(model, controller).real < 0).all():
                tolerates_latency = stable_when_sampled(model, controller, 1 / rate, latency=2)
                peak = _sensitivity_peak(model, controller)
                candidates.append(
                    (not tolerates_latency, max(peak, _GOOD_SENSITIVITY), -decay, controller)
                )
    if not candidates and len(observer_models) > 1:
        raise Unrealisable(
            f"no default controller stabilises this plant behind its input_delay of {delay:g} s. "
            "Give a 'controller', or shorten the delay."
        )
    if not candidates:
        raise Unrealisable(
            "no controller can stabilise this plant and reject that disturbance: it has a zero "
            "there, or an unstable mode that is cut off. Give a 'controller', or mend the model."
        )
    # A peak that is a little lower is not worth a loop that is much slower.
    best = min(candidates, key=lambda entry: entry[:2])
    near = [entry for entry in candidates if entry[0] == best[0] and entry[1] <= 1.5 * best[1]]
    chosen = (best if best[1] == _GOOD_SENSITIVITY else near[0])[3]
    if model.channels > 1:
        return StateSpace(*map(frozen, chosen))
    internal = from_roots(poles)
    order = chosen.order - len(poles)
    observer = np.linalg.eigvals(chosen.a[:order, :order])
    num = np.trim_zeros(np.ravel(ss2tf(*chosen)[0]), "f")
    return transfer_function(
        num if num.size else np.zeros(1), np.polymul(from_roots(observer), internal)
    )


def _delayed(plant: Linear, delay: float, sections: int) -> Linear:
    """Return the plant with an input delay, modelled by second-order Padé sections in series."""
    scale = sections / delay
    a, b = np.array([[-6.0, -(12**0.5)], [12**0.5, 0.0]]), np.array([[12**0.5], [0.0]])
    section = Linear(scale * a, scale**0.5 * b, -(scale**0.5) * b.T, np.eye(1))
    for _ in range(sections):
        plant = series(section.widened(plant.channels), plant)
    return plant


def _observer_based(plant: Linear, poles: Array, decay: float) -> Linear:
    """Return an observer, an internal model and state feedback, as one system from y to u.

        x̂' = A x̂ + B u + L (y − C x̂ − D u)
        η' = A_m η + B_m y
        u  = −K [x̂; η]

    A_m has the ``poles``, once for each channel. K makes the ``plant`` and the internal model decay
    at ``decay`` per second or faster, and L makes the observer's error decay at twice that.
    """
    a, b, c, d = plant
    p = plant.channels
    modes = companion(from_roots(poles)) if len(poles) else np.zeros((0, 0))
    model, drive = np.kron(np.eye(p), modes), np.kron(np.eye(p), np.eye(len(modes), 1))
    augmented = np.block([[a, np.zeros((len(a), len(model)))], [drive @ c, model]])
    gain = _minimum_energy_gain(augmented, np.vstack([b, drive @ d]), decay)
    observer_gain = _minimum_energy_gain(a.T, c.T, 2 * decay).T
    state_matrix = (
        np.block([[a - observer_gain @ c, np.zeros((len(a), len(model)))], [0 * drive @ c, model]])
        - np.vstack([b - observer_gain @ d, 0 * drive]) @ gain
    )
    return Linear(state_matrix, np.vstack([observer_gain, drive]), -gain, np.zeros((p, p)))


def _minimum_energy_gain(a: Array, b: Array, decay: float) -> Array:
    """Return the minimum-energy K with which ``a − b K`` decays at σ = ``decay`` or faster.

        K = bᵀX,    (a + σI)ᵀX + X (a + σI) − X b bᵀX + εI = 0

    As ε → 0 this mirrors each slower pole in the line ``Re s = −σ``, and leaves the others alone.
    """
    if not len(a):
        return b.T
    states = np.eye(len(a))
    return b.T @ solve_continuous_are(a + decay * states, b, 1e-9 * states, np.eye(b.shape[1]))


def _sensitivity_peak(plant: Linear, controller: Linear) -> float:
    """Return the largest singular value of ``(I − R P)⁻¹``, from 0.001 to 1000 rad/s."""
    loop = series(plant, controller).response(1j * np.geomspace(1.01e-3, 1e3, 200))
    return float(1 / np.linalg.svd(np.eye(plant.channels) - loop, compute_uv=False).min())
