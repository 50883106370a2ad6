"""Regions, placement and the meeting place, against brute force on rectangular walls."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree

from agreement_2dof import make_scenario
from agreement_2dof.formation.static_maps import static_map
from agreement_2dof.navigation.intent import Claim
from agreement_2dof.navigation.meeting import Meeting
from agreement_2dof.navigation.planning.costmap import Costmap
from agreement_2dof.navigation.planning.footprint import footprint_of
from agreement_2dof.navigation.planning.placement import least_cramped, nearest_room
from agreement_2dof.navigation.planning.static_map import StaticLayer
from agreement_2dof.robot.discs import Discs
from agreement_2dof.robot.profile import Safety
from support.furnished_floors import save_plan
from support.scenes import burgers

SEEDS = st.integers(0, 10**6)
SIZE = 14, 5
#: The boxes are the outer walls, a wall at x = 4 without a door, and pillars at x = 6 and 7.5.
WALLS = [
    (-99, -99, 99, 0.1),
    (-99, 4.9, 99, 99),
    (-99, -99, 0.1, 99),
    (13.9, -99, 99, 99),
    (3.95, 0, 4.05, 5),
    (5.8, 1.2, 6.2, 1.6),
    (7.3, 3.0, 7.7, 3.4),
]
#: The largest error of the map's stored and interpolated clearances, m.
ROUNDING = 0.02


@pytest.fixture(scope="module")
def packed_map(tmp_path_factory):
    path = save_plan(tmp_path_factory.mktemp("map"), SIZE, WALLS)
    return static_map(burgers([[1, 1, 0]], map=path))


@pytest.fixture(scope="module")
def radius(packed_map):
    """The inscribed radius of the robots for which the map was computed."""
    return packed_map.regions[0][0]


@pytest.fixture(scope="module")
def layer(packed_map):
    return StaticLayer(packed_map)


def wall_distance(points):
    distances = [
        np.abs(points - np.clip(points.real, x0, x1) - 1j * np.clip(points.imag, y0, y1))
        for x0, y0, x1, y1 in WALLS
    ]
    return np.min(distances, axis=0)


def random_points(random, count):
    return random.uniform(0, SIZE, (count, 2)) @ [1, 1j]


def circle(count, spacing):
    return spacing * np.exp(2j * np.pi * np.arange(count) / count) / (2 * np.sin(np.pi / count))


def lattice(costmap):
    """Every second cell centre in both directions, over an area larger than the map."""
    steps = 2 * costmap.lattice.cell_size * np.arange(-40, 190)
    return (costmap.lattice.corner + steps + 1j * steps[:100, None]).ravel()


def true_costs(positions, footprint, target, clearance):
    """The documented cost of each position, and the margin by which the formation fits there."""
    slots = clearance(positions[:, None] + footprint.offsets) - footprint.inscribed_radii
    links = clearance(positions[:, None] + footprint.link_points) - 0.07
    slack = slots.min(axis=1)
    margins = np.minimum(slack, links.min(axis=1, initial=np.inf)) - 0.04
    return np.abs(positions - target) + 3 * np.maximum(0.35 - slack, 0), margins


@given(SEEDS)
def test_a_robot_is_in_the_region_of_its_own_side_of_a_wall(layer, radius, seed):
    random = np.random.default_rng(seed)
    beside_wall = random.uniform(3.6, 4.4, 40) + 1j * random.uniform(0.5, 4.5, 40)
    positions = np.append(random_points(random, 40), beside_wall)
    positions = positions[wall_distance(positions) > 0.06]
    left, right = layer.regions_at(radius, np.array([2 + 2j, 10 + 2j]))
    assert 0 not in (left, right)
    assert left != right
    expected = np.where(positions.real < 4, left, right)
    np.testing.assert_array_equal(layer.regions_near(radius, positions), expected)
    assert [layer.region_near(radius, each) for each in positions[-3:]] == expected[-3:].tolist()


def test_a_robot_in_a_wall_or_off_the_map_is_in_no_region(layer, radius):
    positions = np.array([4 + 2j, 6 + 1.4j, -50 + 2j, 1e9j])
    assert not layer.regions_near(radius, positions).any()


def test_a_door_joins_two_regions_only_for_the_robots_that_fit_through_it(tmp_path):
    path = save_plan(tmp_path, (6, 3), [(2.95, 0, 3.05, 1.25), (2.95, 1.8, 3.05, 3)])
    agents = {
        "narrow": {"robot": "turtlebot3_burger", "pose": [1, 1, 0]},
        "wide": {"robot": "turtlebot3_waffle", "pose": [1, 2, 0]},
    }
    packed = static_map(
        make_scenario(agents=agents, graph={"edges": [["narrow", "wide"]]}, map=path)
    )
    narrow, wide = (radius for radius, _ in packed.regions)
    assert 2 * narrow < 0.55 < 2 * wide
    radii, positions = np.array([narrow, wide, narrow, wide]), np.array([1, 1, 5, 5]) + 1.5j
    regions = StaticLayer(packed).regions_near(radii, positions)
    assert regions.all()
    assert regions[0] == regions[2]
    assert regions[1] != regions[3]


@given(SEEDS)
def test_the_links_of_a_footprint_are_the_short_edges_of_the_minimum_spanning_tree(seed):
    offsets = np.random.default_rng(seed).uniform(-3, 3, (12, 2)) @ [1, 1j]
    tree = minimum_spanning_tree(np.abs(offsets - offsets[:, None])).tocoo()
    short = (tree.data > 0.12) & (tree.data < 2 * 0.2 + 1)
    middles = (offsets[tree.row] + offsets[tree.col])[short] / 2
    links = [link.mean() for link in footprint_of(offsets, np.full(12, 0.2)).links if len(link)]
    np.testing.assert_allclose(np.sort_complex(links), np.sort_complex(middles), atol=1e-9)


@settings(max_examples=15)
@given(SEEDS, st.integers(2, 14), st.booleans())
def test_the_nearest_room_is_the_cheapest_on_the_right_side_of_the_wall(
    layer, radius, seed, count, on_the_left
):
    target = complex(random_points(np.random.default_rng(seed), 1)[0])
    costmap = Costmap(layer, Safety(), 0.05)
    footprint = footprint_of(circle(count, 0.6), np.full(count, radius))
    region = layer.region_near(radius, 2 + 2j if on_the_left else 10 + 2j)
    found = nearest_room(footprint, costmap, target, [region] * count)

    def clearance(points):
        return np.where((points.real < 4) == on_the_left, wall_distance(points), 0)

    candidates = np.append(lattice(costmap), target)
    costs, margins = true_costs(candidates, footprint, target, clearance)
    (cost,), (margin,) = true_costs(np.array([found]), footprint, target, clearance)
    assert margin > -ROUNDING
    # A wider search runs only if the narrower one finds nothing.
    reach = next(each for each in (3, 10, 30) if abs(found - target) <= each)
    rivals = (margins > ROUNDING) & (np.abs(candidates - target) <= reach)
    assert cost <= costs[rivals].min(initial=np.inf) + 6 * ROUNDING


@settings(max_examples=15)
@given(SEEDS)
def test_without_a_map_the_nearest_room_avoids_obstacles_the_arena_and_a_penalty(seed):
    random = np.random.default_rng(seed)
    target = complex(*random.uniform(1, 3, 2))
    posts = target + random.uniform(-1.5, 1.5, (5, 2)) @ [1, 1j]
    costmap = Costmap(None, Safety(arena=(1, 9, -3, 6)), 0.05)
    costmap.obstacles = Discs(posts, np.full(5, 0.15))
    footprint = footprint_of(circle(4, 0.6), np.full(4, 0.2))

    def clearance(points):
        to_posts = np.abs(points[..., None] - posts).min(axis=-1) - 0.15
        return np.minimum(to_posts, np.minimum(points.real - 1, 6 - points.imag))

    def penalty(positions):
        return np.where(positions.imag > target.imag, 0.7, 0)

    found = np.array([nearest_room(footprint, costmap, target, penalty=penalty)])
    candidates = lattice(costmap)
    candidates = np.append(candidates[np.abs(candidates - target) <= 3], target)
    costs, margins = true_costs(candidates, footprint, target, clearance)
    cost, margin = true_costs(found, footprint, target, clearance)
    # The search looks obstacles up in whole cells, and subtracts half a cell to be safe.
    too_high, too_low = 0.011, 0.061
    assert margin[0] > -too_high
    best = (costs + penalty(candidates))[margins > too_low].min()
    assert (cost + penalty(found))[0] <= best + 3 * (too_high + too_low)


@settings(max_examples=10)
@given(SEEDS)
def test_earlier_searches_do_not_change_a_result(packed_map, layer, radius, seed):
    """An agent in a process of its own must agree with agents that share their caches."""
    footprint = footprint_of(circle(9, 0.6), np.full(9, radius))
    shared = Costmap(layer, Safety(), 0.05)
    for target in random_points(np.random.default_rng(seed), 4):
        alone = Costmap(StaticLayer(packed_map), Safety(), 0.05)
        assert nearest_room(footprint, shared, target) == nearest_room(footprint, alone, target)


def test_a_repeated_search_looks_up_only_its_own_target(packed_map, radius, monkeypatch):
    """No slot is looked up twice at one candidate, however many robots search."""
    layer, looked_up = StaticLayer(packed_map), []
    distance = layer.distance
    monkeypatch.setattr(layer, "distance", lambda p: looked_up.append(p.size) or distance(p))
    footprint = footprint_of(circle(20, 0.6), np.full(20, radius))
    targets = random_points(np.random.default_rng(0), 30)
    totals = []
    for _ in range(2):
        looked_up.clear()
        for target in targets:
            assert nearest_room(footprint, Costmap(layer, Safety(), 0.05), target) is not None
        totals.append(sum(looked_up))
    points = len(footprint.offsets) + len(footprint.link_points)
    assert totals[1] <= len(targets) * points < totals[0]


@pytest.mark.parametrize("target", [1 + 1j, 6 + 2.5j, 13 + 4j])
def test_the_least_cramped_position_trades_distance_against_obstructed_slots(layer, radius, target):
    """The slots are too far apart to be linked, and the outer two span more than the map."""
    offsets = np.array([-2.5j, 2.5j, 0, -1.6, 1.6, -3.2, 3.2, 1.6 + 1.6j])
    footprint = footprint_of(offsets, np.full(8, radius))
    costmap = Costmap(layer, Safety(), 0.05)
    assert nearest_room(footprint, costmap, target) is None

    def costs(positions, error):
        clearance = wall_distance(positions[:, None] + offsets) + error
        obstructed = (clearance < radius + 0.04).sum(axis=1)
        allowed = (obstructed <= 0.35 * 8) & (clearance[:, 2] >= radius)
        return np.where(allowed, np.abs(positions - target) + 0.8 * obstructed, np.inf)

    found = np.array([least_cramped(footprint, costmap, target)])
    candidates = lattice(costmap)
    on_the_map = (np.abs(candidates.real - 7) < 7) & (np.abs(candidates.imag - 2.5) < 2.5)
    assert costs(found, ROUNDING)[0] <= costs(candidates[on_the_map], -ROUNDING).min() < np.inf


def test_a_formation_that_is_far_too_large_has_no_position(layer, radius):
    footprint = footprint_of(circle(8, 30.0), np.full(8, radius))
    costmap = Costmap(layer, Safety(), 0.05)
    assert nearest_room(footprint, costmap, 7 + 2j) is None
    assert least_cramped(footprint, costmap, 7 + 2j) is None


def settled_meeting(layer, radius, own_index, positions, agreed):
    """Return the meeting of a robot that has been settled on `agreed` for 1 s, and its place."""
    count = len(positions)
    meeting = Meeting(Costmap(layer, Safety(), 0.05), own_index, np.full(count, radius))
    meeting.set_formation(circle(count, 0.6), np.arange(count))
    meeting.begin(0.0)
    return meeting, meeting.place(1.0, agreed, agreed, True, [], positions)


def test_a_fleet_meets_where_it_agrees_if_there_is_ample_room(layer, radius):
    positions = np.array([5 + 4j, 9 + 1j, 12 + 4j])
    meeting, place = settled_meeting(layer, radius, 1, positions, 11.03 + 2.52j)
    assert place == 11.03 + 2.52j
    assert meeting.claim == Claim(1, 1, place, place)


def test_a_fleet_meets_on_the_side_of_a_wall_that_holds_most_of_its_robots(layer, radius):
    positions = np.array([1 + 1j, 5 + 4j, 9 + 1j, 12 + 4j])
    meeting, place = settled_meeting(layer, radius, 1, positions, 3 + 3.5j)
    slots = place + circle(4, 0.6)
    assert meeting.claim.place == place
    assert (slots[1:].real > 4).all()
    assert wall_distance(slots).min() > radius
    assert abs(place - (3 + 3.5j)) < 2.5


def test_a_robot_that_is_cut_off_from_the_fleet_claims_nothing(layer, radius):
    positions = np.array([1 + 1j, 5 + 4j, 9 + 1j, 12 + 4j])
    meeting, _ = settled_meeting(layer, radius, 0, positions, 3 + 3.5j)
    assert meeting.claim == Claim()
