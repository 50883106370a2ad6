"""The ``design`` command."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

import agreement_2dof as api

from ..errors import listed
from ..recording.outputs import check_outputs
from ..report.prose import as_text
from ..scenario.load import to_yaml
from ..theory.design.request import DesignRequest
from .common import print_result, progress_bar, say, scenario_of


def design(options: Namespace) -> int:
    """Design the network filter, and print it with its peak command, overshoot and verdict.

    Args:
        options: The scenario, the requirements on the filter, the files to write and ``--json``.

    Returns:
        1 if the settling time is out of reach, or else 0.
    """
    scenario = scenario_of(options)
    if options.plot is not None:
        from ..report.tradeoff import check_tradeoff_path

        check_tradeoff_path(options.plot)
    check_outputs([options.output, options.plot], scenario.files)
    request = {field.name: getattr(options, field.name) for field in fields(DesignRequest)}
    with progress_bar("designing") as progress:
        result = api.design(scenario, **request, reject=options.reject, progress=progress)
    if options.output:
        Path(options.output).write_text(to_yaml(result.scenario), encoding="utf-8")
    if options.plot:
        from ..report.tradeoff import save_tradeoff

        save_tradeoff(result, options.plot)
        say(f"Wrote {options.plot}")
    print_result(options, result.as_dict(), _as_text(result, bool(options.reject)))
    for note in result.notes:
        say(note)
    if not options.output and not options.json:
        say("No scenario was written. To keep this design, add -o and a new file's name.")
    if result.shortfall:
        say(f"agreement: {result.shortfall}")
    return int(not result.met)


def _as_text(result: api.Design, with_controllers: bool) -> str:
    lines = ["network_filter:", *(f"  {k}: {v}" for k, v in result.network_filter.items())]
    if with_controllers:
        users: dict[str, list[str]] = {}
        for name, controller in result.as_dict()["controllers"].items():
            users.setdefault(str(controller).replace("'", ""), []).append(name)
        lines += [f"controller of {listed(names)}: {text}" for text, names in users.items()]
    command = "not known" if result.peak_command is None else f"{result.peak_command:.4g}"
    limit = "no limit" if result.command_limit is None else f"limit {result.command_limit:.4g}"
    costs = {
        "command": f"peak {command}; {limit}",
        "overshoot": f"{result.overshoot:.1%} of a step; {result.undershoot:.1%} the wrong way",
    }
    lines += ["", *(f"{topic:<24} {words}" for topic, words in costs.items())]
    return "\n".join([*lines, "", as_text(result.verdict)])
