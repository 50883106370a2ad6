"""The trade-off between settling time and drift, for classic consensus and the plain filter."""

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

#: The intended settling time of each point on a curve, as a multiple of the design's.
_TIME_SCALES = np.geomspace(4, 1 / 4, 13)

#: A settling time in seconds, and the figure that it is traded against.
Point = tuple[float, float]


class Tradeoff(NamedTuple):
    """Trade-off curves of the true fleet, from ``check``. Points that do not agree are left out.

    Attributes:
        figure: The name of the figure: ``drift``, or ``disagreement_variance`` if a leader prevents
            drift.
        designed: The design's own point, if it has one.
        plain: The points of the plain filter, from slow to fast.
        classic: The points of classic consensus, from low gain to high gain.
        ramp: Whether the plain filter is the one that agrees on a ramp.
    """

    figure: str
    designed: list[Point]
    plain: list[Point]
    classic: list[Point]
    ramp: bool


def tradeoff(result: Design) -> Tradeoff:
    """Return the trade-off curves around a design."""
    scenario, settling = result.scenario, result.verdict.settling_time
    assert scenario.network_filter is not None
    ramp = agreement_poles(scenario.network_filter).tolist() == [0, 0]
    figure = "drift" if result.drift else "disagreement_variance"
    if not settling:
        return Tradeoff(figure, [], [], [], ramp)
    with guarded(scenario):
        spec = Specification(scenario, DesignRequest(trajectory="ramp" if ramp else "constant"))
        plain = Trials(spec).plain(settling, ramp)
        stretched = (
            [plain.candidate.stretched(plain.unit * k) for k in _TIME_SCALES] if plain else []
        )
        agents = tuple(replace(agent, gain=None) for agent in scenario.agents)
        classic = replace(
            scenario, protocol="classic", network_filter=None, classic_filter=UNITY, agents=agents
        )
        slowest = -Graph(classic, spec.graph.topology).modes.real.max(initial=-math.inf)
        gain = math.log(1 / BAND) / (slowest * settling)
        return Tradeoff(
            figure,
            _points([scenario], figure),
            _points((with_filter(scenario, each) for each in stretched), figure),
            _points((replace(classic, gain=gain / k) for k in _TIME_SCALES), figure),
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
