"""Goals, shapes and an operator's requests, on the state machines of a whole fleet."""

import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.fleet.coordinator.io import Incoming
from agreement_2dof.fleet.coordinator.machine import CoordinatorMachine
from agreement_2dof.fleet.records import decode, encode
from agreement_2dof.fleet.requests import Reply, Request
from support.journeys import shape_error, six_burgers
from support.scenes import burgers
from support.seeded.fleet import COORDINATOR, Fleet
from support.seeded.scenes import crossing, moves, under_way

LINE = 0.6 * (np.arange(6) - 2.5)
ABREAST = [[0, -0.7, 0], [0, 0, 0], [0, 0.7, 0]]
ARENA = {"arena": {"x": [-3, 6], "y": [-3, 3]}}


def three(**keys):
    own = {at: {"offset": pose[:2]} for at, pose in enumerate(ABREAST)}
    return burgers(ABREAST, own=own, duration=1000, **keys)


def places(fleet):
    return np.array([body.place for body in fleet.bodies])


def arrives(fleet, seconds=60, robots=None):
    def arrived():
        return all(fleet.agent(at).status["march"] == "arrived" for at in robots or fleet.robots)

    fleet.run(1)
    return fleet.run(seconds, arrived) and not fleet.run(3)


def ask(fleet, action, argument=None):
    """Return the replies by their senders. The coordinator is None."""
    number = fleet.request(action, argument)
    fleet.run(0.15)
    return {each["agent"]: each for each in fleet.replies if each["id"] == number}


def assert_abreast_at(fleet, goal, robots=(0, 1, 2)):
    slots = np.array([-0.7j, 0, 0.7j])[list(robots)]
    assert np.abs(places(fleet)[list(robots)] - goal - slots + slots.mean()).max() < 0.05


@pytest.mark.slow
def test_the_nodes_march_in_shape_with_a_dead_coordinator_and_wait_for_a_stalled_agent():
    fleet, errors = under_way(six_burgers(goal=[4, 0], duration=1000), 4), []

    def note():
        errors.append(shape_error(places(fleet), LINE))

    fleet.kill(*COORDINATOR)
    fleet.run(6, note)
    assert max(errors) < 0.1
    fleet.agent(3).stalled_until = fleet.t + 10
    fleet.run(9, note)
    assert [fleet.agent(at).status["awaits"][-1:] for at in (0, 5)] == [["r3"], ["r3"]]
    assert not any(any(body.command) for body in fleet.bodies)
    fleet.run(6, note)
    assert max(errors) < 0.3
    assert arrives(fleet)
    assert np.abs(places(fleet) - 4 - LINE).max() < 0.05


@pytest.mark.slow
def test_the_march_waits_for_a_robot_whose_wheels_are_held_and_goes_on_after_a_start():
    fleet, errors = under_way(six_burgers(goal=[2.5, 0], duration=1000), 6), []
    fleet.bodies[2].flaws.add(fleet.t, gains=(0, 0, 0))
    fleet.run(10, lambda: errors.append(shape_error(places(fleet), LINE)))
    assert fleet.state(2) == "faulted"
    fleet.bodies[2].flaws.mend(fleet.t)
    assert fleet.call("start")
    fleet.run(6, lambda: errors.append(shape_error(places(fleet), LINE)))
    assert max(errors) < 0.3
    assert arrives(fleet)
    assert np.abs(places(fleet) - 2.5 - LINE).max() < 0.05


@pytest.mark.slow
def test_new_agents_and_a_new_coordinator_take_the_march_up_where_it_is():
    fleet = under_way(three(goal=[5, 0]), 12)
    for victim in (COORDINATOR, ("agent", 0), ("agent", 2)):
        fleet.kill(*victim)
        fleet.run(1)
        fleet.revive(*victim)
        before = places(fleet).real.min()
        assert not fleet.run(3, lambda before=before: places(fleet).real.min() < before - 0.1)
    assert fleet.call("start")
    assert arrives(fleet)
    assert_abreast_at(fleet, 5)
    assert fleet.story[-1].endswith("the fleet has arrived")


def test_the_march_names_a_dead_robot_and_goes_on_without_it_when_told_to():
    fleet = under_way(three(goal=[3, 0]), 4)
    fleet.kill("agent", 2)
    fleet.run(6)
    assert not moves(fleet, 0)
    assert any("run `agreement fleet set absent r2`" in line for line in fleet.story)
    assert ask(fleet, "set", {"absent": ["r2"]})[None]["success"]
    assert arrives(fleet, robots=(0, 1))
    assert_abreast_at(fleet, 3, (0, 1))


@pytest.mark.parametrize("graph", [{"shape": "path", "directed": True}, {"range": 4}], ids=str)
def test_a_leap_reaches_robots_that_no_edge_tells_of_it(graph):
    own = {0: {"offset": [0, -1.8]}, 1: {"offset": [0, 1.8]}}
    keys = {"graph": graph, "goal": [4, 0], "obstacles": [{"circle": [1.8, 1.8, 0.25]}]}
    fleet = Fleet(burgers([[0, -1.8, 0], [0, 1.8, 0]], own=own, **keys))
    fleet.lidars = {0, 1}
    fleet.run(2)
    assert fleet.call("start")
    assert arrives(fleet)
    assert np.abs(places(fleet) - 4 - np.array([-1.8j, 1.8j])).max() < 0.05


def test_a_goal_waits_for_the_start_outlasts_a_stop_and_can_be_given_up():
    fleet = Fleet(three())
    fleet.run(1.5)
    assert "Nothing moves until" in ask(fleet, "goal", [2, 1, 1])[None]["message"]
    assert not moves(fleet, 1)
    assert fleet.call("start")
    fleet.run(6)
    assert fleet.call("stop")
    fleet.run(2)
    assert fleet.call("start")
    assert arrives(fleet)
    expected = 2 + 1j + cmath.exp(1j) * np.array([-0.7j, 0, 0.7j])
    assert np.abs(places(fleet) - expected).max() < 0.05
    assert ask(fleet, "goal")[None]["success"]
    fleet.run(8)
    assert np.abs(places(fleet) - expected).max() < 0.05
    assert [each.goal for each in fleet.changes if each.goal is not None] == [(2, 1, 1), ()]


@pytest.mark.parametrize(
    ("action", "argument", "words"),
    [
        ("goal", [7, 0], "outside the arena"),
        ("goal", [0, 2.5], "0.37 m outside the arena"),
        ("goal", ["nan", 0], "not a finite number"),
        ("formation", [[0, 0], [1, 0]], "2 points for 3 agents"),
        ("formation", {"shape": "line", "spacing": 5}, "outside the arena"),
        ("formation", {"file": "/etc/hostname"}, "reads no files"),
        ("set", {"edge": []}, "Did you mean 'edges'?"),
        ("dance", None, "there is no action 'dance'"),
    ],
)
def test_a_bad_order_is_refused_with_its_reason_and_the_march_goes_on(action, argument, words):
    fleet = under_way(three(goal=[3, 0], safety=ARENA), 1)
    before = fleet.processes[COORDINATOR].machine.shared.revision
    reply = ask(fleet, action, argument)[None]
    assert not reply["success"]
    assert words in reply["message"]
    assert fleet.processes[COORDINATOR].machine.shared.revision == before


def test_a_goal_in_another_frame_is_refused():
    fleet = under_way(three(), 1)
    assert not fleet.call("set_goal", [1, 1], "odom")
    assert "'odom', and the fleet's is 'map'" in fleet.answer.message
    assert fleet.call("set_goal", [1, 1], "/map")


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from(
                ["points", "shape", "scale", "edges", "absent", "links.each", "disturbance.r0"]
            ),
            inner,
        )
    ),
)


@given(st.sampled_from(["goal", "formation", "set"]), JSON)
def test_any_argument_gets_an_answer(action, argument):
    machine = CoordinatorMachine(three(), 1, 0.0, simulated=True, autostart=False)
    request = Request.new(action, argument)
    machine.tick(0.05, 1, Incoming(requests=["{", encode(request)]))
    (reply,) = (decode(Reply, text) for text in machine.take_outgoing(0.05).replies)
    assert reply.id == request.id
    assert reply.success or reply.message


def test_a_repeated_request_is_carried_out_once_and_answered_each_time():
    fleet = Fleet(three())
    fleet.run(1.5)
    for _ in range(3):
        fleet.request("start", number=77)
        fleet.run(0.2)
    assert [each["success"] for each in fleet.replies] == [True] * 3
    assert fleet.processes[COORDINATOR].run["epoch"] == 1


def test_a_change_of_the_graph_gets_the_doubts_of_check_and_is_made_all_the_same():
    fleet = under_way(three(), 1)
    assert ask(fleet, "set", {"edges": ["r0-r1", "r1-r2"]})[None]["message"] == ""
    reply = ask(fleet, "set", {"edges": ["r0-r1"]})[None]
    assert reply["success"]
    assert "check has doubts" in reply["message"]
    assert "r2" in reply["message"]
    assert fleet.changes[-1].topology.edges == (("r0", "r1", 1.0),)


def test_a_stop_needs_no_coordinator_and_a_new_one_takes_the_fleet_as_stopped():
    fleet = under_way(crossing(3))
    fleet.kill(*COORDINATOR)
    fleet.impair([("base", 2)], loss=1)
    replies = ask(fleet, "stop")
    assert {name: each["status"]["running"] for name, each in replies.items()} == {
        "r0": False,
        "r1": False,
    }
    assert replies["r0"]["names"] == ["r0", "r1", "r2"]
    fleet.network.impairments.clear()
    fleet.revive(*COORDINATOR)
    assert not moves(fleet, 0, 5)
    assert fleet.states == ["idle"] * 3
    assert fleet.call("start")
    assert moves(fleet, 0)


def test_a_start_that_was_on_its_way_does_not_undo_a_stop():
    fleet = Fleet(crossing(3))
    fleet.run(1.5)
    slow = fleet.impair([("base", at) for at in fleet.robots], delay=1)
    assert fleet.call("start")
    fleet.run(0.1)
    fleet.mend(slow)
    fleet.kill(*COORDINATOR)
    assert len(ask(fleet, "stop")) == 3
    assert not moves(fleet, 0, 5)


@pytest.mark.parametrize("timeout", [0.3, 2])
def test_with_an_operator_timeout_robots_stop_without_a_coordinator_until_a_start(timeout):
    fleet = under_way(crossing(3, safety={"operator_timeout": timeout}))
    assert fleet.states == ["running"] * 3
    fleet.kill(*COORDINATOR)
    fleet.run(timeout / 2)
    assert fleet.states == ["running"] * 3
    fleet.run(timeout / 2 + 0.1)
    assert fleet.states == ["faulted"] * 3
    assert "has not heard the coordinator" in fleet.agent(0).status["fault"]
    fleet.revive(*COORDINATOR)
    assert not moves(fleet, 0, 4)
    assert fleet.call("start")
    assert moves(fleet, 0)
