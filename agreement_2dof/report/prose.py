"""A verdict in words, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..errors import listed
from ..simulation.contacts import Contact
from ..theory.analysis.verdict import Figures, Verdict


def headline(verdict: Verdict) -> str:
    """Return the ``verdict`` in one sentence."""
    return "The fleet agrees." if verdict.agrees else "The fleet will NOT agree."


def contact_title(contacts: Iterable[Contact], names: Sequence[str]) -> str:
    """Return what to call the ``contacts`` of the robots with these ``names``."""
    return "contact between robots" if all(c.agents[1] in names for c in contacts) else "contact"


def _figure(value: float | None, unit: str = "") -> str:
    return "n/a" if value is None else f"{value:.4g}{unit}"


def _goal(figures: Figures) -> str:
    if figures.agreement_value is not None:
        return ", ".join(f"{value + 0.0:.6g}" for value in figures.agreement_value)
    words = {
        "constant": "a constant",
        "ramp": "a ramp",
        "oscillation": "an oscillation",
        "leader": "the leader",
    }
    return words.get(figures.trajectory or "", "does not agree")


def figure_rows(verdict: Verdict) -> list[list[str]]:
    """Return the ``verdict`` in numbers: a heading row, and a column for each protocol.

    The table is empty if the fleet does not agree.
    """
    columns = [["", "agrees on", "settling time, bumpless", "drift", "disagreement variance"]]
    for figures in filter(None, (verdict, verdict.comparison)):
        title = f"classic, k = {figures.gain:.3g}" if figures.gain else "2DOF"
        columns.append(
            [
                title if figures is verdict else f"for comparison: {title}",
                _goal(figures),
                _figure(figures.settling_time, " s"),
                _figure(figures.drift, " /s"),
                _figure(figures.disagreement_variance),
            ]
        )
    return [list(row) for row in zip(*columns, strict=True)] if verdict.agrees else []


def robustness(verdict: Verdict) -> list[tuple[str, str]]:
    """Return what the ``verdict`` says of graphs, delays and disturbances, as (topic, sentence)."""
    parts = zip(verdict.spectrum, verdict.spectrum_imag, strict=True)
    values = [
        f"{real + 0.0:.4g}{imag:+.3g}j" if imag else f"{real + 0.0:.4g}" for real, imag in parts
    ]
    lines = [
        ("spectrum", ", ".join(values if len(values) < 10 else [*values[:3], "…", *values[-3:]]))
    ]
    if verdict.every_graph is not None:
        good = (
            "stable on every connected graph"
            if verdict.every_graph
            else "not stable on every graph"
        )
        lines.append(("graphs", f"{good}, in continuous time"))
    if verdict.any_delay:
        lines.append(
            ("delays", "any, even if they change" if verdict.any_switching else "any constant ones")
        )
    elif verdict.peak_gain is not None:
        margin = "unlimited" if verdict.delay_margin is None else f"{verdict.delay_margin:.3g} s"
        lines.append(
            ("delays", f"margin {margin}, alike on all links; peak gain {verdict.peak_gain:.3g}")
        )
    by_classes: dict[tuple[str, ...], list[str]] = {}
    for each in verdict.disturbances:
        by_classes.setdefault(each.rejects, []).append(each.agent)
    for classes, agents in by_classes.items():
        lines.append((f"reject {', '.join(classes) or 'nothing'}", listed(agents)))
    if ramps := [f"{d.agent} {d.step_ramp:.4g}" for d in verdict.disturbances if d.step_ramp]:
        lines.append(("ramp from a unit step", f"{listed(ramps)} per second"))
    return lines


def as_text(verdict: Verdict) -> str:
    """Return the whole ``verdict`` for a terminal."""
    lines = [headline(verdict), *(f"  - {reason}" for reason in verdict.reasons), ""]
    lines += [
        f"{row[0]:<25}" + "".join(f"{cell:<22}" for cell in row[1:]).rstrip()
        for row in figure_rows(verdict)
    ]
    lines += [f"{topic:<24} {sentence}" for topic, sentence in robustness(verdict)]
    if verdict.agrees:
        lines += ["", "Drift and variance are for one axis and noise of intensity 1."]
    return "\n".join(lines + verdict.notes)
