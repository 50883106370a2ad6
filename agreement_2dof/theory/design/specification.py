"""What a filter has to do for one fleet: the user's wishes, and what the plants and graph add."""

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
from .true_loops import is_modelled_right, kind_of

#: The most poles that are searched, unless the plants need as many. Each further one gains less.
_DEFAULT_ORDER = 5
#: The most poles that ``order`` may ask for, which bounds the time that the search takes.
_HIGHEST_ORDER = 8
#: The cap on ``|T(jω)|`` unless one is given. A higher peak trades delay margin for less drift.
_DEFAULT_PEAK_GAIN = 4.0
#: Modes that stand for a range of eigenvalues.
_MODES_IN_A_RANGE = 100


class Specification:
    """The task of one design.

    Args:
        scenario: The fleet under the 2DOF protocol, with every controller written in.
        wishes: With the trajectory decided.

    Attributes:
        graph: The one that ``check`` gives its figures for.
        switches: Whether the graphs are connected only jointly. ``graph`` then has all their edges.
        other_modes: Those of the run's other graphs, and of the range of eigenvalues.
        offsets: Each agent's place in the formation, shape (all agents, axes).
        hops: The links down the longest one-way chain, or 0 if the agents hear each other in loops.
        family: The filters of the highest order to search.
        peak: The cap on the gain of each true loop.

    Raises:
        InputError: If the wishes contradict each other or the plants.
        RunError: If the graph is split.
    """

    def __init__(self, scenario: Scenario, wishes: DesignRequest) -> None:
        self.scenario, self.wishes = scenario, wishes
        outcome = Outcome(scenario)
        self.graph, self.offsets = outcome.graph, outcome.offsets
        self.switches = bool(outcome.joinings)
        if found := graph_faults(self.graph if self.switches else outcome.last):
            raise RunError(f"No filter can help. {' '.join(found)}")
        self._arc_delays = outcome.theorem.network(self.graph).delays
        graphs = [] if self.switches else [stage.graph for stage in outcome.stages]
        others = [graph.modes for graph in graphs if graph is not self.graph and graph.size]
        if wishes.eigenvalues is not None:
            low, high = wishes.eigenvalues
            others.append(1 - np.geomspace(1 - high, 1 - low, _MODES_IN_A_RANGE))
        self.other_modes = np.unique(np.concatenate([np.zeros(0), *others]))
        self.hops = _hops(self.graph)
        self.family = self._family()
        chain = chain_of(self.graph) is not None and not self.family.ramp
        unit_gain = wishes.any_delay or self.family.monotone or chain
        self.peak = 1.0 if unit_gain else wishes.peak_gain or _DEFAULT_PEAK_GAIN

    def _family(self) -> Family:
        wishes, (degree, zeros) = self.wishes, filter_requirements(self.scenario)
        ramp = wishes.trajectory == "ramp"
        if wishes.any_switching and (real := zeros[np.abs(zeros.imag) < 1e-9].real).size:
            raise InputError(
                f"any switching: a plant has a zero at s = {real[0]:.4g}, so under every filter "
                "its impulse response is negative somewhere. Use --any-delay instead."
            )
        # A robot at its top speed cannot make up for a detour.
        robots = bool(self.scenario.robots) and (wishes.peak_gain or 1) == 1
        monotone = wishes.any_switching or ((self.hops > 1 or self.switches or robots) and not ramp)
        family = Family(0, degree, zeros, ramp, monotone)
        least, most = family.least_order, max(family.least_order, _HIGHEST_ORDER)
        if wishes.order is not None and not least <= wishes.order <= most:
            raise InputError(f"order: these plants need {least} to {most}, not {wishes.order}.")
        return replace(family, order=wishes.order or max(_DEFAULT_ORDER, least + 1))

    @cached_property
    def modes(self) -> Array:
        """The eigenvalues α ≠ 1 of ``D⁻¹A`` to design for. A lone agent is given α = 0."""
        modes = np.unique(np.concatenate([self.graph.modes, self.other_modes]))
        return modes if len(modes) else np.zeros(1)

    @cached_property
    def delays(self) -> Array:
        """The mean age, in s, of what i hears from j, at (i, j), and 0 where there is no link."""
        delays = np.zeros((self.graph.size, self.graph.size))
        delays[self.graph.arcs.targets, self.graph.arcs.sources] = self._arc_delays
        return delays

    @cached_property
    def alike(self) -> bool:
        """Whether all agents have one true loop and all links one delay, so that modes separate."""
        loops = {None if is_modelled_right(each) else kind_of(each) for each in self.graph.agents}
        return len(loops) == 1 and len(np.unique(self._arc_delays)) <= 1

    @property
    def by_modes(self) -> bool:
        """Whether ``check`` gives the slowest mode's settling time, and not the worst start's."""
        return self.alike and self.graph.symmetric and not self.graph.pinned.any()

    @property
    def least_gain(self) -> bool:
        """Whether errors have to grow down a chain, so that the search keeps that growth small."""
        return self.family.ramp and self.hops > 1

    @property
    def own_start_counts(self) -> bool:
        """Whether a run from the scenario's start settles, and can take longer than ``check`` says.

        So it is for a mix of modes, and behind a leader on a ramp that leaves no gap.
        """
        leaders = [agent.leader for agent in self.graph.agents if agent.leader]
        ramps, sines = (any(any(getattr(each, k)) for each in leaders) for k in ("ramp", "sine"))
        follows = self.family.ramp and ramps and not sines and not self.delays.any()
        return (follows or self.by_modes) and not self.scenario.events

    @cached_property
    def starts_together(self) -> bool:
        """Whether the scenario's own start sets nothing in motion."""
        places = self.scenario.initial - self.offsets
        values = [*places[self.graph.present]]
        for at, agent in enumerate(self.graph.agents):
            if agent.leader and (any(agent.leader.ramp) or any(agent.leader.sine)):
                return False
            if agent.leader:
                values.append(pinned_value(self.graph, at, self.offsets))
        return bool(np.ptp(values, axis=0).max() <= 1e-9 * np.abs(values).max())

    @cached_property
    def started(self) -> Scenario:
        """The scenario or, if it starts together, the same with its first agent 1 from the rest."""
        if not self.starts_together:
            return self.scenario
        agents, first = list(self.scenario.agents), self.graph.present[0]
        moved = tuple(value + 1 for value in agents[first].initial)
        agents[first] = replace(agents[first], initial=moved)
        return replace(self.scenario, agents=tuple(agents))

    @cached_property
    def command_limits(self) -> Array:
        """Each present agent's ``input_limit``, unless ``max_command`` takes the place of all."""
        given = self.wishes.max_command
        return np.array([given or agent.input_limit for agent in self.graph.agents])

    @cached_property
    def travel_time(self) -> float:
        """The seconds that the two furthest robots need to meet at top speed. 0 for plants."""
        return travel_time(self.scenario, self.graph, self.offsets)


def _hops(graph: Graph) -> int:
    """Peel off the agents that hear nobody who is left, and count the rounds after the first."""
    left, rounds = ~graph.pinned, 0
    while left.any():
        hearing = graph.adjacency @ left.astype(float) > 0
        if (hearing == left).all():
            return 0
        left, rounds = hearing, rounds + 1
    return rounds
