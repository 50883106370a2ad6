"""The same fleet under the other protocol."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...scenario.model import Scenario
from ...scenario.systems import UNITY
from ..models.graphs import Graph
from ..models.numerics import guarded
from .latency import longest_latency
from .measures import Measures
from .outcome import Outcome
from .time_steps import BAND
from .verdict import Figures

#: How often the classic gain is corrected towards the same settling time, and to what share.
_CORRECTIONS, _CLOSE_ENOUGH = 3, 0.01
#: The most agents for which that is done more than once.
_MOST_AGENTS = 100


def comparison(outcome: Outcome, settling_time: float | None) -> Figures | None:
    """Return the figures under the default filter, or under the classic gain that settles as fast.

    Args:
        outcome: Of a fleet that agrees.
        settling_time: Its own, in seconds.
    """
    given = outcome.given
    try:
        with guarded(given):
            if given.protocol == "classic":
                return Measures(Outcome(replace(given, protocol="2dof"))).figures
            return _classic(given, outcome.graph, settling_time) if settling_time else None
    except InputError:
        return None


def _classic(given: Scenario, graph: Graph, target: float) -> Figures | None:
    """On integrators the settling time goes as 1 / k. Elsewhere that only leads towards it."""
    agents = tuple(replace(agent, gain=None) for agent in given.agents)
    other = replace(given, agents=agents, protocol="classic", network_filter=None)
    other = replace(other, classic_filter=UNITY)
    slowest = -Graph(other, graph.topology).modes.real.max(initial=-np.inf)
    if not 0 < slowest < np.inf:
        return None
    latency = longest_latency(given)
    gain = math.log(1 / BAND) / (slowest * (target - latency))
    best = Measures(Outcome(replace(other, gain=gain)))
    for _ in range(_CORRECTIONS if len(agents) <= _MOST_AGENTS else 1):
        if not best.settling_time or abs(best.settling_time / target - 1) < _CLOSE_ENOUGH:
            break
        gain *= (best.settling_time - latency) / (target - latency)
        trial = Measures(Outcome(replace(other, gain=gain)))
        if abs((trial.settling_time or np.inf) - target) >= abs(best.settling_time - target):
            break
        best = trial
    return best.figures
