"""The figures of the same fleet under the other protocol, for comparison."""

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

#: Number of classic gains that are tried to match the settling time.
_MAX_TRIALS = 6
#: Relative error in the settling time at which the search for a classic gain stops.
_SETTLING_TOLERANCE = 0.01
#: Largest fleet that gets all trials. A trial is slow for a larger fleet or for a scenario with
#: events, so those get only three.
_SMALL_FLEET = 100


def comparison(outcome: Outcome, settling_time: float | None) -> Figures | None:
    """Return the fleet's figures under the other protocol, or None if there are none.

    A classic fleet is compared with 2DOF under the default filter. A 2DOF fleet is compared with
    classic consensus at the gain that settles equally fast.

    Args:
        outcome: The outcome of a fleet that agrees.
        settling_time: That fleet's settling time, s.
    """
    given = outcome.given
    try:
        with guarded(given):
            if given.protocol == "classic":
                return Measures(Outcome(replace(given, protocol="2dof"))).figures
            return _classic_figures(given, outcome.graph, settling_time) if settling_time else None
    except InputError:
        return None


def _classic_figures(given: Scenario, graph: Graph, target: float) -> Figures | None:
    """Return the figures of classic consensus at the gain that settles nearest to ``target`` s.

    For integrators the settling time is proportional to 1 / k. For other plants that rule only
    guides the iteration.
    """
    agents = tuple(replace(agent, gain=None) for agent in given.agents)
    classic = replace(given, agents=agents, protocol="classic", network_filter=None)
    classic = replace(classic, classic_filter=UNITY)
    slowest_decay = -Graph(classic, graph.topology).modes.real.max(initial=-np.inf)
    if not 0 < slowest_decay < np.inf:
        return None
    latency = longest_latency(given)
    gain = math.log(1 / BAND) / (slowest_decay * (target - latency))
    tried: list[Measures] = []
    low, high = 0.0, np.inf
    for _ in range(_MAX_TRIALS if len(agents) <= _SMALL_FLEET and not given.events else 3):
        tried.append(Measures(Outcome(replace(classic, gain=gain))))
        seconds = tried[-1].settling_time
        if not seconds or abs(seconds / target - 1) < _SETTLING_TOLERANCE:
            break
        low, high = (gain, high) if seconds > target else (low, gain)
        gain *= (seconds - latency) / (target - latency)
        gain = math.sqrt(low * high) if low and high < np.inf and len(tried) > 1 else gain
    return min(tried, key=lambda each: abs((each.settling_time or np.inf) - target)).figures
