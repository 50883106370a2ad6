"""How a robot chooses its goal while its slot is taken, and how it sorts the other robots."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import make_scenario
from agreement_2dof.formation.static_maps import static_map
from agreement_2dof.navigation.intent import Intent, Priority
from agreement_2dof.navigation.nearby_robots import NearbyRobots
from agreement_2dof.navigation.planning.costmap import Costmap
from agreement_2dof.navigation.planning.static_map import inscribed_radius_of, static_layer_of
from agreement_2dof.navigation.slot import SlotSelector
from agreement_2dof.robot.discs import Discs
from agreement_2dof.robot.profile import Robot, Safety
from support.furnished_floors import save_plan
from support.stages import peers_at

RADIUS, START = 0.15, -2 + 0j


def disc(centre, radius):
    return Discs(np.array([centre + 0j]), np.array([radius]))


def selector(obstacles=None):
    costmap = Costmap(None, Safety(), 0.05)
    costmap.set_obstacles(obstacles or Discs())
    return SlotSelector(costmap, RADIUS)


def test_a_slot_that_is_taken_for_under_a_second_is_kept():
    slots, taken = selector(), disc(0, 0.4)
    assert slots.goal(0.0, 0j, START, Discs()) == 0
    assert slots.goal(0.9, 0j, START, taken) == 0
    fallback = slots.goal(1.1, 0j, START, taken)
    assert 0.4 < abs(fallback) < 0.55
    assert fallback.real < -0.3
    assert slots.uses_fallback


@given(st.complex_numbers(max_magnitude=0.1), st.floats(0.05, 0.6))
def test_a_fallback_is_clear_of_the_obstacle_and_hardly_further_than_it_has_to_be(centre, radius):
    goal = selector(disc(centre, radius)).goal(0.0, 0j, START, Discs())
    assert radius + RADIUS <= abs(goal - centre) < radius + RADIUS + 0.16


def test_a_fallback_avoids_the_goals_of_other_robots():
    goal = selector().goal(0.0, 0j, START, disc(0, 0.4), lambda: disc(-0.5, 0.4))
    assert min(abs(goal), abs(goal + 0.5)) > 0.4


def test_each_return_to_the_slot_triples_the_wait_before_the_next():
    slots, now, waits = selector(), 0, []
    for _ in range(3):
        now += 2
        assert slots.goal(now, 0j, START, disc(0, 0.4)) != 0
        waits.append(next(t for t in range(1, 99) if slots.goal(now + t, 0j, START, Discs()) == 0))
        now += waits[-1]
    assert waits == [3 + 1, 9 + 1, 27 + 1]


def test_a_position_that_the_robot_settled_for_is_kept_until_the_slot_moves():
    slots = selector()
    slots.goal(0.0, 0j, 0.1 + 0j, Discs())
    slots.settle_for(0.1 + 0j)
    assert slots.goal(100.0, 0.01j, 0.1 + 0j, Discs()) == 0.1
    assert slots.goal(101.0, 1j, 0.1 + 0j, Discs()) == 1j


def test_a_robot_that_abandons_its_goal_stays_near_where_it_is():
    slots = selector()
    slots.abandon_goal()
    assert slots.goal(0.0, 0j, 0.8j, Discs()) == pytest.approx(0.8j, abs=0.05)


@pytest.mark.parametrize("give_up", [SlotSelector.abandon_goal, lambda slots: slots.settle_for(1j)])
def test_a_robot_that_only_gave_up_a_fallback_returns_once_its_slot_is_free(give_up):
    slots, taken = selector(), disc(0, 0.4)
    slots.goal(0.0, 0j, START, taken)
    give_up(slots)
    fallback = slots.goal(1.0, 0j, 1j, taken)
    assert fallback == pytest.approx(1j, abs=0.05)
    assert slots.goal(9.0, 0j, 1j, taken.joined(disc(fallback, 0.3))) == fallback
    assert slots.goal(13.0, 0j, 1j, Discs()) == 0


def selector_in_a_room(folder, boxes=()):
    """Return a Burger's selector in a room of 4 m with these boxes, and its inscribed radius."""
    scenario = make_scenario(
        agents={"a": {"pose": [0.5, 1, 0]}, "b": {"pose": [0.5, 3, 0]}},
        defaults={"robot": "turtlebot3_burger"},
        map=str(save_plan(folder, (4, 4), list(boxes), cell=0.05)),
    )
    radius = inscribed_radius_of(scenario.robots[0], scenario.safety)
    costmap = Costmap(static_layer_of(static_map(scenario)), scenario.safety, 0.05)
    return SlotSelector(costmap, radius), radius


@pytest.mark.parametrize("hub_x", [3.0, 3.95, 4.4], ids=["in the room", "in its wall", "beyond it"])
def test_a_slot_beyond_the_outer_wall_gets_a_fallback_in_the_room(hub_x, tmp_path):
    slots, radius = selector_in_a_room(tmp_path)
    goal = slots.goal(0.0, 4.9 + 2j, 1 + 2j, Discs(), hub=hub_x + 2j)
    assert goal == pytest.approx(3.9 - radius + 2j, abs=0.2)


@pytest.mark.parametrize("size", [0.3, 0.9])
@pytest.mark.parametrize("hub_x", [1.0, 1.4, 1.6], ids=["away from it", "beside it", "in it"])
def test_a_pillar_does_not_separate_a_slot_from_the_hub(hub_x, size, tmp_path):
    slots, _ = selector_in_a_room(tmp_path, [(1.5, 2 - size / 2, 1.5 + size, 2 + size / 2)])
    assert slots.goal(0.0, 2.8 + 2j, 1 + 1j, Discs(), hub=hub_x + 2j) == 2.8 + 2j


def test_a_wall_with_a_door_separates_a_slot_from_the_hub_although_a_pillar_is_near(tmp_path):
    slots, _ = selector_in_a_room(tmp_path, [(2.0, 0, 2.1, 3), (1.5, 1.6, 1.7, 2.4)])
    assert slots.goal(0.0, 2.6 + 2j, 1 + 1j, Discs(), hub=1.2 + 2j).real < 2.0


def nearby(*positions, seconds, intents=None, errors=None):
    """Return what robot 1 of three, at the origin, knows after the others have stood this long."""
    robots = NearbyRobots(
        [Robot(radius=0.1, max_speed=0.22, max_turn_rate=2.8)] * 3, 1, Safety(), 1.5
    )
    robots.set_formation(np.array([-1, 0, 1], dtype=complex), np.arange(3))
    for now in (0.0, seconds):
        robots.update(now, 0j, peers_at(*positions, intents=intents), errors)
    return robots


def test_a_robot_that_stands_and_sends_no_active_intent_becomes_immobile():
    intents = {0: Intent(0j), 2: Intent(0j, active=False)}
    assert not nearby(-1, 1, seconds=2.9, intents=intents).has_straggler
    robots = nearby(-1, 1, seconds=3.1, intents=intents)
    yielding, standing = robots.yielding()
    assert robots.has_straggler
    assert robots.immobile().centres.tolist() == [1]
    assert (yielding.centres.tolist(), standing.tolist()) == ([-1], [True])


def test_a_far_robot_is_neither_immobile_nor_in_the_way():
    intents = {2: Intent(0j, priority=Priority(1, 2), lane=(9 + 0j, 8 + 0j))}
    robots = nearby(-9, 9, seconds=10, intents=intents)
    assert (robots.has_straggler, robots.lanes()) == (False, [])
    assert not len(robots.yielding()[0].radii)


def test_a_resting_robot_keeps_its_position_from_a_robot_that_has_not_arrived():
    robots = nearby(-1, 1, seconds=1, intents={0: Intent(0j), 2: Intent(0j, resting=True)})
    assert robots.competing_for_slot(has_arrived=False).centres.tolist() == [1]
    assert robots.competing_for_slot(has_arrived=True).centres.tolist() == []


def test_where_frames_have_drifted_the_lower_index_keeps_its_goal_where_the_lidar_puts_it():
    intents = {0: Intent(0j, goal=-0.5 + 0j), 2: Intent(0j, goal=0.5 + 0j)}
    robots = nearby(-1, 1, seconds=1, intents=intents, errors=np.array([0.3j, 0.3j]))
    assert robots.is_any_misplaced
    kept = robots.competing_for_slot(has_arrived=True).centres.tolist()
    assert kept == pytest.approx([-0.5 + 0.3j], abs=0.03)


def test_a_robot_that_is_not_heard_is_expected_at_its_slot():
    robots = nearby(-1, 1, seconds=1, intents={2: Intent(0j, goal=7j)})
    assert robots.goals(5 + 0j).centres.tolist() == [4, 7j]
