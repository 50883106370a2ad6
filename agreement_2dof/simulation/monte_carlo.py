"""Many noisy runs at once, and what they say of drift and disagreement."""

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
from .fleet import MOST_NUMBERS, OfflineFleet
from .simulate import Progress

#: Intervals between the ticks that are kept: enough to plot, and to average the variance over.
_SNAPSHOTS = 120
#: Standard errors on either side of a 99% interval.
_Z_99 = 2.576


@dataclass(frozen=True)
class Estimate:
    """A mean over the runs, and its 99% confidence interval.

    Attributes:
        value: The mean of one sample from each run.
        low: The interval's lower end, 2.576 standard errors below the mean. That takes the mean to
            be normally distributed, so with few runs the interval is too narrow.
        high: Its upper end, as far above.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Many runs of one scenario, from ``monte_carlo``.

    The estimates come from the second half of the noisy time. Like those of ``check``, they are for
    one axis and all the scenario's noise, on agents, links and sensors, divided by
    ``noise.intensity`` unless that is 0. They are None without noise, or after divergence.

    Attributes:
        t: Up to 121 evenly spread times, s, as ``(times,)``.
        y: The true outputs less their offsets, as ``(times, runs, agents, axes)``.
        drift: How fast the variance of the agreed value grows, in squared output units a second.
        disagreement_variance: The expected sum, over the agents, of the squared distance from their
            mean that the noise causes.
        diverged: Whether an output blew up, which ends ``t`` early.
        contacts: For each run in which robots collided, by its index in ``y``, what
            ``Trace.contacts`` would be. Every tick counts, not only those in ``t``.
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

    With e the outputs less their mean over the R runs, times ``√(R / ((R − 1) q))``, where q is
    ``noise.intensity`` or else 1, each run gives one sample of each estimate, averaged over
    the axes::

        disagreement variance = mean over t in [t₁, t₂] of Σᵢ (eᵢ − mean of e over the agents)²
        drift                 = (a(t₂)² − a(t₁)²) / (t₂ − t₁),   a = Σᵢ γᵢ eᵢ

    Here t₁ to t₂ is the second half of the noisy time, and γ is each agent's weight in the agreed
    value on the last graph. Where that graph has no such weights, a is the plain mean.

    Args:
        scenario: What to run, or its name or path. Plants make all runs at once. Robots make them
            one after another, run k drawing from the seed plus k, all from the same poses.
        runs: How many, at least 2. Memory sets the most, by the size of the fleet.
        progress: Called now and then with the share of the work that is done, from 0 to 1.

    Returns:
        Snapshots of every run, the estimates, and any contacts between robots.

    Raises:
        InputError: There are too few or too many runs, or the scenario cannot be simulated.

    >>> from agreement_2dof import load_scenario
    >>> ensemble = monte_carlo(load_scenario("noise", duration=200, rate=20), runs=200)
    >>> ensemble.drift.low < 0.005886 < ensemble.drift.high
    True
    """
    scenario, runs = as_scenario(scenario), as_integer("runs", runs)
    check_progress(progress)
    most = MOST_NUMBERS // (_SNAPSHOTS * len(scenario.agents) * scenario.axes)
    if not 2 <= runs <= most:
        raise InputError(f"runs: give 2 to {most:,}, the limit for this fleet, not {runs:,}.")
    batches = 1 if not scenario.robots else runs
    snapshots, contacts = [], {}
    for batch in range(batches):
        fleet = OfflineFleet(replace(scenario, seed=scenario.seed + batch), runs // batches)
        wanted = set(np.linspace(0, fleet.last, _SNAPSHOTS + 1).round().astype(int).tolist())
        taken = []
        with np.errstate(all="ignore"):
            for tick in fleet:
                if tick.number in wanted:
                    taken.append(tick.outputs.T - fleet.offsets)
                    if progress:
                        progress((batch + len(taken) / len(wanted)) / batches)
        snapshots.append(np.array(taken))
        if found := fleet.clearance.contacts:
            contacts[batch] = list(found)
    y = np.concatenate(snapshots, axis=1)
    t = np.array(sorted(wanted)[: len(y)]) / scenario.rate
    late = t >= (_noisy_from(scenario, t[-1]) + t[-1]) / 2
    graph = Graph(scenario, list(scenario.topologies())[-1][1])
    if fleet.diverged or late.sum() < 2 or not graph.size:
        return Ensemble(t, y, None, None, fleet.diverged, contacts)
    noisy = y[late][:, :, graph.present]
    # Taking out the mean over the runs leaves what the noise did, at the cost of one run.
    scale = (runs / (runs - 1) / scenario.noise_unit) ** 0.5
    noisy = scale * (noisy - noisy.mean(axis=1, keepdims=True))
    apart = noisy - noisy.mean(axis=2, keepdims=True)
    variance = _estimate((apart**2).sum(axis=2).mean(axis=(0, 2)))
    by_weight = len(graph.roots) == graph.free == 1 and graph.size <= MAX_AGENTS
    agreed = np.einsum("trna,n->tra", noisy, graph.weights) if by_weight else noisy.mean(axis=2)
    growth = (agreed[-1] ** 2 - agreed[0] ** 2).mean(axis=1) / np.ptp(t[late])
    return Ensemble(t, y, _estimate(growth), variance, fleet.diverged, contacts)


def _noisy_from(scenario: Scenario, end: float) -> float:
    """Return when the last noise sets in, in a run until ``end``. Infinite if there is none."""
    if (scenario.injection.intensity or scenario.topology.noisy) and scenario.injection.at < end:
        return scenario.injection.at
    return 0.0 if any(agent.sensor_noise for agent in scenario.agents) else math.inf


def _estimate(samples: Array) -> Estimate:
    """Return the mean of independent ``samples``, ± ``_Z_99 × deviation / √count``."""
    mean, error = float(samples.mean()), float(samples.std(ddof=1) / len(samples) ** 0.5)
    return Estimate(mean, mean - _Z_99 * error, mean + _Z_99 * error)
