"""Scans as they really come, and what a robot makes of them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.command_history import CommandHistory
from agreement_2dof.robot.kinematics import compose
from agreement_2dof.robot.perception.perception import Perception
from agreement_2dof.robot.perception.scan import Scan, View
from agreement_2dof.robot.profile import Robot, Safety
from support import rays
from support.stages import estimate_at, peers_at

STEP = 0.05
WALL = [{"box": [0.4, -3, 0.5, 3]}]


class Rig:
    """A robot that drives as it is told, from the origin, and one other robot."""

    def __init__(self, **keys):
        self.robot = Robot(
            **{"radius": 0.124, "max_speed": 0.22, "max_turn_rate": 2, "lag": 0, **keys}
        )
        self._commands = CommandHistory(self.robot, STEP)
        self.perception = Perception([self.robot, Robot(0.2, 0.2, 2)], 0, Safety(), STEP)
        self.pose, self.t, self.other = (0.0, 0.0, 0.0), 0.0, 50 + 0j

    def run(self, seconds, things, speed=0.0, believed=None, **lidar):
        """Scans come at 5 Hz. `things` may be a function of the time, and None is silence."""
        for tick in range(round(seconds / STEP)):
            self._commands.record((speed, 0, 0), self.t)
            self._commands.advance(1)
            self.pose, self.t = compose(self.pose, (speed * STEP, 0, 0)), self.t + STEP
            scan = None
            if things is not None and tick % 4 == 0:
                shown = things(self.t) if callable(things) else things
                scan = rays.scan(compose(self.pose, self.robot.scan_pose), shown, **lidar)
            self.see(self.t, scan, believed)
        return self

    def see(self, now, scan, believed=None):
        estimate = estimate_at(believed or self.pose, commanded_motion=self._commands)
        self.obstacles = self.perception.update(now, scan, estimate, peers_at(self.other))

    @property
    def nearest(self):
        """The edge of the nearest obstacle, in the body frame."""
        centres, radii = self.obstacles.nearest.discs
        edges = centres * (1 - radii / np.abs(centres))
        return edges[np.abs(edges).argmin()] if len(edges) else None


@given(
    nothing=st.sampled_from([0.0, math.inf, math.nan, 3.5, 0.001, 65.5]),
    beams=st.integers(200, 1100),
    first=st.floats(-math.pi, math.pi),
    sense=st.sampled_from([1, -1]),
    mount=st.tuples(st.floats(-0.08, 0.08), st.floats(-0.05, 0.05), st.floats(-3.2, 3.2)),
)
def test_a_wall_is_where_it_stands_for_any_driver_and_mounting(nothing, beams, first, sense, mount):
    scan = rays.scan(mount, WALL, beams, first, sense * 2 * math.pi, nothing=nothing)
    view = View(scan, Robot(0.124, 0.22, 2, scan_pose=mount))
    assert scan.defect is None
    assert len(view.points) > beams / 3
    np.testing.assert_allclose(view.points.real, 0.4, atol=1e-5)
    assert view.blind_sectors == []


def test_the_number_of_beams_may_change_from_scan_to_scan():
    rig = Rig()
    for beams in (450, 456, 231, 503):
        assert rig.run(0.2, WALL, beams=beams).nearest == pytest.approx(0.4, abs=0.01)


def test_the_posts_of_a_turtlebot_4_are_its_own_and_blind_it_nowhere():
    mount = (-0.04, 0, math.pi / 2)
    scan = rays.scan(mount, WALL, 720, -3.124, least=0.15, most=12, nothing=math.inf)
    scan.ranges[[65, 66, 298, 300]] = 0.135
    view = View(scan, Robot(0.175, 0.3, 1.9, scan_pose=mount))
    assert (view.self_hits, view.blind_sectors) == (4, [])
    np.testing.assert_allclose(view.points.real, 0.4, atol=1e-5)


@pytest.mark.parametrize("reading", [0.3, -math.inf])
def test_something_under_the_minimum_range_and_outside_the_body_counts(reading):
    ranges = np.full(360, np.inf)
    ranges[:3] = reading
    view = View(Scan(0, math.tau / 360, 0.45, 8, ranges), Robot(0.124, 0.22, 2))
    assert len(view.points) == 3
    assert np.abs(view.points).max() <= 0.45


@pytest.mark.parametrize(
    ("mount_yaw", "span", "ahead"),
    [
        (0, 4.7, True),
        (0, 1.0, True),
        (0, -3.0, True),
        (math.pi, 4.7, False),
        (1.4, 3.0, False),
        (0, 0.5, False),
    ],
)
def test_a_lidar_that_does_not_see_all_round_allows_driving_forwards_at_most(
    mount_yaw, span, ahead
):
    seen = Rig(scan_pose=(0, 0, mount_yaw)).run(0.2, [], first=-span / 2, span=span).obstacles
    assert not seen.sees_all_around
    assert (seen.hold_reason is None) == ahead


def test_a_wide_part_of_its_own_is_a_blind_sector():
    behind, ahead = ([{"circle": [x, 0, 0.03]}] for x in (-0.09, 0.09))
    seen = Rig().run(0.2, behind, least=0.05).obstacles
    assert (seen.sees_all_around, seen.hold_reason) == (False, None)
    assert "straight ahead" in Rig().run(0.2, ahead, least=0.05).obstacles.hold_reason


def test_one_skipped_scan_is_borne_and_silence_is_not():
    rig = Rig()
    assert rig.run(2, None).obstacles.hold_reason is None
    assert rig.run(0.2, WALL).run(0.3, None).obstacles.hold_reason is None
    assert "scan is stale" in rig.run(0.2, None).obstacles.hold_reason
    assert rig.run(0.2, WALL).obstacles.hold_reason is None
    assert "no scan has arrived" in Rig(scan="required").run(0.1, None).obstacles.hold_reason
    assert not Rig(scan="none").run(0.2, WALL).obstacles.uses_lidar


def test_between_scans_a_wall_comes_nearer_as_the_robot_drives():
    rig = Rig().run(0.05, WALL).run(0.5, None, speed=0.2)
    assert rig.nearest == pytest.approx(0.3, abs=0.01)


def test_clearing_the_costmap_drops_only_the_obstacles_that_are_out_of_sight():
    def static_beyond_the_wall(rig):
        return int((rig.obstacles.static.centres.real > 0.7).sum())

    rig = Rig().run(1, [{"box": [1, -0.3, 1.2, 0.3]}]).run(1, WALL)
    assert static_beyond_the_wall(rig)
    rig.perception.forget_hidden()
    assert static_beyond_the_wall(rig.run(0.25, WALL)) == 0
    assert rig.obstacles.static.distance(np.array([0.4 + 0j]))[0] < 0.05


def test_a_wrong_pose_moves_no_obstacle():
    assert Rig().run(1, WALL, believed=(7, -3, 2)).nearest == pytest.approx(0.4, abs=0.01)


def test_what_vanishes_into_the_minimum_range_is_remembered_until_it_is_left():
    post, lidar = [{"circle": [0.8, 0, 0.1]}], {"least": 0.5}
    rig = Rig().run(2, post, speed=0.2, **lidar)
    assert not rays.scan(rig.pose, post, **lidar).ranges.any()
    assert abs(rig.run(60, post, **lidar).nearest) <= 0.31
    assert rig.run(4, [], speed=-0.2, **lidar).nearest is None


def test_someone_who_steps_into_the_minimum_range_is_taken_to_be_at_the_body():
    def walker(t):
        return [{"circle": [max(1.5 - t, 0.4), 0, 0.2]}]

    rig = Rig().run(10, walker, least=0.5)
    assert abs(rig.nearest) <= 0.2


@pytest.mark.parametrize("said", [0.6, 0.6 + 0.5j, 40])
def test_a_mast_has_a_body_under_it_wherever_its_robot_says_that_it_is(said):
    rig = Rig()
    rig.other = complex(said)
    assert rig.run(1, [{"circle": [0.6, 0, 0.035]}]).nearest == pytest.approx(0.4, abs=0.015)


def test_dark_patches_do_not_cut_a_wall_into_masts():
    scan, rig = rays.scan((0, 0, 0), WALL), Rig()
    scan.ranges[np.arange(360) % 9 < 4] = 0
    rig.see(0, scan)
    assert abs(rig.nearest) == pytest.approx(0.4, abs=0.01)


def test_a_walker_moves_and_a_crate_that_is_driven_past_does_not():
    def floor(t):
        return [{"circle": [2, -2 + 0.5 * t, 0.25]}, {"box": [0.5, 0.5, 1.0, 1.0]}]

    rig, speeds = Rig().run(1, floor, speed=0.2), []
    for _ in range(15):
        (mover,) = rig.run(0.2, floor, speed=0.2).obstacles.moving
        speeds.append(mover.velocity)
    np.testing.assert_allclose(speeds, 0.5j, atol=0.08)


NUMBERS = st.floats(width=32)


@given(NUMBERS, NUMBERS, NUMBERS, NUMBERS, st.lists(NUMBERS, max_size=30), NUMBERS, st.booleans())
def test_any_scan_is_used_or_refused(first, step, least, most, ranges, interval, sane):
    head = (0, math.tau / max(len(ranges), 1), 0.1, most) if sane else (first, step, least, most)
    scan, rig = Scan(*head, np.array(ranges, np.float32), interval), Rig()
    rig.other = 0.5 + 0j
    for t in (0, 0.2):
        rig.see(t, scan)
    assert rig.perception.dropped == 2 * bool(scan.defect)
    assert np.isfinite(rig.obstacles.nearest.discs.centres).all()
    assert bool(scan.defect) <= bool(rig.obstacles.hold_reason)


@given(beam=st.integers(0, 359), seed=st.integers(0, 1000))
def test_one_false_beam_leaves_nothing_to_plan_around(beam, seed):
    """The beam has another range in each scan: in front of the room's walls, or behind them."""
    room = [
        {"box": box} for box in ([-2, 1, 2, 2], [-2, -2, 2, -1], [1, -1, 2, 1], [-2, -1, -1, 1])
    ]
    rig, random = Rig(), np.random.default_rng(seed)
    for _ in range(8):
        scan = rays.scan((0, 0, 0), room)
        scan.ranges[beam] = random.choice([random.uniform(0.4, 0.8), random.uniform(1.8, 3)])
        rig.run(0.2, None).see(rig.t, scan)
        centres = rig.obstacles.static.centres
        np.testing.assert_allclose(np.maximum(abs(centres.real), abs(centres.imag)), 1, atol=0.02)
        assert len(centres) > 100
        assert not rig.obstacles.moving


def test_a_pole_that_one_beam_hits_is_avoided_at_once_and_planned_around_once_confirmed():
    pole = [{"circle": [0.5, 0, 0.002]}]
    rig = Rig().run(1, pole)
    assert abs(rig.nearest) == pytest.approx(0.498, abs=0.005)
    assert not len(rig.obstacles.static.centres)
    rig.pose = 0.0, 0.0, math.radians(1)
    rig.run(0.2, pole)
    assert rig.obstacles.static.centres == pytest.approx([0.5], abs=0.01)


@pytest.mark.parametrize("distance", [0.45, 2.0])
def test_a_false_beam_is_not_taken_for_a_robot(distance):
    """The other robot is out of sight, near the false return. The point is still avoided."""
    rig = Rig()
    rig.other = distance + 0.25j
    for _ in range(3):
        scan = rays.scan((0, 0, 0), [])
        scan.ranges[round(-scan.angle_min / scan.angle_increment)] = distance
        rig.run(0.2, None).see(rig.t, scan)
    assert not rig.obstacles.peer_errors.any()
    assert rig.nearest == (pytest.approx(distance) if distance < 1 else None)
