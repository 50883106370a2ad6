"""Seeded linear fleets with wrong models and delays, and a simulation of its own."""

import itertools
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy import signal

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


def spreads(fleet, starts, seconds, latency=0, kick=0.0):
    """Return max − min on each tick, for each column of `starts`, with y read `latency` ticks late.

    Everything is the change since the start, so every state begins at zero. A leader, or an agent
    that hears nobody, aims at its own start. A `kick` throws the plants' states off at first.
    """
    size, names = len(fleet.graph), list(fleet.graph)
    adjacency = np.array(nx.to_numpy_array(fleet.graph)).T
    adjacency[0] *= not fleet.led
    mean = adjacency / np.maximum(adjacency.sum(axis=1, keepdims=True), 1)
    late = np.zeros((size, size), int)
    for (a, b), delay in fleet.delays.items():
        for way in [(b, a)] if fleet.graph.is_directed() else [(a, b), (b, a)]:
            late[names.index(way[0]), names.index(way[1])] = round(delay * RATE)
    plant, controller = _sampled(fleet.plants, "zoh"), _sampled([fleet.controller] * size, "foh")
    network_filter = _sampled([fleet.network_filter] * size, "zoh")
    x, r, f = (np.zeros((len(s[0]), starts.shape[1])) for s in (plant, controller, network_filter))
    x += kick * np.random.default_rng(0).normal(size=x.shape)
    ticks, lead = round(seconds * RATE), late.max() + latency
    whole, share = divmod(fleet.input_delay * RATE, 1)
    y = np.zeros((lead + ticks, *starts.shape))
    u = np.zeros((ticks + int(whole) + 1, *starts.shape))
    pull = mean @ starts - mean.sum(axis=1, keepdims=True) * starts
    for tick in range(ticks):
        y[lead + tick] = plant[2] @ x
        now = lead + tick - latency
        heard = pull + (mean[:, :, None] * y[now - late, np.arange(size)]).sum(axis=1)
        reference, f = network_filter[2] @ f, network_filter[0] @ f + network_filter[1] @ heard
        error = y[now] - reference
        feedforward = (network_filter[2] @ f - reference) * RATE
        u[tick + int(whole) + 1] = controller[2] @ r + controller[3] @ error + feedforward
        r = controller[0] @ r + controller[1] @ error
        x = plant[0] @ x + plant[1] @ (share * u[tick] + (1 - share) * u[tick + 1])
    return np.ptp(y[lead:] + starts, axis=1)


def worst_settling_time(fleet, seconds):
    """The worst start is a corner of the cube, so this tries all of them."""
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=len(fleet.graph) - 1)))[1:].T
    worst = spreads(fleet, np.vstack([np.zeros(corners.shape[1]), corners]), seconds).max(axis=1)
    return (np.flatnonzero(worst > 0.02)[-1] + 1) / RATE


def growth(fleet, latency):
    """Return the factor by which the disagreement grows from a run's third quarter to its last."""
    starts = np.random.default_rng(0).normal(size=(len(fleet.graph), 2)) * bool(fleet.graph.edges)
    with np.errstate(all="ignore"):
        quarters = np.array_split(spreads(fleet, starts, 240, latency, 1).max(axis=1), 4)
    return (
        np.inf if not quarters[3].max() < 1e12 else quarters[3].max() / max(quarters[2].max(), 1e-9)
    )
