"""One robot's estimator, fed by hand with the readings of a robot that drives along x."""

import pickle
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.estimate import GOOD_HEALTH, Activity, HealthLevel
from agreement_2dof.robot.estimation.mounting import Reading
from agreement_2dof.robot.estimation.pose_estimator import PoseEstimator
from agreement_2dof.robot.profile import Robot, Safety


def drive(seconds, reading_at, **keys):
    """Return the estimator and its last estimate after a drive at 0.2 m/s, with no fault.

    `reading_at` gives the pose that arrives on a tick, or None.
    """
    robot = Robot(0.1, 0.2, 2.0, lag=0, **{"pose_source": "mocap", **keys})
    estimator = PoseEstimator(robot, (0, 0, 0), Safety(), 0.05)
    estimator.set_activity(Activity.HOLDING)
    for tick in range(round(20 * seconds) + 1):
        pose = reading_at(tick)
        estimate = estimator.update(tick / 20, 1, pose and Reading(pose, 0))
        assert estimate.health.level < HealthLevel.FAULT
        may_drive = estimate.health == GOOD_HEALTH
        estimator.set_activity(Activity.DRIVING if may_drive else Activity.HOLDING)
        estimator.record_command((0.2 if may_drive else 0, 0, 0), tick / 20)
    return estimator, estimate


@pytest.mark.parametrize("ticks", [1, 2, 3, 4, 6])
def test_a_localisers_corrections_cost_no_hold_at_any_rate_of_its_poses(ticks):
    def corrected(tick):
        return None if tick % ticks else (1 + tick / 100, 1 + 0.15 * (tick // 70 % 2), 0)

    estimator, _ = drive(40, corrected, pose_source="tf")
    assert (estimator.holds, estimator.outliers) == (0, 0)


def test_the_pose_is_predicted_from_the_commands_that_it_cannot_show_yet():
    _, estimate = drive(5, lambda tick: (1 + max(tick - 30, 0) / 100, 1, 0), latency=1.5)
    assert estimate.pose == pytest.approx((2, 1, 0))


@pytest.mark.parametrize("ticks", [6, 10])
def test_a_small_latency_is_measured_and_compensated(ticks):
    estimator, estimate = drive(5, lambda tick: (1 + max(tick - ticks, 0) / 100, 1, 0))
    # The estimator adopts a measured latency only if it differs by over a tenth of a second.
    assert estimator.latency == pytest.approx(ticks / 20, abs=0.101)
    assert estimate.pose[0] == pytest.approx(2, abs=0.2 * 0.101)


@pytest.mark.parametrize("deviation", [0.002, 0.01, 0.03])
def test_noise_is_measured_and_the_pose_has_far_less_of_it(deviation):
    draw = random.Random(0)
    estimator, estimate = drive(
        20, lambda tick: (draw.gauss(1 + tick / 100, deviation), draw.gauss(1, deviation), 0)
    )
    assert estimator.noise == pytest.approx(deviation, rel=0.3)
    assert estimate.pose == pytest.approx((5, 1, 0), abs=0.002 + 0.7 * deviation)


def test_uneven_timing_is_not_taken_for_noise():
    draw = random.Random(0)
    estimator, _ = drive(20, lambda tick: (1 + (tick - draw.random()) / 100, 1, 0))
    assert (estimator.noise, estimator.holds) == (0, 0)


def test_travel_that_the_poses_have_not_shown_is_in_the_error_bound():
    """Its poses fall behind by 0.3 s in each second, and so by 0.3 m in 5 s."""
    _, estimate = drive(5, lambda tick: (1 + 0.7 * tick / 100, 1, 0))
    assert estimate.pose[0] + estimate.position_error_bound == pytest.approx(2, abs=0.04)


def test_odometry_that_is_noisy_only_on_the_move_is_taken_as_it_is_at_rest():
    draw = random.Random(0)
    estimator, _ = drive(5, lambda tick: (1 + tick / 100, draw.gauss(1, 0.01), draw.gauss(0, 0.03)))
    for tick in range(101, 112):
        estimator.record_command((0, 0, 0), (tick - 1) / 20)
        estimator.update(tick / 20, 1, Reading((2.01, 1.01, 0.02), 0))
    assert estimator.reading == (2.01, 1.01, 0.02)


def test_its_memory_does_not_grow_with_the_length_of_a_run():
    """It keeps the last 12 to 24 s of readings, so one moment may hold twice another's."""

    def size_after(seconds):
        return len(pickle.dumps(drive(seconds, lambda tick: (1 + tick / 100, 1, 0))))

    assert size_after(240) < 2 * size_after(30)


def along_x(tick):
    return 1 + tick / 100, 1, 0


def healths(seconds, reading_at, *, forgives_gaps=False):
    """Return the health on each tick of a robot that is commanded 0.2 m/s whatever happens."""
    robot = Robot(0.1, 0.2, 2.0, lag=0, pose_source="mocap")
    estimator = PoseEstimator(robot, (0, 0, 0), Safety(), 0.05, forgives_gaps=forgives_gaps)
    estimator.set_activity(Activity.DRIVING)
    found = []
    for tick in range(round(20 * seconds)):
        pose = reading_at(tick)
        found.append(estimator.update(tick / 20, 1, pose and Reading(pose, 0)).health)
        estimator.record_command((0.2, 0, 0), tick / 20)
    return found


@given(st.integers(1, 6), st.floats(0.25, 5), st.floats(-3, 3))
def test_a_brief_burst_of_outliers_is_dropped_and_leaves_the_pose_alone(count, offset, yaw):
    def reading_at(tick):
        return (1 + tick / 100, 1 + offset, yaw) if 20 <= tick < 20 + count else along_x(tick)

    estimator, estimate = drive(2, reading_at)
    assert (estimator.outliers, estimator.holds) == (count, 0)
    assert estimate.pose == pytest.approx((1.4, 1, 0), abs=0.01)


def test_a_jump_that_lasts_is_a_fault_on_one_tick():
    found = healths(3, lambda tick: (1 + tick / 100, 1 if tick < 20 else 3, 0))
    faults = [
        (tick, reason) for tick, (level, reason) in enumerate(found) if level is HealthLevel.FAULT
    ]
    assert faults == [(36, "its pose jumped by 2.00 m and 0.00 rad")]


@pytest.mark.parametrize(
    ("seconds", "forgives_gaps", "worst"),
    [
        (0.25, False, HealthLevel.GOOD),
        (1.5, False, HealthLevel.UNAVAILABLE),
        (2.5, False, HealthLevel.FAULT),
        (2.5, True, HealthLevel.UNAVAILABLE),
    ],
)
def test_a_gap_is_ignored_then_held_for_and_then_a_fault(seconds, forgives_gaps, worst):
    def reading_at(tick):
        return None if 20 <= tick < 20 + 20 * seconds else along_x(tick)

    found = healths(5, reading_at, forgives_gaps=forgives_gaps)
    assert (max(found).level, found[-1]) == (worst, GOOD_HEALTH)


def test_freshness_goes_by_the_receivers_clock_alone():
    estimator = PoseEstimator(Robot(0.1, 0.2, 2.0), (0, 0, 0), Safety(), 0.05)
    assert estimator.update(99, 1, None).health.reason == "no pose has arrived"
    estimator.update(100, 1, Reading((0, 0, 0), stamp=-1e7))
    assert estimator.update(100.3, 1, None).health == GOOD_HEALTH
    assert estimator.update(100.4, 1, None).health == (HealthLevel.UNAVAILABLE, "its pose is stale")


def test_a_jump_among_the_first_readings_is_not_taken_for_noise():
    estimator = PoseEstimator(Robot(0.1, 0.2, 2.0, pose_source="mocap"), (0, 0, 0), Safety(), 0.05)
    for tick in range(60):
        # The second jump comes while the readings of the first are still held back.
        pose = 1, 1 if tick < 3 else 500 if tick < 6 else 1000, 0
        estimate = estimator.update(tick / 20, 1, Reading(pose, 0))
    assert (estimate.pose, estimator.noise) == ((1, 1000, 0), 0)


def test_the_direction_is_unconfirmed_until_the_readings_have_moved_as_commanded():
    def late(tick):
        return 1 + max(tick - 30, 0) / 100, 1, 0

    _, estimate = drive(1, late, latency=1.5)
    assert estimate.unconfirmed_travel == pytest.approx(0.2, abs=0.011)
    estimator, estimate = drive(2, late, latency=1.5)
    assert estimate.unconfirmed_travel is None
    estimator.set_activity(Activity.IDLE)
    estimator.set_activity(Activity.HOLDING)
    assert estimator.update(2.05, 1, Reading(late(41), 0)).unconfirmed_travel is not None


@pytest.mark.parametrize("direction", [-1, 1j, 0], ids=["backwards", "sideways", "not at all"])
def test_readings_that_move_another_way_do_not_confirm_the_direction(direction):
    def late(tick):
        moved = direction * max(tick - 30, 0) / 100
        return 1 + moved.real, 1 + moved.imag, 0

    _, estimate = drive(2, late, latency=1.5)
    assert estimate.unconfirmed_travel is not None


@pytest.mark.parametrize(("elapsed", "is_learnt"), [(1, True), (2, False), (4, False)])
@pytest.mark.parametrize("flaw", ["latency", "deadband"])
def test_nothing_is_learnt_about_a_robot_while_its_agent_misses_ticks(flaw, elapsed, is_learnt):
    """The readings look like those of a flawed robot, as when the commands leave late or never."""
    robot = Robot(0.1, 0.2, 2.0, lag=0, pose_source="mocap")
    estimator = PoseEstimator(robot, (0, 0, 0), Safety(), 0.05)
    estimator.set_activity(Activity.DRIVING)
    for tick in range(0, 100, elapsed):
        x = 1 + max(tick - 8, 0) / 100 if flaw == "latency" else 1
        estimator.update(tick / 20, elapsed, Reading((x, 1, 0), 0))
        estimator.record_command((0.2 if flaw == "latency" else 0.01, 0, 0), tick / 20)
    assert ((estimator.latency, estimator.deadband) != (0, (0, 0))) == is_learnt


@given(st.integers(0, 1000))
def test_a_base_that_obeys_with_uneven_delays_has_no_deadband(seed):
    """It is sent to and fro, and each command arrives up to three ticks late."""
    draw, robot = random.Random(seed), Robot(0.1, 0.2, 2.0, lag=0, pose_source="mocap")
    estimator = PoseEstimator(robot, (0, 0, 0), Safety(), 0.05)
    estimator.set_activity(Activity.DRIVING)
    x, commands = 1.0, [0.0] * 3
    for tick in range(200):
        estimator.update(tick / 20, 1, Reading((x, 1, 0), 0))
        commands.append(commands[-1] if tick % 8 else draw.choice([-0.06, 0.06]))
        estimator.record_command((commands[-1], 0, 0), tick / 20)
        x += commands[-draw.randint(1, 4)] / 20
    assert estimator.deadband == (0, 0)
