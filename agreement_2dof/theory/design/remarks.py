"""What ``design`` says beside its figures: why it missed, and what one might not expect."""

from __future__ import annotations

import numpy as np

from ...errors import listed
from .selection import COMMAND_FACTOR, NOTABLY_SLOWER, Choice, Selection
from .specification import Specification
from .true_loops import is_modelled_right


def shortfall(task: Specification, objections: list[str], asked: float, reached: float) -> str:
    """Say why a settling time is out of reach, and what would help.

    Args:
        task: What the filter had to do.
        objections: Why filters that were fast enough were turned down.
        asked: The settling time that was missed, s.
        reached: That of the fastest filter found, s.
    """
    opening = f"{asked:g} s is out of reach. The fastest found takes {reached:.3g} s."
    if asked < task.travel_time:
        return f"{opening} At top speed the robots need {task.travel_time:.3g} s to meet."
    if objections:
        return f"{opening} Under a faster filter {objections[0]}. {_remedy(task, objections[0])}"
    wrong = [a.label for a in task.graph.agents if not (a.robot or is_modelled_right(a))]
    zeros = np.abs(task.family.zeros)
    causes = {
        f"the model error or input delay of {listed(wrong, 4)}": wrong,
        "the robots' lag and latency": task.scenario.robots,
        f"the links' delay of {task.delays.max():g} s": task.delays.any(),
        f"a right-half-plane zero of size {zeros.min(initial=np.inf):.3g}": len(zeros),
        "the events that change the graph": task.scenario.events,
        f"the rate of {task.scenario.rate:g} Hz": True,
    }
    remedies = {
        "give a truer model or a better controller": wrong,
        "shorten the delay": task.delays.any(),
        "narrow the range of eigenvalues": task.wishes.eigenvalues,
        "add edges": task.modes.real.max() > 0 or task.hops > 1,
        "raise the rate": True,
    }
    cause, remedy = (
        ", or ".join(words for words, applies in each.items() if applies)
        for each in (causes, remedies)
    )
    return f"{opening} It is held back by {cause}. To go faster, {remedy}."


def _remedy(task: Specification, objection: str) -> str:
    if "command" not in objection:
        return "Ask for less, or give a truer model."
    if task.wishes.max_command:
        return "Raise --max-command, or start nearer together."
    return "Raise the input_limit, or set the limit with --max-command."


def notes(task: Specification, selection: Selection, choice: Choice) -> list[str]:
    """Return what one might not expect of a design.

    Args:
        task: What the filter had to do.
        selection: What chose it.
        choice: The filter.
    """
    trial, verdict = choice.trial, choice.verdict
    settles, ramp, found = trial.settling_time, task.family.ramp, []
    if verdict.settling_time is None:
        found.append("`check` has no settling time here, so this is that of right models' modes.")
    others = trial.other_graphs
    if task.wishes.eigenvalues:
        found.append(f"`check`'s figures are this graph's. The range settles in {others:.3g} s.")
    elif len(task.other_modes) and others > NOTABLY_SLOWER * settles:
        found.append(f"The slowest graph that the events lead to settles in {others:.3g} s.")
    mixed = task.own_start_counts and settles and not task.starts_together
    if mixed and (own := selection.own_start(trial)) >= NOTABLY_SLOWER:
        found.append(f"The scenario's own start takes longer: about {own * settles:.3g} s.")
    if task.starts_together:
        first = task.graph.agents[0].label
        found.append(f"The fleet starts together, so the command is for {first} 1 from the rest.")
    if task.least_gain and verdict.peak_gain:
        found.append(
            "No filter that follows a ramp is string-stable on a one-way chain. This one was "
            f"chosen for the least growth: up to {verdict.peak_gain:.3g} times at each link, and "
            f"{verdict.peak_gain**task.hops:.3g} times over all {task.hops}."
        )
    elif ramp and verdict.string_stable is False:
        found.append(f"To follow a ramp, errors grow up to {verdict.string_gain:.3g} times a link.")
    if choice.for_a_ramp:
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
