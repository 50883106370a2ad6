"""What becomes of a scenario's fleet: it agrees, is contained or fails, or it is unproved."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...formation import shapes
from ...formation.reachability import map_findings, order_findings
from ...scenario.model import DEFAULT_DURATION, Scenario
from ..models.graphs import MOST_AGENTS, Graph
from .feasibility.limits import feasibility_faults, input_limit_faults
from .figures.prediction import longest_arcs
from .figures.schedule import scheduled_settling_time
from .figures.steady import SteadyState
from .proof.connectivity import (
    graph_faults,
    is_connected,
    joining_times,
    leaders_differ,
    pinned_value,
)
from .proof.guarantees import bears_any_switching
from .proof.stability import Stability
from .proof.theorem import Theorem
from .remedies import command
from .verdict import Unknown

#: Ends each message about a fleet that agrees on the wrong kind of trajectory.
CONSTANT_ADVICE = "To agree on a constant, use the 2dof protocol with T(0) = 1 and T'(0) < 0."
#: The trajectory with so many poles at the origin. With more it is a ``polynomial``.
_POLYNOMIALS = "zero", "constant", "ramp", "parabola"


class Outcome:
    """The faults of a scenario, and what is left unproved. This takes no figure.

    Args:
        given: The scenario, which may leave its filter and controllers to the defaults.

    Attributes:
        joinings: If the last graph is split but the schedule is jointly connected, the times at
            which the graphs have come to join all agents. Otherwise nothing.
        graph: The one that stands for the run: the first, unless it is split or a leader comes or
            goes; then the last; or all edges of a jointly connected schedule.
        faults: Why the fleet will not agree, each with a mend.
        doubts: Why that is neither proved nor disproved.
        map_cautions: What a user would not expect of the map, the goals and the shapes.
    """

    def __init__(self, given: Scenario) -> None:
        self.theorem = theorem = Theorem(given)
        self.given, self.scenario, self.stages = given, theorem.scenario, theorem.stages
        first, self.last = self.stages[0].graph, self.stages[-1].graph
        self.offsets = shapes.offsets(given, given.initial, self.last.topology.absent)
        self.graph = (
            first if is_connected(first) and _pins(first) == _pins(self.last) else self.last
        )
        self.faults, self.doubts = map(list, theorem.findings)
        split = graph_faults(self.last)
        self.joinings = joining_times(given, self.stages) if split and self.last.size else []
        if len(self.joinings) < 2:
            self.joinings, since = [], self.stages[-1].since
            if since and is_connected(first):
                split = [f"From t = {since:g} s: {fault}" for fault in split]
            self.faults[len(theorem.local_faults) : len(theorem.local_faults)] = split
        else:
            edges = {edge[:2]: edge for _, graph in self.stages for edge in graph.topology.edges}
            self.graph = Graph(given, replace(self.last.topology, edges=tuple(edges.values())))
        if not self.faults:
            self._judge_schedule()
            self._judge_range()
            self.faults += self._trajectory_faults() + feasibility_faults(given, self.offsets)
            self.faults += input_limit_faults(given, self.last, self.offsets)
        of_the_map, self.map_cautions = map_findings(given, self.offsets)
        self.orders = order_findings(given)
        self.faults += of_the_map or self.orders.faults
        self.map_cautions += self.orders.cautions

    @property
    def name(self) -> str:
        """``agrees``, ``containment``, ``unproved`` or ``fails``."""
        if self.faults or self.doubts:
            return "fails" if self.faults else "unproved"
        return "containment" if self.trajectory == "containment" else "agrees"

    @property
    def end(self) -> float:
        """Seconds until the run ends, and its last graph has come."""
        return max(self.given.duration or DEFAULT_DURATION, self.stages[-1].since)

    @cached_property
    def steady(self) -> SteadyState | None:
        """The long run on the graph that stands for it, if that can be worked out."""
        if not 0 < self.graph.size <= MOST_AGENTS or self.theorem.local_faults:
            return None
        try:
            return SteadyState(self.theorem.network(self.graph))
        except np.linalg.LinAlgError:
            return None

    @cached_property
    def any_switching(self) -> bool:
        """Whether agreement is proved for every jointly connected schedule, and changing delays."""
        if self.steady is None or not self.steady.unit_dc_gain:
            return False
        return bears_any_switching(self.theorem.network(self.graph))

    @cached_property
    def trajectory(self) -> str:
        """What a stable fleet converges on, with the delays of its links."""
        return self.trajectory_of(self.theorem.stability(self.graph))

    def trajectory_of(self, stability: Stability) -> str:
        """Return what the fleet converges on, by the marginal poles in this ``stability``."""
        if not self.graph.free:
            return "containment" if leaders_differ(self.last, self.offsets) else "leader"
        if stability.fault:
            return "constant"
        if stability.oscillates:
            return "oscillation"
        count = math.ceil(len(stability.marginal_poles) / self.theorem.fleet.channels)
        return _POLYNOMIALS[count] if count < len(_POLYNOMIALS) else "polynomial"

    @cached_property
    def schedule_settles(self) -> float | Unknown | None:
        """When a jointly connected schedule has settled, None if not in the run, or why unknown."""
        try:
            return scheduled_settling_time(self.theorem.fleet, self.stages, self.offsets, self.end)
        except Unknown as reason:
            return reason

    def _judge_schedule(self) -> None:
        if not self.joinings:
            return
        longest = np.diff([0, *self.joinings]).max()
        goes_on = self.end - self.joinings[-1] <= 2 * longest
        if (goes_on and self.any_switching) or isinstance(self.schedule_settles, float):
            return
        if not goes_on and self.schedule_settles is None:
            self.faults.append(
                f"The graphs are jointly connected only until t = {self.joinings[-1]:g} s, which "
                "is too short to come within 2%. Carry the events on, or end on a connected graph."
            )
            return
        gap = "this filter's impulse response is negative somewhere"
        mend = f", or run {command(self.given, 'design', '--any-switching')}"
        if self.any_switching:
            gap, mend = f"they are so only until t = {self.joinings[-1]:g} s", ""
        self.doubts.append(
            f"The last graph is split. The graphs are jointly connected, but {gap}. Try it with "
            f"{command(self.given, 'simulate')}{mend}."
        )

    def _judge_range(self) -> None:
        """Agreement by range is safe from the links that stay within range all the way."""
        reach, graph = self.scenario.topology.range, self.graph
        if reach is None or self.doubts or not 1 < graph.size <= MOST_AGENTS:
            return
        try:
            lengths = longest_arcs(self.theorem.network(graph), self.offsets, self.end)
        except Unknown:
            return
        names, kept = [agent.name for agent in graph.agents], lengths <= reach
        ends = zip(
            graph.arcs.sources[kept].tolist(), graph.arcs.targets[kept].tolist(), strict=True
        )
        edges = tuple((names[source], names[target], 1.0) for source, target in ends)
        lasting = replace(graph.topology, range=None, edges=edges, directed=True)
        if not is_connected(Graph(self.given, lasting)):
            self.doubts.append(
                f"On the way, neighbours would come up to {lengths.max():.3g} apart, past "
                "graph.range, so the graph may split. Try it with "
                f"{command(self.given, 'simulate')}."
            )

    def _trajectory_faults(self) -> list[str]:
        graph = self.graph
        if self.scenario.robots:
            intended = self.trajectory_of(self.theorem.stability(graph, delayed=False))
            if intended not in ("constant", "leader", "containment"):
                return [
                    f"Robots must come to rest, but these agree on: {intended}. {CONSTANT_ADVICE}"
                ]
        if graph.free or graph.size < 2 or not self.steady or self.steady.unit_dc_gain:
            return []
        if any(pinned_value(graph, root[0], self.offsets).any() for root in graph.roots):
            return [f"The agents fall short of the leader's value, hop by hop. {CONSTANT_ADVICE}"]
        return []


def _pins(graph: Graph) -> set[str]:
    return {agent.name for agent, pinned in zip(graph.agents, graph.pinned, strict=True) if pinned}
