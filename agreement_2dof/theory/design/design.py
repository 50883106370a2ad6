"""Designs the network filter with the least drift, and local controllers to go with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError, RunError
from ...runtime.arrays import Array
from ...runtime.robots.robot import NETWORK_LATENCY
from ...scenario.load import changed
from ...scenario.model import Scenario
from ..analysis import stability
from ..analysis.check import check
from ..analysis.connectivity import graph_faults
from ..analysis.loops import Fleet, Rational
from ..analysis.performance import mode_responses, settling_times
from ..analysis.time_steps import BAND
from ..analysis.verdict import Verdict
from ..models.graphs import MOST_AGENTS, Graph
from ..models.linear import transfer_function
from ..models.numerics import guarded
from ..models.plants import Unrealisable
from ..synthesis.controllers import rejecting_controller
from ..synthesis.defaults import complete, filter_requirements
from .filter_search import Search, lag, time_scaled

#: The most poles that are searched unless ``order`` is given. Each further one gains less.
_DEFAULT_ORDER = 4
#: The most poles that ``order`` may ask for, which bounds the time that the search takes.
_HIGHEST_ORDER = 8
#: The cap on ``|T(jω)|`` unless one is given. A higher peak trades delay margin for less drift.
_DEFAULT_PEAK_GAIN = 4.0
#: Starting points at each order above 2. There are several, as each leads to a local optimum.
_GUESSES = 8
#: The most Hz for which a robot's controller is designed. Its wheels lag, which the integrator
#: model hides, and a slow rate stands in for that lag.
_ROBOT_DESIGN_RATE = 5.0


@dataclass(frozen=True)
class Design:
    """A designed network filter, and the scenario that uses it.

    Attributes:
        scenario: The given scenario under the 2DOF protocol, with the new filter and every
            agent's controller written in.
        verdict: What ``check`` finds for that scenario.
        network_filter: T as a scenario file gives it: the coefficients ``num`` and ``den``, highest
            power of s first.
        settling_time: Seconds that the slowest mode takes to stay within 2%, after a bumpless
            start, over all the eigenvalues that were designed for.
        drift: Growth per second of the agreed value's variance, for one axis and noise of
            intensity 1, as in ``verdict``.
        met: False where the settling time asked for is out of reach. The filter is then the
            fastest that was found.
    """

    scenario: Scenario
    verdict: Verdict
    network_filter: dict[str, list[float]]
    settling_time: float
    drift: float | None
    met: bool

    def as_dict(self) -> dict[str, Any]:
        """Return the design as ``agreement design --json`` prints it."""
        own = ("network_filter", "settling_time", "drift", "met")
        checked = ("agrees", "reasons", "any_delay", "delay_margin", "peak_gain")
        return {
            **{key: getattr(self, key) for key in own},
            **{key: getattr(self.verdict, key) for key in checked},
            "controllers": {
                agent.name: agent.controller.document()
                for agent in self.scenario.agents
                if agent.controller
            },
        }


def design(
    scenario: Scenario,
    settling_time: float,
    *,
    any_delay: bool = False,
    order: int | None = None,
    peak_gain: float | None = None,
    eigenvalues: tuple[float, float] | None = None,
    reject: Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
) -> Design:
    """Design the network filter that drifts least and settles in a given time.

    The drift is ``Σγ² / m²``, so the search maximises ``m = −T'(0)``, with T(0) = 1. It finds a
    local optimum from seeded guesses, so the result repeats, and it passes that through ``check``.

    Args:
        scenario: The fleet to design for. Its own protocol and filter are replaced.
        settling_time: Seconds after a bumpless start from which every mode is to stay within 2%.
            Above 0 and below 1e6.
        any_delay: Whether to keep ``|T(jω)| ≤ 1``, so that the fleet agrees under any constant
            delays. This overrides ``peak_gain``.
        order: The most poles that T may have, from as many as the plants need up to 8. By default
            4, or more if the plants need it.
        peak_gain: The cap on ``|T(jω)|``, at least 1 and by default 4. A higher cap trades delay
            margin for less drift.
        eigenvalues: A range ``(low, high)`` of eigenvalues of ``D⁻¹A`` to design for as well as
            this graph's, with −1 ≤ low ≤ high < 1.
        reject: Disturbances for which every agent gets a new local controller: ``step``,
            ``ramp``, or ``sine:ω`` with ω in rad/s. With none, the controllers stay.
        progress: Called as the search goes on, with the share of its guesses reached, up to 1.
            It starts again if the settling time proves out of reach.

    Returns:
        The filter, its scenario and its figures. Look at ``met``: a settling time that is out of
        reach is no error.

    Raises:
        InputError: If an argument is out of range, there are more than 3,000 agents, or a plant
            allows no filter or no such controller.
        RunError: If no filter can help, as with a split graph or an unstable local loop, or none
            was found that passes ``check``.

    Example:
        >>> from agreement_2dof import load_scenario
        >>> result = design(load_scenario("five_integrators"), 10, any_delay=True, order=2)
        >>> result.met, result.verdict.any_delay, result.drift * result.settling_time**2 < 4.81
        (True, True, True)
    """
    if not 0 < settling_time < 1e6:
        raise InputError(
            f"settling time: give seconds above 0 and below 1e6, not {settling_time:g}."
        )
    if peak_gain is not None and not 1 <= peak_gain < 1e6:
        raise InputError(f"peak gain: give at least 1, which is T(0), not {peak_gain:g}.")
    base = _with_controllers(changed(scenario, protocol={}), reject)
    modes = _modes(base, eigenvalues)
    degree, zeros = filter_requirements(base)
    least = degree + len(zeros)
    if order is not None and not least <= order <= max(least, _HIGHEST_ORDER):
        raise InputError(
            f"order: these plants need {least} to {max(least, _HIGHEST_ORDER)}, not {order}."
        )
    # Left alone, the search would spend all of the delay margin, and a real network has some delay.
    delay = 1.2 * scenario.topology.longest_delay + min(NETWORK_LATENCY, settling_time / 100)
    search = Search(
        order=max(_DEFAULT_ORDER, degree + 1) if order is None else order - len(zeros),
        relative_degree=degree,
        zeros=zeros,
        modes=_representatives(modes),
        peak=1.0 if any_delay else peak_gain or _DEFAULT_PEAK_GAIN,
        max_pole=scenario.rate,
        latency=1.5 * scenario.period + (0 if any_delay else delay),
    )
    with guarded(scenario):
        return _first_that_passes(base, search, modes, settling_time, progress)


def _first_that_passes(
    base: Scenario,
    search: Search,
    modes: Array,
    settling_time: float,
    progress: Callable[[float], None] | None,
) -> Design:
    # Each round asks for less, for where the search's model of the fleet is too hopeful.
    fallback = None
    for relaxation in 2.0 ** np.arange(8):
        target = settling_time * relaxation
        for settles, rational in _candidates(
            search, modes, target, progress if relaxation == 1 else None
        ):
            document = transfer_function(*rational).document()
            designed = changed(base, protocol={"type": "2dof", "network_filter": document})
            verdict = check(designed)
            met = settles <= settling_time
            result = Design(
                designed, verdict, document, settles, verdict.drift, met and bool(verdict.agrees)
            )
            if verdict.agrees and (verdict.any_delay or search.peak > 1):
                return result
            fallback = fallback or result
            if verdict.lowest_rate and any("local loop" in reason for reason in verdict.reasons):
                raise RunError(f"No filter can help. {' '.join(verdict.reasons)}")
        search = replace(search, order=search.relative_degree, overshoot=2 * search.overshoot)
    reasons = " ".join(fallback.verdict.reasons) if fallback else ""
    raise RunError(
        f"No filter was found that passes `check`. {reasons or 'Allow a higher peak gain.'}"
    )


def _with_controllers(scenario: Scenario, reject: Sequence[str]) -> Scenario:
    """Write each agent's controller into the scenario, so that the result is complete."""
    poles = _disturbance_poles(reject)
    document, completed = scenario.document, complete(scenario)
    made = {}
    for agent in {agent.plant: agent for agent in scenario.agents if reject}.values():
        try:
            rate = min(scenario.rate, _ROBOT_DESIGN_RATE) if agent.robot else scenario.rate
            made[agent.plant] = rejecting_controller(agent.plant, poles, rate)
        except Unrealisable as error:
            raise scenario.source.error(scenario.place_of(agent, "plant"), str(error)) from None
    defaults = {k: v for k, v in document.get("defaults", {}).items() if k != "controller"}
    agents = {label: dict(keys) for label, keys in document["agents"].items()}
    chosen = [made.get(agent.plant, agent.controller) for agent in completed.agents]
    for keys, controller in zip(agents.values(), chosen, strict=True):
        keys.pop("controller", None)
        if controller is not None:
            (defaults if len(set(chosen)) == 1 else keys)["controller"] = controller.document()
    result = changed(scenario, defaults=defaults, agents=agents)
    if found := stability.local_faults(Fleet(complete(result))):
        raise RunError(f"No filter can help. {' '.join(found)} Or pass --reject step.")
    return result


def _disturbance_poles(classes: Sequence[str]) -> Array:
    """Return the internal model's poles: 0 for a step, 0 twice for a ramp, ±jω for each sine."""
    at_origin, omegas = 0, set()
    for word in classes:
        kind, _, figure = word.lower().partition(":")
        try:
            if kind == "sine" and 0 < float(figure) < 1e6:
                omegas.add(float(figure))
            else:
                at_origin = max(at_origin, 1 + ["step", "ramp"].index(word.lower()))
        except ValueError:
            raise InputError(
                f"reject: '{word}' is not step, ramp, or sine:ω as in sine:2."
            ) from None
    return np.array(
        [0.0] * at_origin + [sign * omega for omega in sorted(omegas) for sign in (1j, -1j)]
    )


def _modes(scenario: Scenario, eigenvalues: tuple[float, float] | None) -> Array:
    """Return the modes of every graph of the run, and 100 from the range of ``eigenvalues``."""
    if len(scenario.agents) > MOST_AGENTS:
        raise scenario.source.error(("agents",), f"`design` has a limit of {MOST_AGENTS:,} agents.")
    graphs = [Graph(scenario, topology) for _, topology in scenario.topologies()]
    if found := graph_faults(graphs[-1]):
        raise RunError(f"No filter can help. {' '.join(found)}")
    modes = [graph.modes for graph in graphs]
    if eigenvalues is not None:
        low, high = eigenvalues
        if not -1 <= low <= high < 1:
            raise InputError(f"eigenvalues: give −1 ≤ low ≤ high < 1, not {low:g} and {high:g}.")
        modes.append(1 - np.geomspace(1 - high, 1 - low, 100))
    return np.unique(np.concatenate(modes))


def _representatives(modes: Array, count: int = 9) -> Array:
    """Return a few modes that stand for all: both ends, and more of those near 1, the slow ones."""
    modes = modes[modes.imag >= 0]
    if len(modes) <= count:
        return modes
    places = np.log(1 - modes)
    chosen = [int(modes.real.argmax()), int(modes.real.argmin())]
    while len(chosen) < count:
        chosen.append(int(np.abs(places[:, None] - places[chosen]).min(axis=1).argmax()))
    return modes[chosen]


def _candidates(
    search: Search, modes: Array, target: float, progress: Callable[[float], None] | None
) -> Iterator[tuple[float, Rational]]:
    """Yield filters with their settling times: those on target by drift, then the rest by speed."""
    orders = range(search.relative_degree, search.order + 1)
    work = [
        (each, guess)
        for each in (replace(search, order=order) for order in orders)
        for guess in each.first_guesses(target, _GUESSES if each.order > 2 else 2)
    ]
    found = []
    if search.relative_degree == 1 and not len(search.zeros):
        tau = target * (1 - modes.real.max()) / math.log(1 / BAND)
        if tau * search.max_pole >= 1:
            found.append(
                _measured(Rational(np.ones(1), np.array([tau, 1.0])), search, modes, target)
            )
    for fastest_possible in (False, True):
        for done, (each, guess) in enumerate(work):
            if progress:
                progress((done + 1) / len(work))
            if fastest_possible:
                slowest = max(1 / search.max_pole, search.latency, *(1 / np.abs(search.zeros)))
                guess[0] = math.log(20 * slowest / (1 - modes.real.max()))
            point = each.improve(guess, fastest_possible=fastest_possible)
            if point is not None:
                rational = time_scaled(each.filter(point), math.exp(point[0]))
                found.append(_measured(rational, search, modes, target))
        if any(settles <= target for settles, _ in found):
            break
    found = [entry for entry in found if math.isfinite(entry[0])]
    yield from sorted(found, key=lambda entry: (max(entry[0], target), -lag(entry[1])))


def _measured(
    rational: Rational, search: Search, modes: Array, target: float
) -> tuple[float, Rational]:
    """Measure a filter on every mode, and stretch it in time onto the target if that is allowed."""
    omegas = 1j * np.geomspace(1e-3, 1e4, 4000) / lag(rational)
    gain = np.abs(np.polyval(rational.num, omegas) / np.polyval(rational.den, omegas)).max()
    if gain > search.peak + 1e-10 or (mode_responses(rational, modes)[0].real >= 0).any():
        return math.inf, rational
    settles = float(settling_times(rational, modes).max())
    stretch = float(target) / settles * (1 - 1e-5)
    if len(search.zeros) or stretch < 0.8:
        return settles, rational
    return settles * stretch, time_scaled(rational, stretch)
