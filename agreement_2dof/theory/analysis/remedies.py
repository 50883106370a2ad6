"""Commands that a message advises, whole, so that they run as printed."""

from __future__ import annotations

import shlex

from ...scenario.model import Scenario


def command(scenario: Scenario, verb: str, *flags: str) -> str:
    """Return the command ``verb`` on the file of ``scenario`` with these ``flags``, in backticks.

    A rate that is not the file's own is passed on. A scenario from Python has no file to name.
    """
    if not scenario.files:
        return f"`{' '.join(['agreement', verb, 'SCENARIO', *flags])}`"
    name = scenario.source.name
    words = ["agreement", verb, f"./{name}" if name.startswith("-") else name, *flags]
    if "rate" in scenario.document and ("rate",) not in scenario.source.lines:
        words += ["--rate", f"{scenario.rate:g}"]
    return f"`{shlex.join(words)}`"
