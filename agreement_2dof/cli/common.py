"""What several commands do alike."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

import agreement_2dof as api

from ..errors import listed
from ..simulation.outputs import check_outputs
from ..simulation.recording import companion

#: Renamed agents that a message spells out: a lab's whole fleet, but not a large graph's.
_RENAMED_SHOWN = 50


def scenario_of(options: Namespace) -> api.Scenario:
    """Return the scenario that ``options`` name, with their changes."""
    given = {key: getattr(options, key, None) for key in ("rate", "duration", "seed")}
    scenario = api.load_scenario(
        options.scenario, **{k: v for k, v in given.items() if v is not None}
    )
    if scenario.renamed:
        pairs = (f"{label!r} is {name}" for label, name in scenario.renamed.items())
        say(f"In topics and columns, {listed(pairs, most=_RENAMED_SHOWN)}.")
    return scenario


def check_records(options: Namespace, scenario: api.Scenario) -> None:
    """Refuse the files in ``options`` that cannot be written, or that ``scenario`` is in."""
    if options.plot:
        from ..report.plots import check_plot_path

        check_plot_path(options.plot)
    about = companion(options.csv) if options.csv else None
    check_outputs([options.csv, about, options.report, options.plot], scenario.files)


def draw(options: Namespace, trace: api.Trace) -> None:
    """Write the picture and the page of ``trace`` that ``options`` ask for."""
    if options.plot:
        from ..report.animation import save_animation
        from ..report.plots import save_plot

        animated = Path(options.plot).suffix.lower() == ".gif"
        (save_animation if animated else save_plot)(trace, options.plot)
        say(f"Wrote {options.plot}")
    if options.report:
        api.write_report({Path(options.scenario).name: trace}, options.report)
        say(f"Wrote {options.report}")


def say(text: str) -> None:
    """Print ``text``, which is no result, to standard error."""
    print(text, file=sys.stderr)
