"""Measures filters as ``check`` does, on the true plants, delays and graph, and tunes them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...scenario.model import Scenario
from ..analysis.check import check, peak_commands
from ..analysis.figures.performance import mode_responses, settling_times
from ..analysis.measures import Measures
from ..analysis.outcome import Outcome
from ..analysis.systems.loops import Rational
from ..analysis.systems.time_steps import BAND
from ..analysis.verdict import Verdict
from ..models.linear import transfer_function
from .filters import Candidate
from .specification import Specification

#: Shortest time constant of a filter, in ticks. The hold lags by about as much.
_MIN_TICKS = 0.7
#: Relative tolerance on a tuned filter's settling time. It can be missed where the settling time is
#: discontinuous.
_TOLERANCE = 1e-3
#: Largest number of measurements in one tuning.
_MAX_MEASUREMENTS = 12
#: Ratio between the time scales of successive filters in a scan for the fastest filter.
_SCAN_RATIO = 1.4
#: Largest number of filters in a scan, which takes τ from one tick to a million ticks.
_MAX_SCAN_LENGTH = 42


class Trial(NamedTuple):
    """A filter and its measured settling times.

    Attributes:
        candidate: The filter, before it is scaled in time.
        unit: The time scale, in seconds per unit of the candidate's time.
        settling_time: The settling time that ``check`` gives, s. Infinite if the fleet does not
            agree.
        other_settling_time: The settling time of the slowest mode of the other graphs and of the
            requested range of eigenvalues, s.
    """

    candidate: Candidate
    unit: float
    settling_time: float
    other_settling_time: float

    @property
    def slowest(self) -> float:
        """The longer of the two settling times, which tuning brings to the target."""
        return max(self.settling_time, self.other_settling_time)

    @property
    def rational(self) -> Rational:
        """The filter, in seconds."""
        return self.candidate.stretched(self.unit)


class Trials:
    """Measures and tunes filters for one specification, and caches the results."""

    def __init__(self, spec: Specification) -> None:
        self._spec = spec
        self._scans: dict[bool, list[Trial]] = {}
        self._verdicts: dict[object, Verdict] = {}
        self._commands: dict[object, Array | None] = {}

    def measured(self, candidate: Candidate, unit: float) -> Trial:
        """Measure a candidate filter at a time scale of ``unit`` seconds."""
        spec, rational = self._spec, candidate.stretched(unit)
        outcome = Outcome(with_filter(spec.scenario, rational))
        settling = Measures(outcome).settling_time
        if settling is None:
            # Fall back on the modes of exact models only if the fleet is too large for ``check`` to
            # give a settling time.
            no_fallback = outcome.name in ("fails", "unproved") or len(outcome.stages) > 1
            settling = math.inf if no_fallback else modal_settling_time(rational, spec.modes)
        # A lone agent has nothing to settle, and its filter is tuned as if it followed a leader.
        modes = spec.other_modes if settling else spec.modes
        others = modal_settling_time(rational, modes)
        return Trial(candidate, unit, settling, others)

    def tuned(self, candidate: Candidate, unit: float, target: float) -> Trial | None:
        """Scale a filter in time until it settles just in time. Return None if it cannot.

        Args:
            unit: The first time scale to try, s.
            target: The settling time, s.
        """
        shortest_unit, aim = self.min_unit(candidate), target * (1 - _TOLERANCE / 20)
        tried = [self.measured(candidate, max(unit, shortest_unit))]
        while len(tried) < _MAX_MEASUREMENTS:
            last = tried[-1]
            good = max((t for t in tried if t.slowest <= target), key=_unit, default=None)
            if good and good.slowest >= target * (1 - _TOLERANCE):
                break
            slow = [t for t in tried if good and t.slowest > target and t.unit > good.unit]
            if good and slow:
                bad = min(slow, key=_unit)
                if bad.unit < good.unit * (1 + 4 * _TOLERANCE):
                    break
                fraction = (aim - good.slowest) / (bad.slowest - good.slowest)
                # An occasional bisection step converges on a discontinuity, where interpolation
                # would be slow.
                fraction = 0.5 if (len(slow) > 1 and len(tried) % 2) or not fraction else fraction
                unit = good.unit + fraction * (bad.unit - good.unit)
            elif good is None and (last.unit <= shortest_unit or not _is_improving(tried)):
                break
            else:
                unit = max(_extrapolated(tried, aim), shortest_unit)
            tried.append(self.measured(candidate, unit))
        return max((t for t in tried if t.slowest <= target), key=_unit, default=None)

    def min_unit(self, candidate: Candidate) -> float:
        """Return the shortest time scale, in s, at which no pole is too fast for the rate."""
        sizes = (
            candidate.family.pole_sizes(candidate.point[None])
            if candidate.point.any()
            else np.zeros(1)
        )
        return math.exp(sizes.max()) * _MIN_TICKS * self._spec.scenario.period

    def plain(self, target: float, ramp: bool) -> Trial | None:
        """Return the plain filter that settles in time, or else the fastest, if any agrees.

        Args:
            target: The settling time, s.
            ramp: Whether to use the plain filter that agrees on a ramp.
        """
        candidate = replace(self._spec.family, ramp=ramp, monotone=False).plain()
        first_order = target * (1 - self._spec.modes.real.max()) / math.log(1 / BAND)
        if found := self.tuned(candidate, first_order, target):
            return found
        if ramp not in self._scans:
            self._scans[ramp] = self._scan(candidate)
        scan = self._scans[ramp]
        if in_time := [trial for trial in scan if trial.slowest <= target]:
            return self.tuned(candidate, in_time[-1].unit, target)
        return min(scan, key=lambda trial: trial.slowest, default=None)

    def _scan(self, candidate: Candidate) -> list[Trial]:
        """Measure ever slower filters, from the fastest that the rate allows.

        The scan stops once the settling time is more than twice the best so far.
        """
        found: list[Trial] = []
        for step in range(_MAX_SCAN_LENGTH):
            trial = self.measured(candidate, self.min_unit(candidate) * _SCAN_RATIO**step)
            if math.isfinite(trial.slowest):
                found.append(trial)
            if trial.slowest > 2 * min((each.slowest for each in found), default=math.inf):
                break
        return found

    def commands(self, rational: Rational) -> Array | None:
        """Return each present agent's peak command under ``rational``, if it can be computed."""
        scenario, key = self._spec.excited_scenario, transfer_function(*rational)
        if key not in self._commands:
            self._commands[key] = peak_commands(with_filter(scenario, rational))
        if (found := self._commands[key]) is None:
            return None
        peaks = np.zeros(len(scenario.agents))
        peaks[[name not in scenario.topology.absent for name in scenario.names]] = found
        # An agent that leaves later has no limit of its own here, so its peak counts against every
        # other agent's limit.
        leavers = np.delete(peaks, self._spec.graph.present)
        return np.maximum(peaks[self._spec.graph.present], leavers.max(initial=0))

    def verdict(self, rational: Rational) -> Verdict:
        """Return what ``check`` finds under ``rational``."""
        key = transfer_function(*rational)
        if key not in self._verdicts:
            self._verdicts[key] = check(with_filter(self._spec.scenario, rational))
        return self._verdicts[key]


def with_filter(scenario: Scenario, rational: Rational) -> Scenario:
    """Return ``scenario`` with the filter ``rational``. Its document stays as it was."""
    return replace(scenario, network_filter=transfer_function(*rational))


def modal_settling_time(rational: Rational, modes: Array) -> float:
    """Return the seconds that the slowest of ``modes`` takes, where each loop is ``rational``."""
    if not len(modes):
        return 0.0
    if (mode_responses(rational, modes)[0].real >= 0).any():
        return math.inf
    return float(settling_times(rational, modes).max())


def _unit(trial: Trial) -> float:
    return trial.unit


def _extrapolated(tried: list[Trial], aim: float) -> float:
    """Return the time scale that should settle in ``aim`` s, by a secant step.

    If the last two trials give no positive slope, the last trial is scaled in proportion.
    """
    last, before = tried[-1], tried[-2:][0]
    slope = (last.slowest - before.slowest) / (last.unit - before.unit or math.inf)
    if not 0 < slope < math.inf:
        slope = last.slowest / last.unit
    return float(np.clip(last.unit + (aim - last.slowest) / slope, last.unit / 50, last.unit * 50))


def _is_improving(tried: list[Trial]) -> bool:
    """Return whether the last trial agrees, and is faster than any before it."""
    return tried[-1].slowest < min((each.slowest for each in tried[:-1]), default=math.inf)
