"""Will this fleet agree, on what, how fast and how robustly?"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import InputError, listed
from ...runtime.arrays import Array
from ...runtime.topology import Link, Topology
from ...scenario.model import Scenario
from ...scenario.systems import UNITY
from ..models import formations
from ..models.graphs import MOST_AGENTS, Graph
from ..models.linear import LOWEST_FREQUENCY
from ..models.numerics import guarded
from ..synthesis.defaults import complete
from . import performance, stability
from .delays import DelayTolerance, delay_tolerance, nonnegative_impulse_response
from .feasibility import feasibility_cautions, feasibility_faults
from .latency import latency_cautions, latency_notes, longest_latency
from .loops import Fleet
from .reachability import map_findings, obstacle_cautions, order_findings
from .steady import Rejection, SteadyState
from .verdict import Figures, Verdict

#: Ends each message about a fleet that agrees on the wrong kind of trajectory.
_CONSTANT_ADVICE = "To agree on a constant, use the 2dof protocol with T(0) = 1 and T'(0) < 0."


def check(scenario: Scenario) -> Verdict:
    """Apply the agreement theorem to a scenario, and work out its figures.

    The fleet is tested in continuous time, and again at its rate with and without a tick of
    latency, on each graph that its events lead to. Nothing is simulated.

    Args:
        scenario: The fleet, from ``load_scenario`` or ``make_scenario``. A filter or a controller
            that it leaves out gets the default.

    Returns:
        The verdict. A fleet that does not agree is no error: ``reasons`` then says why.

    Raises:
        InputError: If there are more than 3,000 agents, an agent has no law because ``P⁻¹T`` is
            improper or unstable, or the numbers are too far apart in size to compute with.

    Example:
        >>> from agreement_2dof import load_scenario
        >>> verdict = check(load_scenario("nominal", start="bumpless"))
        >>> verdict.agrees, round(verdict.agreement_value[0], 6), round(verdict.settling_time, 1)
        (True, 1.75, 28.6)
    """
    if len(scenario.agents) > MOST_AGENTS:
        raise scenario.source.error(("agents",), f"`check` has a limit of {MOST_AGENTS:,} agents.")
    with guarded(scenario):
        return _verdict(_Analysis(scenario))


def _verdict(analysis: _Analysis) -> Verdict:
    spectrum = analysis.graph.spectrum
    rational, fleet = analysis.fleet.rational, analysis.fleet
    verdict = Verdict(
        **vars(analysis.figures),
        reasons=analysis.faults or analysis.cautions(),
        notes=analysis.notes(),
        spectrum=np.round(spectrum.real, 12).tolist(),
        spectrum_imag=np.round(spectrum.imag, 12).tolist(),
        lowest_rate=analysis.lowest_rate,
        every_graph=stability.stable_on_every_graph(rational, fleet.classic) if rational else None,
        any_switching=analysis.any_switching,
        renamed=analysis.scenario.renamed,
    )
    if analysis.tolerance:
        any_delay, margin, peak = analysis.tolerance
        verdict = replace(verdict, any_delay=any_delay, delay_margin=margin, peak_gain=peak)
    if not verdict.agrees:
        return verdict
    return replace(verdict, disturbances=analysis.rejections, comparison=analysis.comparison())


def faults(scenario: Scenario) -> list[str]:
    """Return why ``scenario`` will not agree, or nothing. This is ``check`` without the figures."""
    with guarded(scenario):
        return _Analysis(scenario).faults


def doubts(scenario: Scenario, topology: Topology) -> list[str]:
    """Return why the running fleet of ``scenario`` would not agree on this new ``topology``.

    Its laws stay those that were made for the scenario's own graph.
    """
    try:
        with guarded(scenario):
            running = replace(complete(scenario), topology=topology, events=(), map=None)
            return _Analysis(replace(running, goal=(), orders=())).faults
    except InputError as error:
        return [str(error)]


class _Analysis:
    """The faults of a scenario, and on demand its figures."""

    def __init__(self, scenario: Scenario) -> None:
        self.given, self.scenario = scenario, complete(scenario)
        self.fleet = Fleet(self.scenario)
        self.stages = [(t, Graph(scenario, topology)) for t, topology in scenario.topologies()]
        first, last = self.stages[0][1], self.stages[-1][1]
        self.offsets = formations.offsets(scenario, scenario.initial, last.topology.absent)
        # The first graph stands for the run unless it is split, or a leader comes or goes.
        connected = not stability.graph_faults(first, self.offsets)
        self.graph = first if connected and _pinned_names(first) == _pinned_names(last) else last
        self.marginal_poles = np.zeros(0)
        self.lowest_rate: float | None = None
        self.faults = stability.local_faults(self.fleet)
        local = bool(self.faults)
        split = stability.graph_faults(last, self.offsets)
        if split and any(link.loss == 1 for link in scenario.topology.every_link):
            split = [f"{split[0]} A link with a loss of 1 counts as no edge."]
        self.faults += split
        for since, graph in self.stages:
            if graph.size and not local:
                self.faults += [
                    f"From t = {since:g} s: {f}" if since else f for f in self._modes(graph)
                ]
        self._stable = not self.faults
        if self._stable:
            self.faults = self._delay_faults() + self._trajectory_faults()
            self.faults += feasibility_faults(scenario, self.offsets)
        of_the_map, self._map_cautions = map_findings(scenario, self.offsets)
        self._orders = order_findings(scenario)
        self.faults += of_the_map or self._orders.faults

    def _modes(self, graph: Graph) -> list[str]:
        found, marginal_poles = stability.mode_faults(self.fleet, graph)
        if graph is self.graph:
            self.marginal_poles = marginal_poles
        if not found and self.lowest_rate is None:
            found, self.lowest_rate = stability.rate_faults(self.fleet, graph, marginal_poles)
        return found

    @cached_property
    def steady(self) -> SteadyState | None:
        try:
            return SteadyState(self.fleet, self.graph) if self.graph.size <= MOST_AGENTS else None
        except np.linalg.LinAlgError:
            return None

    @cached_property
    def tolerance(self) -> DelayTolerance | None:
        if not self._stable or self.steady is None:
            return None
        return delay_tolerance(self.fleet, self.graph, self.steady, self.marginal_poles)

    @cached_property
    def any_switching(self) -> bool:
        rational = self.fleet.rational
        if rational is None or self.trajectory not in ("constant", "leader"):
            return False
        if self.fleet.classic:
            return len(rational.den) == 2
        return nonnegative_impulse_response(rational)

    @cached_property
    def trajectory(self) -> str:
        if self.graph.size and not self.graph.free:
            return "leader"
        if not len(self.marginal_poles):
            return "zero"
        if np.abs(self.marginal_poles.imag).max() > LOWEST_FREQUENCY:
            return "oscillation"
        return "constant" if len(self.marginal_poles) <= self.fleet.systems[0].channels else "ramp"

    def _delay_faults(self) -> list[str]:
        """Compare each graph's delay margin with ``delay + jitter + h (½ + loss / (1 − loss))``."""
        topology, period = self.scenario.topology, self.scenario.period
        if topology.faultless:
            return []
        # A lost message leaves the last one in force, and the hold itself lags by half a tick.
        links = [link for link in topology.every_link if link.loss < 1]
        delay = max(
            (k.delay + k.jitter + period * (0.5 + k.loss / (1 - k.loss)) for k in links), default=0
        )
        for _, graph in self.stages:
            tolerance = self.tolerance
            if tolerance and graph is not self.graph and graph.size:
                tolerance = delay_tolerance(
                    self.fleet, graph, SteadyState(self.fleet, graph), self.marginal_poles
                )
            if tolerance and tolerance.margin is not None and delay >= tolerance.margin:
                return [
                    f"The links' delay of {delay:.3g} s is past the delay margin of "
                    f"{tolerance.margin:.3g} s. Run `agreement design --any-delay`."
                ]
        return []

    def _trajectory_faults(self) -> list[str]:
        if self.scenario.robots and self.trajectory not in ("constant", "leader"):
            return [
                f"Robots must come to rest, but these agree on: {self.trajectory}. "
                f"{_CONSTANT_ADVICE}"
            ]
        led = self.trajectory == "leader" and self.graph.size > 1
        if led and self.steady and not self.steady.unit_dc_gain and self._leader_value().any():
            return [f"The agents fall short of the leader's value, hop by hop. {_CONSTANT_ADVICE}"]
        return []

    def _leader_value(self) -> Array:
        return stability.pinned_value(self.graph, self.graph.roots[0][0], self.offsets)

    def _leader_moves(self) -> bool:
        return any(
            a.leader and (any(a.leader.ramp) or any(a.leader.sine)) for a in self.graph.agents
        )

    @cached_property
    def figures(self) -> Figures:
        scenario = self.scenario
        gain = scenario.gain if self.fleet.classic else None
        if self.faults:
            return Figures(scenario.protocol, agrees=False, gain=gain)
        value, drift = None, None
        if self.trajectory == "constant" and self.steady and self.steady.unit_dc_gain:
            value, drift = self.steady.value(self.offsets, self._delays()), self.steady.drift()
        elif self.trajectory == "zero":
            value, drift = np.zeros(scenario.axes), 0.0
        elif self.trajectory == "leader":
            value, drift = None if self._leader_moves() else self._leader_value(), 0.0
        # Where a changing graph ends up depends on the way there, unless something fixes it.
        changes = scenario.events or scenario.orders or scenario.topology.range is not None
        if changes and self.trajectory != "zero" and not any(a.leader for a in self.graph.agents):
            value = None
        if self._orders.last_goal:
            value = np.array(self._orders.last_goal[:2])
        settling = performance.settling_time(self.fleet, self.graph)
        return Figures(
            scenario.protocol,
            agrees=True,
            trajectory=self.trajectory,
            agreement_value=None if value is None else np.round(value, 12).tolist(),
            settling_time=settling and settling + longest_latency(scenario),
            drift=drift,
            disagreement_variance=performance.disagreement_variance(self.fleet, self.graph),
            gain=gain,
        )

    def _delays(self) -> Array:
        """Return the seconds of delay on the link from j to i, at (i, j), among present agents."""
        topology, index = self.scenario.topology, self.scenario.index
        delays = np.full((len(index), len(index)), topology.link.delay)
        for source, target, link in topology.links:
            delays[index[target], index[source]] = link.delay
            if not topology.directed:
                delays[index[source], index[target]] = link.delay
        return delays[np.ix_(self.graph.present, self.graph.present)]

    @cached_property
    def rejections(self) -> list[Rejection]:
        if self.steady is None:
            return []
        return self.steady.rejections(self.trajectory == "constant" and self.steady.unit_dc_gain)

    def cautions(self) -> list[str]:
        """Return what a user would not expect of a fleet that agrees."""
        scenario = self.scenario
        found = feasibility_cautions(scenario, self.offsets) + latency_cautions(scenario)
        found += self._map_cautions + self._orders.cautions + obstacle_cautions(scenario)
        if self.trajectory == "zero":
            found.append(f"The agents agree only on zero, wherever they start. {_CONSTANT_ADVICE}")
        all_reject = self.rejections and all("step" in each.rejects for each in self.rejections)
        if self.trajectory == "constant" and scenario.start == "zero" and all_reject:
            value = self.figures.agreement_value
            if value is not None and np.abs(value).max() < 1e-9:
                found.append(
                    "Every local loop cancels the agreement pole, so under a zero start the agents "
                    "agree only on zero. Start bumpless, or leave one agent without an integrator."
                )
        if (
            self.trajectory == "leader"
            and self._leader_moves()
            and self.steady
            and self.steady.lag > 1e-7
        ):
            found.append(
                f"The leader moves, and each agent lags those it hears by {self.steady.lag:.3g} s. "
                "A filter that agrees on the leader's kind of trajectory closes the gap."
            )
        rejects = {each.agent: each.rejects for each in self.rejections}
        for disturbance in scenario.injection.disturbances:
            signal = disturbance.signal
            classes = {
                "step": signal.step,
                "ramp": signal.ramp,
                f"sine:{signal.omega:g}": signal.sine,
            }
            left = [
                c
                for c, size in classes.items()
                if any(size) and c not in rejects.get(disturbance.agent, [c])
            ]
            if left:
                found.append(
                    f"{disturbance.agent} does not reject its {listed(left)} disturbance, so the "
                    f"fleet will not quite agree. Run `agreement design --reject {left[-1]}`."
                )
        return found

    def notes(self) -> list[str]:
        """Return what the verdict and the figures do not cover."""
        scenario, topology, fleet = self.scenario, self.scenario.topology, self.fleet
        split = [f"{t:g}" for t, graph in self.stages[:-1] if len(graph.roots) > 1]
        uneven = bool(topology.links) or topology.link != Link(delay=topology.link.delay)
        varies = topology.range is not None or len(self.stages) > 1 or uneven
        unlike = len(fleet.systems) > 1 and self.graph.size > 0
        notes = {
            f"From t = {listed(split)} s the fleet is split, and each part agrees alone.": split,
            "The figures are those of one of its graphs, as if that never changed.": (
                scenario.events and not self.faults
            ),
            "A graph by range is judged as it is at the start.": topology.range is not None,
            "Each graph is proved with one constant delay. Changing graphs and uneven links are "
            "proved only for a filter whose impulse response is never negative.": (
                varies and not self.faults and not self.any_switching
            ),
            "Nodes have latency, which makes a ramp or an oscillation fade or detune.": (
                self.trajectory in ("ramp", "oscillation") and not self.faults
            ),
            "On a directed graph a long chain settles later than its eigenvalues say.": (
                not self.graph.symmetric
            ),
            "Speed limits and collision avoidance slow robots down and move their meeting point.": (
                scenario.robots
            ),
            "The figures are those of the point that the robots agree on. They meet near it, where "
            "there is room, and the way there is tested and not proved.": (
                scenario.map or scenario.obstacles
            ),
            "The fleet ends on its last goal. The march there is tested and not proved, and the "
            "other figures are those of the fleet without a goal.": self._orders.last_goal,
            "Link faults reach the protocol alone. Collision avoidance still hears every robot.": (
                scenario.robots and not topology.faultless
            ),
            "Too many unlike agents for one matrix: each kind was judged as if all were of it.": (
                unlike and fleet.closed_loop(fleet.systems, self.graph) is None
            ),
        }
        return [note for note, applies in notes.items() if applies] + latency_notes(scenario)

    def comparison(self) -> Figures | None:
        """Return the figures under the default filter, or the classic gain that settles as fast."""
        given, settling = self.given, self.figures.settling_time
        if self.fleet.classic:
            other = replace(given, protocol="2dof")
        else:
            other = replace(given, protocol="classic", network_filter=None, classic_filter=UNITY)
            slowest = -Graph(other, self.graph.topology).modes.real.max(initial=-np.inf)
            if not settling or not 0 < slowest < np.inf:
                return None
            settling -= longest_latency(given)
            other = replace(other, gain=math.log(1 / performance.BAND) / (slowest * settling))
        try:
            with guarded(other):
                return _Analysis(other).figures
        except InputError:
            return None


def _pinned_names(graph: Graph) -> set[str]:
    return {agent.name for agent, pinned in zip(graph.agents, graph.pinned, strict=True) if pinned}
