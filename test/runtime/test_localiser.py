import math

import pytest

from agreement_2dof.runtime.robots.localiser import Localiser
from agreement_2dof.runtime.robots.robot import Robot


def localiser(source="odom"):
    return Localiser(Robot(0.1, 0.2, 2.0, pose_source=source), (10, 20, math.pi / 2), speed=0.2)


def test_odometry_is_measured_from_the_robots_pose_and_motion_capture_is_not():
    for source, expected in [("odom", (10, 21, math.pi / 2)), ("mocap", (1, 0, 0))]:
        follower = localiser(source)
        follower.read((1, 0, 0), stamp=0, now=0)
        assert follower.pose == pytest.approx(expected)


def test_freshness_goes_by_the_receivers_clock_alone():
    follower = localiser()
    follower.read((0, 0, 0), stamp=-1e7, now=100)
    assert (follower.trouble(100.3), follower.trouble(100.4)) == ("", "its pose is stale")


@pytest.mark.parametrize(
    ("reading", "alarm"),
    [
        ((0.01, 0, 0.1), ""),
        ((0.5, 0, 0), "jumped"),
        ((0, 0, 2), "jumped"),
        ((0, math.inf, 0), "finite"),
    ],
)
def test_only_what_a_robot_cannot_do_raises_an_alarm(reading, alarm):
    follower = localiser()
    follower.read((0, 0, 0), 0, 0)
    follower.read(reading, 0.05, 0.05)
    said = follower.take_alarm()
    assert alarm in said
    assert bool(said) == bool(alarm)


def test_a_late_amcl_fix_corrects_the_odometry_of_its_own_moment():
    follower = localiser("amcl")
    for step in range(6):
        follower.read((0.01 * step, 0, 0), stamp=500 + step, now=0.05 * step)
    assert follower.trouble(0.25) == "no amcl_pose has arrived"
    follower.correct((5, 5, math.pi / 2), stamp=502)
    assert follower.pose == pytest.approx((5, 5.03, math.pi / 2))
    assert not follower.trouble(0.25) + follower.take_alarm()
    follower.correct((7, 5, math.pi / 2), stamp=505)
    assert "jumped" in follower.take_alarm()
