"""Measures a robot's latency while it drives, by fitting its readings to its commands."""

from __future__ import annotations

import numpy as np

from .command_history import CommandHistory
from .pose_history import MeasuredMotion, PoseHistory
from .response import misfits, noise_floor
from .running_misfit import RunningMisfit

#: The time by which a robot's true latency may differ from the ``latency`` of its profile, s.
LATENCY_SLACK = 0.6
#: The longest latency that is looked for, in addition to that of the profile, s.
LONGEST_LATENCY = 3.0
#: The spacing of the latencies that are tried, s.
_LATENCY_STEP = 0.1
#: The duration of the readings to which the latency is fitted, s.
_WINDOW = 4.0
#: The time between two fits, s.
_FIT_PERIOD = 0.5
#: The share of the noise's own misfit that another latency may remove by chance.
_CHANCE = 0.4
#: The largest share of the misfit that another latency may leave, if it is to count as better.
_BETTER = 0.35
#: The misfit that another latency has to remove to be adopted, m². A deadband can fake this much.
_TO_ADOPT = 0.005**2
#: The misfit that a latency outside the allowed range has to remove to stop the robot, m².
_TO_STOP = 0.012**2


class LatencyFit:
    """Fits the latency at regular intervals. It only reads the two histories.

    Attributes:
        latencies: The latencies that are tried, in rising order, s.
        allowed_delays: The latencies within ``LATENCY_SLACK`` of the profile's, in ticks, with the
            nearest first.
    """

    def __init__(self, commands: CommandHistory, poses: PoseHistory) -> None:
        self._commands = commands
        self._poses = poses
        self._present_misfit = RunningMisfit(commands, poses)
        self._next_fit = 0
        declared = commands.delay * commands.period
        self.latencies = np.arange(0.0, declared + LONGEST_LATENCY + 1e-6, _LATENCY_STEP)
        self._is_allowed = np.abs(self.latencies - declared) < LATENCY_SLACK + 1e-6
        delays = {commands.delay, *map(commands.ticks, self.latencies[self._is_allowed].tolist())}
        self.allowed_delays = sorted(delays, key=lambda delay: abs(delay - commands.delay))

    def update(self, noise: float, yaw_noise: float) -> tuple[int, MeasuredMotion | None]:
        """Fit the latency if that is due, given the readings' standard deviations, m and rad.

        Returns:
            The latency to assume from now on, in ticks. Then the first reading of the fit if a
            latency outside the allowed range fits far better, and otherwise None.
        """
        commands = self._commands
        delay = commands.delay
        if commands.tick < self._next_fit:
            return delay, None
        first = self._poses.ago(_WINDOW)
        if commands.last_moved < first.tick - delay:
            return delay, None
        self._next_fit = commands.tick + commands.ticks(_FIT_PERIOD)

        floor = noise_floor(noise, yaw_noise)
        to_adopt = _TO_ADOPT + _CHANCE * floor
        present = round(delay * commands.period / _LATENCY_STEP)
        # Usually the present latency leaves too little misfit for any other to remove enough.
        may_skip = floor < to_adopt and self._is_allowed[present]
        if may_skip and self._present_misfit.since(first.tick, delay) <= to_adopt:
            return delay, None

        measured = self._poses.motion_since(first.tick)
        commanded = commands.motion_since(first.tick - commands.ticks(self.latencies.item(-1)))
        misfit = misfits(commanded, measured, self.latencies)
        least = float(misfit.min())
        of_noise = min(floor, least)
        best = int(np.where(self._is_allowed, misfit, np.inf).argmin())
        best_misfit = misfit.item(best) - of_noise
        present_misfit = misfit.item(present) - of_noise
        is_better = abs(best - present) > 1 and _is_better(best_misfit, present_misfit, to_adopt)
        if is_better and commands.was_on_time_since(first.tick - commands.ticks(LATENCY_SLACK)):
            delay = commands.ticks(self.latencies.item(best))
        is_out_of_range = _is_better(least - of_noise, best_misfit, _TO_STOP + _CHANCE * floor)
        return delay, first if is_out_of_range else None


def _is_better(misfit: float, other: float, evidence: float) -> bool:
    return misfit < _BETTER * other and other - misfit > evidence
