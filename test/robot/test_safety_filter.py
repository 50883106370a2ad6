"""The safety filter by itself. The bounds that are expected come from docs/robots.md."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.discs import Discs, Ring
from agreement_2dof.robot.motion import FormationMotion, MotionRequest
from agreement_2dof.robot.perception.obstacles import Obstacles
from agreement_2dof.robot.profile import Robot, Safety
from agreement_2dof.robot.safety.safety_filter import SafetyFilter
from support.stages import estimate_at, peers_at

ROBOT = Robot(radius=0.1, max_speed=0.2, max_turn_rate=2.0)
#: 1 / (3 (v / 2a + lag + 2h + 0.05 s))
GAIN = 1 / (3 * (0.2 + 0.1 + 0.1 + 0.05))
#: Two radii, the margin, and 0.1 s of the other robot's travel.
TOUCHING = 0.1 + 0.1 + 0.05 + 0.02
ORIGIN = estimate_at((0.0, 0.0, 0.0))


def filtered(request, *others, estimate=ORIGIN, obstacles=None, age=0.0, absent=(), **safety):
    """The robots' slots are far apart, so each keeps its whole standoff."""
    stage = SafetyFilter([ROBOT] * (len(others) + 1), 0, Safety(**safety), 0.05)
    stage.set_formation(10.0 * np.arange(len(others) + 1), absent)
    return stage.filter(request, estimate, peers_at(*others, age=age), obstacles or Obstacles())


def top_speed(safe, direction=1):
    """Return the speed that braking leaves of the top speed in a direction."""
    return 0.2 * safe.allowed_share(0.2 * direction)


def ring(*points):
    return Ring(Discs.points(np.array(points, complex)), np.ones(len(points), bool))


def test_with_nothing_near_a_request_is_only_held_to_the_top_speed():
    assert filtered(MotionRequest(0.1j), 5).velocity == 0.1j
    assert filtered(MotionRequest(3 + 4j), 5).velocity == pytest.approx(0.12 + 0.16j)
    assert filtered(MotionRequest(1), 5, max_speed=0.05).velocity == pytest.approx(0.05)


@given(st.integers(0, 10**6), st.integers(1, 25), st.floats(0, 3), st.floats(0, 0.4))
def test_no_robot_is_approached_faster_than_its_gap_allows(seed, count, age, unobserved):
    draw = np.random.default_rng(seed)
    others = draw.uniform(-1.5, 1.5, (count, 2)) @ [1, 1j]
    estimate = estimate_at((0.0, 0.0, 1.0), unobserved_travel=unobserved)
    safe = filtered(
        MotionRequest(complex(*draw.normal(size=2))), *others, estimate=estimate, age=age
    )
    assert abs(safe.velocity) <= 0.2 + 1e-12
    # Whatever direction the base then really takes.
    velocity = cmath.rect(0.2, draw.uniform(0, 7))
    closing = (safe.allowed_share(velocity) * velocity * others.conj()).real / np.abs(others)
    gaps = np.abs(others) - TOUCHING - 0.2 * age - unobserved
    assert (closing <= GAIN * np.maximum(gaps, 0) + 1e-8).all()


def test_a_silent_robot_is_as_wide_as_it_may_have_driven():
    assert top_speed(filtered(MotionRequest(1), TOUCHING + 0.2)) == pytest.approx(GAIN * 0.2)
    assert top_speed(filtered(MotionRequest(1), TOUCHING + 0.2, age=0.75)) == pytest.approx(
        GAIN * 0.05
    )


def test_a_robot_that_meets_another_head_on_veers_to_its_right():
    velocity = filtered(MotionRequest(0.2), TOUCHING + 0.02).velocity
    assert velocity.imag < -0.1
    assert velocity.real <= GAIN * 0.02


def test_a_parked_robot_makes_room_unless_it_is_immobile():
    near = TOUCHING + 0.05
    assert filtered(MotionRequest(1, parked=True), near).velocity == pytest.approx(-GAIN * 0.1)
    assert filtered(MotionRequest(1, parked=True, immobile=True), near).velocity == 0


def test_no_standoff_keeps_a_robot_from_its_slot_in_a_tight_formation():
    stage, apart = SafetyFilter([ROBOT] * 2, 0, Safety(), 0.05), TOUCHING + 0.05
    stage.set_formation(np.array([0, apart]), ())
    assert stage.filter(MotionRequest(0, True), ORIGIN, peers_at(apart), Obstacles()).velocity == 0


def test_a_robot_that_is_up_against_an_absent_one_is_wedged_and_rests_there():
    safe = filtered(MotionRequest(1, parked=True), TOUCHING - 0.001, absent=[1])
    assert (safe.wedged, safe.velocity) == (True, 0)
    assert not filtered(MotionRequest(1), TOUCHING - 0.001).wedged
    assert not filtered(MotionRequest(1), TOUCHING + 0.03, absent=[1]).wedged


@pytest.mark.parametrize(("gap", "wedged"), [(0.01, True), (0.03, False)])
def test_a_robot_that_is_up_against_the_arenas_edge_is_wedged(gap, wedged):
    assert filtered(MotionRequest(1), 5, arena=(-9, 0.15 + gap, -9, 9)).wedged == wedged


@pytest.mark.parametrize("direction", [1, -1, 1j, -1j])
def test_each_edge_of_the_arena_brakes(direction):
    position = 0.75 * direction
    estimate = estimate_at((position.real, position.imag, 0.0))
    safe = filtered(MotionRequest(direction), estimate=estimate, arena=(-1, 1, -1, 1))
    assert top_speed(safe, direction) == pytest.approx(GAIN * 0.1)
    assert top_speed(safe, -direction) == 0.2


def test_a_lidar_return_turns_with_the_robot_and_a_wall_of_the_map_does_not():
    estimate = estimate_at((3.0, 4.0, math.pi / 2))
    obstacles = Obstacles(nearest=ring(0.25), nearest_walls=ring(3.2 + 4j))
    safe = filtered(MotionRequest(0), estimate=estimate, obstacles=obstacles)
    assert top_speed(safe, 1j) == pytest.approx(GAIN * 0.1)
    assert top_speed(safe, 1) == pytest.approx(GAIN * 0.05)
    assert top_speed(safe, -1 - 0j) == 0.2


def test_a_robot_that_stands_does_not_back_away_from_a_return():
    obstacles = Obstacles(nearest=ring(0.12))
    assert filtered(MotionRequest(0, parked=True), obstacles=obstacles).velocity == 0


def test_a_robot_whose_heading_is_uncertain_brakes_for_what_is_behind_it_too():
    estimate = estimate_at((0.0, 0.0, 0.0), heading_uncertain=True)
    safe = filtered(MotionRequest(1), -TOUCHING - 0.1, estimate=estimate)
    assert top_speed(safe) == pytest.approx(GAIN * 0.1)


def test_a_blind_sector_allows_driving_forwards_only():
    assert filtered(MotionRequest(1), obstacles=Obstacles(sees_all_around=False)).forward_only
    assert not filtered(MotionRequest(1)).forward_only


def marching(velocity, leader_velocity):
    return MotionRequest(velocity, formation=FormationMotion(0.2, 0j, np.array([leader_velocity])))


@pytest.mark.parametrize(
    ("leader", "allowed"),
    [
        (0j, GAIN * 0.1),
        (-0.2 + 0j, GAIN * 0.1),
        (0.03 + 0j, GAIN * 0.1 + 0.03),
        (0.2 + 0j, GAIN * 0.2),
    ],
)
def test_on_a_march_the_bound_rises_by_the_speed_of_the_robot_ahead_up_to_double(leader, allowed):
    # The lidar sees that robot too, with the same gap.
    obstacles = Obstacles(nearest=ring(0.25))
    safe = filtered(marching(0.2, leader), TOUCHING + 0.1, obstacles=obstacles)
    assert safe.velocity == 0.2
    assert top_speed(safe) == pytest.approx(allowed)


def test_a_robot_that_is_ahead_of_its_marching_slot_waits_and_does_not_reverse():
    assert filtered(marching(-0.1 + 0.05j, 0j), 5).velocity == pytest.approx(0.05j)


@pytest.mark.parametrize(
    ("wall", "may_be_frozen", "parked", "turns"),
    [
        (0.4, True, False, True),
        (1.5, True, False, False),
        (0.4, False, False, False),
        (0.4, True, True, False),
    ],
)
def test_a_robot_that_only_an_old_faults_error_holds_up_tests_its_poses_by_a_turn(
    wall, may_be_frozen, parked, turns
):
    estimate = estimate_at((0.0, 0.0, 0.0), unobserved_travel=0.36, may_be_frozen=may_be_frozen)
    request = MotionRequest(0.2)._replace(parked=parked)
    safe = filtered(request, 5, estimate=estimate, obstacles=Obstacles(nearest=ring(wall)))
    assert safe.test_turn == turns


@pytest.mark.parametrize("bearing", [0.0, 2.0, math.pi])
@pytest.mark.parametrize("in_flight", [0.0, 0.05, 0.5])
@pytest.mark.parametrize("obstacle", ["robot", "return", "wall", "edge"])
def test_until_its_direction_is_confirmed_a_robot_brakes_as_if_it_drove_at_the_nearest_obstacle(
    obstacle, in_flight, bearing
):
    """Each obstacle leaves a gap of 0.2 m, on the negative x axis."""
    other, keys = {
        "robot": (-TOUCHING - 0.2, {}),
        "return": (9, {"obstacles": Obstacles(nearest=ring(-0.35))}),
        "wall": (9, {"obstacles": Obstacles(nearest_walls=ring(-0.35))}),
        "edge": (9, {"arena": (-0.35, 20, -20, 20)}),
    }[obstacle]
    unconfirmed = estimate_at((0.0, 0.0, 0.0), unconfirmed_travel=in_flight)
    safe = filtered(MotionRequest(0.2), other, estimate=unconfirmed, **keys)
    expected = max(GAIN * (0.2 - 2 * in_flight), 0.03)
    assert top_speed(safe, cmath.rect(1, bearing)) == pytest.approx(expected)
    assert top_speed(filtered(MotionRequest(0.2), other, **keys)) == pytest.approx(0.2)
