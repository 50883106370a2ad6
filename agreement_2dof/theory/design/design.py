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
from ..models.graphs import MAX_AGENTS
from ..models.linear import LOWEST_FREQUENCY, polynomials, transfer_function
from ..models.numerics import guarded
from ..synthesis.defaults import complete
from ..synthesis.reference import agreement_poles
from . import remarks
from .local_loops import with_controllers
from .request import TOO_LARGE, DesignRequest, disturbance_poles, read_request
from .result import Design, step_excursions
from .selection import Selection
from .specification import Specification
from .trials import Trials

__all__ = ["Design", "design"]

#: If a fleet has no settling time yet, its target is this multiple of the fastest time that a plain
#: filter reaches, which leaves room for margins.
_SETTLING_FACTOR = 2.0
#: Time constant, in s, of the plain filter whose settling time is the lower bound on the default
#: target of a fleet that has no settling time yet.
_DEFAULT_TAU = 1.0
#: Time constant, in s, of a plain filter that is too slow to cause a fault. Any fault that remains
#: under this filter has another cause.
_SLOW_TAU = 1e3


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
    local optimum from seeded initial guesses, so the result is repeatable. ``check`` then measures
    that filter on the true plants, delays and graph. The plain filter ``1 / (τs + 1)ⁿ`` with the
    same settling time is always a candidate. A chain stays string-stable, unless it has to follow a
    ramp.

    Args:
        scenario: The scenario to design for, or its name or path. The result uses the 2DOF
            protocol.
        settling_time: The target settling time as ``check`` defines it, in seconds, above 0 and
            below 1e6. The default is the scenario's current settling time or, if it has none, an
            achievable one.
        any_delay: Whether to keep ``|T(jω)| ≤ 1``, so that the fleet agrees under any constant
            delays. This overrides ``peak_gain``.
        any_switching: Whether to keep the impulse response from turning negative. No agent then
            first moves the wrong way, and the fleet agrees while its graph and delays change.
        trajectory: What to agree on: ``constant``, or ``ramp`` as for platoons and clocks. By
            default a ramp if the scenario's own filter agrees on one.
        max_command: The limit on each agent's command from the scenario's start. By default three
            times the plain filter's peak, and no more than the agent's ``input_limit``.
        order: The largest number of poles that T may have, from as many as the plants need up to 8.
            By default 5, or more if the plants need it.
        peak_gain: The cap on ``|T(jω)|``, at least 1. By default 4. A higher cap trades delay
            margin for less drift. If no cap is given, a fleet of robots is designed as with
            ``any_switching``.
        eigenvalues: A range ``(low, high)`` of eigenvalues of ``D⁻¹A`` to design for as well as
            this graph's, with −1 ≤ low ≤ high < 1.
        reject: One or more disturbances for which every agent gets a new local controller:
            ``step``, ``ramp``, or ``sine:ω`` with ω in rad/s. With none, the controllers are kept.
            If ``reject`` is the only option given, the filter is kept.
        progress: A function that is called during the search with the fraction of the initial
            guesses reached, up to 1. The fraction starts again for each further search.

    Returns:
        The filter, its scenario and its figures. Check ``met``, because an unachievable settling
        time does not raise an error.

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
    request = read_request(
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
    if len(given.agents) > MAX_AGENTS:
        raise given.source.error(("agents",), f"`design` has a limit of {MAX_AGENTS:,} agents.")
    keeps_filter = bool(len(poles)) and request == DesignRequest() and given.protocol == "2dof"
    request, notes = _with_trajectory(given, request)
    with guarded(given):
        base, refitted = with_controllers(changed(given, protocol={}), poles)
        controller_notes = []
        if refitted:
            controller_notes.append(
                f"The controller of {listed(refitted)} rang or left a steady error on the "
                "simulated plant, so one was chosen that holds on it."
            )
        if keeps_filter:
            kept = _with_the_same_filter(given, base, controller_notes)
            if kept.met or _current_settling_time(given) is None:
                return kept
            notes.append("The old filter does not agree under these controllers, so this is new.")
        return _with_a_new_filter(
            given, Specification(base, request), notes + controller_notes, progress
        )


def _with_trajectory(scenario: Scenario, request: DesignRequest) -> tuple[DesignRequest, list[str]]:
    """Return the request with its trajectory decided, and a note if the trajectory changes."""
    ramp_conflicts = {
        "robots must come to rest": scenario.robots,
        "--any-switching forbids the overshoot that a ramp needs": request.any_switching,
        "--any-delay forbids the gain above 1 that a ramp needs": request.any_delay,
        "a peak gain of 1 forbids the gain above 1 that a ramp needs": request.peak_gain == 1,
    }
    conflict = next((words for words, applies in ramp_conflicts.items() if applies), "")
    if request.trajectory == "ramp" and conflict:
        raise InputError(f"trajectory: no filter can agree on a ramp, as {conflict}. Drop one.")
    old_filter = scenario.network_filter
    poles = agreement_poles(old_filter) if old_filter and not request.trajectory else np.zeros(1)
    oscillates = bool((np.abs(poles) > LOWEST_FREQUENCY).any())
    if request.trajectory or (len(poles) < 2 and not oscillates):
        return replace(request, trajectory=request.trajectory or "constant"), []
    old = "an oscillation" if oscillates else "a ramp" if len(poles) == 2 else "a curve"
    new = "constant" if oscillates or conflict else "ramp"
    why = conflict if old == "a ramp" else "`design` has no such filter"
    note = f"The old filter agreed on {old}, but {why}. This one agrees on a {new}."
    return replace(request, trajectory=new), [note] if why else []


def _current_settling_time(scenario: Scenario) -> float | None:
    try:
        found = figures(scenario)
    except InputError:
        return None
    settling = found.settling_time
    return settling if settling and settling < TOO_LARGE else None


def _with_the_same_filter(given: Scenario, base: Scenario, notes: list[str]) -> Design:
    """Return the design that keeps the filter of ``given`` and the controllers of ``base``."""
    old_filter = complete(given).network_filter
    assert old_filter is not None
    scenario = changed(base, protocol={"type": "2dof", "network_filter": old_filter.document()})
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
    given: Scenario, spec: Specification, notes: list[str], progress: Callable[[float], None] | None
) -> Design:
    selection = Selection(spec, progress or None)
    requested = spec.request.settling_time
    current = None if requested else _current_settling_time(given)
    target = requested or current or _default_settling_time(spec, selection.trials)
    target = max(target, spec.travel_time)
    choice = selection.best(target)
    violations = list(selection.violations)
    choice = choice or selection.fastest(target)
    if choice is None:
        raise RunError(_no_filter_message(spec, selection))
    trial = choice.trial
    document = transfer_function(*trial.rational).document()
    scenario = changed(spec.scenario, protocol={"type": "2dof", "network_filter": document})
    result = _result(spec, scenario, choice.verdict, notes + remarks.notes(spec, selection, choice))
    settling = max(
        trial.settling_time, trial.other_settling_time if spec.request.eigenvalues else 0.0
    )
    limit = float(choice.limits.max())
    result = replace(
        result, settling_time=settling, command_limit=limit if limit < math.inf else None
    )
    if requested and (trial.slowest > requested or requested < spec.travel_time):
        why = remarks.shortfall(spec, violations, requested, trial.slowest)
        return replace(result, met=False, shortfall=why)
    if current and trial.slowest > current:
        result.notes.append(remarks.shortfall(spec, violations, float(f"{current:.3g}"), settling))
    return result


def _default_settling_time(spec: Specification, trials: Trials) -> float:
    """Return an achievable target, in s, for a fleet that has no settling time yet."""
    candidate = spec.family.plain()
    usual = trials.measured(candidate, max(_DEFAULT_TAU, trials.min_unit(candidate))).slowest
    fastest = trials.plain(spec.scenario.period, spec.family.ramp)
    times = [usual, _SETTLING_FACTOR * fastest.slowest if fastest else _DEFAULT_TAU]
    return float(f"{max(each for each in times if each < math.inf):.2g}")


def _no_filter_message(spec: Specification, selection: Selection) -> str:
    """Return the error message for a search that found no acceptable filter."""
    if selection.violations:
        return (
            "No filter was found that keeps the limits at any speed: "
            f"{listed(selection.violations, separator=', or ')}. Ask for less."
        )
    slow = spec.family.plain().stretched(_SLOW_TAU)
    reasons = " ".join(selection.trials.verdict(slow).reasons)
    return f"No filter was found that passes `check`. {reasons}"


def _result(spec: Specification, scenario: Scenario, verdict: Verdict, notes: list[str]) -> Design:
    """Return the ``Design``, with ``met`` true, of a scenario that already has its filter."""
    assert scenario.network_filter is not None
    rational = Rational(*polynomials(scenario.network_filter))
    peaks = Trials(spec).commands(rational)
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
