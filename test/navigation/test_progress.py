"""The progress checker, and what the navigation states make of a lack of progress."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.navigation.machine import NavigationMachine
from agreement_2dof.navigation.progress_checker import ProgressChecker
from agreement_2dof.navigation.settings import NavigationSettings
from agreement_2dof.navigation.states import NavigationEvent, NavigationState
from agreement_2dof.navigation.traffic import Manoeuvre

S = NavigationState
#: The time between two checks, s. It is exact in binary, so that sums of it are exact too.
STEP = 0.25


def on_a_route(**settings):
    machine = NavigationMachine(NavigationSettings(**settings))
    machine.fire(NavigationEvent.ROUTE_NEEDED)
    return machine


def review(machine, seconds, position=0j, goal=3 + 0j, remaining=3.0, manoeuvre=None, **keys):
    """Repeat one review for this many seconds, and return the state that it ends in."""
    for _ in range(round(seconds / STEP)):
        machine.check_route(STEP, position, goal, remaining, manoeuvre or Manoeuvre.DRIVE, **keys)
    return machine.state


def test_small_steps_add_up_to_movement_and_jitter_does_not():
    creeping, jittering = ProgressChecker(), ProgressChecker()
    for step in range(40):
        creeping.check_movement(STEP, 0.02 * step, 0.05)
        jittering.check_movement(STEP, 0.02j * (step % 2), 0.05)
        assert creeping.time_without_movement <= 3 * STEP
    assert jittering.time_without_movement == 10


@given(st.lists(st.floats(2.95, 3.04), min_size=1, max_size=30))
def test_going_to_and_fro_by_less_than_the_required_distance_is_no_approach(distances):
    checker = ProgressChecker()
    checker.check_approach(0, 3, 0.1)
    assert not any(checker.check_approach(1, each, 0.1) for each in distances)
    assert checker.time_without_approach == len(distances)


def test_a_detour_gets_its_own_time_but_alternating_routes_do_not_for_ever():
    checker = ProgressChecker()
    checker.check_approach(10, 3, 0.1)
    assert checker.check_approach(1, 8, 0.1)
    assert checker.time_without_approach == 1
    for remaining in [3, 8] * 20:
        checker.check_approach(1, remaining, 0.1)
    assert checker.time_without_approach > 30


@pytest.mark.parametrize(("settings", "limit"), [({}, 20), ({"movement_time_allowance": 4}, 4)])
def test_a_robot_that_gets_no_nearer_is_blocked_until_it_does(settings, limit):
    machine = on_a_route(**settings)
    assert review(machine, limit) is S.FOLLOWING_ROUTE
    assert review(machine, STEP) is S.BLOCKED
    assert machine.blocked_reason == f"it has come no nearer to (3.00, 0.00) for {limit} s"
    assert review(machine, STEP, remaining=2.8) is S.FOLLOWING_ROUTE
    assert machine.blocked_reason == ""


@pytest.mark.parametrize(("radius", "state"), [(0.1, S.FOLLOWING_ROUTE), (0.4, S.BLOCKED)])
def test_the_required_movement_radius_decides_whether_creeping_is_progress(radius, state):
    machine = on_a_route(required_movement_radius=radius)
    for second in range(30):
        review(machine, 1, position=0.01 * second, remaining=3 - 0.01 * second)
    assert machine.state is state


@pytest.mark.parametrize(("settings", "limit"), [({}, 6), ({"no_route_timeout": 2}, 2)])
def test_a_robot_without_a_route_says_so_until_it_finds_one(settings, limit):
    machine = on_a_route(**settings)
    review(machine, 10)
    assert review(machine, limit, remaining=math.inf) is S.FOLLOWING_ROUTE
    assert review(machine, STEP, remaining=math.inf) is S.NO_ROUTE
    assert machine.blocked_reason == "it finds no way to (3.00, 0.00)"
    assert review(machine, 15) is S.FOLLOWING_ROUTE


def test_a_robot_that_waits_for_its_turn_has_five_times_as_long_and_is_not_stalled():
    machine = on_a_route()
    assert review(machine, 99, manoeuvre=Manoeuvre.WAIT) is S.WAITING
    assert machine.stalled_for <= STEP
    assert review(machine, 2, manoeuvre=Manoeuvre.GIVE_WAY) is S.BLOCKED


def give_way(machine, back_to):
    review(machine, 1, remaining=back_to, manoeuvre=Manoeuvre.GIVE_WAY)


@pytest.mark.parametrize(("back_to", "state"), [(3.4, S.FOLLOWING_ROUTE), (3.05, S.BLOCKED)])
def test_a_robot_that_backed_off_to_give_way_gets_time_for_the_way_back(back_to, state):
    machine = on_a_route()
    review(machine, 15)
    give_way(machine, back_to)
    assert review(machine, 15, remaining=back_to) is state


def test_a_robot_that_is_pushed_back_again_and_again_is_blocked_in_the_end():
    machine = on_a_route()
    for _ in range(20):
        review(machine, 5)
        give_way(machine, 3.4)
    assert machine.state is S.BLOCKED


def test_a_blocked_robot_stays_blocked_while_it_gives_way_and_tries_again_for_a_new_goal():
    machine = on_a_route()
    review(machine, 21)
    assert review(machine, 1, manoeuvre=Manoeuvre.GIVE_WAY) is S.BLOCKED
    assert review(machine, 1, goal=3.3 + 0j) is S.BLOCKED
    assert review(machine, 19, goal=3j) is S.FOLLOWING_ROUTE


def test_a_blocked_robot_tries_again_once_it_has_more_room_than_where_it_came_to_rest():
    machine = on_a_route()
    review(machine, 20.25)
    states = []
    for clearance in (0.0, 0.25, 0.25, 0.25, 0.25, 0.4, 0.5):
        review(machine, 0.5)
        machine.check_clearance(clearance)
        states.append(machine.state)
    assert states == [S.BLOCKED] * 6 + [S.FOLLOWING_ROUTE]


@pytest.mark.parametrize(("settings", "near"), [({}, 0.05), ({"xy_goal_tolerance": 0.3}, 0.3)])
def test_a_robot_arrives_within_the_goal_tolerance_and_noise_does_not_undo_that(settings, near):
    machine = on_a_route(**settings)
    states = [review(machine, STEP, position=3 - near * each) for each in (1.1, 0.9, 1.3, 1.5)]
    assert states == [S.FOLLOWING_ROUTE, S.ARRIVING, S.ARRIVING, S.FOLLOWING_ROUTE]


def test_a_robot_stands_after_five_seconds_at_its_goal_until_the_goal_moves():
    machine = on_a_route()
    assert review(machine, 5, position=2.97) is S.ARRIVING
    assert review(machine, 60, position=2.97) is S.ARRIVED
    assert review(machine, STEP, position=2.97, goal=3.02 + 0j) is S.ARRIVING


@pytest.mark.parametrize(("miss", "approaches"), [(0.04, 3), (0.01, 1)])
def test_a_marching_robot_that_stopped_beside_its_slot_tries_twice_more(miss, approaches):
    machine = on_a_route()
    states = [review(machine, STEP, position=3 - miss, is_marching=True) for _ in range(200)]
    assert list(itertools.pairwise(states)).count((S.ARRIVING, S.ARRIVED)) == approaches


@pytest.mark.parametrize(("nudge", "expected"), [(0.04, S.ARRIVED), (0.06, S.ARRIVING)])
def test_an_arrived_robot_that_is_nudged_beyond_the_goal_tolerance_returns(nudge, expected):
    machine = on_a_route()
    states = [review(machine, STEP, position=3) for _ in range(100)]
    assert states[-1] is S.ARRIVED
    assert review(machine, STEP, position=3 - nudge) is expected


def test_a_robot_accepts_where_it_stands_only_if_it_is_stalled_near_its_goal():
    machine = on_a_route()
    review(machine, 4, position=2.9, remaining=0.1)
    assert not machine.is_stuck_near_goal(0.1)
    review(machine, 2, position=2.9, remaining=0.1)
    assert machine.is_stuck_near_goal(0.1)
    assert not machine.is_stuck_near_goal(0.3)


@pytest.mark.parametrize(
    ("speed", "distance", "state"),
    [(0, 1, S.FOLLOWING_ROUTE), (0.05, 1, S.STRAIGHT), (0, 0.1, S.STRAIGHT)],
)
def test_a_robot_that_is_stuck_far_from_its_slot_takes_a_route(speed, distance, state):
    machine = NavigationMachine(NavigationSettings())
    for step in range(44):
        machine.check_straight(STEP, speed * step * STEP, distance)
    assert machine.state is state


def test_a_wedged_robot_gives_up_after_ten_seconds_but_only_near_its_target():
    near, far = (NavigationMachine(NavigationSettings()) for _ in range(2))
    assert [near.check_wedged(1, 0.1, is_wedged=True) for _ in range(11)] == [False] * 10 + [True]
    assert not near.check_wedged(1, 0.1, is_wedged=False)
    assert not any(far.check_wedged(1, 0.2, is_wedged=True) for _ in range(30))


def test_a_robot_is_stuck_in_formation_once_it_has_held_up_the_march_without_a_break():
    machine = on_a_route()
    machine.fire(NavigationEvent.ON_SLOT)
    holds_up = [True, True, False, True, True, True]
    stuck = [machine.check_formation(1, 0.2, holds_up_march=each) for each in holds_up]
    assert stuck == [False] * 5 + [True]
