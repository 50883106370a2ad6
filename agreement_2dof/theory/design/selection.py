"""Picks the best filter that holds on the true fleet in the time asked, or else the fastest."""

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
from .filter_search import GROWTH, Search
from .filters import lag
from .first_ticks import first_commands
from .responses import TAIL_TIMES, Motion, Responses
from .specification import Specification
from .trials import Trial, Trials, with_filter

#: The default limit on the command, as a multiple of the plain filter's peak.
COMMAND_FACTOR = 3.0
#: The multiple of the settling time from which a run no longer keeps it.
NOTABLY_SLOWER = 1.1
#: A limit that is a filter's own peak gets this factor, so that the filter keeps it.
_ROUNDING = 1.001
#: The share of a limit that the search uses, since it sees the command only at some times.
_COMMAND_USED = 0.97
#: How often that share is lowered for an optimum whose true command passes the limit.
_TIGHTENINGS = 2
#: How often a settling time that is out of reach is doubled, before all are given up.
_MOST_DOUBLINGS = 12
#: Halvings of the range between a settling time that is out of reach and one that is not.
_BISECTIONS = 4
#: The most times that a searched filter is taken to be faster than the plain one.
_MOST_SPEEDUP = 8


class Choice(NamedTuple):
    """A filter that keeps every limit.

    Attributes:
        trial: The filter and its settling time.
        verdict: What ``check`` finds for it.
        limits: The limit on each present agent's command.
        for_a_ramp: Whether that had to be the plain ramp filter's peak, which is higher.
    """

    trial: Trial
    verdict: Verdict
    limits: Array
    for_a_ramp: bool


class Selection:
    """The choice of a filter for one task.

    Args:
        task: What the filter has to do.
        progress: Called with the share of each search that is done.

    Attributes:
        trials: Measures filters on the true fleet.
        objections: Why filters that settled in time were turned down, each once, in order.
    """

    def __init__(self, task: Specification, progress: Callable[[float], None] | None) -> None:
        self._task, self._progress, self._coupling = task, progress, Coupling(task)
        self.trials = Trials(task)
        self.objections: dict[str, None] = {}

    def best(self, target: float, *, search: bool = True) -> Choice | None:
        """Return the filter with the least drift that settles in time and keeps every limit.

        Args:
            target: The settling time, s.
            search: Whether to try any filter but the plain one.
        """
        ramp = self._task.family.ramp
        lags = self.trials.plain(target, ramp=False)
        plain = self.trials.plain(target, ramp=True) if ramp else lags
        in_time = [plain] if plain and plain.slowest <= target else []
        usual = self._limits(COMMAND_FACTOR * self._run_peaks(lags).max() if lags else 0.0)
        # A ramp filter commands more. Where none keeps the usual limit, it gets the plain one's.
        eased = self._limits(_ROUNDING * self._run_peaks(plain).max()) if ramp and plain else usual
        for limits in [usual, eased] if (eased > usual).any() else [usual]:
            found = self._searched(target, lags, limits) if search else None
            for trial in sorted(filter(None, [*in_time, found]), key=self._cost):
                if self._holds(trial, limits):
                    verdict = self.trials.verdict(trial.rational)
                    return Choice(trial, verdict, limits, limits is not usual)
        return None

    def fastest(self, missed: float) -> Choice | None:
        """Return the fastest filter found within the limits, where ``missed`` s is too soon."""
        plain = self.trials.plain(missed, self._task.family.ramp)
        start = max(missed, plain.slowest) if plain else missed
        targets = [start * 2.0**step for step in range(_MOST_DOUBLINGS)]
        found = next(filter(None, (self.best(each, search=False) for each in targets)), None)
        found = found or next(filter(None, map(self.best, targets[1:8:2])), None)
        if found is None:
            return None
        high = found.trial.slowest
        low = max(missed, high / _MOST_SPEEDUP)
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
        """Return the same shape of filter, as near to ``missed`` s as its limits allow."""
        low = target = missed
        for _ in range(_BISECTIONS + 1):
            trial = self.trials.tuned(found.trial.member, found.trial.unit, target)
            if trial and not self._objection(trial, found.limits):
                found = found._replace(trial=trial, verdict=self.trials.verdict(trial.rational))
            else:
                low = target
            if found.trial.slowest < 1.02 * low:
                break
            target = math.sqrt(low * found.trial.slowest)
        return found

    def own_start(self, trial: Trial) -> float:
        """Return the settling times, at least 1, that ``trial`` takes from the scenario's start."""
        return float(TAIL_TIMES[self._motion(trial).late_spread[0] > BAND].max(initial=1.0))

    def _motion(self, trial: Trial) -> Motion:
        unit = trial.settling_time or trial.slowest
        tau = min(abs(lag(trial.rational, trial.member.family.ramp)) / unit, 1.0)
        return Responses(self._task, self._coupling, unit, tau)([_in_units(trial, unit)])

    def _limits(self, default: float) -> Array:
        """Return each agent's limit, for this ``default`` one. A default of 0 is none."""
        own = self._task.command_limits
        return own if self._task.wishes.max_command else np.minimum(own, default or math.inf)

    def _searched(self, target: float, plain: Trial | None, limits: Array) -> Trial | None:
        """Return the optimum of a search, or else that of one which is easier and trusts less."""
        task = self._task
        unit = target - longest_latency(task.scenario)
        if plain is None or unit <= 0:
            return None
        tau = plain.unit / max(plain.slowest, unit)
        responses = Responses(task, self._coupling, unit, tau)
        motion = responses([_in_units(plain, unit)])
        # The model leaves out a zero start and a late leader, so it is scaled to the true peak.
        peaks = self.trials.commands(plain.rational)
        scale = motion.commands.max() / peaks.max() if peaks is not None and peaks.any() else 1.0
        seen = _COMMAND_USED * min(scale or 1.0, 1.0) * limits[self._coupling.watched]
        growth = max(GROWTH, 1.05 * motion.early_modes.max(initial=0))
        growth = max(growth, 1.05 * motion.early_spread.max() * (not responses.leader_moves))
        search = Search(task, responses, unit, tau, seen, growth, task.peak)
        search = replace(search, growth=math.inf) if task.least_gain else search
        # A gain of at most 1 is stable whatever the model has left out.
        peak = task.peak if task.family.ramp else 1.0
        easier = replace(search, peak=peak, worst_start=math.inf, growth=2 * search.growth)
        return self._optimum(search, target, limits) or self._optimum(easier, target, limits)

    def _optimum(self, search: Search, target: float, limits: Array) -> Trial | None:
        """Return the best local optimum that holds on the true fleet, tuned."""
        for member in search.optima(self._progress):
            trial = self.trials.tuned(member, search.unit, target)
            tighter = search
            for _ in range(_TIGHTENINGS):
                if not trial or (excess := self._load(trial, limits)) <= 1:
                    break
                tighter = replace(tighter, limits=tighter.limits / excess * _COMMAND_USED)
                again = tighter.improve(trial.member)
                trial = self.trials.tuned(again.member, search.unit, target) if again else None
            if trial and self._task.own_start_counts and self.own_start(trial) >= NOTABLY_SLOWER:
                continue
            if trial and self._holds(trial, limits):
                return trial
        return None

    def _cost(self, trial: Trial) -> float:
        if self._task.least_gain:
            return self.trials.verdict(trial.rational).peak_gain or math.inf
        return -lag(trial.rational, trial.member.family.ramp)

    def _peaks(self, trial: Trial) -> Array:
        """Return each agent's peak command. The model stands in where ``check`` has none."""
        found = self.trials.commands(trial.rational)
        peaks = np.zeros(self._task.graph.size) if found is None else found
        if found is None:
            watched, modelled = self._coupling.watched, self._motion(trial).commands[0]
            peaks[watched] = modelled.max(axis=1)
        return peaks

    def _run_peaks(self, trial: Trial) -> Array:
        """Return the same, or more where the sampled law commands more."""
        started = with_filter(self._task.started, trial.rational)
        graph = Graph(started, self._task.graph.topology)
        return np.maximum(self._peaks(trial), first_commands(started, graph, self._task.offsets))

    def _load(self, trial: Trial, limits: Array) -> float:
        """Return the largest share of its limit that an agent's command takes."""
        return float((self._run_peaks(trial) / limits).max())

    def _holds(self, trial: Trial, limits: Array) -> bool:
        objection = self._objection(trial, limits)
        if objection:
            self.objections[objection] = None
        return not objection

    def _objection(self, trial: Trial, limits: Array) -> str:
        task, wishes = self._task, self._task.wishes
        if self._load(trial, limits) > 1:
            return "the command passes its limit"
        verdict = self.trials.verdict(trial.rational)
        cap = math.inf if wishes.any_delay else wishes.peak_gain or math.inf
        plain = not trial.member.point.any()
        objections = {
            "the fleet does not agree": verdict.outcome == "fails",
            "agreement is not proved": verdict.agrees is None and not plain and task.peak > 1,
            "the fleet does not bear any delay": wishes.any_delay and not verdict.any_delay,
            "an impulse response turns negative": wishes.any_switching
            and not verdict.any_switching,
            "the gain passes its cap": (verdict.peak_gain or 0.0) > cap * (1 + 1e-6),
            "errors grow along the chain": not task.family.ramp and verdict.string_stable is False,
        }
        return next((words for words, applies in objections.items() if applies), "")


def _in_units(trial: Trial, unit: float) -> Rational:
    """Return the filter of ``trial``, with time in units of ``unit`` seconds."""
    return Rational(*(each / unit ** np.arange(len(each))[::-1] for each in trial.rational))


def _rounded_up(seconds: float) -> float:
    step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.ceil(seconds / step) * step:.2g}")
