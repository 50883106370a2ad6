"""Monte Carlo simulation: many noisy runs, and estimates of their drift and disagreement."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..arguments import as_integer, check_progress
from ..arrays import Array
from ..errors import InputError
from ..recording.contacts import Contact
from ..scenario.load import ScenarioLike, as_scenario
from ..scenario.model import Scenario
from ..theory.models.graphs import MAX_AGENTS, Graph
from .fleet import MAX_NUMBERS, OfflineFleet
from .simulate import Progress

#: The number of intervals between the kept ticks. It is enough for plots and for averaging.
_SNAPSHOTS = 120
#: The half-width of a 99% confidence interval, in standard errors.
_Z_99 = 2.576


@dataclass(frozen=True)
class Estimate:
    """A mean over the runs, and its 99% confidence interval.

    Attributes:
        value: The mean of one sample from each run.
        low: The interval's lower end, 2.576 standard errors below the mean. This assumes that the
            mean is normally distributed, so with few runs the interval is too narrow.
        high: The interval's upper end, 2.576 standard errors above the mean.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The result of ``monte_carlo``: many runs of one scenario.

    The estimates use the second half of the time during which noise acts. Like those of ``check``,
    they are for one axis, include all noise on agents, links and sensors, and are divided by
    ``noise.intensity`` unless that is 0. They are None if there is no noise or a run diverged.

    Attributes:
        t: Up to 121 evenly spaced times, s, as ``(times,)``.
        y: The true outputs minus their offsets, as ``(times, runs, agents, axes)``.
        drift: The growth rate of the agreed value's variance, in squared output units per second.
        disagreement_variance: The expected sum, over the agents, of the squared distance from their
            mean that the noise causes.
        diverged: Whether an output diverged, which ends ``t`` early.
        contacts: The contacts, as in ``Trace.contacts``, of each run in which robots collided,
            keyed by the run's index in ``y``. Every tick is checked, not only those in ``t``.
    """

    t: Array
    y: Array
    drift: Estimate | None
    disagreement_variance: Estimate | None
    diverged: bool
    contacts: dict[int, list[Contact]] = field(default_factory=dict)

    def __repr__(self) -> str:
        _, runs, agents, _ = self.y.shape
        facts = [f"{runs:,} runs of {agents:,} agents", f"{self.t[-1]:g} s"]
        for title, estimate in (("drift", self.drift), ("variance", self.disagreement_variance)):
            if estimate:
                facts.append(f"{title} {estimate.value:.3g} ± {estimate.high - estimate.value:.2g}")
        facts += ["diverged"] if self.diverged else []
        facts += [f"contacts in {len(self.contacts):,} runs"] if self.contacts else []
        return f"<Ensemble: {', '.join(facts)}>"


def monte_carlo(scenario: ScenarioLike, runs: int, *, progress: Progress | None = None) -> Ensemble:
    """Run a scenario many times, each with its own noise and link faults.

    Let e be the outputs minus their mean over the R runs, multiplied by ``√(R / ((R − 1) q))``,
    where q is ``noise.intensity``, or 1 if that is 0. Each run gives one sample of each estimate,
    averaged over the axes::

        disagreement variance = mean over t in [t₁, t₂] of Σᵢ (eᵢ − mean of e over the agents)²
        drift                 = (a(t₂)² − a(t₁)²) / (t₂ − t₁),   a = Σᵢ γᵢ eᵢ

    Here t₁ to t₂ is the second half of the noisy time, and γ is each agent's weight in the agreed
    value on the last graph. Where that graph has no such weights, a is the plain mean.

    Args:
        scenario: The scenario to run, or its name or path. For plants, all runs are stepped at
            once. For robots they are made in turn from the same poses, and run k uses the seed + k.
        runs: The number of runs, at least 2. The memory for the fleet sets the upper limit.
        progress: Called periodically with the fraction of the work that is done, from 0 to 1.

    Returns:
        Snapshots of every run, the estimates, and any contacts between robots.

    Raises:
        InputError: There are too few or too many runs, or the scenario cannot be simulated.

    >>> from agreement_2dof import load_scenario
    >>> ensemble = monte_carlo(load_scenario("noise", duration=200, rate=20), runs=200)
    >>> ensemble.drift.low < 0.005886 < ensemble.drift.high
    True
    """
    scenario = as_scenario(scenario)
    runs = as_integer("runs", runs)
    check_progress(progress)
    max_runs = MAX_NUMBERS // (_SNAPSHOTS * len(scenario.agents) * scenario.axes)
    if not 2 <= runs <= max_runs:
        raise InputError(f"runs: give 2 to {max_runs:,}, the limit for this fleet, not {runs:,}.")
    batches = runs if scenario.robots else 1
    snapshots, contacts = [], {}
    for batch in range(batches):
        fleet = OfflineFleet(replace(scenario, seed=scenario.seed + batch), runs // batches)
        snapshot_ticks = set(
            np.linspace(0, fleet.last_tick, _SNAPSHOTS + 1).round().astype(int).tolist()
        )
        batch_snapshots = []
        with np.errstate(all="ignore"):
            for tick in fleet:
                if tick.number in snapshot_ticks:
                    batch_snapshots.append(tick.outputs.T - fleet.offsets)
                    if progress:
                        progress((batch + len(batch_snapshots) / len(snapshot_ticks)) / batches)
        snapshots.append(np.array(batch_snapshots))
        if batch_contacts := fleet.clearance.contacts:
            contacts[batch] = list(batch_contacts)
    y = np.concatenate(snapshots, axis=1)
    t = np.array(sorted(snapshot_ticks)[: len(y)]) / scenario.rate
    in_window = t >= (_noise_start(scenario, t[-1]) + t[-1]) / 2
    graph = Graph(scenario, list(scenario.topologies())[-1][1])
    if fleet.diverged or in_window.sum() < 2 or not graph.size:
        return Ensemble(t, y, None, None, fleet.diverged, contacts)
    noisy = y[in_window][:, :, graph.present]
    # Subtracting the mean over the runs leaves the effect of the noise, and costs one degree of
    # freedom.
    scale = (runs / (runs - 1) / scenario.noise_unit) ** 0.5
    noisy = scale * (noisy - noisy.mean(axis=1, keepdims=True))
    deviations = noisy - noisy.mean(axis=2, keepdims=True)
    variance = _estimate((deviations**2).sum(axis=2).mean(axis=(0, 2)))
    has_weights = len(graph.roots) == graph.free == 1 and graph.size <= MAX_AGENTS
    agreed = np.einsum("trna,n->tra", noisy, graph.weights) if has_weights else noisy.mean(axis=2)
    growth = (agreed[-1] ** 2 - agreed[0] ** 2).mean(axis=1) / np.ptp(t[in_window])
    return Ensemble(t, y, _estimate(growth), variance, fleet.diverged, contacts)


def _noise_start(scenario: Scenario, end: float) -> float:
    """Return when the last noise starts in a run until ``end``, or infinity if there is none."""
    if (scenario.injection.intensity or scenario.topology.noisy) and scenario.injection.at < end:
        return scenario.injection.at
    return 0.0 if any(agent.sensor_noise for agent in scenario.agents) else math.inf


def _estimate(samples: Array) -> Estimate:
    """Return the mean of independent samples, ± ``_Z_99 × standard deviation / √count``."""
    mean, error = float(samples.mean()), float(samples.std(ddof=1) / len(samples) ** 0.5)
    return Estimate(mean, mean - _Z_99 * error, mean + _Z_99 * error)
