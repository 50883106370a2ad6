"""What speed costs in drift on one fleet, under classic consensus and under the plain filter."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...scenario.model import Scenario
from ...scenario.systems import UNITY
from ..analysis.check import figures
from ..analysis.systems.time_steps import BAND
from ..models.graphs import Graph
from ..models.numerics import guarded
from ..synthesis.reference import agreement_poles
from .request import DesignRequest
from .result import Design
from .specification import Specification
from .trials import Trials, with_filter

#: How many times slower than the design each point of a curve is meant to be.
_SLOWINGS = np.geomspace(4, 1 / 4, 13)

#: Settling time in seconds, and the figure that it trades against.
Point = tuple[float, float]


class Tradeoff(NamedTuple):
    """Points of a true fleet, as ``check`` gives them. One that does not agree has none.

    Attributes:
        figure: ``drift`` or, where a leader leaves none, ``disagreement_variance``.
        designed: The design's own point, if it has one.
        plain: The plain filter's, from slow to fast.
        classic: Those of classic consensus, from a low gain to a high one.
        ramp: Whether the plain filter is the one that agrees on a ramp.
    """

    figure: str
    designed: list[Point]
    plain: list[Point]
    classic: list[Point]
    ramp: bool


def tradeoff(result: Design) -> Tradeoff:
    """Return the curves round the design ``result``."""
    scenario, settles = result.scenario, result.verdict.settling_time
    assert scenario.network_filter is not None
    ramp = agreement_poles(scenario.network_filter).tolist() == [0, 0]
    figure = "drift" if result.drift else "disagreement_variance"
    if not settles:
        return Tradeoff(figure, [], [], [], ramp)
    with guarded(scenario):
        task = Specification(scenario, DesignRequest(trajectory="ramp" if ramp else "constant"))
        plain = Trials(task).plain(settles, ramp)
        stretched = [plain.member.stretched(plain.unit * k) for k in _SLOWINGS] if plain else []
        agents = tuple(replace(agent, gain=None) for agent in scenario.agents)
        classic = replace(
            scenario, protocol="classic", network_filter=None, classic_filter=UNITY, agents=agents
        )
        slowest = -Graph(classic, task.graph.topology).modes.real.max(initial=-math.inf)
        gain = math.log(1 / BAND) / (slowest * settles)
        return Tradeoff(
            figure,
            _points([scenario], figure),
            _points((with_filter(scenario, each) for each in stretched), figure),
            _points((replace(classic, gain=gain / k) for k in _SLOWINGS), figure),
            ramp,
        )


def _points(scenarios: Iterable[Scenario], figure: str) -> list[Point]:
    points = []
    for scenario in scenarios:
        with contextlib.suppress(InputError):
            found = figures(scenario)
            if found.settling_time and getattr(found, figure):
                points.append((found.settling_time, getattr(found, figure)))
    return points
