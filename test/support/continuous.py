"""Continuous-time solutions that share no code with the product: scipy on the paper's equations."""

import networkx as nx
import numpy as np
from scipy import signal
from scipy.linalg import block_diag, expm

PAPER_GRAPH = nx.empty_graph(["a1", "a2", "a3", "a4", "a5"])
PAPER_GRAPH.add_edges_from((f"a{a}", f"a{b}") for a, b in ["14", "23", "24", "34", "35", "45"])
INITIAL = np.array([4.0, -2, 1, 7, -5])
PAPER_FILTER = [9], [5, 61, 57, 9]
R0 = [-7.586, -16], [1, 0.4143]
PI = [-4.74, -8.777], [1, 0]


def tf(pair):
    return {"num": list(pair[0]), "den": list(pair[1])}


def mean_matrix(graph):
    adjacency = np.array(nx.to_numpy_array(graph)).T
    return adjacency / adjacency.sum(axis=1, keepdims=True)


def stacked(systems):
    return [block_diag(*each) for each in zip(*(signal.tf2ss(*s) for s in systems), strict=True)]


def closed_loop(graph, plants, controllers, network_filter, models=None):
    """The whole fleet's A and C, with separate states for P, R, T and P⁻¹T."""
    num, den = network_filter
    inverses = [(np.polymul(num, a), np.polymul(den, b)) for b, a in models or plants]
    parts = [stacked(s) for s in (plants, controllers, [network_filter] * len(graph), inverses)]
    sizes = np.cumsum([len(part[0]) for part in parts])
    x = np.split(np.eye(sizes[-1]), sizes[:-1])
    p, r, t, f = parts
    y = p[2] @ x[0]
    heard = mean_matrix(graph) @ y
    error = y - t[2] @ x[2]
    u = r[2] @ x[1] + r[3] @ error + f[2] @ x[3] + f[3] @ heard
    inputs = zip(parts, x, (u, error, heard, heard), strict=True)
    return np.vstack([part[0] @ state + part[1] @ into for part, state, into in inputs]), y


def _solve(a, c, state, times):
    advance, outputs = expm(a * (times[1] - times[0])), []
    for _ in times:
        outputs.append(c @ state)
        state = advance @ state
    return np.array(outputs)


def zero_start(graph, controllers, network_filter, initial, times):
    """Integrators whose controllers all start at zero state."""
    a, c = closed_loop(graph, [([1], [1, 0])] * len(graph), controllers, network_filter)
    return _solve(a, c, np.r_[initial, np.zeros(len(a) - len(graph))], times)


def bumpless(graph, network_filter, initial, times):
    """What the filter alone predicts: y = y(0) + T (ȳ − y(0))."""
    a, b, c, _ = stacked([network_filter] * len(graph))
    mean = mean_matrix(graph)
    drive = (b @ (mean @ initial - initial))[:, None]
    whole = np.block([[a + b @ mean @ c, drive], [np.zeros((1, len(a) + 1))]])
    return _solve(whole, np.c_[c, initial], np.eye(len(whole))[-1], times)


def classic(graph, gain, initial, times):
    adjacency = np.array(nx.to_numpy_array(graph))
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    return _solve(-gain * laplacian, np.eye(len(graph)), initial, times)


def random_graph(random, size, bipartite=False):
    """A connected graph. A bipartite one has the eigenvalue −1."""
    graph = nx.empty_graph([f"a{at + 1}" for at in range(size)])
    while not nx.is_connected(graph):
        a, b = random.choice(size, 2, replace=False)
        if not bipartite or (a + b) % 2:
            graph.add_edge(f"a{a + 1}", f"a{b + 1}")
    return graph
