"""A few of the trials that `make faults` runs a thousand of, and proof that they can fail."""

import numpy as np
import pytest

from support import rays
from support.scenes import burgers
from support.seeded.fleet import Fleet, Violation
from support.seeded.floors import Floor
from support.seeded.mutants import MUTANTS
from support.seeded.trial import agrees, draw_fleet, floor_features, run_trial

#: In this one a robot turns round, unseen behind a growing latency, and backs towards another.
UNSEEN_TURN = 230290
#: In this one a late robot first comes to rest 5.5 cm from its slot at the goal.
KEPT_OUT = 199
#: The first has a map, and the second has a map and obstacles that are not on it.
IN_ROOMS = 24, 14
#: In this one a slot at the goal is off the map, so its robot stands aside.
SLOT_OFF_MAP = 231
#: In this one a holonomic robot stops on a fault, nearer to a wall than the fault's error bound.
HEMMED_IN = 133
#: In this one a robot parks while its poses are in millimetres, which passes for 58 m of noise.
PARKED_IN_NOISE = 279
#: In this one a late robot sets off with reversed motors and a wall behind it. Later, two robots
#: have to swap places in a passage.
REVERSED_AT_A_WALL = 300_846
#: In these a goal is inside a wall, a robot gives up a fallback, and a remembered obstacle that is
#: not there shuts the door.
STUCK_ASIDE = 300_737, 300_841, 300_876
SEEDS = sorted(
    {
        *range(5),
        UNSEEN_TURN,
        KEPT_OUT,
        SLOT_OFF_MAP,
        HEMMED_IN,
        PARKED_IN_NOISE,
        REVERSED_AT_A_WALL,
        *STUCK_ASIDE,
        *IN_ROOMS,
        *(seed for _, seed in MUTANTS.values()),
    }
)
#: The trials with these seeds are short, and stay in the quick suite with their mutants.
QUICK_SEEDS = 2, 14


def case(value, seed):
    return pytest.param(value, marks=[] if seed in QUICK_SEEDS else [pytest.mark.slow])


@pytest.mark.parametrize("seed", [case(seed, seed) for seed in SEEDS])
def test_a_fleet_is_safe_through_random_faults_and_then_agrees(seed):
    outcome = run_trial(seed)
    assert outcome.violation is None, outcome


@pytest.mark.parametrize(
    "put_back",
    [case(mutant, seed) for mutant, (_, seed) in MUTANTS.items()],
    ids=lambda mutant: mutant.__name__,
)
def test_one_of_those_seeds_fails_with_a_known_fault_put_back(put_back, monkeypatch):
    rule, seed = MUTANTS[put_back]
    put_back(monkeypatch)
    outcome = run_trial(seed)
    assert outcome.violation, "if the draws have changed, search for a seed that shows this fault"
    assert outcome.violation.rule == rule
    assert str(outcome).endswith(f"make faults SEED={seed}")


@pytest.mark.slow
def test_a_seed_repeats_its_trial():
    first, second = run_trial(8), run_trial(8)
    assert first.faults
    assert (first.story, first.least_gap) == (second.story, second.least_gap)


def test_the_draws_include_each_kind_of_floor_and_no_blind_robot_among_obstacles():
    kinds = set()
    for seed in filter(floor_features, range(30)):
        fleet = draw_fleet(seed)
        floor, all_have_lidars = fleet.floor, fleet.lidars == set(fleet.robots)
        assert all(floor.distance(body.place) > body.robot.radius + 0.15 for body in fleet.bodies)
        assert ("map" in fleet.scenario.document) == bool(floor.walls)
        assert all_have_lidars or not floor.obstacles
        lidars = "all" if all_have_lidars else "some" if fleet.lidars else "none"
        kinds.add((bool(floor.walls), bool(floor.obstacles), lidars))
    assert kinds >= {(False, True, "all"), (True, True, "all"), (True, False, "some")}


def test_the_floors_ranges_match_those_of_another_ray_caster():
    obstacles = [{"circle": [1, 1, 0.3]}, {"box": [-1, 0.5, -2, -0.5]}]
    wall, mast = (-3, -1.1, 3, -1), {"circle": [0.1, 2, 0.035]}
    expected = rays.scan((0.2, 0.1, 0.7), [*obstacles, {"box": wall}, mast]).ranges
    found = Floor([wall], obstacles).ranges(0.2 + 0.1j, 0.7, [0.1 + 2j])
    assert 0 < np.count_nonzero(expected) < len(expected)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("floor", "touched"),
    [
        (Floor(walls=[(1, -1, 1.1, 1)]), "a wall"),
        (Floor(obstacles=[{"box": [1, -1, 2, 1]}]), "an obstacle"),
        (Floor(obstacles=[{"circle": [1.5, 0, 0.5]}]), "an obstacle"),
    ],
)
def test_touching_a_wall_or_an_obstacle_is_a_contact(floor, touched):
    fleet = Fleet(burgers([[0.87, 0, 0], [-2, 0, 0]]), floor=floor)
    fleet.run(0.1)
    assert fleet.least_gap == pytest.approx(1 - 0.87 - 0.124)
    fleet.bodies[0].place += 0.01
    with pytest.raises(Violation, match=f"contact: 0 touches {touched}"):
        fleet.run(0.1)


@pytest.mark.parametrize(
    ("post_x", "reported", "expected"),
    [(2, 0.5, True), (2, 0.0, False), (2, 0.3, False), (4, 0.5, False)],
    ids=["taken", "not reported", "misreported", "free"],
)
def test_a_robot_may_stand_aside_only_as_it_reports_and_from_a_taken_slot(
    post_x, reported, expected
):
    fleet = Fleet(burgers([[0, 0, 0], [2, 0.5, 0]], obstacles=[{"circle": [post_x, 0, 0.1]}]))
    fleet.steer([[-1, 0], [1, 0]], [])
    fleet.agent(1).status = {"displaced": reported}
    assert agrees(fleet) == expected
