"""The entry points of the analysis: ``check``, and cheaper functions for parts of its verdict."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...protocol.topology import Topology
from ...scenario.load import ScenarioLike, as_scenario
from ...scenario.model import Scenario
from ..models.graphs import MAX_AGENTS
from ..models.numerics import guarded
from ..synthesis.defaults import complete
from .comparison import comparison
from .measures import Measures
from .outcome import Outcome
from .proof.connectivity import is_connected
from .remarks import STRING_STABLE_GAIN, cautions, notes
from .verdict import Figures, Verdict


def check(scenario: ScenarioLike) -> Verdict:
    """Apply the agreement theorem to a scenario, and compute its performance figures.

    The fleet is tested on each graph that its events lead to: in continuous time, and again at its
    rate with and without a tick of latency. Every figure is for the scenario as written, with its
    simulated plants, its delays and the directions of its edges.

    Args:
        scenario: A scenario, or its name or path. If it leaves out the filter or a controller, the
            default is used.

    Returns:
        The verdict. If the fleet does not agree, no error is raised, and ``reasons`` says why.

    Raises:
        InputError: If there are more than 3,000 agents, an agent has no law because ``P⁻¹T`` is
            improper or unstable, or the numbers are too far apart in size to compute with.

    Example:
        >>> from agreement_2dof import load_scenario
        >>> verdict = check(load_scenario("nominal", start="bumpless"))
        >>> verdict.agrees, round(verdict.agreement_value[0], 6), round(verdict.settling_time, 1)
        (True, 1.75, 28.6)
    """
    scenario = as_scenario(scenario)
    if len(scenario.agents) > MAX_AGENTS:
        raise scenario.source.error(("agents",), f"`check` has a limit of {MAX_AGENTS:,} agents.")
    with guarded(scenario):
        return _verdict(Outcome(scenario))


def _verdict(outcome: Outcome) -> Verdict:
    theorem = outcome.theorem
    measures = Measures(outcome)
    steady = outcome.steady
    figures = measures.figures
    spectrum = outcome.graph.spectrum
    rejections = []
    if steady and not outcome.faults:
        rejections = steady.rejections(outcome.trajectory == "constant" and steady.unit_dc_gain)
    connected = outcome.connection_times or is_connected(outcome.last)
    tolerance = theorem.tolerance if connected else None
    peaks, string_gain = measures.peak_commands, measures.string_gain
    return Verdict(
        **{**vars(figures), "unknown": measures.unknown},
        reasons=outcome.faults or outcome.unproved + cautions(outcome, measures, rejections),
        notes=notes(outcome, measures),
        spectrum=np.round(spectrum.real, 12).tolist(),
        spectrum_imag=np.round(spectrum.imag, 12).tolist(),
        lowest_rate=theorem.lowest_rate,
        every_graph=measures.every_graph,
        any_switching=outcome.any_switching,
        any_delay=bool(tolerance and tolerance.any_delay),
        delay_margin=tolerance.margin if tolerance else 0.0,
        peak_gain=measures.peak_gain if steady else None,
        disturbances=rejections,
        comparison=comparison(outcome, figures.settling_time) if figures.agrees else None,
        renamed=outcome.scenario.renamed,
        margins=measures.margins,
        peak_command=None if peaks is None else float(peaks.max()),
        string_stable=None if string_gain is None else string_gain <= STRING_STABLE_GAIN,
        string_gain=string_gain,
        resting_values=measures.resting_values,
    )


def faults(scenario: Scenario) -> list[str]:
    """Return the reasons why the fleet will not agree.

    Containment does not count as a fault, and neither does agreement that is merely unproved.
    """
    with guarded(scenario):
        return Outcome(scenario).faults


def topology_warnings(scenario: Scenario, topology: Topology) -> list[str]:
    """Return the reasons why a running fleet might not agree on a new topology.

    The agents keep the laws that were synthesised for the scenario's own graph.
    """
    try:
        with guarded(scenario):
            running = replace(complete(scenario), topology=topology, events=(), map=None)
            outcome = Outcome(replace(running, goal=(), orders=()))
            return outcome.faults or outcome.unproved
    except InputError as error:
        return [str(error)]


def figures(scenario: Scenario) -> Figures:
    """Return the outcome, settling time, drift and variance of ``scenario``, with no margins."""
    with guarded(scenario):
        return Measures(Outcome(scenario)).figures


def peak_commands(scenario: Scenario) -> Array | None:
    """Return each agent's largest command from the scenario's start, or None if unknown.

    The commands are known only for a stable fleet.
    """
    with guarded(scenario):
        return Measures(Outcome(scenario)).peak_commands


def peak_command(scenario: Scenario) -> float | None:
    """Return the largest command of any agent, or None if it is unknown."""
    peaks = peak_commands(scenario)
    return None if peaks is None else float(peaks.max())
