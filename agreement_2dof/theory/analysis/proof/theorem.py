"""The agreement theorem, applied to each graph of a scenario's run."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....scenario.model import Scenario
from ...models.graphs import MAX_AGENTS, Graph
from ...models.linear import NUMERICAL_ERRORS
from ...synthesis.defaults import complete
from ..remedies import command
from ..systems.loops import Fleet
from ..systems.network import Network
from .connectivity import Stage, stages_of
from .delays import DelayTolerance, delay_tolerance
from .sampling import lowest_rate, unstable_when_sampled
from .stability import Stability, local_faults, stability_of


class Theorem:
    """The stability tests of a scenario on every graph of its run, regardless of connectivity.

    Args:
        given: The scenario, which may leave its filter and controllers to the defaults.
        stages: The scenario's stages, if they have already been computed.

    Attributes:
        scenario: The given scenario with its defaults filled in.
        local_faults: A message for each kind of agent whose local loop is unstable.
    """

    def __init__(self, given: Scenario, stages: list[Stage] | None = None) -> None:
        self.given = given
        self.scenario = complete(given)
        self.fleet = Fleet(self.scenario)
        self.stages = stages or stages_of(given)
        self.local_faults = local_faults(self.fleet)
        self._networks: dict[Graph, Network] = {}
        self._tests: dict[tuple[Graph, bool], Stability] = {}
        first_times = {graph: since for since, graph in reversed(self.stages) if graph.size}
        self._graphs = sorted(first_times.items(), key=lambda entry: entry[1])

    @property
    def networks(self) -> list[Network]:
        """One network for each distinct non-empty graph of the run."""
        return [self.network(graph) for graph, _ in self._graphs]

    def network(self, graph: Graph) -> Network:
        """Return the fleet on ``graph``, with the delays of its links."""
        if graph not in self._networks:
            self._networks[graph] = Network(self.fleet, graph)
        return self._networks[graph]

    def stability(self, graph: Graph, *, delayed: bool = True) -> Stability:
        """Return the continuous-time stability test of a graph, with or without link delays."""
        network = self.network(graph)
        key = graph, delayed and bool(network.delay)
        if key not in self._tests:
            drop_delays = network.delay and not delayed
            self._tests[key] = stability_of(network.without_delays() if drop_delays else network)
        return self._tests[key]

    @cached_property
    def findings(self) -> tuple[list[str], list[str]]:
        """The reasons why the fleet is unstable, and the reasons why stability is unproved."""
        faults = list(self.local_faults)
        unproved = []
        rate_reported = False
        for graph, since in [] if faults else self._graphs:
            test = self.stability(graph)
            prefix = f"From t = {since:g} s: " if since else ""
            if reason := self._why_inconclusive(test):
                unproved.append(prefix + reason)
            elif test.fault:
                faults.append(
                    prefix + (self._delay_fault(test) if test.caused_by_delay else test.fault)
                )
            elif not rate_reported and (culprit := self._sampling_faults.get(graph)):
                faults.append(prefix + self._rate_fault(culprit))
                rate_reported = True
        return faults, unproved

    @cached_property
    def _sampling_faults(self) -> dict[Graph, str]:
        """The part that sampling makes unstable, for each graph that is otherwise stable."""
        tests = {graph: self.stability(graph) for graph, _ in self._graphs}
        stable = {graph: test for graph, test in tests.items() if not test.fault}
        found = {graph: unstable_when_sampled(test) for graph, test in stable.items()}
        return {graph: culprit for graph, culprit in found.items() if culprit}

    @cached_property
    def lowest_rate(self) -> float | None:
        """The lowest rate at which every graph works, in Hz, if the scenario's does not."""
        if self.local_faults or not self._sampling_faults:
            return None
        graphs = [graph for graph, _ in self._graphs if not self.stability(graph).fault]

        def works(rate: float) -> bool:
            try:
                other = Theorem(replace(self.given, rate=rate), self.stages)
                tests = (other.stability(graph) for graph in graphs)
                return not other.local_faults and not any(
                    test.fault or unstable_when_sampled(test) for test in tests
                )
            except NUMERICAL_ERRORS:
                return False

        return lowest_rate(works, self.scenario.rate)

    @cached_property
    def tolerance(self) -> DelayTolerance | None:
        """The link delay that all graphs tolerate, or None if one is unstable without delay."""
        if self.local_faults or len(self.scenario.agents) > MAX_AGENTS or not self._graphs:
            return None
        tests = [self.stability(graph, delayed=False) for graph, _ in self._graphs]
        if any(test.fault for test in tests):
            return None
        tolerances = [delay_tolerance(test) for test in tests]
        margin = min((each.margin for each in tolerances if each.margin is not None), default=None)
        return DelayTolerance(all(each.any_delay for each in tolerances), margin)

    def _why_inconclusive(self, test: Stability) -> str:
        """Return the reason why a stability test is inconclusive, or "" if it is conclusive."""
        network, simulate = self.network(test.network.graph), command(self.given, "simulate")
        if not test.exact and not network.modes().exact:
            outcome = "unstable" if test.fault else "stable"
            return (
                "The agents or their delays are too many and too unlike for one matrix. If all "
                f"were of one kind the fleet would be {outcome}. Try it with {simulate}."
            )
        if not test.exact:
            return f"A delay of {network.delay:.3g} s is too long to model. Try it with {simulate}."
        if test.caused_by_delay:
            shortest_delays = network.graph.per_arc(lambda link: max(link.delay - link.jitter, 0))
            best_case = Network(self.fleet, network.graph, shortest_delays)
            if (
                not np.array_equal(shortest_delays, network.delays)
                and not stability_of(best_case).fault
            ):
                return (
                    f"With jitter and loss, values are up to {network.delay:.3g} s old on average, "
                    f"which as a constant delay would be unstable. Try it with {simulate}, or run "
                    f"{self._delay_remedy(network.graph)}."
                )
        return ""

    def _delay_remedy(self, graph: Graph) -> str:
        # A filter that agrees on more than a constant has a gain above 1, or is detuned by a delay.
        moves = len(self.stability(graph, delayed=False).marginal_poles) > self.fleet.channels
        return command(self.given, "design", *([] if moves else ["--any-delay"]))

    def _delay_fault(self, test: Stability) -> str:
        network, tolerance = test.network, self.tolerance
        fault = f"The links' delays, of up to {network.delay:.3g} s, make the fleet unstable"
        if tolerance and tolerance.margin is not None and network.delays.min() >= tolerance.margin:
            fault = (
                f"The links' delay of {network.delay:.3g} s is past the delay margin of "
                f"{tolerance.margin:.3g} s"
            )
        return f"{fault}. Run {self._delay_remedy(network.graph)}."

    def _rate_fault(self, culprit: str) -> str:
        remedy = "No rate works. Lower the gains."
        if self.lowest_rate:
            remedy = f"The lowest rate that works is {self.lowest_rate:g} Hz; use twice that."
        return (
            f"The rate of {self.scenario.rate:g} Hz is too low: with a tick of latency, {culprit} "
            f"is unstable. {remedy}"
        )
