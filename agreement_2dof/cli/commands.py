"""The ``simulate``, ``check``, ``doctor``, ``report`` and ``paper`` commands.

Results go to standard output, and everything else to standard error.
"""

from __future__ import annotations

import itertools
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import agreement_2dof as api

from ..errors import InputError, coordinates, listed
from ..recording.outputs import check_outputs
from ..scenario.load import to_yaml
from ..scenario.model import Scenario
from .common import check_output_files, draw, print_result, progress_bar, say, scenario_of

#: Maximum number of contacts listed in a message. The rest are counted, and ``--json`` has all.
_CONTACTS_SHOWN = 3


def simulate(options: Namespace) -> int:
    """Run the fleet offline, once or many times.

    Args:
        options: The scenario, the files to record in, the number of runs and ``--json``.

    Returns:
        1 if any run diverged or had a contact, or a robot stopped or ended blocked, or else 0.
    """
    from ..report.prose import contact_title
    from ..theory.analysis.check import faults

    scenario = scenario_of(options)
    check_output_files(options, scenario)
    warnings = faults(scenario)
    for warning in warnings:
        say(f"warning: {warning}")
    ensemble = None
    if options.runs != 1:
        with progress_bar("runs") as progress:
            ensemble = api.monte_carlo(scenario, options.runs, progress=progress)
    with progress_bar("simulating") as progress:
        trace = api.simulate(scenario, csv=options.csv, progress=progress)
    draw(options, trace)
    disagreement = trace.disagreement
    settled = trace.settling_time
    diverged = trace.diverged or bool(ensemble and ensemble.diverged)
    result: dict[str, Any] = {
        "duration": trace.t[-1],
        "diverged": diverged,
        "initial_disagreement": disagreement[0],
        "final_disagreement": disagreement[-1],
        "settling_time": settled,
        "final": dict(zip(trace.names, trace.y[-1].tolist(), strict=True)),
        "warnings": warnings,
        "renamed": scenario.renamed,
        "runs": options.runs,
    }
    counted = trace.present[-1] | ~trace.present[-1].any()
    mean = ", ".join(f"{value:.6g}" for value in trace.y[-1, counted].mean(axis=0))
    several_leaders = sum(agent.leader is not None for agent in scenario.agents) > 1
    within = "within 2% of where the leaders take it" if several_leaders else "within 2%"
    lines = [
        f"{len(trace.names):,} agents, {trace.t[-1]:g} s at {scenario.rate:g} Hz; last mean {mean}",
        f"disagreement from {disagreement[0]:.4g} to {disagreement[-1]:.4g}; "
        + (f"not yet {within}" if settled is None else f"{within} after {settled:.4g} s"),
    ]
    if (gap := trace.least_gap) is not None:
        result.update(least_gap=gap, at_rest=not trace.u[-1].any())
        ending = "all are at rest" if result["at_rest"] else "some still move"
        lines.append(f"least gap between bodies {gap:.3f} m; at the end {ending}")
    goals = [each.goal for each in trace.changes if each.goal is not None]
    if goal := goals[-1] if goals else ():
        slot_errors = np.linalg.norm(trace.y[-1] - trace.offsets - goal[:2], axis=1)[counted]
        result.update(goal=goal, goal_error=slot_errors.max())
        where = coordinates(goal)
        lines.append(
            f"goal {where}; at the end no robot is over {slot_errors.max():.3f} m from its slot"
        )
    contacts = _contacts(trace, ensemble)
    if scenario.robots:
        result["contacts"], result["stopped"] = [entry for entry, _ in contacts], trace.stopped
    for key in ("drift", "disagreement_variance") if ensemble else ():
        estimate = getattr(ensemble, key)
        result[key] = estimate and asdict(estimate)
        found = (
            "needs noise"
            if estimate is None
            else "{value:.4g} (99%: {low:.4g} to {high:.4g})".format(**result[key])
        )
        unit = _noise_unit(scenario)
        lines.append(f"{key.replace('_', ' ')} over {options.runs:,} runs, {unit}: {found}")
    print_result(options, result, "\n".join(lines))
    if diverged:
        say(f"agreement: the fleet diverged, so the run stopped at t = {trace.t[-1]:g} s.")
    if contacts:
        where = f" in {len(ensemble.contacts):,} of {options.runs:,} runs" if ensemble else ""
        every = itertools.chain(trace.contacts, *(ensemble.contacts.values() if ensemble else ()))
        pairs = listed((words for _, words in contacts), _CONTACTS_SHOWN, separator="; ")
        say(f"agreement: {contact_title(every, trace.names)}{where}: {pairs}.")
    for name, why in trace.stopped.items():
        say(f"agreement: {name} stopped: {why}.")
    return int(diverged or bool(contacts or trace.stopped))


def _noise_unit(scenario: Scenario) -> str:
    """Return a phrase that says which noise the drift and the variance refer to."""
    if not (scenario.topology.noisy or any(agent.sensor_noise for agent in scenario.agents)):
        return "for intensity 1"
    if scenario.noise_unit == 1:
        return "for all the scenario's noise"
    return f"for all the scenario's noise, divided by noise.intensity {scenario.noise_unit:g}"


def check(options: Namespace) -> int:
    """Print the verdict on a scenario. Return 1 if the fleet fails the check, or else 0."""
    from ..report.prose import as_text

    verdict = api.check(scenario_of(options))
    print_result(options, verdict.as_dict(), as_text(verdict))
    return int(verdict.outcome == "fails")


def doctor(options: Namespace) -> int:
    """Print the findings on each live robot. Return 1 if there is a fault, or else 0."""
    from ..ros.doctor.dds import dds_settings_of_a_node
    from ..ros.doctor.measured import with_measurements

    scenario = scenario_of(options)
    if options.output and not options.move:
        raise InputError("-o: only --move measures anything to write. Give both, or neither.")
    check_outputs([options.output], scenario.files)
    if options.move and scenario.robots:
        say("Each robot will move in turn, within 0.25 m. Ctrl-C stops it.")
    with dds_settings_of_a_node():
        findings = api.doctor(
            scenario,
            options.seconds,
            namespace=options.namespace,
            move=options.move,
            use_sim_time=options.use_sim_time,
        )
    healthy = all(finding.level != "fault" for finding in findings)
    width = max(len(finding.agent) for finding in findings)
    lines = [
        f"{each.agent:<{width}}  {each.check:<11} {each.level:<8}{each.detail}"
        + (f"\n    mend: {each.mend}" if each.mend else "")
        for each in findings
    ]
    lines.append("No faults." if healthy else "There are faults. Mend them before a start.")
    print_result(
        options,
        {"healthy": healthy, "findings": [asdict(each) for each in findings]},
        "\n".join(lines),
    )
    if options.output and any(each.measured for each in findings):
        text = to_yaml(with_measurements(scenario, findings))
        Path(options.output).write_text(text, encoding="utf-8")
        say(f"Wrote {options.output}, with what was measured.")
    elif options.output:
        say(f"Nothing was measured, so {options.output} was not written.")
    return int(not healthy)


def report(options: Namespace) -> int:
    """Write one HTML report on the given recordings."""
    api.write_report(options.runs, options.output, namespace=options.namespace)
    say(f"Wrote {options.output}")
    return 0


def paper(options: Namespace) -> int:
    """Write the paper's figures to the output folder, and print its numbers."""
    with progress_bar("reproducing") as progress:
        paths = api.reproduce_paper(options.output, progress=progress)
    print(paths[-1].read_text(encoding="utf-8"))
    say(f"Wrote {listed(map(str, paths))}")
    return 0


def _contacts(trace: api.Trace, ensemble: api.Ensemble | None) -> list[tuple[dict[str, Any], str]]:
    """Return each contact as JSON data and as text. With an ensemble, ``trace`` is its run 0."""
    if ensemble is None:
        return [(asdict(contact), str(contact)) for contact in trace.contacts]
    return [
        ({**asdict(contact), "run": run}, f"{contact} (run {run})")
        for run, contacts in ensemble.contacts.items()
        for contact in contacts
    ]
