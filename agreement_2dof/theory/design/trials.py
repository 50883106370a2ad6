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
from .filters import Member
from .specification import Specification

#: The shortest time constant of a filter, in ticks. The hold lags by about as much.
_LEAST_TICKS = 0.7
#: A tuned filter settles within this share of its target, unless its settling time jumps there.
_NEAR = 1e-3
#: Measurements that one tuning may take.
_MOST_TUNINGS = 12
#: From each filter to the next of a scan for the fastest.
_SCAN_RATIO = 1.4
#: Filters in such a scan, which takes τ from a tick to a million ticks.
_LONGEST_SCAN = 42


class Trial(NamedTuple):
    """One filter, measured.

    Attributes:
        member: Its shape.
        unit: The seconds to which that is stretched.
        settling_time: What ``check`` gives, s. Infinite if the fleet does not agree.
        other_graphs: That of the slowest mode of the other graphs and of the eigenvalues, s.
    """

    member: Member
    unit: float
    settling_time: float
    other_graphs: float

    @property
    def slowest(self) -> float:
        """The longer of the two times, which is what is tuned."""
        return max(self.settling_time, self.other_graphs)

    @property
    def rational(self) -> Rational:
        """The filter, in seconds."""
        return self.member.stretched(self.unit)


class Trials:
    """The measurements of one design.

    Args:
        task: The fleet to measure on.
    """

    def __init__(self, task: Specification) -> None:
        self._task = task
        self._scans: dict[bool, list[Trial]] = {}
        self._verdicts: dict[object, Verdict] = {}
        self._commands: dict[object, Array | None] = {}

    def measured(self, member: Member, unit: float) -> Trial:
        """Return the trial of ``member``, stretched to ``unit`` seconds."""
        task, rational = self._task, member.stretched(unit)
        outcome = Outcome(with_filter(task.scenario, rational))
        settles = Measures(outcome).settling_time
        if settles is None:
            # Only where the fleet is too large for the figure do right models' modes stand in.
            known = outcome.name in ("fails", "unproved") or len(outcome.stages) > 1
            settles = math.inf if known else modal_settling_time(rational, task.modes)
        # A lone agent has nothing to settle, and its filter is tuned as if it followed a leader.
        modes = task.other_modes if settles else task.modes
        others = modal_settling_time(rational, modes)
        return Trial(member, unit, settles, others)

    def tuned(self, member: Member, unit: float, target: float) -> Trial | None:
        """Stretch a filter until it settles just in time. Return None if it cannot.

        Args:
            member: The filter.
            unit: The seconds to start from.
            target: The settling time, s.
        """
        least, aim = self.least_unit(member), target * (1 - _NEAR / 20)
        tried = [self.measured(member, max(unit, least))]
        while len(tried) < _MOST_TUNINGS:
            last = tried[-1]
            good = max((t for t in tried if t.slowest <= target), key=_unit, default=None)
            if good and good.slowest >= target * (1 - _NEAR):
                break
            slow = [t for t in tried if good and t.slowest > target and t.unit > good.unit]
            if good and slow:
                bad = min(slow, key=_unit)
                if bad.unit < good.unit * (1 + 4 * _NEAR):
                    break
                share = (aim - good.slowest) / (bad.slowest - good.slowest)
                # Halving now and then closes in on a jump, where interpolation would crawl.
                share = 0.5 if (len(slow) > 1 and len(tried) % 2) or not share else share
                unit = good.unit + share * (bad.unit - good.unit)
            elif good is None and (last.unit <= least or not _gains(tried)):
                break
            else:
                unit = max(_extrapolated(tried, aim), least)
            tried.append(self.measured(member, unit))
        return max((t for t in tried if t.slowest <= target), key=_unit, default=None)

    def least_unit(self, member: Member) -> float:
        """Return the unit under which no pole of ``member`` is too fast for the rate."""
        sizes = member.family.pole_sizes(member.point[None]) if member.point.any() else np.zeros(1)
        return math.exp(sizes.max()) * _LEAST_TICKS * self._task.scenario.period

    def plain(self, target: float, ramp: bool) -> Trial | None:
        """Return the plain filter that settles in time, or else the fastest, if any agrees.

        Args:
            target: The settling time, s.
            ramp: Whether it is the plain filter that agrees on a ramp.
        """
        member = replace(self._task.family, ramp=ramp, monotone=False).plain()
        first_order = target * (1 - self._task.modes.real.max()) / math.log(1 / BAND)
        if found := self.tuned(member, first_order, target):
            return found
        if ramp not in self._scans:
            self._scans[ramp] = self._scan(member)
        scan = self._scans[ramp]
        if in_time := [trial for trial in scan if trial.slowest <= target]:
            return self.tuned(member, in_time[-1].unit, target)
        return min(scan, key=lambda trial: trial.slowest, default=None)

    def _scan(self, member: Member) -> list[Trial]:
        """Slow a filter down from the fastest that the rate allows, until that plainly loses."""
        found: list[Trial] = []
        for step in range(_LONGEST_SCAN):
            trial = self.measured(member, self.least_unit(member) * _SCAN_RATIO**step)
            if math.isfinite(trial.slowest):
                found.append(trial)
            if trial.slowest > 2 * min((each.slowest for each in found), default=math.inf):
                break
        return found

    def commands(self, rational: Rational) -> Array | None:
        """Return each present agent's peak command under ``rational``, if it can be computed."""
        scenario, key = self._task.started, transfer_function(*rational)
        if key not in self._commands:
            self._commands[key] = peak_commands(with_filter(scenario, rational))
        if (found := self._commands[key]) is None:
            return None
        peaks = np.zeros(len(scenario.agents))
        peaks[[name not in scenario.topology.absent for name in scenario.names]] = found
        # One that leaves later has no limit of its own here, and is held to everyone's.
        leavers = np.delete(peaks, self._task.graph.present)
        return np.maximum(peaks[self._task.graph.present], leavers.max(initial=0))

    def verdict(self, rational: Rational) -> Verdict:
        """Return what ``check`` finds under ``rational``."""
        key = transfer_function(*rational)
        if key not in self._verdicts:
            self._verdicts[key] = check(with_filter(self._task.scenario, rational))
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
    """Return the unit that the last two trials point to, or else the last in proportion."""
    last, before = tried[-1], tried[-2:][0]
    rise = (last.slowest - before.slowest) / (last.unit - before.unit or math.inf)
    if not 0 < rise < math.inf:
        rise = last.slowest / last.unit
    return float(np.clip(last.unit + (aim - last.slowest) / rise, last.unit / 50, last.unit * 50))


def _gains(tried: list[Trial]) -> bool:
    """Return whether the last trial agrees, and is faster than any before it."""
    return tried[-1].slowest < min((each.slowest for each in tried[:-1]), default=math.inf)
