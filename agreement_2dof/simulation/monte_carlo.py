"""Many noisy runs at once, and what they say of drift and disagreement."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ..runtime.arrays import Array
from ..scenario.model import Scenario
from ..theory.models.graphs import MOST_AGENTS, Graph
from .contacts import Contact
from .fleet import MOST_NUMBERS, OfflineFleet
from .simulate import Progress

_SNAPSHOTS = 120
#: Standard errors on either side of a 99% interval.
_WIDTH = 2.576


@dataclass(frozen=True)
class Estimate:
    """A mean over the runs, and its 99% confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Outputs ``y − offset`` as ``(times, runs, agents, axes)``, at up to 121 times ``t``.

    The estimates come from the second half of the noisy time, and are scaled to intensity 1 as
    those of ``check`` are. They are None without noise. ``contacts`` holds those of each run
    that had any, by the run's position in ``y``.
    """

    t: Array
    y: Array
    drift: Estimate | None
    disagreement_variance: Estimate | None
    diverged: bool
    contacts: dict[int, list[Contact]] = field(default_factory=dict)


def monte_carlo(scenario: Scenario, runs: int, *, progress: Progress | None = None) -> Ensemble:
    """Run a scenario ``runs`` times, each with its own noise and link faults.

    >>> from agreement_2dof import load_scenario
    >>> ensemble = monte_carlo(load_scenario("noise", duration=200, rate=20), runs=200)
    >>> ensemble.drift.low < 0.005886 < ensemble.drift.high
    True
    """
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
    noise = scenario.injection
    late = t >= (noise.at + t[-1]) / 2
    graph = Graph(scenario, list(scenario.topologies())[-1][1])
    if not noise.intensity or fleet.diverged or late.sum() < 2 or not graph.size:
        return Ensemble(t, y, None, None, fleet.diverged, contacts)
    noisy = y[late][:, :, graph.present]
    # Taking out the mean over the runs leaves what the noise did, at the cost of one run.
    noisy = (noisy - noisy.mean(axis=1, keepdims=True)) * (
        runs / (runs - 1) / noise.intensity
    ) ** 0.5
    apart = noisy - noisy.mean(axis=2, keepdims=True)
    variance = _estimate((apart**2).sum(axis=2).mean(axis=(0, 2)))
    by_weight = len(graph.roots) == graph.free == 1 and graph.size <= MOST_AGENTS
    agreed = np.einsum("trna,n->tra", noisy, graph.weights) if by_weight else noisy.mean(axis=2)
    growth = (agreed[-1] ** 2 - agreed[0] ** 2).mean(axis=1) / np.ptp(t[late])
    return Ensemble(t, y, _estimate(growth), variance, fleet.diverged, contacts)


def _estimate(samples: Array) -> Estimate:
    mean, error = float(samples.mean()), float(samples.std(ddof=1) / len(samples) ** 0.5)
    return Estimate(mean, mean - _WIDTH * error, mean + _WIDTH * error)
