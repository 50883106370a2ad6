"""The requirements on a filter: the user's request, and what the plants and the graph add."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...errors import InputError, RunError
from ...scenario.model import Scenario
from ..analysis.feasibility.limits import travel_time
from ..analysis.figures.chains import chain_of
from ..analysis.outcome import Outcome
from ..analysis.proof.connectivity import graph_faults, pinned_value
from ..models.graphs import Graph
from ..synthesis.defaults import filter_requirements
from .filters import Family
from .request import DesignRequest
from .true_loops import has_exact_model, kind_of

#: Default order of the search, unless the plants need as many poles. Each further pole helps less.
_DEFAULT_ORDER = 5
#: Highest order that a user may request, which bounds the time that the search takes.
_MAX_ORDER = 8
#: The cap on ``|T(jω)|`` unless one is given. A higher peak trades delay margin for less drift.
_DEFAULT_PEAK_GAIN = 4.0
#: Number of modes that represent a range of eigenvalues.
_MODES_PER_RANGE = 100


class Specification:
    """The requirements of one design.

    Args:
        scenario: The fleet under the 2DOF protocol, with every controller written in.
        request: The user's request, with the trajectory already decided.

    Attributes:
        graph: The graph for which ``check`` gives its figures.
        switches: Whether the graphs are only jointly connected. ``graph`` is then their union.
        other_modes: The modes of the run's other graphs, and of the requested range of eigenvalues.
        offsets: Each agent's offset in the formation, shape (all agents, axes).
        hops: The number of links in the longest one-way chain, or 0 if the graph has a cycle.
        family: The filters of the highest order to search.
        peak: The cap on the gain of each true loop.

    Raises:
        InputError: If the requested options contradict each other or the plants.
        RunError: If the graph is split.
    """

    def __init__(self, scenario: Scenario, request: DesignRequest) -> None:
        self.scenario = scenario
        self.request = request
        outcome = Outcome(scenario)
        self.graph, self.offsets = outcome.graph, outcome.offsets
        self.switches = bool(outcome.connection_times)
        if found := graph_faults(self.graph if self.switches else outcome.last):
            raise RunError(f"No filter can help. {' '.join(found)}")
        self._arc_delays = outcome.theorem.network(self.graph).delays
        graphs = [] if self.switches else [stage.graph for stage in outcome.stages]
        others = [graph.modes for graph in graphs if graph is not self.graph and graph.size]
        if request.eigenvalues is not None:
            low, high = request.eigenvalues
            others.append(1 - np.geomspace(1 - high, 1 - low, _MODES_PER_RANGE))
        self.other_modes = np.unique(np.concatenate([np.zeros(0), *others]))
        self.hops = _hops(self.graph)
        self.family = self._family()
        chain = chain_of(self.graph) is not None and not self.family.ramp
        unit_gain = request.any_delay or self.family.monotone or chain
        self.peak = 1.0 if unit_gain else request.peak_gain or _DEFAULT_PEAK_GAIN

    def _family(self) -> Family:
        request = self.request
        degree, zeros = filter_requirements(self.scenario)
        ramp = request.trajectory == "ramp"
        if request.any_switching and (real := zeros[np.abs(zeros.imag) < 1e-9].real).size:
            raise InputError(
                f"any switching: a plant has a zero at s = {real[0]:.4g}, so under every filter "
                "its impulse response is negative somewhere. Use --any-delay instead."
            )
        # A robot at its top speed cannot make up for a detour.
        robots = bool(self.scenario.robots) and (request.peak_gain or 1) == 1
        monotone = request.any_switching or (
            (self.hops > 1 or self.switches or robots) and not ramp
        )
        family = Family(0, degree, zeros, ramp, monotone)
        lowest, highest = family.min_order, max(family.min_order, _MAX_ORDER)
        if request.order is not None and not lowest <= request.order <= highest:
            raise InputError(
                f"order: these plants need {lowest} to {highest}, not {request.order}."
            )
        return replace(family, order=request.order or max(_DEFAULT_ORDER, lowest + 1))

    @cached_property
    def modes(self) -> Array:
        """The eigenvalues α ≠ 1 of ``D⁻¹A`` to design for. A lone agent is given α = 0."""
        modes = np.unique(np.concatenate([self.graph.modes, self.other_modes]))
        return modes if len(modes) else np.zeros(1)

    @cached_property
    def delays(self) -> Array:
        """The mean age, in s, of the value that i receives from j, at (i, j). 0 without a link."""
        delays = np.zeros((self.graph.size, self.graph.size))
        delays[self.graph.arcs.targets, self.graph.arcs.sources] = self._arc_delays
        return delays

    @cached_property
    def alike(self) -> bool:
        """Whether all agents share a true loop and all links a delay, so that modes decouple."""
        loops = {None if has_exact_model(each) else kind_of(each) for each in self.graph.agents}
        return len(loops) == 1 and len(np.unique(self._arc_delays)) <= 1

    @property
    def by_modes(self) -> bool:
        """Whether ``check`` gives the slowest mode's settling time, and not the worst start's."""
        return self.alike and self.graph.symmetric and not self.graph.pinned.any()

    @property
    def minimises_peak_gain(self) -> bool:
        """Whether errors must grow along a chain, so that the search minimises the peak gain."""
        return self.family.ramp and self.hops > 1

    @property
    def constrains_scenario_start(self) -> bool:
        """Whether the search must also constrain the response to the scenario's own start.

        That is so if the run settles but can take longer than ``check`` says: for a mix of modes,
        and behind a leader whose ramp is followed without a steady-state gap.
        """
        leaders = [agent.leader for agent in self.graph.agents if agent.leader]
        ramps, sines = (any(any(getattr(each, k)) for each in leaders) for k in ("ramp", "sine"))
        follows = self.family.ramp and ramps and not sines and not self.delays.any()
        return (follows or self.by_modes) and not self.scenario.events

    @cached_property
    def starts_together(self) -> bool:
        """Whether the fleet starts in agreement, so that nothing moves."""
        initial = self.scenario.initial - self.offsets
        values = [*initial[self.graph.present]]
        for index, agent in enumerate(self.graph.agents):
            if agent.leader and (any(agent.leader.ramp) or any(agent.leader.sine)):
                return False
            if agent.leader:
                values.append(pinned_value(self.graph, index, self.offsets))
        return bool(np.ptp(values, axis=0).max() <= 1e-9 * np.abs(values).max())

    @cached_property
    def excited_scenario(self) -> Scenario:
        """The scenario, with its first agent displaced by 1 if the fleet starts in agreement."""
        if not self.starts_together:
            return self.scenario
        agents, first = list(self.scenario.agents), self.graph.present[0]
        moved = tuple(value + 1 for value in agents[first].initial)
        agents[first] = replace(agents[first], initial=moved)
        return replace(self.scenario, agents=tuple(agents))

    @cached_property
    def command_limits(self) -> Array:
        """Each present agent's command limit: ``max_command``, or else its ``input_limit``."""
        given = self.request.max_command
        return np.array([given or agent.input_limit for agent in self.graph.agents])

    @cached_property
    def travel_time(self) -> float:
        """The seconds that the two furthest robots need to meet at top speed. 0 for plants."""
        return travel_time(self.scenario, self.graph, self.offsets)


def _hops(graph: Graph) -> int:
    """Return the number of links in the longest one-way chain, or 0 if the graph has a cycle.

    Each round removes the followers that hear no remaining follower, and the rounds are counted.
    """
    remaining, rounds = ~graph.pinned, 0
    while remaining.any():
        hears_remaining = graph.adjacency @ remaining.astype(float) > 0
        if (hears_remaining == remaining).all():
            return 0
        remaining, rounds = hears_remaining, rounds + 1
    return rounds
