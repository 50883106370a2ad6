"""The drive by itself: its kinds, its limits and its pulses."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.drives.drive import Drive
from agreement_2dof.robot.drives.pulses import PulseModulator
from agreement_2dof.robot.profile import Robot, Safety
from agreement_2dof.robot.safety.safety_filter import SafeVelocity
from support.stages import estimate_at

PERIOD = 0.05


def twists(safe_velocities, yaw=0.0, deadband=(0.0, 0.0), **keys):
    drive = Drive(Robot(0.1, 0.2, 2.0, **keys), Safety(), PERIOD)
    estimate = estimate_at((0.0, 0.0, yaw), deadband=deadband)
    return np.array([drive.twist(safe, estimate).twist for safe in safe_velocities])


def steady(velocity, safe=None, **keys):
    return twists([SafeVelocity(velocity, **safe or {})] * 40, **keys)[-1]


def test_a_differential_drive_gives_the_velocity_to_a_point_ahead_of_its_axle():
    assert steady(-0.05 + 0.1j, yaw=math.pi / 2) == pytest.approx([0.1, 0.05 / 0.1, 0])


def test_a_holonomic_drive_moves_sideways_unless_it_cannot_see_that_way():
    assert steady(0.1j, drive="holonomic") == pytest.approx([0, 0, 0.1])
    assert steady(0.1j, {"forward_only": True}, drive="holonomic") == pytest.approx([0, 1, 0])


def test_a_robot_that_may_not_reverse_turns_on_the_spot():
    assert steady(-0.1 + 0j)[0] == pytest.approx(-0.1)
    assert steady(-0.1 - 1e-9j, reverse=False) == pytest.approx([0, -1, 0])


def test_a_robot_turns_on_the_spot_to_face_its_way():
    assert steady(0.1, {"facing": 1j}) == pytest.approx([0, 0.7 * 2, 0])


def test_braking_acts_on_the_direction_in_which_the_base_really_moves():
    """The velocity leads along the obstacle, but the robot still faces it."""
    along = 0.1 * (1 + 1j)
    obstacle = [((1 - 1j) / math.sqrt(2), 0.01)]
    assert steady(along, {"bounds": obstacle})[0] == pytest.approx(0.01 * math.sqrt(2))


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.01]))
def test_every_twist_keeps_the_limits_of_the_base(seed, resolution):
    draw = np.random.default_rng(seed)
    wanted = np.repeat(draw.uniform(0, 0.2, 12) * np.exp(1j * draw.uniform(0, 7, 12)), 8)
    keys = {"max_wheel_speed": 0.19, "wheel_separation": 0.16, "command_resolution": resolution}
    sent = twists(map(SafeVelocity, wanted.tolist()), **keys)
    forward, turn, sideways = np.abs(sent).T
    changes = np.abs(np.diff(sent, axis=0, prepend=0)).max(axis=0) / PERIOD
    assert (changes[:2] <= np.array([0.5, 6.0]) + 1e-9).all()
    assert turn.max() <= 2 + 1e-9
    assert (forward + 0.08 * turn).max() <= 0.19 + 1e-9
    assert not sideways.any()


@given(st.floats(-0.99, 0.99))
def test_pulses_keep_the_mean_and_never_point_the_other_way(speed):
    modulator = PulseModulator()
    sent = np.array([modulator.modulate(speed, 1.0) for _ in range(200)])
    assert set(sent) <= {0.0, math.copysign(1, speed)}
    assert abs(sent.sum() - 200 * speed) <= 0.5 + 1e-9


def test_a_slow_approach_gets_past_a_driver_that_truncates():
    sent = twists([SafeVelocity(0.004 + 0j)] * 500, command_resolution=0.01)[:, 0]
    assert (np.trunc(sent / 0.01) * 0.01).mean() == pytest.approx(0.004, rel=0.02)


def test_a_slow_approach_gets_past_a_deadband():
    sent = twists([SafeVelocity(0.01 + 0j)] * 500, deadband=(0.05, 0.2))[:, 0]
    assert (sent * (sent >= 0.05)).mean() == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_every_kind_of_drive_makes_a_test_turn_on_the_spot(drive):
    forward, turn_rate, sideways = steady(0.1 + 0.1j, {"test_turn": True}, drive=drive)
    assert forward == sideways == 0
    assert 0 < turn_rate <= 2.0
