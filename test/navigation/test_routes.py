"""The searches and the geometry of routes, against scipy and brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from agreement_2dof.navigation.intent import Claim, Intent, Priority, read_intent
from agreement_2dof.navigation.meeting import Meeting
from agreement_2dof.navigation.planning.costmap import Costmap
from agreement_2dof.navigation.planning.grid import Grid, distance_field
from agreement_2dof.navigation.planning.planner import Planner
from agreement_2dof.navigation.planning.search import FREE_COST, LETHAL_COST, Search
from agreement_2dof.robot.discs import Discs
from agreement_2dof.robot.profile import Safety

SEEDS = st.integers(0, 10**6)


def cheapest(costs, source):
    """Dijkstra's totals from `source`, in cells of open floor."""
    number, edges = np.arange(costs.size).reshape(costs.shape), []
    for (row, column), here in np.ndenumerate(costs):
        for up, right in [(0, 1), (1, 0), (1, 1), (1, -1)]:
            there = row + up, column + right
            inside = there[0] < costs.shape[0] and 0 <= there[1] < costs.shape[1]
            if inside and max(here, costs[there]) < LETHAL_COST:
                length = 1.4 if up and right else 1
                edges.append(
                    (
                        length * (here + costs[there]) / 2 / FREE_COST,
                        number[row, column],
                        number[there],
                    )
                )
    weights, first, second = zip(*edges, strict=True)
    graph = sparse.csr_matrix((weights, (first, second)), (costs.size,) * 2)
    return dijkstra(graph, directed=False, indices=number[source]).reshape(costs.shape)


@given(SEEDS)
def test_the_search_reaches_what_dijkstra_does_by_nearly_as_cheap_a_path(seed):
    random = np.random.default_rng(seed)
    grid = Grid(3 - 2j, 0.1, tuple(random.integers(6, 22, 2)))
    costs = np.where(
        random.random(grid.shape) < 0.35, LETHAL_COST, random.integers(FREE_COST, 30, grid.shape)
    )
    costs[:2, :2] = costs[-1, -1] = FREE_COST
    search = Search(grid, costs, grid.corner).finish(grid.far_corner)
    best, path = 0.1 * cheapest(costs, (0, 0)), search.path(grid.far_corner)
    assert (search.distances >= best - 1e-9).all()
    assert (path is None) == np.isinf(best[-1, -1])
    if path is None:
        np.testing.assert_array_equal(np.isinf(search.distances), np.isinf(best))
        return
    assert path[-1] == pytest.approx(grid.corner)
    assert np.abs(np.diff(path)).max() < 0.15
    assert costs[grid.indices(path)].max() < LETHAL_COST
    assert search.distances[-1, -1] <= 1.1 * best[-1, -1]


@given(SEEDS)
def test_distances_are_within_half_a_cell_and_never_too_short(seed):
    random = np.random.default_rng(seed)
    grid, count = Grid(-1 - 1j, 0.05, (41, 41)), random.integers(1, 40)
    discs = Discs(random.uniform(-1, 1, (count, 2)) @ [1, 1j], random.choice([0, 0, 0, 0.2], count))
    error = distance_field(grid, discs, 0.4) - np.minimum(discs.distance(grid.centres()), 0.4)
    assert -1e-5 < error.min() <= error.max() < 0.071
    assert np.abs(error).mean() < 0.003


def test_an_intent_arrives_whole_and_other_numbers_are_none():
    intent = Intent(
        1 + 2j, Claim(3, 4, 5j, 6 - 1j), 7j, False, True, Priority(2, 1, 3), (0j, 1 + 1j)
    )
    assert read_intent(intent.as_numbers()) == intent
    assert read_intent(Intent(2j).as_numbers()) == Intent(2j)
    assert [read_intent(intent.as_numbers()[:cut]) for cut in (0, 5, -1)] == [None] * 3


def test_robots_that_favour_opposite_sides_of_a_wall_end_with_one_place():
    """Each sees only its own side, their points differ, and they hear each other along a path."""
    wall = Discs.points(1j * np.linspace(-4, 4, 161))
    places, meetings = np.array([-2, -2 + 1j, 2, 2 + 1j]), []
    for own in range(4):
        floor = Costmap(None, Safety(), 0.05)
        floor.obstacles = wall
        meetings.append(Meeting(floor, own, np.full(4, 0.2)))
        meetings[-1].set_formation(0.3 * np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j]), np.arange(4))
        meetings[-1].begin(0.0)
    history = []
    for now in np.arange(0, 5, 0.2):
        claims = [each.claim for each in meetings]
        points = 0.001 * places.real
        heard = [claims[max(own - 1, 0) : own + 2] for own in range(4)]
        history.append(
            [
                each.place(now, points[own], 0j, True, heard[own], places)
                for own, each in enumerate(meetings)
            ]
        )
    assert any(min(np.real(each)) < -0.5 < 0.5 < max(np.real(each)) for each in history)
    assert len(set(history[-1])) == 1
    assert abs(history[-1][0].real) > 0.5


@pytest.mark.parametrize("foot", [-2.6, -2.9, -3.2, -3.5])
@pytest.mark.parametrize("start", [-3j, -2j, 0.3 - 2.5j])
def test_a_robot_keeps_to_a_detour_round_parked_robots(start, foot):
    """They shut the short way, past the head of a wall. The long one is round its foot."""
    floor, goal = Costmap(None, Safety(), 0.05), 1.4 - 0.34j
    floor.obstacles = Discs.points(np.linspace(0.9 + foot * 1j, 0.9 - 0.9j, 50))
    parked = Discs(
        np.array([0.4 - 0.34j, -0.1 + 0.53j, 0.9 + 0.53j, 1.9 + 0.53j]), np.full(4, 0.75)
    )
    round_the_foot = np.abs(np.diff([start, 0.9 + (foot - 0.5) * 1j, goal])).sum()
    planner, place, stride = Planner(floor, 0.31), start, 0.05
    for step in range(round(2 * round_the_foot / stride)):
        planner.work(0.2)
        if route := planner.route(0.2 * step, place, goal, parked):
            way = route.aim(place, np.inf) - place
            place += way * stride / max(abs(way), stride)
    assert place == pytest.approx(goal, abs=0.01)
