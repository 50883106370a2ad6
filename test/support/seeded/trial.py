"""One seed: a fleet, its faults, the operator's recovery, and agreement."""

import cmath
import math
import random
from collections import Counter
from dataclasses import dataclass

from agreement_2dof import make_scenario
from support.seeded.faults import Faults
from support.seeded.fleet import Fleet, Violation
from support.seeded.floors import Floor, draw_obstacles, draw_rooms
from support.seeded.operator import Operator

#: Seconds in which faults begin, and for which the last of them then go on.
FAULT_TIME, AFTERMATH = 14.0, 6.0
#: Seconds that the fleet gets to agree, and the metres within which each robot is then on its slot.
AGREEMENT_TIME, AGREED = 180.0, 0.05
TASKS = ["gather", "cross", "cross", "head-on", "head-on"]
GRAPHS = ["complete", "complete", "ring", "path", "star"]
#: One seed in this many draws a fleet so large that its beacons slow down.
LARGE_EVERY = 25
#: The seeds whose fleets are steered too, by their remainder of seven.
STEERED = 0, 3
#: What is on the floor, by the seed's remainder of 17. Other seeds and large fleets have open ones.
FLOORS = {
    **dict.fromkeys([5, 9, 13], ("obstacles",)),
    **dict.fromkeys([7, 11], ("map",)),
    **dict.fromkeys([10, 14], ("map", "obstacles")),
}
#: The greatest distance from its slot at which a robot may stand if the slot is taken, m.
MOST_DISPLACED = 1.5
#: A slot counts as taken if a body on it would have less than this gap to something else, m.
TAKEN = 0.3
PROFILES = ["turtlebot3_burger", "turtlebot3_burger", "turtlebot3_waffle", "create3", "holonomic"]


@dataclass
class Outcome:
    seed: int
    violation: Violation | None
    faults: Counter
    least_gap: float
    story: list

    def __str__(self):
        return (
            f"seed {self.seed}: {self.violation or 'passed'}. "
            f"Repeat it with: make faults SEED={self.seed}"
        )


def draw_scenario(seed):
    """Robots on a ring. They gather, or all cross it, or two of them meet head-on."""
    draw = random.Random(f"scenario {seed}")
    size, task = draw.choice([2, 3, 3, 3, 4, 4, 5, 5, 6]), draw.choice(TASKS)
    if _is_large(seed):
        size = draw.randint(12, 20)
    profiles = draw.choices(PROFILES, k=size) if draw.random() < 0.4 else PROFILES[:1] * size
    # From the centre to a slot: far enough that a robot can pass between two others.
    reach = (0.5 if set(profiles) == {PROFILES[0]} else 0.85) / math.sin(math.pi / size)
    bearings = [
        cmath.exp(2j * math.pi * (at + draw.uniform(-0.1, 0.1)) / size) for at in range(size)
    ]
    places = [bearing * draw.uniform(1.2, 2.2) * max(size / 6, 1) for bearing in bearings]
    slots = [-reach * bearing for bearing in bearings]
    if task == "head-on":
        aside = [complex(1.2 * (at // 2) - 0.6, 1.5 * (-1) ** at) for at in range(size - 2)]
        west, east = (complex(x, draw.uniform(-0.1, 0.1)) for x in (-1.8, 1.8))
        places, slots = [west, east, *(1.3 * each for each in aside)], [east / 2, west / 2, *aside]
    order, centre = draw.sample(range(size), size), complex(*(draw.uniform(-50, 50) for _ in "xy"))
    agents, is_late = {}, draw.random() < 0.15
    for at, role in enumerate(order if task == "head-on" else range(size)):
        place, slot = centre + places[role], slots[role]
        pose = [place.real, place.imag, draw.uniform(-3, 3)]
        agents[f"r{at}"] = {"robot": profiles[at], "pose": pose}
        if is_late:
            agents[f"r{at}"]["latency"] = draw.uniform(0, 1.5)
        if task != "gather":
            agents[f"r{at}"]["offset"] = [slot.real, slot.imag]
    return make_scenario(
        agents=agents,
        defaults={"pose_source": "odom" if draw.random() < 0.65 else "mocap"},
        graph={"shape": draw.choice(GRAPHS if size <= 6 else ["ring", "star"])},
        seed=seed,
    )


def _is_large(seed):
    return seed % LARGE_EVERY == LARGE_EVERY - 2


def floor_features(seed):
    """Return which of "map" and "obstacles" the seed's floor has."""
    return () if _is_large(seed) else FLOORS.get(seed % 17, ())


def draw_fleet(seed):
    """Put the seed's robots on its floor, which has a random stream of its own.

    Among obstacles every robot needs its lidar. On a map alone, none, some or all have one.
    """
    scenario, features = draw_scenario(seed), floor_features(seed)
    floor, lidars = Floor(), set()
    if features:
        draw = random.Random(f"floor {seed}")
        robots = [(complex(*agent.pose[:2]), agent.robot.radius) for agent in scenario.agents]
        walls = draw_rooms(draw, robots, _formation_size(scenario)) if "map" in features else []
        floor = Floor(walls, draw_obstacles(draw, robots, walls) if "obstacles" in features else [])
        document = scenario.document | floor.scenario_keys()
        if floor.obstacles:
            document["defaults"] = document["defaults"] | {"scan": "required"}
        count = len(robots) if floor.obstacles else draw.randint(0, len(robots))
        scenario, lidars = make_scenario(**document), set(draw.sample(range(len(robots)), count))
    fleet = Fleet(scenario, seed, agents_on_board=seed % 5 != 4, floor=floor)
    fleet.lidars = lidars
    return fleet


def _formation_size(scenario):
    """Return the longer side of the box around the slots, m. A cluster's is an upper estimate."""
    agents = scenario.document["agents"].values()
    slots = [keys["offset"] for keys in agents if "offset" in keys]
    if not slots:
        return len(agents) ** 0.5 * (2 * max(robot.radius for robot in scenario.robots) + 0.2)
    return max(max(axis) - min(axis) for axis in zip(*slots, strict=True))


def agrees(fleet, robots=None):
    """Return whether these robots, or all, truly stand on their slots, and those at any goal.

    A robot may stand aside by the distance that it reports, but only if its slot is really taken.
    """
    robots = robots or fleet.robots
    offsets = {at: complex(*fleet.offsets[at]) for at in robots}
    aside = {at: metres for at in robots if (metres := _reported_displacement(fleet, at))}
    centres = [fleet.bodies[at].place - offsets[at] for at in robots if at not in aside]
    if not (centres or fleet.goal):
        return False
    centre = complex(*fleet.goal[:2]) if fleet.goal else sum(centres) / len(centres)
    return all(abs(each - centre) < AGREED for each in centres) and all(
        _rightly_stands_aside(fleet, at, centre, centre + offsets[at], aside) for at in aside
    )


def _reported_displacement(fleet, at):
    agent = fleet.agent(at)
    return agent.status.get("displaced", 0.0) if agent and fleet.floor else 0.0


def _rightly_stands_aside(fleet, at, centre, slot, aside):
    """A slot may be off the map, or behind a wall from the formation's centre.

    It may also be taken by a wall, an obstacle or a robot that stands aside. The distance that its
    robot may stand aside counts from the wall that it cannot pass.
    """
    body, others = fleet.bodies[at], [fleet.bodies[other] for other in aside if other != at]
    distances = [abs(other.place - slot) - other.robot.radius for other in others]
    is_taken = min(fleet.floor.distance(slot), *distances, math.inf) < body.robot.radius + TAKEN
    as_reported = abs(abs(body.place - slot) - aside[at]) < AGREED
    shut_out = max(fleet.floor.distance_off_map(slot), fleet.floor.depth_behind_wall(centre, slot))
    return (is_taken or shut_out > 0) and as_reported and aside[at] <= MOST_DISPLACED + shut_out


def run_trial(seed):
    fleet = draw_fleet(seed)
    drawn, violation = Counter(), None
    try:
        _run(fleet, drawn, steered=seed % 7 in STEERED)
    except Violation as error:
        violation = error
    except Exception as error:
        violation = Violation("crash", repr(error))
        violation.__cause__ = error
    return Outcome(seed, violation, drawn, fleet.least_gap, fleet.story)


def _run(fleet, drawn, steered):
    operator = Operator(fleet)
    faults = Faults(fleet, operator)
    if fleet.random.random() < 0.3:
        drawn.update([faults.draw_setup()])
    for seconds in (1.5, 2.5, 3.5):
        fleet.after(seconds, lambda: fleet.starts or operator.start())
    for _ in range(fleet.random.randint(2, 10)):
        # Most begin before the robots meet.
        onset = fleet.random.triangular(0.5, FAULT_TIME, 2.0)
        fleet.after(onset, lambda: drawn.update([faults.draw()]))
    for _ in range(fleet.random.randint(0, 3) if fleet.lidars else 0):
        onset = fleet.random.uniform(0.5, FAULT_TIME)
        fleet.after(onset, lambda: drawn.update([faults.draw_for_lidar()]))
    if steered:
        fleet.after(
            fleet.random.uniform(0.5, 3), lambda: drawn.update([faults.draw_steering("goal")])
        )
        for _ in range(fleet.random.randint(1, 4)):
            onset = fleet.random.uniform(1, FAULT_TIME + AFTERMATH / 2)
            fleet.after(onset, lambda: drawn.update([faults.draw_steering()]))
    fleet.run(FAULT_TIME + AFTERMATH)
    fleet.note("* the faults end")
    fleet.cancel_agenda()
    fleet.network.impairments.clear()
    operator.recover()
    if not fleet.run(AGREEMENT_TIME, lambda: agrees(fleet)):
        raise Violation("agreement", f"none after {AGREEMENT_TIME:g} s: {fleet.states}")
