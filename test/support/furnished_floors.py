"""Seeded floors with obstacles or rooms, and how a run on one is judged.

The geometry here shares no code with the product. The tests and the benchmarks share it.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import yaml
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from agreement_2dof import make_scenario
from agreement_2dof.simulation.fleet import OfflineFleet

RADII = {
    "turtlebot3_burger": 0.124,
    "turtlebot4": 0.175,
    "turtlebot3_waffle": 0.24,
    "holonomic": 0.24,
}
DURATION, DOOR, CELL = 300, 0.9, 0.05
#: Seconds for which every command has to be zero for a run to have ended.
REST = 8


class Plan:
    """A floor from a Nav2 file with an upright origin, on which only white is free."""

    def __init__(self, path):
        self.path, keys = Path(path), yaml.safe_load(Path(path).read_text())
        self.cell, self.corner = keys["resolution"], complex(*keys["origin"][:2])
        grey = np.array(Image.open(self.path.parent / keys["image"]).convert("L"))
        self.free = np.pad(grey[::-1] > 250, 1)
        self.corner -= self.cell * (1 + 1j)
        self.room = (ndimage.distance_transform_edt(self.free) - 0.5) * self.cell
        edge = self.centres(*np.nonzero(~self.free & ndimage.binary_dilation(self.free)))
        self._edge, self._tree = edge, cKDTree(np.c_[edge.real, edge.imag])

    def centres(self, rows, columns):
        return self.corner + self.cell * (columns + 0.5 + 1j * (rows + 0.5))

    def cells(self, places):
        spots = (places - self.corner) / self.cell
        return spots.imag.astype(int), spots.real.astype(int)

    def distance(self, places):
        """To the nearest square that is not free."""
        _, near = self._tree.query(np.stack([places.real, places.imag], -1), k=4)
        apart = self._edge[near] - places[..., None]
        x, y = (np.maximum(np.abs(each) - self.cell / 2, 0) for each in (apart.real, apart.imag))
        return np.hypot(x, y).min(axis=-1) * self.free[self.cells(places)]

    def starts(self, random, radii):
        """Places in the largest part of the floor that the widest robot can get about in."""
        parts, _ = ndimage.label(self.room > max(radii) + 0.12)
        largest = np.bincount(parts.ravel())[1:].argmax() + 1
        spots = self.centres(*np.nonzero(parts == largest))
        return scatter(lambda: random.choice(spots), radii)

    def least_time(self, places, radius, speeds):
        """Of the longest shortest path from `places` to the best meeting place, at `speeds`.

        Steps go to 16 neighbours, which makes a path up to 2.7% too long. That is taken off.
        """
        passable = self.room >= radius
        number, steps = np.cumsum(passable).reshape(passable.shape) - 1, []
        for up, right in [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)]:
            both = passable & np.roll(passable, (-up, -right), (0, 1))
            ends = number[both], np.roll(number, (-up, -right), (0, 1))[both]
            steps.append((np.full(both.sum(), np.hypot(up, right) * self.cell), *ends))
        lengths, first, second = map(np.concatenate, zip(*steps, strict=True))
        graph = sparse.csr_matrix((lengths, (first, second)), (passable.sum(),) * 2)
        ways = dijkstra(graph, directed=False, indices=number[self.cells(np.array(places))])
        return (ways / np.array(speeds)[:, None]).max(axis=0).min() / 1.027


def save_plan(folder, size, walls, name="plan", cell=CELL, origin=(0, 0)):
    """Write a map of `size` metres, walled all round, with these boxes as walls."""
    x, y = (cell * (np.arange(round(each / cell)) + 0.5) for each in size)
    grey = np.zeros((len(y), len(x)), np.uint8)
    grey[2:-2, 2:-2] = 254
    for left, bottom, right, top in walls:
        grey[np.ix_((y > bottom) & (y < top), (x > left) & (x < right))] = 0
    Image.fromarray(grey[::-1]).save(Path(folder, f"{name}.pgm"))
    keys = {"image": f"{name}.pgm", "resolution": cell, "origin": [*origin, 0], "negate": 0}
    path = Path(folder, f"{name}.yaml")
    path.write_text(yaml.safe_dump({**keys, "occupied_thresh": 0.65, "free_thresh": 0.196}))
    return path


def random_rooms(random, folder):
    """Two to nine rooms with sides of 3 to 5 m. Some have a corridor 1.1 m wide between them."""
    sides = [random.uniform(3, 5, random.integers(least, 4)) for least in (2, 1)]
    if len(sides[1]) == 3 and random.random() < 0.6:
        sides[1][1] = 1.2
    xs, ys = (np.append(0, np.cumsum(np.round(each, 1))) for each in sides)
    rooms = nx.grid_2d_graph(len(xs) - 1, len(ys) - 1)
    nx.set_edge_attributes(rooms, {edge: random.random() for edge in rooms.edges}, "weight")
    tree, walls = nx.minimum_spanning_tree(rooms), []
    for first, second in map(sorted, rooms.edges):
        upright = first[0] != second[0]
        level = xs[second[0]] if upright else ys[second[1]]
        low, high = ys[first[1] : first[1] + 2] if upright else xs[first[0] : first[0] + 2]
        pieces = [(low - 0.05, high + 0.05)]
        if tree.has_edge(first, second) or random.random() < 0.25:
            door = round(random.uniform(low + 0.1, high - 0.1 - DOOR) / CELL) * CELL
            pieces = [(low - 0.05, door), (door + DOOR, high + 0.05)]
        for start, end in pieces:
            box = level - 0.05, start, level + 0.05, end
            walls.append(box if upright else (box[1], box[0], box[3], box[2]))
    return save_plan(folder, (xs[-1], ys[-1]), walls)


def obstacle_distance(obstacle, places, t=0.0):
    places = places - complex(*obstacle.get("velocity", (0, 0))) * t
    if "circle" in obstacle:
        return np.abs(places - complex(*obstacle["circle"][:2])) - obstacle["circle"][2]
    x, y = np.sort(np.reshape(obstacle["box"], (2, 2)), axis=0).T
    return np.abs(places - np.clip(places.real, *x) - 1j * np.clip(places.imag, *y))


def random_obstacles(random, half):
    """Posts, bins, crates and short walls, which may touch each other."""
    found = []
    for _ in range(random.integers(3, 4 + round(half**2 / 2))):
        x, y = random.uniform(-0.8 * half, 0.8 * half, 2)
        kind = random.choice(["post", "crate", "wall"], p=[0.4, 0.4, 0.2])
        if kind == "post":
            found.append({"circle": [x, y, random.uniform(0.04, 0.3)]})
            continue
        sides = random.uniform(0.3, 1.0, 2) if kind == "crate" else [random.uniform(1, 2.5), 0.1]
        across, up = random.permutation(sides) / 2
        found.append({"box": [x - across, y - up, x + across, y + up]})
    return found


def scatter(draw, radii, fits=lambda place, radius: True):
    places = []
    while len(places) < len(radii):
        place, radius = draw(), radii[len(places)]
        apart = (abs(place - other) - size for other, size in zip(places, radii, strict=False))
        if fits(place, radius) and min(apart, default=9) > radius + 0.15:
            places.append(complex(place))
    return places


def random_fleet(seed, random, count=None):
    """Kinds and a graph: all Burgers or, one time in four, mixed; complete, a ring or random."""
    count = count or int(random.integers(2, 13))
    kinds = random.choice(list(RADII), count) if seed // 2 % 4 == 3 else [next(iter(RADII))] * count
    graph = [nx.complete_graph, nx.cycle_graph, nx.empty_graph][seed % 3](count)
    while not nx.is_connected(graph):
        graph.add_edge(*map(int, random.choice(count, 2, replace=False)))
    return list(map(str, kinds)), graph


def _scenario(random, kinds, graph, places, **keys):
    agents = {
        str(at): {"robot": kind, "pose": [place.real, place.imag, random.uniform(-np.pi, np.pi)]}
        for at, (kind, place) in enumerate(zip(kinds, places, strict=True))
    }
    return make_scenario(**{"agents": agents, "graph": graph, "duration": DURATION, **keys})


def among_obstacles(seed, **changes):
    random = np.random.default_rng([seed, 1])
    kinds, graph = random_fleet(seed, random)
    radii, half = [RADII[kind] for kind in kinds], 2.5 + 0.6 * len(kinds) ** 0.5
    obstacles = random_obstacles(random, half)
    places = scatter(
        lambda: complex(*random.uniform(-half, half, 2)),
        radii,
        lambda place, radius: all(obstacle_distance(o, place) > radius + 0.15 for o in obstacles),
    )
    return _scenario(random, kinds, graph, places, obstacles=obstacles, seed=seed, **changes)


def on_a_plan(seed, plan, count=None, **changes):
    random = np.random.default_rng([seed, 2])
    kinds, graph = random_fleet(seed, random, count)
    places = plan.starts(random, [RADII[kind] for kind in kinds])
    return _scenario(random, kinds, graph, places, map=plan.path, seed=seed, **changes)


def furnished_floor(seed, folder):
    """Return a scenario and its plan: among obstacles for an even seed, and else in rooms."""
    if seed % 2 == 0:
        return among_obstacles(seed), None
    plan = Plan(random_rooms(np.random.default_rng([seed, 3]), folder))
    return on_a_plan(seed, plan), plan


class Outcome(NamedTuple):
    """`places` is (times, robots). `met` is from when all stay within 5 cm of where they end."""

    t: np.ndarray
    places: np.ndarray
    least_gap: float
    error: float
    met: float
    failure: str | None
    events: list


def run(scenario, plan=None):
    """Simulate until all have rested for a while. A slot that has moved may be 1.5 m out."""
    fleet, places, moved = OfflineFleet(scenario), [], 0
    for tick in fleet:
        places.append(tick.outputs[0, :, 0] + 1j * tick.outputs[1, :, 0])
        moved = tick.number if tick.commands.any() else moved
        resting = (tick.number - moved) / scenario.rate >= REST
        if resting and not (_walking(scenario) or scenario.orders):
            break
    places, t = np.array(places), np.arange(len(places)) / scenario.rate
    shared = places[-1] - fleet.offsets @ [1, 1j]
    told = [
        any(text.startswith(f"{name} stands") for _, text in fleet.events)
        for name in scenario.names
    ]
    unmoved = shared if all(told) else shared[~np.array(told)]
    errors, failure = np.abs(shared - np.median(unmoved.real) - 1j * np.median(unmoved.imag)), None
    if fleet.stopped:
        failure = "; ".join(f"{name}: {why}" for name, why in fleet.stopped.items())
    elif not resting:
        failure = "still moving"
    elif (errors > np.where(told, 1.5, 0.05)).any():
        failure = f"at rest {errors.max():.2f} m out"
    met = meeting_time(t, places)
    gap = least_gap(scenario, t, places, plan)
    return Outcome(t, places, gap, errors.max(), met, failure, fleet.events)


def meeting_time(t, places):
    """Return the time from which every robot stays within 5 cm of where it ends."""
    away = np.flatnonzero(np.abs(places - places[-1]).max(axis=1) > 0.05)
    return t[away[-1]] if len(away) else 0.0


def _walking(scenario):
    return any("velocity" in each for each in scenario.document.get("obstacles", ()))


def least_gap(scenario, t, places, plan=None):
    radii = np.array([robot.radius for robot in scenario.robots])
    gaps = [
        np.abs(places[:, a] - places[:, b]) - radii[a] - radii[b]
        for a, b in itertools.combinations(range(len(radii)), 2)
    ]
    for obstacle in scenario.document.get("obstacles", ()):
        gaps.append(obstacle_distance(obstacle, places, t[:, None]) - radii)
    if plan:
        gaps.append(plan.distance(places) - radii)
    return min(each.min() for each in gaps)


def least_time(scenario, plan):
    """As if all were as narrow as the narrowest, kept no margin, and could meet on one spot."""
    radius = min(robot.radius for robot in scenario.robots)
    speeds = [min(robot.max_speed, 0.5) for robot in scenario.robots]
    return plan.least_time(scenario.initial @ [1, 1j], radius, speeds)
