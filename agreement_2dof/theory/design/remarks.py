"""The messages that accompany a design: why it missed its target, and other notes."""

from __future__ import annotations

import numpy as np

from ...errors import listed
from .selection import COMMAND_FACTOR, NOTABLY_SLOWER, Choice, Selection
from .specification import Specification
from .true_loops import has_exact_model


def shortfall(spec: Specification, violations: list[str], requested: float, reached: float) -> str:
    """Return a message on why a settling time is unachievable, and what would help.

    Args:
        spec: The requirements on the filter.
        violations: The reasons why filters that were fast enough were rejected.
        requested: The settling time that was missed, s.
        reached: The settling time of the fastest filter found, s.
    """
    opening = f"{requested:g} s is out of reach. The fastest found takes {reached:.3g} s."
    if requested < spec.travel_time:
        return f"{opening} At top speed the robots need {spec.travel_time:.3g} s to meet."
    if violations:
        return f"{opening} Under a faster filter {violations[0]}. {_remedy(spec, violations[0])}"
    mismodelled = [a.label for a in spec.graph.agents if not (a.robot or has_exact_model(a))]
    zeros = np.abs(spec.family.zeros)
    causes = {
        f"the model error or input delay of {listed(mismodelled, 4)}": mismodelled,
        "the robots' lag and latency": spec.scenario.robots,
        f"the links' delay of {spec.delays.max():g} s": spec.delays.any(),
        f"a right-half-plane zero of size {zeros.min(initial=np.inf):.3g}": len(zeros),
        "the events that change the graph": spec.scenario.events,
        f"the rate of {spec.scenario.rate:g} Hz": True,
    }
    remedies = {
        "give a truer model or a better controller": mismodelled,
        "shorten the delay": spec.delays.any(),
        "narrow the range of eigenvalues": spec.request.eigenvalues,
        "add edges": spec.modes.real.max() > 0 or spec.hops > 1,
        "raise the rate": True,
    }
    cause, remedy = (
        ", or ".join(words for words, applies in each.items() if applies)
        for each in (causes, remedies)
    )
    return f"{opening} It is held back by {cause}. To go faster, {remedy}."


def _remedy(spec: Specification, violation: str) -> str:
    if "command" not in violation:
        return "Ask for less, or give a truer model."
    if spec.request.max_command:
        return "Raise --max-command, or start nearer together."
    return "Raise the input_limit, or set the limit with --max-command."


def notes(spec: Specification, selection: Selection, choice: Choice) -> list[str]:
    """Return notes on what a user might not expect of the chosen filter."""
    trial, verdict = choice.trial, choice.verdict
    settling = trial.settling_time
    ramp = spec.family.ramp
    found = []
    if verdict.settling_time is None:
        found.append("`check` has no settling time here, so this is that of right models' modes.")
    other_time = trial.other_settling_time
    if spec.request.eigenvalues:
        found.append(
            f"`check`'s figures are this graph's. The range settles in {other_time:.3g} s."
        )
    elif len(spec.other_modes) and other_time > NOTABLY_SLOWER * settling:
        found.append(f"The slowest graph that the events lead to settles in {other_time:.3g} s.")
    start_matters = spec.constrains_scenario_start and settling and not spec.starts_together
    if start_matters and (ratio := selection.scenario_start_ratio(trial)) >= NOTABLY_SLOWER:
        found.append(f"The scenario's own start takes longer: about {ratio * settling:.3g} s.")
    if spec.starts_together:
        first = spec.graph.agents[0].label
        found.append(f"The fleet starts together, so the command is for {first} 1 from the rest.")
    if spec.minimises_peak_gain and verdict.peak_gain:
        found.append(
            "No filter that follows a ramp is string-stable on a one-way chain. This one was "
            f"chosen for the least growth: up to {verdict.peak_gain:.3g} times at each link, and "
            f"{verdict.peak_gain**spec.hops:.3g} times over all {spec.hops}."
        )
    elif ramp and verdict.string_stable is False:
        found.append(f"To follow a ramp, errors grow up to {verdict.string_gain:.3g} times a link.")
    if choice.raised_for_ramp:
        found.append(
            f"No ramp filter keeps within {COMMAND_FACTOR:g} times the command of 1/(τs + 1)ⁿ, so "
            "the limit is the plain ramp filter's peak."
        )
    if ramp and verdict.trajectory not in ("ramp", "leader"):
        found.append(
            "The filter follows a ramp, but with these delays or plants the fleet agrees on: "
            f"{verdict.trajectory}."
        )
    return found
