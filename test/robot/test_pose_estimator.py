"""One robot's estimator, fed by hand with the readings of a robot that drives along x."""

import pickle
import random

import pytest

from agreement_2dof.robot.estimation.mounting import Reading
from agreement_2dof.robot.estimation.pose_estimator import PoseEstimator
from agreement_2dof.robot.profile import Robot, Safety


def drive(seconds, reading_at, **keys):
    """Return the estimator after `seconds` at 0.2 m/s. `reading_at` gives a tick's pose or None."""
    robot = Robot(0.1, 0.2, 2.0, lag=0, **{"pose_source": "mocap", **keys})
    estimator = PoseEstimator(robot, (0, 0, 0), Safety(), 0.05)
    estimator.watch(True)
    for tick in range(round(20 * seconds) + 1):
        pose = reading_at(tick)
        estimator.step(tick / 20, 1, pose and Reading(pose, 0))
        estimator.locate(tick / 20)
        assert estimator.take_fault() is None
        estimator.driving = not estimator.trouble
        estimator.commanded((0.2 * estimator.driving, 0, 0), tick / 20)
    return estimator


@pytest.mark.parametrize("ticks", [1, 2, 3, 4, 6])
def test_a_localisers_corrections_cost_no_hold_at_any_rate_of_its_poses(ticks):
    def corrected(tick):
        return None if tick % ticks else (1 + tick / 100, 1 + 0.15 * (tick // 70 % 2), 0)

    estimator = drive(40, corrected, pose_source="tf")
    assert (estimator.holds, estimator.outliers) == (0, 0)


def test_the_pose_is_carried_on_by_the_commands_that_it_cannot_show_yet():
    estimator = drive(5, lambda tick: (1 + max(tick - 30, 0) / 100, 1, 0), latency=1.5)
    assert estimator.pose == pytest.approx((2, 1, 0))


@pytest.mark.parametrize("ticks", [6, 10])
def test_a_small_latency_is_measured_and_made_up_for(ticks):
    estimator = drive(5, lambda tick: (1 + max(tick - ticks, 0) / 100, 1, 0))
    # It changes the latency that it goes by only for over a tenth of a second.
    assert estimator.latency == pytest.approx(ticks / 20, abs=0.101)
    assert estimator.pose[0] == pytest.approx(2, abs=0.2 * 0.101)


@pytest.mark.parametrize("deviation", [0.002, 0.01, 0.03])
def test_noise_is_measured_and_the_pose_has_far_less_of_it(deviation):
    draw = random.Random(0)
    estimator = drive(
        20, lambda tick: (draw.gauss(1 + tick / 100, deviation), draw.gauss(1, deviation), 0)
    )
    assert estimator.noise == pytest.approx(deviation, rel=0.3)
    assert estimator.pose == pytest.approx((5, 1, 0), abs=0.002 + 0.7 * deviation)


def test_uneven_timing_is_not_taken_for_noise():
    draw = random.Random(0)
    estimator = drive(20, lambda tick: (1 + (tick - draw.random()) / 100, 1, 0))
    assert (estimator.noise, estimator.holds) == (0, 0)


def test_travel_that_the_poses_have_not_shown_is_doubted():
    """Its poses fall behind by 0.3 s in each second, and so by 0.3 m in 5 s."""
    estimator = drive(5, lambda tick: (1 + 0.7 * tick / 100, 1, 0))
    assert estimator.pose[0] + estimator.doubt == pytest.approx(2, abs=0.04)


def test_odometry_that_is_noisy_only_on_the_move_is_taken_as_it_is_at_rest():
    draw = random.Random(0)
    estimator = drive(5, lambda tick: (1 + tick / 100, draw.gauss(1, 0.01), draw.gauss(0, 0.03)))
    for tick in range(101, 112):
        estimator.commanded((0, 0, 0), (tick - 1) / 20)
        estimator.step(tick / 20, 1, Reading((2.01, 1.01, 0.02), 0))
    assert estimator.reading == (2.01, 1.01, 0.02)


def test_its_memory_does_not_grow_with_the_length_of_a_run():
    """It keeps the last 12 to 24 s of readings, so one moment may hold twice another's."""

    def size_after(seconds):
        return len(pickle.dumps(drive(seconds, lambda tick: (1 + tick / 100, 1, 0))))

    assert size_after(240) < 2 * size_after(30)
