"""Whose outputs a robot takes, and how many messages that comes to."""

import pytest

from agreement_2dof import make_scenario
from support.seeded.fleet import Fleet
from support.seeded.scenes import crossing, under_way


def standing(places, **graph):
    """Burgers whose slots are where they stand."""
    agents = {f"r{at}": {"pose": [*xy, 0], "offset": xy} for at, xy in enumerate(places)}
    return make_scenario(agents=agents, defaults={"robot": "turtlebot3_burger"}, graph=graph)


@pytest.mark.slow
def test_twenty_robots_far_apart_get_a_third_of_what_hearing_all_would_bring():
    grid = [[1.5 * (at % 5), 1.5 * (at // 5)] for at in range(20)]
    fleet = under_way(standing(grid, shape="ring"), seconds=8)
    before = [fleet.agent(at).received for at in fleet.robots]
    fleet.run(4)
    assert fleet.states == ["running"] * 20
    for at in fleet.robots:
        assert fleet.agent(at).machine.sources == {(at - 1) % 20, (at + 1) % 20}
        # 19 others and its own odometry, each at 20 Hz.
        assert (fleet.agent(at).received - before[at]) / 4 < 20 * 20 / 3


def test_robots_that_are_no_neighbours_hear_each_other_while_they_are_near():
    fleet = under_way(crossing(4, "ring"), seconds=0)
    first, opposite = fleet.bodies[0], fleet.bodies[2]
    assert fleet.agent(0).machine.sources == {1, 3}
    # A Burger at full speed begins to brake for another at 0.78 m.
    assert fleet.run(60, lambda: abs(first.place - opposite.place) < 0.85)
    assert ("output", 2) in fleet.agent(0).topics
    assert fleet.run(90, lambda: fleet.agent(0).machine.sources == {1, 3})


def test_a_robot_that_sends_no_beacons_is_listened_to_wherever_it_is():
    fleet = under_way(standing([[0, 0], [5, 0], [10, 0]], shape="path"))
    assert fleet.agent(0).machine.sources == {1}
    fleet.kill("agent", 2)
    assert fleet.run(5, lambda: fleet.agent(0).machine.sources == {1, 2})


def test_on_a_graph_by_range_a_robot_hears_those_in_range_and_misses_no_other():
    fleet = under_way(standing([[3 * at, 0] for at in range(5)], range=3.5), seconds=8)
    assert fleet.agent(2).machine.sources == {1, 3}
    assert [fleet.agent(at).status["unheard"] for at in fleet.robots] == [[]] * 5


def test_an_edge_brings_a_subscription_and_takes_it_away():
    fleet = under_way(standing([[0, 0], [5, 0], [10, 0]], shape="path"))
    for edges, sources in (["r0-r2", "r1-r2"], {2}), (["r0-r1", "r1-r2"], {1}):
        assert fleet.call("set_parameters", {"edges": edges})
        assert fleet.run(8, lambda sources=sources: fleet.agent(0).machine.sources == sources)
        assert fleet.agent(0).status["unheard"] == []


@pytest.mark.slow
@pytest.mark.parametrize(("size", "lease"), [(10, 1.0), (20, 1.2), (40, 2.4)])
def test_a_large_fleet_keeps_its_majority_and_a_robot_cut_off_holds_within_the_lease(size, lease):
    fleet = Fleet(standing([[2 * at, 0] for at in range(size)], shape="ring"))
    assert fleet.run(5, lambda: fleet.call("start"))
    assert fleet.run(3, lambda: set(fleet.states) == {"running"})
    assert not fleet.run(3, lambda: set(fleet.states) != {"running"})
    fleet.split(3)
    assert fleet.run(lease + 0.1, lambda: fleet.state(3) == "holding")


def test_the_coordinators_undated_sightings_do_not_age_the_robots_own():
    fleet = under_way(standing([[3 * at, 0] for at in range(4)], shape="path"), seconds=4)
    for _ in range(40):
        fleet.run(0.05)
        peers = fleet.agent(0).machine._interface._peer_poses.peers(0)
        # A sighting is at most two beacons of 0.2 s and a few ticks old. Silence would give 1.25 s.
        assert peers.ages.max() < 0.6
