"""Seeded linear fleets with wrong models and delays, and a simulation of its own."""

import itertools
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy import signal
from scipy.sparse.csgraph import connected_components

from agreement_2dof import make_scenario

from . import continuous

RATE = 50
MODEL = [1], [1, 0]


@dataclass(frozen=True)
class RandomFleet:
    """Agents that are modelled as 1/s. The true plant of each is gain / (s (lag s + 1))."""

    graph: nx.Graph
    network_filter: tuple
    controller: tuple
    gains: np.ndarray
    lags: np.ndarray
    delays: dict
    led: bool
    input_delay: float = 0.0
    extra_lag: float = 0.0

    @property
    def plants(self):
        extra = [self.extra_lag, 1] if self.extra_lag else [1]
        return [
            ([gain], np.polymul([lag, 1, 0] if lag else [1, 0], extra))
            for gain, lag in zip(self.gains, self.lags, strict=True)
        ]

    def with_error(self, gain=1.0, lag=0.0, input_delay=0.0):
        return replace(self, gains=self.gains * gain, extra_lag=lag, input_delay=input_delay)

    def scenario(self, **keys):
        agents = {
            name: {"simulated_plant": continuous.tf(plant), "initial": at % 2}
            for at, (name, plant) in enumerate(zip(self.graph, self.plants, strict=True))
        }
        agents["a1"]["leader"] = self.led
        return make_scenario(
            agents=agents,
            graph=self.graph,
            protocol={"network_filter": continuous.tf(self.network_filter)},
            defaults={
                "controller": continuous.tf(self.controller),
                "input_delay": self.input_delay,
            },
            links={"each": [{"edge": list(e), "delay": d} for e, d in self.delays.items() if d]},
            **{"rate": RATE, **keys},
        )


def random_fleet(seed):
    random = np.random.default_rng(seed)
    size, directed = int(random.integers(2, 8)), random.random() < 0.5
    graph = continuous.random_graph(random, size)
    if directed:
        arcs = [
            *nx.bfs_edges(graph, "a1"),
            *(e[::-1] for e in graph.edges if random.random() < 0.4),
        ]
        graph = nx.DiGraph(nx.empty_graph(graph.nodes))
        graph.add_edges_from(arcs)
    tau, zeta = random.uniform(0.7, 1.5), random.uniform(0.6, 1.3)
    network_filter = (
        ([1], [tau, 1]) if random.random() < 0.4 else ([1], [tau**2, 2 * zeta * tau, 1])
    )
    speed = random.uniform(1.5, 3)
    # Each of the plants and the delays is, by turns: ideal, alike for all, or unlike.
    plants, links = random.integers(3, size=2)
    gains = np.resize(random.uniform(0.6, 1.6, (1, 1, size)[plants]) ** bool(plants), size)
    lags = np.resize(random.uniform(0.02, 0.2, (1, 1, size)[plants]) * bool(plants), size)
    ticks = random.integers(1, RATE, (1, 1, len(graph.edges))[links]) * bool(links)
    delays = dict(zip(graph.edges, itertools.cycle((ticks / RATE).tolist())))
    controller = [-speed, -(speed**2) / 4], [1, 0]
    return RandomFleet(
        graph, network_filter, controller, gains, lags, delays, random.random() < 0.25
    )


def _sampled(systems, method):
    each = [signal.cont2discrete(signal.tf2ss(*s), 1 / RATE, method)[:4] for s in systems]
    return [continuous.block_diag(*matrices) for matrices in zip(*each, strict=True)]


class Simulation:
    """The sampled fleet, with y read `latency` ticks late. The states are columns.

    Everything is the change since the start, so every state begins at zero. A leader, or an agent
    that hears nobody, aims at its own start.
    """

    def __init__(self, fleet, latency=0):
        self.size, names = len(fleet.graph), list(fleet.graph)
        adjacency = np.array(nx.to_numpy_array(fleet.graph)).T
        adjacency[0] *= not fleet.led
        self.mean = adjacency / np.maximum(adjacency.sum(axis=1, keepdims=True), 1)
        self.late, self.latency = np.full((self.size, self.size), latency), latency
        for (a, b), delay in fleet.delays.items():
            for way in [(b, a)] if fleet.graph.is_directed() else [(a, b), (b, a)]:
                self.late[names.index(way[0]), names.index(way[1])] += round(delay * RATE)
        self.plant = _sampled(fleet.plants, "zoh")
        self.controller = _sampled([fleet.controller] * self.size, "foh")
        self.filter = _sampled([fleet.network_filter] * self.size, "zoh")
        whole, self.share = divmod(fleet.input_delay * RATE, 1)
        sizes = [len(each[0]) for each in (self.plant, self.controller, self.filter)]
        self.ends = np.cumsum([*sizes, self.size * self.late.max(), self.size * (int(whole) + 1)])

    def tick(self, states, pull=0.0):
        """Return the next states, and the outputs. Past outputs and commands are newest first."""
        x, r, f, y, u = np.split(states, self.ends[:-1])
        y = np.vstack([self.plant[2] @ x, y]).reshape(-1, self.size, states.shape[1])
        heard = pull + (self.mean[:, :, None] * y[self.late, np.arange(self.size)]).sum(axis=1)
        reference, f = self.filter[2] @ f, self.filter[0] @ f + self.filter[1] @ heard
        error, feedforward = y[self.latency] - reference, (self.filter[2] @ f - reference) * RATE
        command = self.controller[2] @ r + self.controller[3] @ error + feedforward
        u = np.vstack([command, u]).reshape(-1, *y.shape[1:])
        r = self.controller[0] @ r + self.controller[1] @ error
        x = self.plant[0] @ x + self.plant[1] @ (self.share * u[-1] + (1 - self.share) * u[-2])
        return np.vstack([x, r, f, *y[:-1], *u[:-1]]), y[0]


def worst_settling_time(fleet, seconds):
    """The worst start is a corner of the cube, so this tries all of them."""
    simulation, last = Simulation(fleet), 0
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=len(fleet.graph) - 1)))[1:].T
    starts = np.vstack([np.zeros(corners.shape[1]), corners])
    pull = simulation.mean @ starts - simulation.mean.sum(axis=1, keepdims=True) * starts
    states = np.zeros((simulation.ends[-1], starts.shape[1]))
    for tick in range(round(seconds * RATE)):
        states, y = simulation.tick(states, pull)
        last = tick + 1 if np.ptp(y + starts, axis=0).max() > 0.02 else last
    return last / RATE


def is_unstable(fleet, latency):
    """Whether a tick has an eigenvalue outside the unit circle. Agreement has one on it."""
    simulation = Simulation(fleet, latency)
    matrix, _ = simulation.tick(np.eye(simulation.ends[-1]))
    # A chain repeats its eigenvalues, which only its own blocks give without smearing them.
    count, group = connected_components(matrix != 0, connection="strong")
    blocks = (matrix[np.ix_(group == each, group == each)] for each in range(count))
    return max(np.abs(np.linalg.eigvals(block)).max() for block in blocks) > 1 + 1e-8
