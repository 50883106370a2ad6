"""Decides whether a fleet agrees, is contained by its leaders, fails, or is unproved."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...formation import shapes
from ...formation.reachability import map_findings, order_findings
from ...scenario.model import DEFAULT_DURATION, Scenario
from ..models.graphs import MAX_AGENTS, Graph
from .feasibility.limits import feasibility_faults, input_limit_faults
from .figures.prediction import longest_arcs
from .figures.schedule import scheduled_settling_time
from .figures.steady import SteadyState
from .proof.connectivity import (
    graph_faults,
    is_connected,
    joint_connection_times,
    leaders_differ,
    pinned_value,
)
from .proof.guarantees import tolerates_any_switching
from .proof.stability import Stability
from .proof.theorem import Theorem
from .remedies import command
from .verdict import Unknown

#: The advice that ends each message about agreement on the wrong kind of trajectory.
CONSTANT_ADVICE = "To agree on a constant, use the 2dof protocol with T(0) = 1 and T'(0) < 0."
#: The name of the agreed trajectory, indexed by the number of poles at the origin. With more poles,
#: the name is ``polynomial``.
_POLYNOMIALS = "zero", "constant", "ramp", "parabola"


class Outcome:
    """The faults of a scenario, and what cannot be proved. ``Measures`` computes the figures.

    Args:
        given: The scenario, which may leave its filter and controllers to the defaults.

    Attributes:
        connection_times: If the last graph is disconnected but the schedule is jointly connected,
            the times at which the union of the graphs since the previous such time becomes
            connected. Otherwise empty.
        graph: The graph that represents the run. This is the first graph, or the last graph if the
            first is disconnected or a leader joins or leaves. For a jointly connected schedule it
            is the union of all graphs.
        faults: The reasons why the fleet will not agree, each with a remedy.
        unproved: The reasons why agreement is neither proved nor disproved.
        map_cautions: Warnings about the map, the goals and the formation shapes.
    """

    def __init__(self, given: Scenario) -> None:
        self.theorem = theorem = Theorem(given)
        self.given = given
        self.scenario = theorem.scenario
        self.stages = theorem.stages
        first, self.last = self.stages[0].graph, self.stages[-1].graph
        self.offsets = shapes.initial_offsets(given, given.initial, self.last.topology.absent)
        self.graph = (
            first
            if is_connected(first) and _pinned_names(first) == _pinned_names(self.last)
            else self.last
        )
        self.faults, self.unproved = map(list, theorem.findings)
        connectivity_faults = graph_faults(self.last)
        self.connection_times = (
            joint_connection_times(given, self.stages)
            if connectivity_faults and self.last.size
            else []
        )
        if len(self.connection_times) < 2:
            self.connection_times = []
            since = self.stages[-1].since
            if since and is_connected(first):
                connectivity_faults = [
                    f"From t = {since:g} s: {fault}" for fault in connectivity_faults
                ]
            self.faults[len(theorem.local_faults) : len(theorem.local_faults)] = connectivity_faults
        else:
            edges = {edge[:2]: edge for _, graph in self.stages for edge in graph.topology.edges}
            self.graph = Graph(given, replace(self.last.topology, edges=tuple(edges.values())))
        if not self.faults:
            self._check_schedule()
            self._check_range()
            self.faults += self._trajectory_faults() + feasibility_faults(given, self.offsets)
            self.faults += input_limit_faults(given, self.last, self.offsets)
        map_faults, self.map_cautions = map_findings(given, self.offsets)
        self.orders = order_findings(given)
        self.faults += map_faults or self.orders.faults
        self.map_cautions += self.orders.cautions

    @property
    def name(self) -> str:
        """The outcome as a word: ``agrees``, ``containment``, ``unproved`` or ``fails``."""
        if self.faults or self.unproved:
            return "fails" if self.faults else "unproved"
        return "containment" if self.trajectory == "containment" else "agrees"

    @property
    def end(self) -> float:
        """The end of the run, or the time of its last graph if that is later, s."""
        return max(self.given.duration or DEFAULT_DURATION, self.stages[-1].since)

    @cached_property
    def steady(self) -> SteadyState | None:
        """The steady-state behaviour on ``graph``, or None if it cannot be computed."""
        if not 0 < self.graph.size <= MAX_AGENTS or self.theorem.local_faults:
            return None
        try:
            return SteadyState(self.theorem.network(self.graph))
        except np.linalg.LinAlgError:
            return None

    @cached_property
    def any_switching(self) -> bool:
        """Whether agreement is proved for any jointly connected schedule and varying delays."""
        if self.steady is None or not self.steady.unit_dc_gain:
            return False
        return tolerates_any_switching(self.theorem.network(self.graph))

    @cached_property
    def trajectory(self) -> str:
        """The kind of trajectory that a stable fleet converges to, with its link delays."""
        return self.trajectory_of(self.theorem.stability(self.graph))

    def trajectory_of(self, stability: Stability) -> str:
        """Return the kind of trajectory that the marginal poles of a stability test give."""
        if not self.graph.free:
            return "containment" if leaders_differ(self.last, self.offsets) else "leader"
        if stability.fault:
            return "constant"
        if stability.oscillates:
            return "oscillation"
        count = math.ceil(len(stability.marginal_poles) / self.theorem.fleet.channels)
        return _POLYNOMIALS[count] if count < len(_POLYNOMIALS) else "polynomial"

    @cached_property
    def schedule_settling_time(self) -> float | Unknown | None:
        """The settling time of a jointly connected schedule, s.

        It is None if the fleet does not settle within the run. If the time cannot be computed, the
        value is the ``Unknown`` that says why.
        """
        try:
            return scheduled_settling_time(self.theorem.fleet, self.stages, self.offsets, self.end)
        except Unknown as reason:
            return reason

    def _check_schedule(self) -> None:
        """Record a fault or an unproved point if a jointly connected schedule may not agree."""
        if not self.connection_times:
            return
        longest = np.diff([0, *self.connection_times]).max()
        last_connected = self.connection_times[-1]
        continues = self.end - last_connected <= 2 * longest
        if (continues and self.any_switching) or isinstance(self.schedule_settling_time, float):
            return
        if not continues and self.schedule_settling_time is None:
            self.faults.append(
                f"The graphs are jointly connected only until t = {last_connected:g} s, which "
                "is too short to come within 2%. Carry the events on, or end on a connected graph."
            )
            return
        reason = "this filter's impulse response is negative somewhere"
        remedy = f", or run {command(self.given, 'design', '--any-switching')}"
        if self.any_switching:
            reason, remedy = f"they are so only until t = {last_connected:g} s", ""
        self.unproved.append(
            f"The last graph is split. The graphs are jointly connected, but {reason}. Try it with "
            f"{command(self.given, 'simulate')}{remedy}."
        )

    def _check_range(self) -> None:
        """Record agreement as unproved if a range-based graph may become disconnected.

        Agreement is proved if the links that stay within range throughout connect the fleet.
        """
        max_distance, graph = self.scenario.topology.range, self.graph
        if max_distance is None or self.unproved or not 1 < graph.size <= MAX_AGENTS:
            return
        try:
            lengths = longest_arcs(self.theorem.network(graph), self.offsets, self.end)
        except Unknown:
            return
        names, kept = [agent.name for agent in graph.agents], lengths <= max_distance
        ends = zip(
            graph.arcs.sources[kept].tolist(), graph.arcs.targets[kept].tolist(), strict=True
        )
        edges = tuple((names[source], names[target], 1.0) for source, target in ends)
        permanent = replace(graph.topology, range=None, edges=edges, directed=True)
        if not is_connected(Graph(self.given, permanent)):
            self.unproved.append(
                f"On the way, neighbours would come up to {lengths.max():.3g} apart, past "
                "graph.range, so the graph may split. Try it with "
                f"{command(self.given, 'simulate')}."
            )

    def _trajectory_faults(self) -> list[str]:
        """Return a fault if robots would not come to rest, or followers miss their leader."""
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


def _pinned_names(graph: Graph) -> set[str]:
    """Return the names of the pinned agents."""
    return {agent.name for agent, pinned in zip(graph.agents, graph.pinned, strict=True) if pinned}
