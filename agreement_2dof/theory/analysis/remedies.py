"""Formats the commands that messages suggest, so that they run exactly as printed."""

from __future__ import annotations

import shlex

from ...scenario.model import Scenario


def command(scenario: Scenario, verb: str, *flags: str) -> str:
    """Return the command line ``agreement VERB SCENARIO FLAGS``, in backticks.

    If the rate was overridden, ``--rate`` is added. A scenario that was built in Python has no
    file, so the placeholder ``SCENARIO`` is printed.
    """
    if not scenario.files:
        return f"`{' '.join(['agreement', verb, 'SCENARIO', *flags])}`"
    name = scenario.source.name
    words = ["agreement", verb, f"./{name}" if name.startswith("-") else name, *flags]
    if "rate" in scenario.document and ("rate",) not in scenario.source.lines:
        words += ["--rate", f"{scenario.rate:g}"]
    return f"`{shlex.join(words)}`"
