"""Local controllers: whether one stabilises its plant, and one that rejects given disturbances."""

from __future__ import annotations

import contextlib

import numpy as np
from scipy.linalg import companion, solve_continuous_are
from scipy.signal import ss2tf

from ...runtime.arrays import Array, frozen
from ...scenario.systems import INTEGRATOR, StateSpace, System, TransferFunction
from ..models.linear import (
    BREAKDOWNS,
    Linear,
    from_roots,
    one_tick,
    realise,
    sample,
    series,
    transfer_function,
)
from ..models.plants import Unrealisable, sample_plant

STEP = np.zeros(1)


def local_poles(plant: Linear, controller: Linear) -> Array:
    """Return the poles of ``u = R y`` round the plant. An ill-posed loop gives an infinite one."""
    channels = max(plant.channels, controller.channels)
    a, b, c, d = series(plant.widened(channels), controller.widened(channels))
    try:
        return np.linalg.eigvals(a + b @ np.linalg.solve(np.eye(channels) - d, c))
    except np.linalg.LinAlgError:
        return np.array([np.inf])


def holds_when_sampled(plant: Linear, controller: Linear, period: float, latency: int) -> bool:
    """Return whether the sampled local loop is stable with ``latency`` ticks of delay."""
    sampled, _ = sample_plant(plant, period)
    for _ in range(latency):
        sampled = series(sampled, one_tick(plant.channels))
    return bool((np.abs(local_poles(sampled, sample(controller, period, "foh"))) < 1).all())


def rejecting_controller(plant: System, poles: Array, rate: float) -> System:
    """Return a controller with an internal model of the disturbances that have ``poles``.

    An integrator gets the paper's PI controller for steps, slowed to suit a low rate. Otherwise it
    is observer-based: the fastest tried that bears two ticks of latency and keeps the peak of the
    sensitivity under 2, or failing that the one with the lowest peak.
    """
    if plant == INTEGRATOR and np.array_equal(poles, STEP):
        speed = min(1.0, rate / 25)
        return TransferFunction((-4.74 * speed, -8.777 * speed**2), (1.0, 0.0))
    model = realise(plant)
    found = []
    for decay in 1.03 * 0.6 ** np.arange(12):
        with contextlib.suppress(*BREAKDOWNS), np.errstate(all="ignore"):
            controller = _observer_based(model, poles, decay)
            if (local_poles(model, controller).real < 0).all():
                bears = holds_when_sampled(model, controller, 1 / rate, latency=2)
                peak = _sensitivity_peak(model, controller)
                found.append((not bears, max(peak, 2.0), -decay, controller))
    if not found:
        raise Unrealisable(
            "no controller can stabilise this plant and reject that disturbance: it has a zero "
            "there, or an unstable mode that is cut off. Give a 'controller', or mend the model."
        )
    # A peak that is a little lower is not worth a loop that is much slower.
    best = min(found, key=lambda entry: entry[:2])
    near = [entry for entry in found if entry[0] == best[0] and entry[1] <= 1.5 * best[1]]
    chosen = (best if best[1] == 2.0 else near[0])[3]
    if model.channels > 1:
        return StateSpace(*map(frozen, chosen))
    internal = from_roots(poles)
    observer = np.linalg.eigvals(chosen.a[: model.order, : model.order])
    num = np.trim_zeros(np.ravel(ss2tf(*chosen)[0]), "f")
    return transfer_function(
        num if num.size else np.zeros(1), np.polymul(from_roots(observer), internal)
    )


def _observer_based(plant: Linear, poles: Array, decay: float) -> Linear:
    """Mirror, at least effort, every pole that decays more slowly than ``decay``."""
    a, b, c, d = plant
    p = plant.channels
    modes = companion(from_roots(poles)) if len(poles) else np.zeros((0, 0))
    model, drive = np.kron(np.eye(p), modes), np.kron(np.eye(p), np.eye(len(modes), 1))
    both = np.block([[a, np.zeros((len(a), len(model)))], [drive @ c, model]])
    gain = _mirroring_gain(both, np.vstack([b, drive @ d]), decay)
    correction = _mirroring_gain(a.T, c.T, 2 * decay).T
    own = (
        np.block([[a - correction @ c, np.zeros((len(a), len(model)))], [0 * drive @ c, model]])
        - np.vstack([b - correction @ d, 0 * drive]) @ gain
    )
    return Linear(own, np.vstack([correction, drive]), -gain, np.zeros((p, p)))


def _mirroring_gain(a: Array, b: Array, decay: float) -> Array:
    if not len(a):
        return b.T
    states = np.eye(len(a))
    return b.T @ solve_continuous_are(a + decay * states, b, 1e-9 * states, np.eye(b.shape[1]))


def _sensitivity_peak(plant: Linear, controller: Linear) -> float:
    loop = series(plant, controller).response(1j * np.geomspace(1.01e-3, 1e3, 200))
    return float(1 / np.linalg.svd(np.eye(plant.channels) - loop, compute_uv=False).min())
