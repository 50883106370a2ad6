"""Helpers that several commands share."""

from __future__ import annotations

import contextlib
import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import agreement_2dof as api

from ..errors import listed
from ..recording.files import metadata_path
from ..recording.outputs import check_outputs

#: Maximum number of renamed agents listed in a message: a lab's fleet, but not a large graph.
_RENAMED_SHOWN = 50


def scenario_of(options: Namespace) -> api.Scenario:
    """Load the scenario named on the command line, and apply the flags that override its keys."""
    given = {key: getattr(options, key, None) for key in ("rate", "duration", "seed")}
    scenario = api.load_scenario(
        options.scenario, **{k: v for k, v in given.items() if v is not None}
    )
    if scenario.renamed:
        pairs = (f"{label!r} is {name}" for label, name in scenario.renamed.items())
        say(f"In topics and columns, {listed(pairs, most=_RENAMED_SHOWN)}.")
    return scenario


def check_output_files(options: Namespace, scenario: api.Scenario) -> None:
    """Refuse output files that cannot be written, or that would overwrite the scenario's files."""
    if options.plot:
        from ..report.plots import check_plot_path

        check_plot_path(options.plot)
    metadata = metadata_path(options.csv) if options.csv else None
    check_outputs([options.csv, metadata, options.report, options.plot], scenario.files)


def draw(options: Namespace, trace: api.Trace) -> None:
    """Write the plot and the HTML report of ``trace``, if the options ask for them."""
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
    """Print a message that is not a result to standard error."""
    print(text, file=sys.stderr)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a callback that updates a progress bar. The bar is shown only on a terminal."""
    from tqdm import tqdm

    with tqdm(
        total=1, desc=title, bar_format="{l_bar}{bar}| {remaining}", disable=None, leave=False
    ) as bar:

        def show(fraction: float) -> None:
            bar.update(max(min(fraction, 1) - bar.n, 0))

        yield show


def print_result(options: Namespace, result: dict[str, Any], text: str) -> None:
    """Print ``result`` as JSON if ``--json`` was given, and otherwise print ``text``."""
    # JSON has no NaN or infinity, so those become null.
    strict = json.loads(json.dumps(result), parse_constant=lambda _: None)
    print(json.dumps(strict) if options.json else text)
