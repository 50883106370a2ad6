"""The running misfit of one latency, against its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.command_history import CommandHistory
from agreement_2dof.robot.estimation.pose_history import PoseHistory
from agreement_2dof.robot.estimation.running_misfit import RunningMisfit
from agreement_2dof.robot.profile import Robot

#: A stride of 0.4 s is 8 ticks, and a radian counts for 0.1 m.
PERIOD, STRIDE_TICKS, LEVER = 0.05, 8, 0.1


def squared_error(commands, readings, last, delay):
    """Return the error of the stride that ends at a reading, and begins at one of `readings`."""
    earlier = [each for each in readings if each.tick <= last.tick - STRIDE_TICKS]
    first = earlier[-1] if earlier else readings[0]
    before, after = commands.at(first.tick - delay), commands.at(last.tick - delay)
    step = after.path - before.path - (last.path - first.path)
    return abs(step) ** 2 + (LEVER * (after.yaw - before.yaw - (last.yaw - first.yaw))) ** 2


@given(st.integers(0, 10**6))
def test_it_is_the_mean_over_the_window_through_gaps_clearings_and_new_latencies(seed):
    draw = np.random.default_rng(seed)
    commands, poses = CommandHistory(Robot(0.1, 0.2, 2.0), PERIOD), PoseHistory(PERIOD)
    misfit, delay, counted_from = RunningMisfit(commands, poses), 0, None
    for tick in range(1, 200):
        commands.record((*draw.uniform(-0.2, 0.2, 2), 0), tick * PERIOD)
        commands.advance(1)
        if draw.random() < 0.01:
            poses.clear()
            counted_from = None
        if draw.random() < 0.8 or not poses.entries:
            poses.append((0, 0, 0), tick, complex(*draw.normal(0, 0.01, 2)), draw.normal(0, 0.1), 0)
        if tick % 10:
            continue
        if draw.random() < 0.15:
            delay, counted_from = delay + 1, None
        start = poses.ago(2.0).tick
        counted_from = counted_from or start
        counted = [each for each in poses.entries if each.tick >= counted_from]
        window = [each for each in counted if each.tick >= start]
        expected = np.mean([squared_error(commands, counted, each, delay) for each in window])
        assert misfit.since(start, delay) == pytest.approx(expected)
