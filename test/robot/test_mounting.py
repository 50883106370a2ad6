"""Readings against scipy's rotations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from agreement_2dof.robot.estimation.estimate import GOOD_HEALTH, HealthLevel
from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.profile import Robot

POSES = st.tuples(st.floats(-5, 5), st.floats(-5, 5), st.floats(-3, 3))
#: Takes Z-up coordinates to Y-up ones.
TO_Y_UP = Rotation.from_euler("x", -math.pi / 2)


def mounting(**keys):
    return Mounting(Robot(0.1, 0.2, 2.0, **{"pose_source": "mocap", **keys}))


@given(POSES, POSES, st.floats(-0.5, 0.5), st.sampled_from(["z", "y", "y, with a Z-up body"]))
def test_any_axis_unit_and_offset_give_the_robots_own_pose(pose, offset, roll, frame):
    heading = Rotation.from_euler("z", pose[2])
    position = np.array([*pose[:2], 0.3]) + heading.apply([*offset[:2], 0])
    turn = heading * Rotation.from_euler("ZX", [offset[2], roll])
    if frame != "z":
        position, turn = TO_Y_UP.apply(position), TO_Y_UP * turn
        turn = turn * TO_Y_UP.inv() if frame == "y" else turn
    source = mounting(up_axis=frame[0], pose_scale=0.001, pose_offset=offset)
    reading = source.reading([*(1000 * position), *turn.as_quat()], stamp=7)
    assert (*reading.pose, *reading[1:]) == pytest.approx((*pose, 7, 0.3, abs(roll)), abs=1e-6)
    assert source.check(reading) == GOOD_HEALTH


@given(POSES)
def test_odometry_of_an_offset_body_still_starts_at_zero(offset):
    reading = mounting(pose_source="odom", pose_offset=offset).reading([0] * 6 + [1], 0)
    assert reading.pose == pytest.approx((0, 0, 0), abs=1e-9)


@given(st.lists(st.floats(), min_size=7, max_size=7), st.sampled_from("zy"))
def test_any_numbers_are_a_finite_pose_or_are_rejected(numbers, up_axis):
    source = mounting(up_axis=up_axis, pose_offset=(0.1, 0, 1))
    reading = source.reading(numbers, 0)
    is_finite = all(map(math.isfinite, (*reading.pose, *reading[1:])))
    assert is_finite or source.check(reading).level is HealthLevel.UNAVAILABLE


@pytest.mark.parametrize(("source", "refused"), [("mocap", True), ("odom", False), ("tf", False)])
def test_only_motion_capture_has_its_floor_at_zero(source, refused):
    upstairs = mounting(pose_source=source)
    assert bool(upstairs.check(upstairs.reading([1, 2, 6, 0, 0, 0, 1], 0)).level) == refused
