"""Formats a verdict as text, for both the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..errors import listed
from ..recording.contacts import Contact
from ..theory.analysis.verdict import Figures, Margins, Verdict

_HEADLINES = {
    "agrees": "The fleet agrees.",
    "containment": "The fleet is stable, and its leaders give containment.",
    "unproved": "Whether the fleet agrees is UNPROVED. It may be run.",
    "fails": "The fleet will NOT agree.",
}
_NOISE_UNIT = (
    "Drift and variance are for one axis, and for all the scenario's noise, divided by any "
    "noise.intensity. Without noise they are for intensity 1."
)
_TRAJECTORIES = {
    "constant": "a constant",
    "ramp": "a ramp",
    "parabola": "a parabola",
    "polynomial": "a polynomial",
    "oscillation": "an oscillation",
    "leader": "the leader",
    "containment": "no one value",
}


def headline(verdict: Verdict) -> str:
    """Return the ``verdict`` in one sentence."""
    return _HEADLINES[verdict.outcome]


def contact_title(contacts: Iterable[Contact], names: Sequence[str]) -> str:
    """Return a title for the contacts, which says whether they are all between robots."""
    return "contact between robots" if all(c.agents[1] in names for c in contacts) else "contact"


def _figure(value: float | None, unit: str = "") -> str:
    return "n/a" if value is None else f"{value:.4g}{unit}"


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value + 0.0:.6g}" for value in values)


def _goal(figures: Figures) -> str:
    if figures.agreement_value is not None:
        return _numbers(figures.agreement_value)
    return _TRAJECTORIES.get(figures.trajectory or "", "does not agree")


def figure_rows(verdict: Verdict) -> list[list[str]]:
    """Return the verdict's figures as a table, with a heading row and a column per protocol.

    The table is empty if the fleet fails.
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
    return [list(row) for row in zip(*columns, strict=True)] if verdict.outcome != "fails" else []


def robustness(verdict: Verdict) -> list[tuple[str, str]]:
    """Return the verdict on graphs, delays and disturbances, as (topic, sentence) pairs."""
    parts = zip(verdict.spectrum, verdict.spectrum_imag, strict=True)
    values = [
        f"{real + 0.0:.4g}{imag:+.3g}j" if imag else f"{real + 0.0:.4g}" for real, imag in parts
    ]
    lines = [
        ("spectrum", ", ".join(values if len(values) < 10 else [*values[:3], "…", *values[-3:]]))
    ]
    if verdict.resting_values:
        resting = (f"{name} {_numbers(value)}" for name, value in verdict.resting_values.items())
        lines.insert(0, ("rests at", listed(resting, separator="; ")))
    lines += _graphs_and_delays(verdict) + costs(verdict)
    by_classes: dict[tuple[str, ...], list[str]] = {}
    for each in verdict.disturbances:
        by_classes.setdefault(each.rejects, []).append(each.agent)
    for classes, agents in by_classes.items():
        lines.append((f"reject {', '.join(classes) or 'nothing'}", listed(agents)))
    if ramps := [f"{d.agent} {d.step_ramp:.4g}" for d in verdict.disturbances if d.step_ramp]:
        lines.append(("ramp from a unit step", f"{listed(ramps)} per second"))
    by_reason: dict[str, list[str]] = {}
    for name, reason in verdict.unknown.items():
        by_reason.setdefault(reason, []).append(name.replace("_", " "))
    return lines + [("not known", f"{listed(names)}: {why}") for why, names in by_reason.items()]


def _graphs_and_delays(verdict: Verdict) -> list[tuple[str, str]]:
    """Return the guarantees on graphs and link delays, as (topic, sentence) pairs.

    A fleet that fails gets no guarantees, but still gets its delay margin.
    """
    lines = []
    fails = verdict.outcome == "fails"
    if verdict.every_graph is False:
        lines.append(("graphs", "not stable on every graph"))
    elif verdict.every_graph and not fails:
        changing = ", even if it changes" if verdict.any_switching else ""
        lines.append(("graphs", f"stable on every connected graph{changing}, in continuous time"))
    if verdict.any_delay and not fails:
        every = "any, even if they change" if verdict.any_switching else "any constant ones"
        lines.append(("link delays", every))
    elif verdict.delay_margin or not fails:
        lines.append(("link delays", f"margin {_limit(verdict.delay_margin)}, alike on all links"))
    return lines


def _limit(value: float | None, unit: str = " s") -> str:
    return "unlimited" if value is None else f"{value:.3g}{unit}"


def _plant_errors(margins: Margins) -> list[tuple[str, str]]:
    lag = _limit(margins.lag)
    delay = _limit(margins.input_delay)
    return [
        (
            "gain margin",
            f"× {margins.gain_low:.3g} to {_limit(margins.gain_high, '')}, on all plants",
        ),
        ("extra lag", f"{lag} as a first-order lag, or {delay} as a delay, on all plants"),
        ("weakest agent", margins.weakest),
    ]


def costs(verdict: Verdict) -> list[tuple[str, str]]:
    """Return the margins, peaks and string gain in the ``verdict``, as (topic, sentence)."""
    lines = _plant_errors(verdict.margins) if verdict.margins else []
    if verdict.peak_command is not None:
        lines.append(("peak command", f"{verdict.peak_command:.4g}, from the scenario's start"))
    if verdict.peak_gain is not None:
        lines.append(
            ("peak gain", f"{verdict.peak_gain:.3g}, from what an agent hears to its output")
        )
    if verdict.string_gain is not None:
        growth = f"errors grow, by up to × {verdict.string_gain:.3g} from one agent to the next"
        lines.append(
            ("chain", "string-stable: errors do not grow" if verdict.string_stable else growth)
        )
    return lines


def as_text(verdict: Verdict) -> str:
    """Return the whole ``verdict`` for a terminal."""
    lines = [headline(verdict), *(f"  - {reason}" for reason in verdict.reasons), ""]
    lines += [
        f"{row[0]:<25}" + "".join(f"{cell:<22}" for cell in row[1:]).rstrip()
        for row in figure_rows(verdict)
    ]
    lines += [f"{topic:<24} {sentence}" for topic, sentence in robustness(verdict)]
    if verdict.outcome != "fails":
        lines += ["", _NOISE_UNIT]
    return "\n".join(lines + verdict.notes)
