"""Designs the network filter with the least drift, and local controllers to go with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...arguments import check_progress
from ...errors import InputError, RunError, listed
from ...scenario.load import ScenarioLike, as_scenario, changed
from ...scenario.model import Scenario
from ..analysis.check import check, figures
from ..analysis.systems.loops import Rational
from ..analysis.verdict import Verdict
from ..models.graphs import MOST_AGENTS
from ..models.linear import LOWEST_FREQUENCY, polynomials, transfer_function
from ..models.numerics import guarded
from ..synthesis.defaults import complete
from ..synthesis.reference import agreement_poles
from . import remarks
from .local_loops import with_controllers
from .request import TOO_LARGE, DesignRequest, disturbance_poles, read_wishes
from .result import Design, step_excursions
from .selection import Selection
from .specification import Specification
from .trials import Trials

__all__ = ["Design", "design"]

#: A fleet that has no settling time gets this multiple of the fastest that a plain filter reaches,
#: which leaves room for margins.
_ROOM = 2.0
#: It gets at least that of a first-order filter with a τ of this many seconds.
_SENSIBLE_TAU = 1.0
#: A plain filter with a τ of this many seconds causes no fault, and so shows what else does.
_HARMLESS_TAU = 1e3


def design(
    scenario: ScenarioLike,
    settling_time: float | None = None,
    *,
    any_delay: bool = False,
    any_switching: bool = False,
    trajectory: str | None = None,
    max_command: float | None = None,
    order: int | None = None,
    peak_gain: float | None = None,
    eigenvalues: tuple[float, float] | None = None,
    reject: str | Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
) -> Design:
    """Design the network filter that drifts least and settles in a given time.

    The drift is ``Σγ² / m²``, so the search maximises ``m = −T'(0)``, with T(0) = 1. It finds a
    local optimum from seeded guesses, so the result repeats. ``check`` then measures that on the
    true plants, delays and graph. The plain filter ``1 / (τs + 1)ⁿ`` of the same settling time is
    always a candidate. A chain stays string-stable, unless it has to follow a ramp.

    Args:
        scenario: The fleet to design for, or its name or path. It gets the 2DOF protocol.
        settling_time: Seconds, as ``check`` counts them, above 0 and below 1e6. By default the
            scenario's present one, or one within reach.
        any_delay: Whether to keep ``|T(jω)| ≤ 1``, so that the fleet agrees under any constant
            delays. This overrides ``peak_gain``.
        any_switching: Whether to keep the impulse response from turning negative. No agent then
            first moves the wrong way, and the fleet agrees while its graph and delays change.
        trajectory: What to agree on: ``constant``, or ``ramp`` as for platoons and clocks. By
            default a ramp if the scenario's own filter agrees on one.
        max_command: The limit on each agent's command from the scenario's start. By default three
            times the plain filter's peak, and no more than the agent's ``input_limit``.
        order: The most poles that T may have, from as many as the plants need up to 8. By default
            5, or more if the plants need it.
        peak_gain: The cap on ``|T(jω)|``, at least 1. By default 4. A higher cap trades delay
            margin for less drift. Without one, robots are designed for as by ``any_switching``.
        eigenvalues: A range ``(low, high)`` of eigenvalues of ``D⁻¹A`` to design for as well as
            this graph's, with −1 ≤ low ≤ high < 1.
        reject: One or more disturbances for which every agent gets a new local controller:
            ``step``, ``ramp``, or ``sine:ω`` with ω in rad/s. With none, the controllers stay.
            Given alone, it keeps the filter.
        progress: Called as the search goes on, with the share of its guesses reached, up to 1.
            It starts again for each further search.

    Returns:
        The filter, its scenario and its figures. Look at ``met``: a settling time that is out of
        reach is no error.

    Raises:
        InputError: If an argument is of the wrong type or out of range, two contradict each other,
            there are more than 3,000 agents, or a plant allows no filter or no such controller.
        RunError: If no filter can help, as with a split graph or an unstable local loop, or none
            was found that keeps the limits at any speed.

    Example:
        >>> result = design("five_integrators", 10, any_delay=True, order=2)
        >>> result.met, result.verdict.any_delay, result.drift * result.settling_time**2 < 4.81
        (True, True, True)
    """
    given = as_scenario(scenario)
    wishes = read_wishes(
        settling_time=settling_time,
        any_delay=any_delay,
        any_switching=any_switching,
        trajectory=trajectory,
        max_command=max_command,
        order=order,
        peak_gain=peak_gain,
        eigenvalues=eigenvalues,
    )
    poles = disturbance_poles(reject)
    check_progress(progress)
    if len(given.agents) > MOST_AGENTS:
        raise given.source.error(("agents",), f"`design` has a limit of {MOST_AGENTS:,} agents.")
    keeps_filter = bool(len(poles)) and wishes == DesignRequest() and given.protocol == "2dof"
    wishes, notes = _with_trajectory(given, wishes)
    with guarded(given):
        base, refitted = with_controllers(changed(given, protocol={}), poles)
        refits = [
            f"The controller of {listed(refitted)} rang or left a steady error on the simulated "
            "plant, so one was chosen that holds on it."
        ] * bool(refitted)
        if keeps_filter:
            kept = _with_the_same_filter(given, base, refits)
            if kept.met or _present_settling_time(given) is None:
                return kept
            notes.append("The old filter does not agree under these controllers, so this is new.")
        return _with_a_new_filter(given, Specification(base, wishes), notes + refits, progress)


def _with_trajectory(scenario: Scenario, wishes: DesignRequest) -> tuple[DesignRequest, list[str]]:
    """Decide what the fleet is to agree on, and say so where that is not what it agreed on."""
    obstacles = {
        "robots must come to rest": scenario.robots,
        "--any-switching forbids the overshoot that a ramp needs": wishes.any_switching,
        "--any-delay forbids the gain above 1 that a ramp needs": wishes.any_delay,
        "a peak gain of 1 forbids the gain above 1 that a ramp needs": wishes.peak_gain == 1,
    }
    obstacle = next((words for words, applies in obstacles.items() if applies), "")
    if wishes.trajectory == "ramp" and obstacle:
        raise InputError(f"trajectory: no filter can agree on a ramp, as {obstacle}. Drop one.")
    own = scenario.network_filter
    poles = agreement_poles(own) if own and not wishes.trajectory else np.zeros(1)
    oscillates = bool((np.abs(poles) > LOWEST_FREQUENCY).any())
    if wishes.trajectory or (len(poles) < 2 and not oscillates):
        return replace(wishes, trajectory=wishes.trajectory or "constant"), []
    old = "an oscillation" if oscillates else "a ramp" if len(poles) == 2 else "a curve"
    new = "constant" if oscillates or obstacle else "ramp"
    why = obstacle if old == "a ramp" else "`design` has no such filter"
    note = f"The old filter agreed on {old}, but {why}. This one agrees on a {new}."
    return replace(wishes, trajectory=new), [note] * bool(why)


def _present_settling_time(scenario: Scenario) -> float | None:
    try:
        found = figures(scenario)
    except InputError:
        return None
    settles = found.settling_time
    return settles if settles and settles < TOO_LARGE else None


def _with_the_same_filter(given: Scenario, base: Scenario, notes: list[str]) -> Design:
    own = complete(given).network_filter
    assert own is not None
    scenario = changed(base, protocol={"type": "2dof", "network_filter": own.document()})
    verdict = check(scenario)
    why = "The filter was kept, and the fleet does not agree. Leave out --reject for a new one."
    return replace(
        _result(
            Specification(base, DesignRequest()),
            scenario,
            verdict,
            ["The filter was kept.", *notes],
        ),
        met=verdict.outcome != "fails",
        shortfall=why if verdict.outcome == "fails" else None,
    )


def _with_a_new_filter(
    given: Scenario, task: Specification, notes: list[str], progress: Callable[[float], None] | None
) -> Design:
    selection, asked = Selection(task, progress or None), task.wishes.settling_time
    present = None if asked else _present_settling_time(given)
    target = asked or present or _sensible_settling_time(task, selection.trials)
    target = max(target, task.travel_time)
    choice = selection.best(target)
    objections = list(selection.objections)
    choice = choice or selection.fastest(target)
    if choice is None:
        raise RunError(_why_none(task, selection))
    trial = choice.trial
    document = transfer_function(*trial.rational).document()
    scenario = changed(task.scenario, protocol={"type": "2dof", "network_filter": document})
    result = _result(task, scenario, choice.verdict, notes + remarks.notes(task, selection, choice))
    settles = max(trial.settling_time, trial.other_graphs if task.wishes.eigenvalues else 0.0)
    limit = float(choice.limits.max())
    result = replace(
        result, settling_time=settles, command_limit=limit if limit < math.inf else None
    )
    if asked and (trial.slowest > asked or asked < task.travel_time):
        why = remarks.shortfall(task, objections, asked, trial.slowest)
        return replace(result, met=False, shortfall=why)
    if present and trial.slowest > present:
        result.notes.append(remarks.shortfall(task, objections, float(f"{present:.3g}"), settles))
    return result


def _sensible_settling_time(task: Specification, trials: Trials) -> float:
    member = task.family.plain()
    usual = trials.measured(member, max(_SENSIBLE_TAU, trials.least_unit(member))).slowest
    fastest = trials.plain(task.scenario.period, task.family.ramp)
    times = [usual, _ROOM * fastest.slowest if fastest else _SENSIBLE_TAU]
    return float(f"{max(each for each in times if each < math.inf):.2g}")


def _why_none(task: Specification, selection: Selection) -> str:
    if selection.objections:
        return (
            "No filter was found that keeps the limits at any speed: "
            f"{listed(selection.objections, separator=', or ')}. Ask for less."
        )
    slow = task.family.plain().stretched(_HARMLESS_TAU)
    reasons = " ".join(selection.trials.verdict(slow).reasons)
    return f"No filter was found that passes `check`. {reasons}"


def _result(task: Specification, scenario: Scenario, verdict: Verdict, notes: list[str]) -> Design:
    """Return the design of ``scenario``, which has its filter, as one that is met."""
    assert scenario.network_filter is not None
    rational = Rational(*polynomials(scenario.network_filter))
    peaks = Trials(task).commands(rational)
    peak = None if peaks is None else float(peaks.max())
    speed = min(map(scenario.safety.speed_of, scenario.robots), default=math.inf)
    if peak and peak > speed:
        notes = [
            *notes,
            f"It asks for up to {peak:.2g} m/s of robots that drive {speed:.2g} m/s, so a run can "
            "take longer. --max-command limits that, at the price of a longer settling time.",
        ]
    overshoot, undershoot = step_excursions(scenario.network_filter)
    return Design(
        scenario,
        verdict,
        transfer_function(*rational).document(),
        verdict.settling_time,
        verdict.drift,
        met=True,
        peak_command=peak,
        overshoot=overshoot,
        undershoot=undershoot,
        notes=notes,
    )
