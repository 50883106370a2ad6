"""The traffic rules of one robot, which stands at the origin and heads along the x axis."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.navigation.intent import Intent, Priority, read_intent
from agreement_2dof.navigation.lanes import MOVING_OBSTACLE, Lane, route_to_refuge
from agreement_2dof.navigation.planning.costmap import Costmap
from agreement_2dof.navigation.planning.route import Route
from agreement_2dof.navigation.traffic import Encounter, Manoeuvre, Traffic
from agreement_2dof.robot.discs import Discs
from agreement_2dof.robot.profile import Safety

OWN, GOAL, WIDTH = 3, 5 + 0j, 0.4


def traffic(arena=None, lane_length=1.5, cell_size=0.05):
    return Traffic(Costmap(None, Safety(arena=arena), cell_size), OWN, 0.15, lane_length)


def drive(rules, encounter, now=0.0, **keys):
    return rules.decide(now, 0j, GOAL, Route.straight(0j, GOAL, 0.05), encounter, **keys)


def rest(rules, encounter, now=0.0):
    return rules.decide(now, 0j, 0j, None, encounter, is_at_goal=True)


def lane(start, end, priority=None):
    return Lane(priority or Priority(1, 0), np.array([start, end], dtype=complex), WIDTH)


def robot_at(position, *lanes, standing=True):
    return Encounter(lanes, Discs(np.array([position + 0j]), np.array([WIDTH])), np.r_[standing])


def test_a_lane_is_half_as_wide_behind_its_owner():
    gaps = lane(0, 2).gaps(np.array([1, 1 + 1j, 3, -1]))
    np.testing.assert_allclose(gaps, [-0.4, 0.6, 0.6, 0.8])


def test_a_robot_with_a_free_route_asks_for_nothing():
    decision = drive(traffic(), robot_at(2j))
    assert (decision.manoeuvre, decision.priority, decision.lane) == (Manoeuvre.DRIVE, None, ())


@pytest.mark.parametrize("length", [1.0, 1.5, 3.0])
def test_an_obstructed_robot_takes_the_next_ticket_and_asks_for_the_lane_length(length):
    decision = drive(traffic(lane_length=length), robot_at(0.6, lane(3j, 4j, Priority(6, 0))))
    assert decision.priority == Priority(7, OWN)
    assert decision.lane[0] == 0
    assert decision.lane[-1] == pytest.approx(length, abs=0.05)


@given(st.floats(1, 3), st.floats(0.02, 0.25), st.floats(0.01, 6))
def test_every_lane_fits_into_an_intent(lane_length, cell_size, distance):
    rules = traffic(lane_length=lane_length, cell_size=cell_size)
    route = Route.straight(0j, distance + 0j, cell_size)
    decision = rules.decide(0.0, 0j, distance + 0j, route, robot_at(0.2))
    intent = Intent(0j, priority=decision.priority, lane=decision.lane)
    assert decision.priority is not None
    assert read_intent(intent.as_numbers()) == intent


def test_a_moving_robot_causes_a_ticket_only_once_this_robot_is_stalled():
    moving = robot_at(0.6, standing=False)
    assert drive(traffic(), moving).priority is None
    assert drive(traffic(), moving, stalled_for=1.5).priority == Priority(1, OWN)


def test_a_ticket_is_returned_after_two_seconds_with_a_free_route():
    rules = traffic()
    drive(rules, robot_at(0.6))
    assert drive(rules, Encounter(), now=1.9).priority == Priority(1, OWN)
    assert drive(rules, Encounter(), now=2.1).priority is None


def test_a_robot_that_stays_stalled_goes_to_the_back_of_the_queue():
    rules = traffic()
    drive(rules, robot_at(0.6))
    later = robot_at(0.6, lane(3j, 4j, Priority(2, 0)))
    assert drive(rules, later, now=7, stalled_for=7).priority == Priority(1, OWN)
    assert drive(rules, later, now=9, stalled_for=9).priority == Priority(3, OWN)


@pytest.mark.parametrize(("x", "manoeuvre"), [(0.7, Manoeuvre.WAIT), (1.4, Manoeuvre.DRIVE)])
def test_a_robot_drives_up_to_a_lane_that_crosses_its_route_and_waits_there(x, manoeuvre):
    decision = drive(traffic(), Encounter([lane(x - 1j, x + 1j)]))
    assert decision.manoeuvre is manoeuvre
    assert x - WIDTH - 0.1 < decision.free_distance < x - WIDTH


@pytest.mark.parametrize(
    ("other", "manoeuvre"),
    [
        (Priority(2, 0), Manoeuvre.DRIVE),
        (Priority(1, OWN + 1), Manoeuvre.DRIVE),
        (Priority(1, OWN - 1), Manoeuvre.WAIT),
        (MOVING_OBSTACLE, Manoeuvre.WAIT),
    ],
)
def test_the_earlier_ticket_goes_first_and_a_tie_goes_to_the_lower_index(other, manoeuvre):
    rules = traffic()
    assert drive(rules, robot_at(0.6)).priority == Priority(1, OWN)
    assert drive(rules, robot_at(0.6, lane(0.7 - 1j, 0.7 + 1j, other))).manoeuvre is manoeuvre


@pytest.mark.parametrize(
    ("owner", "manoeuvre"),
    [(Priority(4, 0), Manoeuvre.GIVE_WAY), (MOVING_OBSTACLE, Manoeuvre.WAIT)],
)
def test_a_robot_in_a_lane_steps_aside_on_a_borrowed_ticket(owner, manoeuvre):
    rules = traffic()
    decision = rest(rules, Encounter([lane(-1, 1, owner)]))
    assert decision.manoeuvre is manoeuvre
    assert decision.priority == (owner.ticket, owner.holder, 1)
    assert WIDTH < abs(decision.route.end.imag) < WIDTH + 0.2
    assert rest(rules, Encounter(), now=0.2).manoeuvre is Manoeuvre.DRIVE


def test_a_robot_that_goes_the_same_way_drives_on_ahead_of_the_owner():
    decision = drive(traffic(), Encounter([lane(-0.7, 0.8)]))
    assert (decision.manoeuvre, decision.priority) == (Manoeuvre.DRIVE, Priority(1, 0, 1))
    assert decision.route.end == GOAL


def test_a_robot_in_a_dead_end_takes_the_right_of_way_to_get_out_past_the_owner():
    decision = rest(traffic(arena=(-3, 0.3, -0.25, 0.25)), Encounter([lane(-0.6, 0.1)]))
    assert decision.priority < Priority(1, 0)
    assert decision.priority.holder == OWN
    assert decision.route.end.real < -0.6


@pytest.mark.parametrize(("needs_room_to_pass", "side"), [(False, 1), (True, -1)])
def test_a_robot_that_has_to_swap_does_not_wait_behind_the_owners_goal(needs_room_to_pass, side):
    """A passage from x = -0.7 to 0.5 joins two halls. The owner's goal closes its east end."""
    x, y = np.meshgrid(np.arange(-0.7, 0.51, 0.05), np.arange(0.3, 6, 0.05))
    costmap = Costmap(None, Safety(), 0.05)
    costmap.set_obstacles(Discs.points(np.r_[(x + 1j * y).ravel(), (x - 1j * y).ravel()]))
    lanes = [lane(-1.0, 0.6)]
    route = route_to_refuge(
        costmap, 0.15, 0j, 0j, lanes, Discs(), needs_room_to_pass=needs_room_to_pass
    )
    assert side * route.end.real > 0.6


def test_the_fourth_eviction_by_one_robot_makes_a_goal_contested():
    rules, contested = traffic(), []
    for second in range(4):
        rest(rules, Encounter([lane(-1, 1)]), now=second)
        rest(rules, Encounter(), now=second + 0.5)
        contested.append(rules.is_evicted_repeatedly)
    assert contested == [False, False, False, True]
    drive(rules, Encounter(), now=5)
    assert not rules.is_evicted_repeatedly
