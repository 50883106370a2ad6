"""Seeded random rendezvous, and how one is judged. The tests and the benchmark share them."""

import networkx as nx
import numpy as np

from agreement_2dof import Trace, make_scenario
from agreement_2dof.simulation.fleet import OfflineFleet

PROFILES = ["turtlebot3_burger", "turtlebot3_waffle", "create3", "jackal", "holonomic"]
RADII = dict(zip(PROFILES, [0.124, 0.24, 0.175, 0.34, 0.24], strict=True))
DURATION = 180


def random_floor(seed, **changes):
    """2 to 20 robots, all burgers or mixed, scattered on a random connected graph."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 21))
    kinds = random.choice(PROFILES, count) if seed % 3 == 2 else [PROFILES[0]] * count
    radii = [RADII[kind] for kind in kinds]
    half = max(2.0, 3 * max(radii) * count**0.5)
    places = []
    while len(places) < count:
        place = random.uniform(-half, half, 2)
        room = radii[len(places)] + 0.05
        if all(np.hypot(*(place - at)) > room + r for at, r in zip(places, radii, strict=False)):
            places.append(place)
    graph = [nx.complete_graph, nx.cycle_graph, None, None][seed % 4]
    graph = graph(count) if graph else nx.empty_graph(count)
    while not nx.is_connected(graph):
        graph.add_edge(*map(int, random.choice(count, 2, replace=False)))
    centre = random.uniform(-100, 100, 2)
    agents = {
        str(at): {"robot": str(kind), "pose": [*(place + centre), random.uniform(-np.pi, np.pi)]}
        for at, (kind, place) in enumerate(zip(kinds, places, strict=True))
    }
    return make_scenario(**{"agents": agents, "graph": graph, "duration": DURATION, **changes})


def simulate_until_rest(scenario, rest=12):
    """Run as `simulate` does, but end once every command has been zero for `rest` seconds.

    Under noise a parked fleet can wake again at any time, so such a run is never cut short.
    """
    fleet, ticks, moved = OfflineFleet(scenario), [], 0
    is_noisy = any(any(robot.pose_noise) for robot in scenario.simulated_robots)
    for tick in fleet:
        ticks.append(tick)
        moved = tick.number if is_noisy or tick.commands.any() else moved
        if tick.number - moved > rest * scenario.rate:
            break
    return Trace(
        scenario.names,
        np.arange(len(ticks)) / scenario.rate,
        np.array([tick.outputs[:, :, 0].T for tick in ticks]),
        np.array([tick.commands[:, :, 0].T for tick in ticks]),
        offsets=fleet.offsets,
        events=fleet.events,
        scenario=scenario,
        stopped=fleet.stopped,
    )


def clearance(places, radii):
    """The least distance between two bodies, over `places` of shape (times, robots, 2)."""
    first, second = np.triu_indices(len(radii), 1)
    distance = np.linalg.norm(places[:, first] - places[:, second], axis=2)
    return (distance - np.take(radii, first) - np.take(radii, second)).min()


def clearance_of(trace):
    return clearance(trace.y, [robot.radius for robot in trace.scenario.robots])


def finish_time(trace):
    """From when every command is zero and every robot within 5 cm of its slot, or None."""
    shared = trace.y - trace.offsets
    error = np.linalg.norm(shared - shared.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    busy = np.flatnonzero((error > 0.05) | trace.u.any(axis=(1, 2)))
    last = trace.t[busy[-1]] if len(busy) else 0.0
    return last if last < trace.t[-1] - 2 else None


def parking_time(trace):
    """From when every command is zero, or None if one is not in the last 10 s."""
    busy = np.flatnonzero(trace.u.any(axis=(1, 2)))
    last = trace.t[busy[-1]] if len(busy) else 0.0
    return last if last < trace.t[-1] - 10 else None
