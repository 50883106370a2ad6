"""Will this fleet agree, on what, how fast and how robustly?"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...protocol.topology import Topology
from ...scenario.load import ScenarioLike, as_scenario
from ...scenario.model import Scenario
from ..models.graphs import MOST_AGENTS
from ..models.numerics import guarded
from ..synthesis.defaults import complete
from .comparison import comparison
from .measures import Measures
from .outcome import Outcome
from .proof.connectivity import is_connected
from .remarks import STRING_STABLE_GAIN, cautions, notes
from .verdict import Figures, Verdict


def check(scenario: ScenarioLike) -> Verdict:
    """Apply the agreement theorem to a scenario, and work out its figures.

    The fleet is tested in continuous time, and again at its rate with and without a tick of
    latency, on each graph that its events lead to. Every figure is that of the scenario as written:
    its simulated plants, its delays and the directions of its edges.

    Args:
        scenario: The fleet, or a scenario's name or path. A filter or a controller that it leaves
            out gets the default.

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
    scenario = as_scenario(scenario)
    if len(scenario.agents) > MOST_AGENTS:
        raise scenario.source.error(("agents",), f"`check` has a limit of {MOST_AGENTS:,} agents.")
    with guarded(scenario):
        return _verdict(Outcome(scenario))


def _verdict(outcome: Outcome) -> Verdict:
    theorem, measures, steady = outcome.theorem, Measures(outcome), outcome.steady
    figures, spectrum = measures.figures, outcome.graph.spectrum
    rejections = []
    if steady and not outcome.faults:
        rejections = steady.rejections(outcome.trajectory == "constant" and steady.unit_dc_gain)
    joined = outcome.joinings or is_connected(outcome.last)
    tolerance = theorem.tolerance if joined else None
    peaks, string_gain = measures.peak_commands, measures.string_gain
    return Verdict(
        **{**vars(figures), "unknown": measures.unknown},
        reasons=outcome.faults or outcome.doubts + cautions(outcome, measures, rejections),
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
    """Return why ``scenario`` will not agree. Containment is no fault, nor is what is unproved."""
    with guarded(scenario):
        return Outcome(scenario).faults


def doubts(scenario: Scenario, topology: Topology) -> list[str]:
    """Return why the running fleet of ``scenario`` might not agree on this new ``topology``.

    Its laws stay those that were made for the scenario's own graph.
    """
    try:
        with guarded(scenario):
            running = replace(complete(scenario), topology=topology, events=(), map=None)
            outcome = Outcome(replace(running, goal=(), orders=()))
            return outcome.faults or outcome.doubts
    except InputError as error:
        return [str(error)]


def figures(scenario: Scenario) -> Figures:
    """Return the outcome, settling time, drift and variance of ``scenario``, with no margins."""
    with guarded(scenario):
        return Measures(Outcome(scenario)).figures


def peak_commands(scenario: Scenario) -> Array | None:
    """Return the largest command of each agent at the start of ``scenario``, if that is stable."""
    with guarded(scenario):
        return Measures(Outcome(scenario)).peak_commands


def peak_command(scenario: Scenario) -> float | None:
    """Return the largest of the ``peak_commands`` of ``scenario``."""
    peaks = peak_commands(scenario)
    return None if peaks is None else float(peaks.max())
