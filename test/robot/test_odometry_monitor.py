"""The origin of a robot's readings, under jumps, restarts, outages and the fixes of AMCL."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.command_history import CommandHistory
from agreement_2dof.robot.estimation.estimate import GOOD_HEALTH, HealthLevel
from agreement_2dof.robot.estimation.odometry_monitor import OdometryMonitor
from agreement_2dof.robot.estimation.pose_gate import PoseGate
from agreement_2dof.robot.estimation.smoothing import Smoother
from agreement_2dof.robot.profile import Robot


class Source:
    """A gate and a monitor that take every reading at once, and hold none back."""

    def __init__(self, pose_source="odom"):
        robot = Robot(0.1, 0.2, 2.0, pose_source=pose_source)
        self.commands = CommandHistory(robot, 0.05)
        self.gate = PoseGate(robot, 0.2, self.commands, Smoother(0.05))
        self.monitor = OdometryMonitor(robot, (10, 20, math.pi / 2), self.gate)
        self.jumps = []

    def read(self, reading, stamp, now):
        jump = self.gate.find_jump(reading, now, push=0.0)
        self.gate.accept(reading, now, jump)
        self.monitor.read(reading, stamp, now, jump)
        if jump:
            self.jumps.append(jump.reason)
        if not self.is_lost:
            self.commands.start_travel(self.gate.fresh_since)

    @property
    def is_lost(self):
        return self.monitor.health.level is HealthLevel.LOST


def test_odometry_is_measured_from_the_robots_pose_and_motion_capture_is_not():
    for kind, expected in [("odom", (10, 21, math.pi / 2)), ("mocap", (1, 0, 0))]:
        source = Source(kind)
        source.read((1, 0, 0), stamp=0, now=0)
        assert source.monitor.pose == pytest.approx(expected)


@pytest.mark.parametrize(
    ("reading", "jumps"),
    [
        ((0.01, 0, 0.1), []),
        ((0.5, 0, 0), ["its pose jumped by 0.50 m and 0.00 rad"]),
        ((0, 0, 2), ["its pose jumped by 0.00 m and 2.00 rad"]),
    ],
)
def test_only_what_a_robot_cannot_do_is_a_jump(reading, jumps):
    source = Source()
    source.read((0, 0, 0), 0, 0)
    source.read(reading, 0.05, 0.05)
    assert source.jumps == jumps


def test_a_late_amcl_fix_corrects_the_odometry_of_its_own_moment():
    source = Source("amcl")
    for step in range(6):
        source.read((0.01 * step, 0, 0), stamp=500 + step, now=0.05 * step)
    assert source.monitor.health.reason == "no amcl_pose has arrived"
    assert source.monitor.correct((5, 5, math.pi / 2), stamp=502) == GOOD_HEALTH
    assert source.monitor.pose == pytest.approx((5, 5.03, math.pi / 2))
    assert (source.monitor.health, source.jumps) == (GOOD_HEALTH, [])
    assert "jumped" in source.monitor.correct((7, 5, math.pi / 2), stamp=505).reason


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
    source = Source("amcl")
    source.read(reading, stamp=500, now=0)
    source.monitor.correct((5, 5, 1), stamp)
    assert source.monitor.pose == (pytest.approx((5, 5, 1)) if placed else None)
    assert ("older than its odometry" in source.monitor.health.reason) != placed


def test_an_old_fix_does_not_move_a_robot_that_is_placed():
    source = Source("amcl")
    source.read((1, 0, 0), stamp=500, now=0)
    source.monitor.correct((5, 5, 0), 500)
    source.monitor.correct((4.8, 5, 0), 450)
    assert (source.monitor.pose, source.monitor.health) == (pytest.approx((5, 5, 0)), GOOD_HEALTH)


@pytest.mark.parametrize(("metres", "is_jump"), [(0.28, False), (0.4, True)])
def test_a_pose_from_tf_may_jump_as_far_as_a_fix_does(metres, is_jump):
    source = Source("tf")
    source.read((1, 1, 0), 0, 0)
    source.read((1 + metres, 1, 0), 0.05, 0.05)
    assert (bool(source.jumps), source.is_lost) == (is_jump, False)


def drive(source, twists, reading=(0.0, 0.0, 0.0), now=0.0):
    """Feed a unicycle's readings at 20 Hz, and return the last reading and its time."""
    for speed, turn in twists:
        source.commands.record((speed, turn, 0), now)
        x, y, yaw = reading
        reading = x + speed * math.cos(yaw) / 20, y + speed * math.sin(yaw) / 20, yaw + turn / 20
        now += 0.05
        source.read(reading, now, now)
    source.commands.record((0, 0, 0), now)
    return reading, now


@given(st.floats(-0.2, 0.2), st.floats(-2, 2), st.integers(10, 40))
def test_driving_back_through_the_origin_is_not_taken_for_a_restart(speed, turn, ticks):
    wheels, twists = 0j, [(0, 0)] * 40
    for sign in [1] * ticks + [-1] * 2 * ticks + [1] * 2 * ticks:
        wheels += 0.4 * (sign * complex(speed, turn) - wheels)  # a lag of 0.1 s
        twists.append((wheels.real, wheels.imag))
    source = Source()
    drive(source, twists)
    assert (source.is_lost, source.jumps) == (False, [])


@pytest.mark.parametrize("scatter", [1e-4, 1e-3, 5e-3])
def test_noise_at_the_origin_is_not_taken_for_a_restart(scatter):
    source, noise = Source(), random.Random(0)
    for tick in range(5000):
        source.read([noise.gauss(0, scatter) for _ in range(3)], 0, tick / 20)
    assert not source.is_lost


@pytest.mark.parametrize("twist", [(0.2, 0), (0, 1), (-0.1, 2)])
@pytest.mark.parametrize("ticks", [10, 100])
def test_a_restart_on_the_move_is_found_though_its_zero_is_never_heard(twist, ticks):
    source = Source()
    _, now = drive(source, [(0, 0)] * 40 + [twist] * ticks)
    before = source.monitor.pose
    drive(source, [twist] * 5, now=now)
    assert source.is_lost
    assert "jumped" in source.monitor.health.reason
    assert source.monitor.pose == before


@pytest.mark.parametrize(("after", "lost"), [(1.05, False), (1.5, True), (0.0, True)])
@pytest.mark.parametrize("outage", [2, 8, 600])
def test_the_allowance_does_not_grow_while_a_robot_stands(outage, after, lost):
    source = Source()
    _, now = drive(source, [(0.2, 0)] * 100)
    source.read((after, 0, 0), 0, now + outage)
    assert source.is_lost == lost


def test_an_anchor_ends_the_loss_and_further_readings_do_not():
    source = Source()
    _, now = drive(source, [(0.2, 0)] * 100)
    drive(source, [(0.2, 0)] * 120, now=now + 8)
    assert source.is_lost
    source.monitor.anchor((0, 5, 0))
    assert (source.is_lost, source.monitor.pose) == (False, pytest.approx((1.2, 5, 0)))


@pytest.mark.parametrize(("fix", "found"), [((5, 6, math.pi / 2), True), ((5, 5, 0), False)])
def test_after_a_restart_only_a_fix_that_fits_the_last_pose_finds_an_amcl_robot(fix, found):
    source = Source("amcl")
    reading, now = drive(source, [(0, 0)])
    source.monitor.correct((5, 5, math.pi / 2), now)
    _, now = drive(source, [(0.2, 0)] * 100, reading, now)
    _, now = drive(source, [(0, 0)], now=now + 8)
    assert source.is_lost
    source.monitor.correct(fix, now)
    assert source.is_lost != found
    assert source.monitor.pose == pytest.approx((5, 6, math.pi / 2))


@pytest.mark.parametrize(("glitch", "lost"), [((3, 3, 0), False), ((0, 0, 0), True)])
def test_motion_capture_loses_nothing_by_a_jump_unless_it_sends_zeros(glitch, lost):
    source = Source("mocap")
    source.read((1, 1, 0), 0, 0)
    source.read(glitch, 0, 0.05)
    assert "jumped" in source.jumps[-1]
    assert source.is_lost == lost
    source.read((1, 1, 0), 0, 0.1)
    assert (source.is_lost, source.monitor.pose) == (False, (1, 1, 0))
