"""Selects the best filter that settles in time on the true fleet, or else the fastest filter."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..analysis.feasibility.latency import longest_latency
from ..analysis.systems.loops import Rational
from ..analysis.systems.time_steps import BAND
from ..analysis.verdict import Verdict
from ..models.graphs import Graph
from .coupling import Coupling
from .filter_search import MAX_GROWTH, Search
from .filters import lag
from .first_ticks import first_commands
from .responses import TAIL_TIMES, Motion, Responses
from .specification import Specification
from .trials import Trial, Trials, with_filter

#: The default limit on the command, as a multiple of the plain filter's peak.
COMMAND_FACTOR = 3.0
#: A run that takes at least this multiple of the settling time counts as missing it.
NOTABLY_SLOWER = 1.1
#: Factor on a limit that is set to a filter's own peak, so that the filter meets it despite
#: rounding.
_ROUNDING = 1.001
#: Fraction of a command limit that the search uses, since it only samples the command.
_COMMAND_USED = 0.97
#: Number of times that the search's limit is lowered for an optimum whose true command exceeds the
#: limit.
_TIGHTENINGS = 2
#: Number of times that an unachievable settling time is doubled before the search gives up.
_MAX_DOUBLINGS = 12
#: Number of bisections between an unachievable settling time and an achievable one.
_BISECTIONS = 4
#: Largest factor by which an optimised filter is assumed to be faster than the plain filter.
_MAX_SPEEDUP = 8


class Choice(NamedTuple):
    """A filter that meets every constraint.

    Attributes:
        trial: The filter and its settling time.
        verdict: The verdict of ``check`` with this filter.
        limits: The limit on each present agent's command.
        raised_for_ramp: Whether the limits had to be raised to the plain ramp filter's peak.
    """

    trial: Trial
    verdict: Verdict
    limits: Array
    raised_for_ramp: bool


class Selection:
    """Chooses a filter for one specification.

    Args:
        progress: A function that is called with the completed fraction of each search.

    Attributes:
        trials: Measures filters on the true fleet.
        violations: The distinct reasons why filters that settled in time were rejected, in order.
    """

    def __init__(self, spec: Specification, progress: Callable[[float], None] | None) -> None:
        self._spec = spec
        self._progress = progress
        self._coupling = Coupling(spec)
        self.trials = Trials(spec)
        self.violations: dict[str, None] = {}

    def best(self, target: float, *, search: bool = True) -> Choice | None:
        """Return the filter with the least drift that settles in time and meets every constraint.

        Args:
            target: The settling time, s.
            search: Whether to optimise. If false, only the plain filter is tried.
        """
        ramp = self._spec.family.ramp
        plain_constant = self.trials.plain(target, ramp=False)
        plain = self.trials.plain(target, ramp=True) if ramp else plain_constant
        in_time = [plain] if plain and plain.slowest <= target else []
        usual = self._limits(
            COMMAND_FACTOR * self._run_peaks(plain_constant).max() if plain_constant else 0.0
        )
        # A ramp filter needs larger commands. If none meets the usual limit, the limit is raised to
        # the plain ramp filter's peak.
        raised = self._limits(_ROUNDING * self._run_peaks(plain).max()) if ramp and plain else usual
        for limits in [usual, raised] if (raised > usual).any() else [usual]:
            found = self._searched(target, plain_constant, limits) if search else None
            for trial in sorted(filter(None, [*in_time, found]), key=self._cost):
                if self._accepts(trial, limits):
                    verdict = self.trials.verdict(trial.rational)
                    return Choice(trial, verdict, limits, limits is not usual)
        return None

    def fastest(self, missed: float) -> Choice | None:
        """Return the fastest acceptable filter found, after a target of ``missed`` s has failed."""
        plain = self.trials.plain(missed, self._spec.family.ramp)
        start = max(missed, plain.slowest) if plain else missed
        targets = [start * 2.0**step for step in range(_MAX_DOUBLINGS)]
        found = next(filter(None, (self.best(each, search=False) for each in targets)), None)
        found = found or next(filter(None, map(self.best, targets[1:8:2])), None)
        if found is None:
            return None
        high = found.trial.slowest
        low = max(missed, high / _MAX_SPEEDUP)
        for _ in range(_BISECTIONS):
            if high < 1.1 * low:
                break
            middle = _rounded_up(math.sqrt(low * high))
            if faster := self.best(middle):
                found, high = faster, middle
            else:
                low = middle
        return self._sped_up(found, missed)

    def _sped_up(self, found: Choice, missed: float) -> Choice:
        """Speed the chosen filter up, as near to ``missed`` s as the constraints allow."""
        low = target = missed
        for _ in range(_BISECTIONS + 1):
            trial = self.trials.tuned(found.trial.candidate, found.trial.unit, target)
            if trial and not self._violation(trial, found.limits):
                found = found._replace(trial=trial, verdict=self.trials.verdict(trial.rational))
            else:
                low = target
            if found.trial.slowest < 1.02 * low:
                break
            target = math.sqrt(low * found.trial.slowest)
        return found

    def scenario_start_ratio(self, trial: Trial) -> float:
        """Return how long the scenario's own start takes to settle, in settling times (≥ 1)."""
        return float(TAIL_TIMES[self._motion(trial).late_spread[0] > BAND].max(initial=1.0))

    def _motion(self, trial: Trial) -> Motion:
        unit = trial.settling_time or trial.slowest
        tau = min(abs(lag(trial.rational, trial.candidate.family.ramp)) / unit, 1.0)
        return Responses(self._spec, self._coupling, unit, tau)([_in_units(trial, unit)])

    def _limits(self, default: float) -> Array:
        """Return each agent's command limit, given a default limit. A default of 0 means none."""
        limits = self._spec.command_limits
        return limits if self._spec.request.max_command else np.minimum(limits, default or math.inf)

    def _searched(self, target: float, plain: Trial | None, limits: Array) -> Trial | None:
        """Return the optimum of the search, or else of a second search with other constraints.

        The second search relaxes the limits on the transient. Except for a ramp filter it also caps
        the gain at 1, so that its result depends less on the model.
        """
        spec = self._spec
        unit = target - longest_latency(spec.scenario)
        if plain is None or unit <= 0:
            return None
        tau = plain.unit / max(plain.slowest, unit)
        responses = Responses(spec, self._coupling, unit, tau)
        motion = responses([_in_units(plain, unit)])
        # The model leaves out a zero start and a late leader, so it is scaled to the true peak.
        peaks = self.trials.commands(plain.rational)
        scale = motion.commands.max() / peaks.max() if peaks is not None and peaks.any() else 1.0
        model_limits = _COMMAND_USED * min(scale or 1.0, 1.0) * limits[self._coupling.monitored]
        growth = max(MAX_GROWTH, 1.05 * motion.early_modes.max(initial=0))
        growth = max(growth, 1.05 * motion.early_spread.max() * (not responses.leader_moves))
        search = Search(spec, responses, unit, tau, model_limits, growth, spec.peak)
        search = replace(search, growth=math.inf) if spec.minimises_peak_gain else search
        # A gain of at most 1 is stable whatever the model has left out.
        peak = spec.peak if spec.family.ramp else 1.0
        easier = replace(search, peak=peak, worst_start=math.inf, growth=2 * search.growth)
        return self._optimum(search, target, limits) or self._optimum(easier, target, limits)

    def _optimum(self, search: Search, target: float, limits: Array) -> Trial | None:
        """Return the best local optimum that is acceptable on the true fleet, after tuning."""
        for candidate in search.optima(self._progress):
            trial = self.trials.tuned(candidate, search.unit, target)
            tighter = search
            for _ in range(_TIGHTENINGS):
                if not trial or (excess := self._command_usage(trial, limits)) <= 1:
                    break
                tighter = replace(tighter, limits=tighter.limits / excess * _COMMAND_USED)
                again = tighter.improve(trial.candidate)
                trial = self.trials.tuned(again.candidate, search.unit, target) if again else None
            if (
                trial
                and self._spec.constrains_scenario_start
                and self.scenario_start_ratio(trial) >= NOTABLY_SLOWER
            ):
                continue
            if trial and self._accepts(trial, limits):
                return trial
        return None

    def _cost(self, trial: Trial) -> float:
        if self._spec.minimises_peak_gain:
            return self.trials.verdict(trial.rational).peak_gain or math.inf
        return -lag(trial.rational, trial.candidate.family.ramp)

    def _peaks(self, trial: Trial) -> Array:
        """Return each agent's peak command, from the search's model if ``check`` gives none."""
        found = self.trials.commands(trial.rational)
        peaks = np.zeros(self._spec.graph.size) if found is None else found
        if found is None:
            monitored, modelled = self._coupling.monitored, self._motion(trial).commands[0]
            peaks[monitored] = modelled.max(axis=1)
        return peaks

    def _run_peaks(self, trial: Trial) -> Array:
        """Return each agent's peak command, including the first ticks of the sampled law."""
        excited_scenario = with_filter(self._spec.excited_scenario, trial.rational)
        graph = Graph(excited_scenario, self._spec.graph.topology)
        return np.maximum(
            self._peaks(trial), first_commands(excited_scenario, graph, self._spec.offsets)
        )

    def _command_usage(self, trial: Trial, limits: Array) -> float:
        """Return the largest ratio of an agent's peak command to its limit."""
        return float((self._run_peaks(trial) / limits).max())

    def _accepts(self, trial: Trial, limits: Array) -> bool:
        """Return whether a trial meets every constraint, and record the violation if not."""
        violation = self._violation(trial, limits)
        if violation:
            self.violations[violation] = None
        return not violation

    def _violation(self, trial: Trial, limits: Array) -> str:
        """Return the first constraint that a trial violates, in words, or "" if there is none."""
        spec, request = self._spec, self._spec.request
        if self._command_usage(trial, limits) > 1:
            return "the command passes its limit"
        verdict = self.trials.verdict(trial.rational)
        cap = math.inf if request.any_delay else request.peak_gain or math.inf
        plain = not trial.candidate.point.any()
        violations = {
            "the fleet does not agree": verdict.outcome == "fails",
            "agreement is not proved": verdict.agrees is None and not plain and spec.peak > 1,
            "the fleet does not bear any delay": request.any_delay and not verdict.any_delay,
            "an impulse response turns negative": request.any_switching
            and not verdict.any_switching,
            "the gain passes its cap": (verdict.peak_gain or 0.0) > cap * (1 + 1e-6),
            "errors grow along the chain": not spec.family.ramp and verdict.string_stable is False,
        }
        return next((words for words, applies in violations.items() if applies), "")


def _in_units(trial: Trial, unit: float) -> Rational:
    """Return the filter of ``trial``, with time in units of ``unit`` seconds."""
    return Rational(*(each / unit ** np.arange(len(each))[::-1] for each in trial.rational))


def _rounded_up(seconds: float) -> float:
    step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.ceil(seconds / step) * step:.2g}")
