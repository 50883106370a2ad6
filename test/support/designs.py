"""Plants and graphs to design for, and a design's measurement by the offline simulator.

The plain filter is built and tuned here, by bisection on `check`, with none of `design`'s code.
"""

import networkx as nx
import numpy as np

from agreement_2dof import make_scenario, simulate
from agreement_2dof.scenario.load import changed
from agreement_2dof.theory.analysis.check import figures


def tf(num, den):
    return {"num": list(num), "den": list(den)}


def fleet(graph, defaults=None, seed=11, **keys):
    return make_scenario(graph=graph, defaults=defaults or {}, seed=seed, **keys)


def platoon(cars, leader, lag=0.5, **keys):
    """Cars with engine lag, each of which hears only the one in front."""
    agents = {f"a{at}": {} for at in range(1, cars + 1)}
    return make_scenario(
        defaults={"plant": tf([1], [lag, 1, 0, 0]), "initial": 0},
        agents={**agents, "a1": {"leader": leader}},
        graph={"shape": "path", "directed": True},
        rate=50,
        **keys,
    )


FLEXIBLE = {"plant": tf([25], [1, 0.1, 25, 0, 0])}
TANKS = {"A": [[-1, 0.5], [0.5, -1]], "B": [[1, 0.2], [0, 1]], "C": [[1, 0], [0, 1]]}
CYCLES = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 4), (3, 0)])
SLUGGISH = {"simulated_plant": tf([0.7], [0.3, 1, 0])}


def plain_filter(tau, degree, zeros=(), ramp=False):
    """`Π (1 − s/z) / (τs + 1)ⁿ`, with as few poles as leave it that relative degree."""
    num = np.atleast_1d(np.poly(zeros)).real
    den = np.poly([-1 / tau] * (degree + len(zeros) + ramp))
    num, den = num / num[-1], den / den[-1]
    return tf(np.polymul(num, [den[-2], 1] if ramp else [1]).tolist(), den.tolist())


def tuned_plain(scenario, seconds, degree, zeros=(), ramp=False):
    """Return the scenario under the slowest plain filter that settles in time, or else None."""

    def under(tau):
        return changed(
            scenario, protocol={"network_filter": plain_filter(tau, degree, zeros, ramp)}
        )

    def in_time(tau):
        found = figures(under(tau))
        return found.settling_time is not None and found.settling_time <= seconds

    low = next(filter(in_time, seconds / 1.6 ** np.arange(1, 20)), None)
    if low is None:
        return None
    high = 1.6 * low
    for _ in range(9):
        middle = (low + high) / 2
        low, high = (middle, high) if in_time(middle) else (low, middle)
    return under(low)


def run(scenario, seconds):
    """Return the settling time and the peak command of a run that is three times as long."""
    trace = simulate(changed(scenario, duration=3 * seconds))
    values = [agent.leader.step for agent in scenario.agents if agent.leader and agent.leader.step]
    every = (
        np.concatenate([trace.y, np.tile(values, (len(trace.t), 1, 1))], 1) if values else trace.y
    )
    spread = np.ptp(every, axis=1).max(axis=1)
    return trace.t[spread > 0.02 * (spread[0] or spread.max())].max(), np.abs(trace.u).max()
