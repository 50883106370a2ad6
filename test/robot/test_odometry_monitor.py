import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.odometry_monitor import OdometryMonitor
from agreement_2dof.robot.profile import Robot


def localiser(source="odom"):
    return OdometryMonitor(
        Robot(0.1, 0.2, 2.0, pose_source=source), (10, 20, math.pi / 2), speed=0.2
    )


def test_odometry_is_measured_from_the_robots_pose_and_motion_capture_is_not():
    for source, expected in [("odom", (10, 21, math.pi / 2)), ("mocap", (1, 0, 0))]:
        follower = localiser(source)
        follower.read((1, 0, 0), stamp=0, now=0)
        assert follower.pose == pytest.approx(expected)


def test_freshness_goes_by_the_receivers_clock_alone():
    follower = localiser()
    follower.read((0, 0, 0), stamp=-1e7, now=100)
    assert (follower.trouble(100.3), follower.trouble(100.4)) == (None, "its pose is stale")


@pytest.mark.parametrize(
    ("reading", "alarm"),
    [
        ((0.01, 0, 0.1), ""),
        ((0.5, 0, 0), "jumped"),
        ((0, 0, 2), "jumped"),
    ],
)
def test_only_what_a_robot_cannot_do_raises_an_alarm(reading, alarm):
    follower = localiser()
    follower.read((0, 0, 0), 0, 0)
    follower.read(reading, 0.05, 0.05)
    said = follower.take_alarm() or ""
    assert alarm in said
    assert bool(said) == bool(alarm)


def test_a_late_amcl_fix_corrects_the_odometry_of_its_own_moment():
    follower = localiser("amcl")
    for step in range(6):
        follower.read((0.01 * step, 0, 0), stamp=500 + step, now=0.05 * step)
    assert follower.trouble(0.25) == "no amcl_pose has arrived"
    follower.correct((5, 5, math.pi / 2), stamp=502)
    assert follower.pose == pytest.approx((5, 5.03, math.pi / 2))
    assert (follower.trouble(0.25), follower.take_alarm()) == (None, None)
    follower.correct((7, 5, math.pi / 2), stamp=505)
    assert "jumped" in follower.take_alarm()


@pytest.mark.parametrize(
    ("reading", "stamp", "placed"),
    [
        ((0.2, 0, 0), 499.0, False),
        ((0, 0, 0.1), 499.0, False),
        ((0, 0, 0), 490.0, True),  # it has not moved since its driver started
        ((0, 0, 0), 400.0, False),  # the driver may have restarted
        ((0.2, 0, 0), 0.0, True),  # no stamp
    ],
)
def test_a_fix_from_before_the_first_reading_counts_only_if_the_robot_stood(reading, stamp, placed):
    follower = localiser("amcl")
    follower.read(reading, stamp=500, now=0)
    follower.correct((5, 5, 1), stamp)
    assert follower.pose == (pytest.approx((5, 5, 1)) if placed else None)
    assert ("older than its odometry" in (follower.trouble(0) or "")) != placed


def test_an_old_fix_does_not_move_a_robot_that_is_placed():
    follower = localiser("amcl")
    follower.read((1, 0, 0), stamp=500, now=0)
    follower.correct((5, 5, 0), 500)
    follower.correct((4.8, 5, 0), 450)
    assert (follower.pose, follower.trouble(0)) == (pytest.approx((5, 5, 0)), None)


@pytest.mark.parametrize(("metres", "doubted"), [(0.28, False), (0.4, True)])
def test_a_pose_from_tf_may_jump_as_far_as_a_fix_does(metres, doubted):
    follower = localiser("tf")
    follower.read((1, 1, 0), 0, 0)
    follower.read((1 + metres, 1, 0), 0.05, 0.05)
    assert (bool(follower.take_alarm()), follower.lost) == (doubted, None)


def drive(follower, twists, reading=(0.0, 0.0, 0.0), now=0.0):
    """Give it a unicycle's readings, 20 a second. Returns the last one, and its time."""
    for speed, turn in twists:
        follower.travel.command((speed, turn, 0), now)
        x, y, yaw = reading
        reading = x + speed * math.cos(yaw) / 20, y + speed * math.sin(yaw) / 20, yaw + turn / 20
        now += 0.05
        follower.read(reading, now, now)
    follower.travel.command((0, 0, 0), now)
    return reading, now


@given(st.floats(-0.2, 0.2), st.floats(-2, 2), st.integers(10, 40))
def test_driving_back_through_the_origin_is_not_taken_for_a_restart(speed, turn, ticks):
    wheels, twists = 0j, [(0, 0)] * 40
    for sign in [1] * ticks + [-1] * 2 * ticks + [1] * 2 * ticks:
        wheels += 0.4 * (sign * complex(speed, turn) - wheels)  # a lag of 0.1 s
        twists.append((wheels.real, wheels.imag))
    follower = localiser()
    drive(follower, twists)
    assert (follower.lost, follower.take_alarm()) == (None, None)


@pytest.mark.parametrize("scatter", [1e-4, 1e-3, 5e-3])
def test_noise_at_the_origin_is_not_taken_for_a_restart(scatter):
    follower, noise = localiser(), random.Random(0)
    for tick in range(5000):
        follower.read([noise.gauss(0, scatter) for _ in range(3)], 0, tick / 20)
    assert follower.lost is None


@pytest.mark.parametrize("twist", [(0.2, 0), (0, 1), (-0.1, 2)])
@pytest.mark.parametrize("ticks", [10, 100])
def test_a_restart_on_the_move_is_found_though_its_zero_is_never_heard(twist, ticks):
    follower = localiser()
    _, now = drive(follower, [(0, 0)] * 40 + [twist] * ticks)
    before = follower.pose
    drive(follower, [twist] * 5, now=now)
    assert "jumped" in follower.lost
    assert follower.pose == before


@pytest.mark.parametrize(("after", "lost"), [(1.05, False), (1.5, True), (0.0, True)])
@pytest.mark.parametrize("outage", [2, 8, 600])
def test_the_allowance_does_not_grow_while_a_robot_stands(outage, after, lost):
    follower = localiser()
    _, now = drive(follower, [(0.2, 0)] * 100)
    follower.read((after, 0, 0), 0, now + outage)
    assert bool(follower.lost) == lost


def test_an_anchor_ends_the_loss_and_further_readings_do_not():
    follower = localiser()
    _, now = drive(follower, [(0.2, 0)] * 100)
    drive(follower, [(0.2, 0)] * 120, now=now + 8)
    assert follower.lost
    follower.anchor((0, 5, 0))
    assert (follower.lost, follower.pose) == (None, pytest.approx((1.2, 5, 0)))


@pytest.mark.parametrize(("fix", "found"), [((5, 6, math.pi / 2), True), ((5, 5, 0), False)])
def test_after_a_restart_only_a_fix_that_fits_the_last_pose_finds_an_amcl_robot(fix, found):
    follower = localiser("amcl")
    reading, now = drive(follower, [(0, 0)])
    follower.correct((5, 5, math.pi / 2), now)
    _, now = drive(follower, [(0.2, 0)] * 100, reading, now)
    _, now = drive(follower, [(0, 0)], now=now + 8)
    assert follower.lost
    follower.correct(fix, now)
    assert (follower.lost is None) == found
    assert follower.pose == pytest.approx((5, 6, math.pi / 2))


@pytest.mark.parametrize(("glitch", "lost"), [((3, 3, 0), False), ((0, 0, 0), True)])
def test_motion_capture_loses_nothing_by_a_jump_unless_it_sends_zeros(glitch, lost):
    follower = localiser("mocap")
    follower.read((1, 1, 0), 0, 0)
    follower.read(glitch, 0, 0.05)
    assert "jumped" in follower.take_alarm()
    assert bool(follower.lost) == lost
    follower.read((1, 1, 0), 0, 0.1)
    assert (follower.lost, follower.pose) == (None, (1, 1, 0))
