"""The cautions and notes that accompany a verdict."""

from __future__ import annotations

import numpy as np

from ...errors import listed
from ...formation.reachability import obstacle_cautions
from ...protocol.signals import Signal
from .feasibility.latency import latency_cautions, latency_notes
from .feasibility.limits import feasibility_cautions, travel_time
from .figures.leaders import leader_moves, steady_state_gap
from .measures import Measures
from .outcome import CONSTANT_ADVICE, Outcome
from .proof.connectivity import is_connected, labels
from .remedies import command
from .verdict import Rejection

#: A tracking gap below this fraction of the leader's signal is a rounding error.
_GAP_TOLERANCE = 1e-6
#: Largest gain from one agent of a chain to the next that counts as string-stable: 1, plus a
#: tolerance for rounding.
STRING_STABLE_GAIN = 1 + 1e-6


def cautions(outcome: Outcome, measures: Measures, rejections: list[Rejection]) -> list[str]:
    """Return warnings about behaviour that a user may not expect of a fleet without faults."""
    scenario = outcome.scenario
    found = _containment_cautions(outcome) + feasibility_cautions(scenario, outcome.offsets)
    found += latency_cautions(scenario) + outcome.map_cautions + obstacle_cautions(scenario)
    found += _trajectory_cautions(outcome, measures, rejections) + _tracking_cautions(outcome)
    found += _disturbance_cautions(outcome, rejections) + _saturation_cautions(outcome, measures)
    if (measures.string_gain or 0) > STRING_STABLE_GAIN:
        found.append(
            f"Errors grow along this chain, by up to {measures.string_gain:.3g} times from one "
            "agent to the next. Only a loop with no gain above 1 keeps them down."
        )
    return found


def _containment_cautions(outcome: Outcome) -> list[str]:
    """Return a caution if the leaders differ, so that the followers end up between them."""
    if outcome.trajectory != "containment":
        return []
    leaders = labels([agent for agent in outcome.last.agents if agent.leader])
    where = "end in their convex hull"
    if leader_moves(outcome.last):
        where = "follow. Any lag or delay can keep those outside the leaders' convex hull"
    return [
        f"The leaders {leaders} hold different values, and the others {where}. "
        "To agree on one value, give the leaders the same, or keep one."
    ]


def _trajectory_cautions(
    outcome: Outcome, measures: Measures, rejections: list[Rejection]
) -> list[str]:
    """Return a caution if a delay changes the agreed trajectory, or it is always zero."""
    trajectory = outcome.trajectory
    intended = outcome.trajectory_of(outcome.theorem.stability(outcome.graph, delayed=False))
    if intended != trajectory:
        return [f"The links' delay makes the {intended} fade, so the fleet ends on: {trajectory}."]
    if trajectory == "zero":
        return [f"The agents agree only on zero, wherever they start. {CONSTANT_ADVICE}"]
    value = measures.figures.agreement_value
    all_reject = rejections and all("step" in each.rejects for each in rejections)
    cancelled = trajectory == "constant" and outcome.scenario.start == "zero" and all_reject
    if cancelled and value is not None and np.abs(value).max() < 1e-9:
        return [
            "Every local loop cancels the agreement pole, so under a zero start the agents "
            "agree only on zero. Start bumpless, or leave one agent without an integrator."
        ]
    return []


def _tracking_cautions(outcome: Outcome) -> list[str]:
    """Return a caution if the followers keep a tracking error behind a moving leader."""
    graph, steady = outcome.graph, outcome.steady
    if outcome.trajectory != "leader" or not leader_moves(graph) or steady is None:
        return []
    network = outcome.theorem.network(graph)
    signal = next(agent.leader for agent in graph.agents if agent.leader)
    if any(signal.ramp) and not steady.unit_dc_gain:
        return [f"The agents fall ever further behind the leader's ramp. {CONSTANT_ADVICE}"]
    gap = steady_state_gap(network, steady)
    if gap <= _GAP_TOLERANCE * np.abs([*signal.ramp, *signal.sine]).max():
        return []
    lag = np.abs(steady.lags).max() if any(signal.ramp) else 0.0
    remedy = "A filter that agrees on the leader's kind of trajectory closes it."
    if lag > _GAP_TOLERANCE and not any(signal.sine) and not outcome.scenario.robots:
        ramp = command(outcome.given, "design", "--trajectory", "ramp")
        remedy = f"Each agent lags those it hears by {lag:.3g} s, which {ramp} ends."
    if network.delay:
        late = f"The links' delay of up to {network.delay:.3g} s"
        remedy = f"{remedy} {late} adds to it." if lag > _GAP_TOLERANCE else f"{late} is a cause."
    return [
        f"The leader moves, and a gap of {gap:.3g} stays for good between the agents furthest "
        f"apart. {remedy}"
    ]


def _disturbance_classes(signal: Signal) -> list[str]:
    """Return the disturbance classes in a signal, spelled as for ``design --reject``."""
    sizes = {"step": signal.step, "ramp": signal.ramp, f"sine:{signal.omega:g}": signal.sine}
    return [name for name, size in sizes.items() if any(size)]


def _disturbance_cautions(outcome: Outcome, rejections: list[Rejection]) -> list[str]:
    """Return a caution for each disturbance or model error that leaves a steady-state error."""
    rejects = {each.agent: each.rejects for each in rejections}
    disturbances = outcome.scenario.injection.disturbances
    off_offset = outcome.steady.agents_with_offset_error(outcome.offsets) if outcome.steady else []
    # New controllers replace those of all agents, so they have to reject every disturbance.
    to_reject = dict.fromkeys(
        name for each in disturbances for name in _disturbance_classes(each.signal)
    )
    if off_offset:
        to_reject["step"] = None
    remedy = command(
        outcome.given, "design", *(w for name in to_reject for w in ("--reject", name))
    )
    found = []
    if off_offset:
        found.append(
            f"A wrong model keeps {labels(off_offset)} from the offset, as a step disturbance "
            f"would, so the fleet will not quite agree. Run {remedy}."
        )
    for each in disturbances:
        if unrejected := [
            c for c in _disturbance_classes(each.signal) if c not in rejects.get(each.agent, [c])
        ]:
            found.append(
                f"{each.agent} does not reject its {listed(unrejected)} disturbance, so the fleet "
                f"will not quite agree. Run {remedy}."
            )
    return found


def _saturation_cautions(outcome: Outcome, measures: Measures) -> list[str]:
    """Return a caution for each command or disturbance that exceeds an input limit."""
    found = []
    agents = outcome.stages[0].graph.agents
    peaks = measures.peak_commands
    pairs = zip(agents, [] if peaks is None else peaks, strict=False)
    if saturated := [(agent, peak) for agent, peak in pairs if peak > agent.input_limit]:
        agent, peak = max(saturated, key=lambda pair: pair[1] / pair[0].input_limit)
        found.append(
            f"The input_limit of {labels([each for each, _ in saturated])} will be reached: "
            f"{agent.label} would command {peak:.3g}, and has {agent.input_limit:g}. The proof and "
            "the figures hold below the limit, so try it with "
            f"{command(outcome.given, 'simulate')}."
        )
    for each in outcome.scenario.injection.disturbances:
        agent = outcome.scenario.agents[outcome.scenario.index[each.agent]]
        size = np.abs(each.signal.step or 0) + np.abs(each.signal.sine or 0)
        if size.max() > agent.input_limit or (any(each.signal.ramp) and agent.input_limit < np.inf):
            found.append(f"The disturbance on {agent.label} is more than its input_limit can meet.")
    return found


def notes(outcome: Outcome, measures: Measures) -> list[str]:
    """Return notes on what the verdict and its figures do not cover."""
    scenario, stages, topology = outcome.scenario, outcome.stages, outcome.scenario.topology
    no_faults = not outcome.faults
    split_times = [
        f"{since:g}" for since, graph in stages[:-1] if graph.size and not is_connected(graph)
    ]
    random_links = any(link.jitter or 0 < link.loss < 1 for link in topology.every_link)
    varies = topology.range is not None or random_links
    driving_time = travel_time(scenario, outcome.graph, outcome.offsets)
    sentences = {
        f"From t = {listed(split_times)} s the fleet is split, and each part agrees alone.": (
            split_times and not outcome.connection_times
        ),
        "The last graph is split, but the graphs are jointly connected. The fleet closes up while "
        "the schedule lasts, and its parts keep whatever gap is left after that. The peak "
        "command is the first graph's.": (outcome.connection_times and no_faults),
        "The graph changes. Drift and variance are the last graph's, and the peak command is the "
        "first's.": len(stages) > 1 and no_faults and not outcome.connection_times,
        "The settling time and the peak command leave out the later changes of formation.": (
            no_faults and scenario.orders and not outcome.orders.last_goal
        ),
        "The settling time and the peak command leave out the disturbances.": (
            no_faults and scenario.injection.disturbances
        ),
        "A graph by range is judged by the links that it has at the start.": topology.range
        is not None,
        "Jitter and loss count as the mean age that they give a value. The agreed value differs "
        "from run to run.": random_links and no_faults,
        "Each graph is proved with constant delays. That the fleet also bears their changing is "
        "unproved: it is proved only where no impulse response is ever negative.": (
            varies and no_faults and not outcome.any_switching
        ),
        "Nodes have latency, which makes a moving trajectory fade or detune.": (
            no_faults and outcome.trajectory in ("ramp", "parabola", "polynomial", "oscillation")
        ),
        "Speed limits and collision avoidance slow robots down and move their meeting point. The "
        "peak command is what the law asks for before them.": scenario.robots,
        f"At top speed the robots need at least {driving_time:.3g} s to meet, which is longer than "
        "the settling time of the linear law.": driving_time > (measures.settling_time or np.inf),
        "The figures are those of the point that the robots agree on. They meet near it, where "
        "there is room, and the way there is tested and not proved.": (
            scenario.map or scenario.obstacles
        ),
        "The fleet ends on its last goal. The march there is tested and not proved, and the "
        "other figures are those of the fleet without a goal.": outcome.orders.last_goal,
        "Link faults reach the protocol alone. Collision avoidance still hears every robot.": (
            scenario.robots and not topology.faultless
        ),
        "The margins are estimates: each kind of agent was taken as if all were of it.": (
            measures.margins and measures.margins.estimated
        ),
        "An agent's own gain counts only under the classic protocol.": (
            scenario.protocol != "classic" and any(agent.gain for agent in scenario.agents)
        ),
    }
    return [note for note, applies in sentences.items() if applies] + latency_notes(scenario)
