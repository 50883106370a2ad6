"""A formation marches to its goals, offline. `make marches` runs many more."""

import numpy as np
import pytest

from agreement_2dof import check, simulate
from support import furnished_floors as floors
from support import journeys
from support.journeys import arrival, shape_error, six_burgers
from support.scenes import burgers, corridor, two_rooms

TOP_SPEED = 0.22
LINE = 0.6 * (np.arange(6) - 2.5)
SQUARE = [[1, 1.6, 0], [1.7, 1.6, 0], [1, 2.3, 0], [1.7, 2.3, 0]]


def places_of(trace):
    return trace.y @ [1, 1j]


def is_on(places, slots, within=0.05):
    """Whether each slot has a robot, whichever that is."""
    return np.abs(np.subtract.outer(places, slots)).min(axis=0).max() < within


def square(centre, side=0.7):
    return centre + side / 2 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("along", "defaults"), [(1, {}), (1j, {}), (1, {"scan": "required"})], ids=str
)
def test_six_burgers_on_poor_links_march_in_shape_and_in_time(along, defaults):
    trace = simulate(six_burgers(along=along, defaults=defaults, duration=55))
    places = places_of(trace)
    assert shape_error(places, along * LINE).max() < 0.1
    assert arrival(trace.t, places, 8 + along * LINE) < 1.5 * 8 / TOP_SPEED
    assert not trace.u[-1].any()
    assert trace.events[-1][1] == "the fleet has arrived"


@pytest.mark.slow
def test_the_shape_turns_as_one_body_to_the_goals_heading():
    trace = simulate(six_burgers(goal=[2, 1, -2], duration=35))
    assert shape_error(places_of(trace), LINE, turning=True).max() < 0.1
    assert np.abs(places_of(trace)[-1] - (2 + 1j) - np.exp(-2j) * LINE).max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "at"), [("scan_gap", 2), ("scan_gap", 5), ("blocked", 0)])
def test_the_rest_wait_for_a_robot_that_is_held(kind, at):
    glitch = {"kind": kind, "at": 8, "duration": 10}
    held = {at: {"scan": "required", "simulated_robot": {"glitches": [glitch]}}}
    safety = {"supervision": kind != "blocked"}
    trace = simulate(six_burgers(goal=[3, 0], held=held, safety=safety, duration=35))
    places = places_of(trace)
    assert np.abs(places[17 * 20] - places[12 * 20]).max() < 0.1
    assert np.abs(places - LINE - (places - LINE)[:, [at]]).max() < 0.3
    assert np.abs(places[-1] - 3 - LINE).max() < 0.05


@pytest.mark.slow
def test_a_fleet_waits_for_a_stopped_robot_and_goes_on_once_that_is_absent():
    own = {3: {"simulated_robot": {"glitches": [{"kind": "gap", "at": 6}]}}}
    events = [{"at": 20, "remove_agent": "r3"}]
    keys = {"formation": {"shape": "line", "spacing": 0.7}, "goal": [6, 2], "duration": 70}
    trace = simulate(burgers([[0.7 * at, 2, 0] for at in range(4)], own=own, events=events, **keys))
    assert not trace.u[15 * 20 : 20 * 20].any()
    assert "the march waits for r3" in [text for _, text in trace.events]
    assert is_on(places_of(trace)[-1, :3], 6 + 2j + np.array([-0.7, 0, 0.7]))
    assert trace.least_gap > 0


@pytest.mark.slow
@pytest.mark.parametrize(("second", "rolls_on"), [([4, 0.5], True), ([-1, -1], False)])
def test_a_new_goal_replaces_the_old_one_with_no_jolt(second, rolls_on):
    trace = simulate(six_burgers(events=[{"at": 10, "goal": second}], duration=32))
    assert np.abs(np.diff(trace.u[:, :, 0], axis=0)).max() <= 0.5 / 20 + 0.011  # and one pulse
    assert (trace.u[9 * 20 : 14 * 20, :, 0].min() > 0.1) == rolls_on
    assert shape_error(places_of(trace), LINE).max() < 0.1
    assert np.abs(places_of(trace)[-1] - complex(*second) - LINE).max() < 0.05


@pytest.mark.slow
def test_a_formation_that_is_too_tight_to_march_still_gets_there():
    trace = simulate(six_burgers(goal=[2, 0], spacing=0.36, duration=60))
    assert np.abs(places_of(trace)[-1] - 2 - 0.6 * LINE).max() < 0.05
    assert trace.least_gap > 0.04


@pytest.mark.slow
def test_it_gives_up_its_shape_at_a_crate_and_forms_again_before_the_goal():
    crate = {"box": [3.4, 1.2, 3.9, 1.8]}
    keys = {"formation": {"shape": "grid", "spacing": 0.7}, "goal": [9, 1.95], "duration": 80}
    scenario = burgers(SQUARE, obstacles=[crate], **keys)
    trace = simulate(scenario)
    places = places_of(trace)
    error, x = shape_error(places, places[0]), places.real.mean(axis=1)
    assert error[x < 2].max() < 0.1 < error.max()
    assert error[x > 7.5].max() < 0.1
    assert is_on(places[-1], square(9 + 1.95j))
    assert floors.least_gap(scenario, trace.t, places) > 0


@pytest.mark.slow
def test_a_column_opens_for_someone_who_walks_through_it():
    walker = {"circle": [2.2, -6, 0.25], "velocity": [0, 0.5]}
    scenario = six_burgers(goal=[3, 0], obstacles=[walker], duration=35)
    trace = simulate(scenario)
    assert floors.least_gap(scenario, trace.t, places_of(trace)) > 0.05
    assert np.abs(places_of(trace)[-1] - 3 - LINE).max() < 0.05


@pytest.mark.slow
def test_on_a_map_it_files_through_a_door_and_marches_on_in_shape(tmp_path):
    plan = floors.Plan(
        floors.save_plan(tmp_path, (13, 4), [(3.95, 0, 4.05, 1.55), (3.95, 2.45, 4.05, 4)])
    )
    keys = {"formation": {"shape": "grid", "spacing": 0.7}, "goal": [11, 2], "duration": 95}
    scenario = burgers(SQUARE, map=plan.path, **keys)
    trace = simulate(scenario)
    places = places_of(trace)
    assert shape_error(places, places[0])[places.real.mean(axis=1) > 7].max() < 0.1
    assert is_on(places[-1], square(11 + 2j))
    assert floors.least_gap(scenario, trace.t, places, plan) > 0


@pytest.mark.slow
def test_a_corridor_that_is_wide_enough_is_marched_in_shape(tmp_path):
    keys = {"formation": {"shape": "grid", "spacing": 0.7}, "goal": [8.5, 3], "duration": 65}
    places = places_of(simulate(burgers(SQUARE, map=corridor(tmp_path, 1.6).path, **keys)))
    assert shape_error(places, places[0]).max() < 0.1
    assert is_on(places[-1], square(8.5 + 3j))


@pytest.mark.parametrize(
    ("door", "goal", "reason"),
    [
        (0.3, [6, 2], "cannot reach (6, 2)"),
        (0.9, [20, 2], "(20, 2) is not on the map's free floor"),
        (0.9, [7.6, 3.6], "the formation has no room at (7.6, 3.6). It has at"),
    ],
)
def test_a_goal_that_the_map_forbids_is_refused_with_its_reason(tmp_path, door, goal, reason):
    keys = {"map": two_rooms(tmp_path, door).path, "formation": "grid", "duration": 2}
    first, later = burgers(SQUARE, goal=goal, **keys), [{"at": 1, "goal": goal}]
    assert reason in check(first).reasons[0]
    assert not check(burgers(SQUARE, events=later, **keys)).agrees
    unstarted = simulate(first)
    assert reason in unstarted.stopped["r0"]
    assert not unstarted.u.any()
    assert reason in dict(simulate(burgers(SQUARE, events=later, **keys)).events)[1]


def test_a_goal_at_which_the_formation_would_leave_the_arena_is_refused():
    keys = {
        "safety": {"arena": {"x": [0, 5], "y": [0, 5]}},
        "formation": {"shape": "grid", "spacing": 1},
    }
    # Half a side, a Burger's radius and the margin make 0.674 m.
    assert check(burgers(SQUARE, goal=[4.32, 2], **keys)).agreement_value == [4.32, 2]
    assert "0.10 m outside the arena" in check(burgers(SQUARE, goal=[4.426, 2], **keys)).reasons[0]


# In 69, a new shape comes on the march, and one robot has neighbours just ahead of it.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 4, 6, 69])
def test_a_random_sequence_of_goals_and_shapes_ends_on_the_last_ones(seed, tmp_path):
    scenario, plan, _ = journeys.journey(seed, tmp_path)
    outcome = journeys.run(scenario, plan)
    assert outcome.failure is None
    assert outcome.least_gap > 0
