"""Computes each performance figure of a scenario, or the reason why it is unknown."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...arrays import Array
from ...protocol.neighbours import FADE
from ..models.linear import NUMERICAL_ERRORS
from .feasibility.latency import longest_latency
from .figures import performance, prediction
from .figures.chains import chain_of, string_gain
from .figures.leaders import leader_moves, resting_values
from .figures.margins import margins_of
from .figures.noise import disagreement_variance
from .figures.schedule import scheduled_settling_time
from .figures.steady import SteadyState
from .outcome import Outcome
from .proof.connectivity import is_connected, pinned_value
from .proof.guarantees import stable_on_every_graph
from .systems.network import Network
from .verdict import Figures, Margins, Unknown

Figure = TypeVar("Figure")
#: A gain above this value is taken to come from a pole on the imaginary axis.
_UNBOUNDED_GAIN = 1e9


class Measures:
    """The performance figures of a fleet, each computed on demand. An unknown figure is None.

    Attributes:
        unknown: The reason why a figure is unknown, by the figure's name. It covers only the
            figures that have been requested.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._theorem = outcome.theorem
        self._scenario = outcome.scenario
        self.unknown: dict[str, str] = {}

    @cached_property
    def figures(self) -> Figures:
        """The figures by which two protocols are compared."""
        scenario, name = self._scenario, self._outcome.name
        gain = scenario.gain if self._theorem.fleet.classic else None
        if name == "fails":
            return Figures(scenario.protocol, agrees=False, gain=gain, outcome=name)
        return Figures(
            scenario.protocol,
            agrees=None if name == "unproved" else name == "agrees",
            trajectory=self._outcome.trajectory,
            agreement_value=self._if_stable("agreement_value", self._agreement_value),
            settling_time=self.settling_time,
            drift=self._if_stable("drift", self._drift),
            disagreement_variance=self._if_stable("disagreement_variance", self._variance),
            gain=gain,
            outcome=name,
            unknown=self.unknown,
        )

    @cached_property
    def settling_time(self) -> float | None:
        """The settling time after a bumpless start, plus the longest robot latency, s."""
        seconds = self._if_stable("settling_time", self._settling_time)
        return seconds and seconds + longest_latency(self._scenario)

    @cached_property
    def peak_commands(self) -> Array | None:
        """The largest command of each agent that is present at the start."""
        return self._if_stable("peak_command", self._peak_commands)

    @cached_property
    def margins(self) -> Margins | None:
        """The robustness margins against errors in the plants."""
        return self._if_stable("margins", lambda: margins_of(self._theorem.networks))

    @cached_property
    def peak_gain(self) -> float | None:
        """The largest gain of any agent's loop, from its neighbours' mean to its output."""
        sweep = self._network.sweep
        if not sweep.stable or sweep.gains.max() > _UNBOUNDED_GAIN:
            self.unknown["peak_gain"] = "an agent's own loop is not stable"
            return None
        return float(sweep.gains.max())

    @cached_property
    def string_gain(self) -> float | None:
        """How much an error can grow from one agent to the next, if they form a chain."""
        chain = chain_of(self._outcome.graph)
        if chain is None:
            return None
        return self._if_stable("string_gain", lambda: string_gain(self._network, chain))

    @cached_property
    def every_graph(self) -> bool | None:
        """Whether the fleet is stable on every connected graph, including its own."""
        theorem = self._theorem
        if not self._outcome.graph.size:
            return None
        if theorem.local_faults:
            return False
        tests = [theorem.stability(network.graph) for network in theorem.networks]
        if any(test.fault and test.exact for test in tests):
            return False
        return self._attempt("every_graph", lambda: stable_on_every_graph(self._network))

    @cached_property
    def resting_values(self) -> dict[str, list[float]]:
        """Each agent's final output, under containment by stationary leaders."""
        outcome = self._outcome
        if outcome.name != "containment" or leader_moves(outcome.last) or outcome.connection_times:
            return {}
        values = resting_values(self._theorem.network(outcome.last), outcome.offsets)
        names = [agent.name for agent in outcome.last.agents]
        return dict(zip(names, np.round(values, 12).tolist(), strict=True))

    @property
    def _network(self) -> Network:
        return self._theorem.network(self._outcome.graph)

    def _if_stable(self, name: str, measure: Callable[[], Figure]) -> Figure | None:
        """Return ``measure()`` if the fleet has no fault and is proved stable, or else None."""
        if self._outcome.faults:
            return None
        if any(self._theorem.stability(each.graph).fault for each in self._theorem.networks):
            self.unknown[name] = "the fleet is not proved to be stable"
            return None
        return self._attempt(name, measure)

    def _attempt(self, name: str, measure: Callable[[], Figure]) -> Figure | None:
        """Return ``measure()``. If it fails, record the reason in ``unknown`` and return None."""
        try:
            figure = measure()
            if isinstance(figure, float) and not 0 <= figure < np.inf:
                raise ArithmeticError
        except Unknown as reason:
            self.unknown[name] = str(reason)
        except NUMERICAL_ERRORS:
            self.unknown[name] = "the numbers are too far apart in size"
        else:
            return figure
        return None

    def _agreement_value(self) -> list[float]:
        outcome, scenario = self._outcome, self._scenario
        graph = outcome.graph
        trajectory = outcome.trajectory
        steady = outcome.steady
        changes = scenario.events or scenario.orders or scenario.topology.range is not None
        if outcome.unproved and scenario.topology.range is not None:
            raise Unknown("the graph may split")
        if steady and steady.agents_with_offset_error(outcome.offsets):
            raise Unknown("a wrong model keeps an agent from its offset")
        if outcome.orders.last_goal:
            value = np.array(outcome.orders.last_goal[:2])
        elif trajectory == "zero":
            value = np.zeros(scenario.axes)
        elif trajectory == "containment":
            raise Unknown("the leaders differ")
        elif changes and not any(agent.leader for agent in graph.agents):
            raise Unknown("it depends on the way there, as the graph or the formation changes")
        elif trajectory == "leader" and not leader_moves(graph):
            value = pinned_value(graph, graph.roots[0][0], outcome.offsets)
        elif trajectory == "constant" and steady and steady.unit_dc_gain:
            value = steady.value(outcome.offsets)
        else:
            raise Unknown("the fleet does not come to rest on one value")
        return list(np.round(value, 12).tolist())

    def _settling_time(self) -> float:
        outcome, stages = self._outcome, self._outcome.stages
        if outcome.connection_times:
            if isinstance(settling := outcome.schedule_settling_time, float):
                return settling
            raise settling or Unknown("it is not within 2% by the end of the run")
        first, last = stages[0].graph, outcome.last
        if is_connected(first) and set(last.present) <= set(first.present):
            seconds = performance.settling_time(self._theorem.network(first))
            if len(stages) == 1 or (seconds <= stages[1].since and outcome.graph is first):
                return seconds
        afterwards = FADE + 2 * performance.settling_time(self._theorem.network(last))
        settling = scheduled_settling_time(
            self._theorem.fleet, stages, outcome.offsets, stages[-1].since + afterwards
        )
        if settling is None:
            raise Unknown("the changes of the graph throw the fleet far apart")
        return settling

    def _final_network(self) -> Network:
        """Return the final network, on which the long-term effect of noise is computed."""
        if self._outcome.connection_times:
            raise Unknown("the graph keeps changing")
        return self._theorem.network(self._outcome.last)

    def _drift(self) -> float:
        outcome = self._outcome
        if outcome.trajectory in ("zero", "leader", "containment"):
            return 0.0
        if outcome.trajectory != "constant":
            raise Unknown("the agreed trajectory moves, and its variance has no one slope")
        steady = SteadyState(self._final_network())
        if not steady.unit_dc_gain:
            raise Unknown("some axes agree on a constant, and others on zero")
        return steady.drift()

    def _variance(self) -> float:
        return disagreement_variance(self._final_network())

    def _peak_commands(self) -> Array:
        scenario, first = self._scenario, self._outcome.stages[0].graph
        if scenario.map or scenario.goal or not first.size:
            raise Unknown("the commands at the start are not the protocol's")
        horizon = max(self._outcome.end, self.settling_time or 0)
        return prediction.peak_commands(
            self._theorem.network(first), self._outcome.offsets, horizon
        )
