"""Holds each figure of a random fleet against a simulation. Tests and a benchmark share these."""

from dataclasses import replace

import networkx as nx

from agreement_2dof import monte_carlo
from agreement_2dof.theory.analysis.check import figures

from .random_fleets import is_unstable, worst_settling_time

#: How far inside and outside a margin the plants are put, as a share of the margin.
NEAR = 0.05


def settling_ratio(fleet):
    """Return the simulated settling time from the worst start, over the reported one."""
    reported = figures(fleet.scenario()).settling_time
    return worst_settling_time(fleet, 2.5 * reported) / reported


def noise_figures(fleet, runs, seed):
    """Return the drift and the variance, each as reported and as estimated by Monte Carlo."""
    reported = figures(fleet.scenario())
    noisy = fleet.scenario(noise={"intensity": 2}, duration=8 * reported.settling_time, seed=seed)
    ensemble = monte_carlo(noisy, runs)
    names = ["disagreement_variance", *["drift"] * (reported.trajectory == "constant")]
    return {name: (getattr(reported, name), getattr(ensemble, name)) for name in names}


def round_the_margins(fleet, margins):
    """Yield each finite margin's name, and the fleet just inside it and just outside."""
    for name in ("gain_low", "gain_high", "lag", "input_delay"):
        if not (limit := getattr(margins, name)):
            continue
        shares = [1 + NEAR, 1 - NEAR] if name == "gain_low" else [1 - NEAR, 1 + NEAR]
        error = "gain" if name.startswith("gain") else name
        yield name, *(fleet.with_error(**{error: limit * share}) for share in shares)


def diverges(fleet):
    """Whether an independent simulation is unstable, at either latency or without its edges."""
    alone = replace(fleet, graph=nx.create_empty_copy(fleet.graph), delays={})
    return any(is_unstable(*each) for each in [(fleet, 1), (fleet, 0), (alone, 1)])
