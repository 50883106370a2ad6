"""Seeded sequences of goals and shapes, and how a run of one is judged.

The geometry here shares no code with the product. The tests and the benchmark share it.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from agreement_2dof import make_scenario
from agreement_2dof.simulation.fleet import OfflineFleet
from support import furnished_floors as floors

NAMED = ["cluster", "line", "circle", "grid"]
#: Seconds after the last order in which a fleet has to arrive, and for which it then has to rest.
PATIENCE, REST = 300, 5
FLOORS = ["open", "obstacles", "rooms", "arena"]


def six_burgers(goal=(8, 0), spacing=0.6, along=1, seed=0, held=None, **keys):
    """Six in a line on a path graph, with 0.1 s of delay and 20% loss, facing any way."""
    random, agents = np.random.default_rng(seed), {}
    for at in range(6):
        slot = (at - 2.5) * spacing * complex(along)
        pose = [slot.real, slot.imag, random.uniform(-np.pi, np.pi)]
        agents[f"r{at}"] = {"pose": pose, "offset": pose[:2], **(held or {}).get(at, {})}
    usual = {"graph": {"shape": "path"}, "links": {"delay": 0.1, "loss": 0.2}, "duration": 60}
    defaults = {"robot": "turtlebot3_burger", **keys.pop("defaults", {})}
    return make_scenario(agents=agents, defaults=defaults, goal=goal, seed=seed, **usual | keys)


def shape_error(places, shape, turning=False):
    """At each time, the furthest that a robot is from the best placing of `shape`."""
    centred, shape = places - places.mean(axis=-1, keepdims=True), shape - np.mean(shape)
    if turning:
        shape = shape * np.exp(1j * np.angle(centred @ shape.conj()))[..., None]
    return np.abs(centred - shape).max(axis=-1)


def arrival(t, places, slots):
    """The time from which every robot stays within 5 cm of its one of `slots`, or infinity."""
    away = np.flatnonzero(np.abs(places - slots).max(axis=1) > 0.05)
    return np.append(t, np.inf)[away[-1] + 1] if len(away) else 0.0


def random_shape(random, radii, reach):
    """A named shape or scattered points, and the radius of a circle that surely holds it."""
    count, spacing = len(radii), (2 * max(radii) + 0.05) * random.uniform(1.7, 2.1)
    for _ in range(20):
        name = str(random.choice([*NAMED, "points"]))
        radius = spacing * {"line": (count - 1) / 2, "circle": max(count / 5, 0.6)}.get(
            name, 0.62 * count**0.5
        )
        if name == "points":
            half = 0.7 * spacing * count**0.5
            draws = lambda: complex(*random.uniform(-half, half, 2))  # noqa: B023, E731
            points = np.array(floors.scatter(draws, [spacing / 2 - 0.075] * count))
            radius = np.abs(points - points.mean()).max()
            shape = {"points": np.c_[points.real, points.imag] / 2, "scale": 2}
        else:
            shape = {"shape": name, "spacing": spacing}
        if radius <= reach:
            return shape, radius
    return {"shape": "cluster", "spacing": spacing}, 0.62 * spacing * count**0.5


def journey(seed, folder, plan=None):
    """Return a scenario of three to five orders, of which many cut the last one short."""
    random = np.random.default_rng([seed, 4])
    # The way across a large warehouse alone takes five minutes.
    floor, patience = ("rooms", 2 * PATIENCE) if plan else (FLOORS[seed % 4], PATIENCE)
    count = int(random.integers(2, 7 if floor == "rooms" else 9))
    kinds, graph = floors.random_fleet(int(random.integers(1000)), random, count)
    radii, keys, half = [floors.RADII[kind] for kind in kinds], {}, 5.0
    obstacles = floors.random_obstacles(random, half - 1) if floor == "obstacles" else []
    if floor == "rooms":
        plan = plan or floors.Plan(floors.random_rooms(random, folder))
        places, keys["map"] = plan.starts(random, radii), plan.path
        parts, _ = ndimage.label(plan.room > max(radii) + 0.12)
        reachable = parts == parts[plan.cells(np.array(places[0]))]
        spots, room = plan.centres(*np.nonzero(reachable)), plan.room[reachable]
    else:
        spots = random.uniform(-half, half, (4000, 2)) @ [1, 1j]
        room = np.min(
            [
                np.full(len(spots), 9.0),
                *(floors.obstacle_distance(each, spots) for each in obstacles),
            ],
            axis=0,
        )
        if floor == "arena":
            room = half - np.maximum(np.abs(spots.real), np.abs(spots.imag))
            keys["safety"] = {"arena": {"x": [-half, half], "y": [-half, half]}}
        near = spots[(np.abs(spots) < 3.5) & (room > max(radii) + 0.15)]
        places = floors.scatter(lambda: random.choice(near), radii)
    if obstacles:
        keys["obstacles"] = obstacles
    if random.random() < 0.5:
        keys["links"] = {"delay": random.uniform(0, 0.2), "loss": random.uniform(0, 0.3)}
    edge = max(radii) + 0.15
    shapes = [random_shape(random, radii, 0.85 * room.max() - edge) for _ in range(3)]
    roomy = room >= min(max(radius for _, radius in shapes) + edge, 0.97 * room.max())
    events, at = [], 0.0
    for kind in random.permutation(
        ["goal", "goal", "formation", *random.choice(["goal", "formation"], random.integers(3))]
    ):
        goal = random.choice(spots[roomy])
        yaw = [random.uniform(-np.pi, np.pi)] * int(random.integers(2))
        order = [goal.real, goal.imag, *yaw] if kind == "goal" else shapes[random.integers(3)][0]
        events.append({"at": at, str(kind): order})
        at += round(random.choice([random.uniform(1, 15), random.uniform(15, 50)]), 1)
    keys |= {"formation": shapes[0][0], "events": events, "duration": events[-1]["at"] + patience}
    return floors._scenario(random, kinds, graph, places, seed=seed, **keys), plan, floor


class Outcome(NamedTuple):
    """`took` is the seconds from the last order to the arrival."""

    places: np.ndarray
    least_gap: float
    took: float
    failure: str | None
    events: list


def expected_slots(scenario):
    """Where the last goal and shape put the slots, in any order. A cluster gives None."""
    events = scenario.document["events"]
    goals = [each["goal"] for each in events if "goal" in each]
    yaw = [0, *(goal[2] for goal in goals if len(goal) == 3)][-1]
    shape = [each["formation"] for each in events if "formation" in each][-1]
    count, name = len(scenario.names), shape.get("shape")
    if name is None:
        points = shape["scale"] * np.array(shape["points"]) @ [1, 1j]
    elif name == "line" or count == 2:
        points = shape["spacing"] * np.arange(count)
    elif name == "grid":
        side = int(np.ceil(count**0.5))
        points = shape["spacing"] * np.array([at % side + 1j * (at // side) for at in range(count)])
    elif name == "circle" or count <= 6:
        turns = np.exp(2j * np.pi * np.arange(count) / count)
        points = shape["spacing"] * turns / abs(turns[1] - turns[0])
    else:
        return complex(*goals[-1][:2]), None
    return complex(*goals[-1][:2]), (points - points.mean()) * np.exp(1j * yaw)


def run(scenario, plan=None):
    """Simulate until all have rested for a while after the last order."""
    fleet, places, moved = OfflineFleet(scenario), [], 0.0
    last = scenario.document["events"][-1]["at"]
    for tick in fleet:
        places.append(tick.outputs[0, :, 0] + 1j * tick.outputs[1, :, 0])
        t = tick.number / scenario.rate
        moved = t if tick.commands.any() or t < last else moved
        arrived = t - moved >= REST and fleet.events[-1][1].endswith("arrived")
        if arrived or t - moved > 60:
            break
    places, times = np.array(places), np.arange(len(places)) / scenario.rate
    goal, slots = expected_slots(scenario)
    slots = goal + (fleet.offsets @ [1, 1j] if slots is None else slots)
    error = np.abs(places[-1][:, None] - slots).min(axis=0).max()
    refused = [text for _, text in fleet.events if "refused" in text]
    failure = None
    if fleet.stopped or refused:
        failure = "; ".join([*itertools.starmap("{}: {}".format, fleet.stopped.items()), *refused])
    elif t - moved < REST:
        failure = "still moving"
    elif error > 0.05:
        failure = f"at rest {error:.2f} m out"
    gap = floors.least_gap(scenario, times, places, plan)
    if arena := scenario.safety.arena:
        furthest = np.maximum(np.abs(places.real), np.abs(places.imag))
        gap = min(gap, (arena[1] - furthest - [robot.radius for robot in scenario.robots]).min())
    return Outcome(places, gap, arrival(times, places, places[-1]) - last, failure, fleet.events)
