"""The result type of ``design``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import expm

from ...scenario.model import Scenario
from ...scenario.systems import System
from ..analysis.verdict import Margins, Verdict
from ..models.linear import realise

#: A step response is evaluated for this many time constants of its slowest pole.
_TIME_CONSTANTS = 12
#: Number of time samples of a step response, which resolves a peak to about a thousandth.
_STEP_TIMES = 1500


@dataclass(frozen=True, repr=False)
class Design:
    """A designed network filter, what it costs, and the scenario that uses it.

    Attributes:
        scenario: The given scenario under the 2DOF protocol, with the filter and every agent's
            controller written in.
        verdict: What ``check`` finds for that scenario.
        network_filter: T as a scenario file gives it: the coefficients ``num`` and ``den``, highest
            power of s first.
        settling_time: The settling time on the true plants, delays and graph, as in ``verdict``, s.
            If ``eigenvalues`` was given, it covers that range too. It is None only if ``reject``
            alone was given, and the filter that was kept has no settling time.
        drift: Growth per second of the agreed value's variance, for one axis and noise of
            intensity 1, as in ``verdict``.
        met: False if the requested settling time is unachievable. The filter is then the fastest
            that was found, and ``shortfall`` says why.
        peak_command: The largest magnitude of any agent's command, from the scenario's start. If
            all agents start in agreement, the first agent is displaced by 1 for this figure.
        command_limit: The limit on the commands that the design kept to, or None if there was none.
            An agent's ``input_limit`` may be lower still.
        overshoot: The overshoot of T's step response, as a fraction of the step.
        undershoot: How far T's step response moves in the wrong direction, as a fraction of the
            step.
        shortfall: Why ``met`` is false, and what would help. Otherwise None.
        notes: What a user might not expect of this design.
    """

    scenario: Scenario
    verdict: Verdict
    network_filter: dict[str, list[float]]
    settling_time: float | None
    drift: float | None
    met: bool
    peak_command: float | None = None
    command_limit: float | None = None
    overshoot: float | None = None
    undershoot: float | None = None
    shortfall: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def margins(self) -> Margins | None:
        """The gain error and the extra lag that the fleet tolerates, as in ``verdict``."""
        return self.verdict.margins

    def __repr__(self) -> str:
        shown = {key: getattr(self, key) for key in _DESIGN_KEYS[1:5]}
        figures = (f"{key}={value:.4g}" for key, value in shown.items() if value is not None)
        order = len(self.network_filter["den"]) - 1
        return f"Design(met={self.met}, order={order}, {', '.join(figures)})"

    def as_dict(self) -> dict[str, Any]:
        """Return the design as ``agreement design --json`` prints it."""
        verdict = self.verdict.as_dict()
        return {
            **{key: getattr(self, key) for key in _DESIGN_KEYS},
            **{key: verdict[key] for key in _VERDICT_KEYS},
            "controllers": {
                agent.name: agent.controller.document()
                for agent in self.scenario.agents
                if agent.controller
            },
        }


#: The keys of ``Design.as_dict`` that come from the design's own fields.
_DESIGN_KEYS = (
    *("network_filter", "settling_time", "drift", "peak_command", "command_limit"),
    *("overshoot", "undershoot", "met", "shortfall", "notes"),
)
#: The keys of ``Design.as_dict`` that come from the verdict.
_VERDICT_KEYS = (
    *("agrees", "reasons", "trajectory", "any_delay", "any_switching", "delay_margin"),
    *("peak_gain", "margins", "string_stable", "string_gain"),
)


def step_excursions(network_filter: System) -> tuple[float, float]:
    """Return the overshoot above 1 and the undershoot below 0 of a stable filter's step response.

    From rest, ``y(t) = C A⁻¹ (exp(A t) − I) B``.
    """
    a, b, c, _ = realise(network_filter)
    poles, final = np.linalg.eigvals(a), np.linalg.solve(a, b)
    times = np.geomspace(
        0.01 / np.abs(poles).max(), _TIME_CONSTANTS / -poles.real.max(), _STEP_TIMES
    )
    response = [(c @ (expm(a * t) @ final - final)).item() for t in times]
    return round(max(max(response) - 1, 0.0), 6), round(max(-min(response), 0.0) + 0.0, 6)
