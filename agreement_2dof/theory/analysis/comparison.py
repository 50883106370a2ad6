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
from .feasibility.latency import longest_latency
from .measures import Measures
from .outcome import Outcome
from .systems.time_steps import BAND
from .verdict import Figures

#: How many classic gains are tried to match the settling time, and to what share.
_TRIALS, _CLOSE_ENOUGH = 6, 0.01
#: More agents than this, or events, make a trial slow, and get only three.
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
    tried: list[Measures] = []
    low, high = 0.0, np.inf
    for _ in range(_TRIALS if len(agents) <= _MOST_AGENTS and not given.events else 3):
        tried.append(Measures(Outcome(replace(other, gain=gain))))
        seconds = tried[-1].settling_time
        if not seconds or abs(seconds / target - 1) < _CLOSE_ENOUGH:
            break
        low, high = (gain, high) if seconds > target else (low, gain)
        gain *= (seconds - latency) / (target - latency)
        gain = math.sqrt(low * high) if low and high < np.inf and len(tried) > 1 else gain
    return min(tried, key=lambda each: abs((each.settling_time or np.inf) - target)).figures
