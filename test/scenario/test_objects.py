"""Python objects in a scenario: graphs, matrices and python-control's systems."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from agreement_2dof import InputError, check, load_scenario, make_scenario, simulate
from agreement_2dof.scenario.minimal import cancelled
from agreement_2dof.theory.models.linear import polynomials, realise

WEIGHTED = np.array([[0, 2, 0], [2, 0, 0.5], [0, 0.5, 0]])
LAPLACIAN = np.diag(WEIGHTED.sum(axis=1)) - WEIGHTED
POINTS = np.array([0.3 + 1j, 0.01j, 20j])


@pytest.fixture
def control():
    return pytest.importorskip("control", reason="python-control is missing; see the README")


def edges(scenario):
    order = tuple if scenario.topology.directed else sorted
    return {"-".join(order(edge[:2])): edge[2] for edge in scenario.topology.edges}


@pytest.mark.parametrize(
    "graph",
    [
        WEIGHTED,
        WEIGHTED.tolist(),
        sparse.csr_matrix(WEIGHTED),
        sparse.lil_matrix(LAPLACIAN),
        LAPLACIAN,
        {"matrix": WEIGHTED},
        nx.Graph(WEIGHTED),
        nx.MultiGraph([(0, 1), (1, 0, {"weight": 1}), (1, 2, {"weight": 0.5})]),
        {"edges": nx.Graph([(0, 1, {"gain": 2}), (1, 2, {"gain": 0.5})]), "weights": "gain"},
    ],
)
def test_a_graph_keeps_its_weights_and_agents_may_be_only_some_nodes(graph):
    scenario = make_scenario(graph=graph, agents={2: {"initial": 9}})
    assert edges(scenario) == {"n0-n1": 2, "n1-n2": 0.5}
    assert (scenario.names, scenario.agents[2].initial) == (("n0", "n1", "n2"), (9,))
    assert make_scenario(**scenario.document) == scenario


def test_agents_name_a_matrixs_rows_and_a_table_has_its_own_names():
    assert edges(make_scenario(graph=WEIGHTED, agents=["z", "y", "x"])) == {"y-z": 2, "x-y": 0.5}
    assert len(edges(load_scenario("nominal", graph=~np.eye(5, dtype=bool)))) == 10
    pandas = pytest.importorskip("pandas", reason="pandas is not installed")
    table = pandas.DataFrame(WEIGHTED, [*"abc"], [*"abc"])[[*"cab"]]
    assert edges(make_scenario(graph=table)) == {"a-b": 2, "b-c": 0.5}


@pytest.mark.parametrize("kind", [np.array, nx.Graph])
def test_the_weight_of_a_self_loop_is_not_dropped_in_silence(kind):
    with pytest.warns(UserWarning, match="self-loop on 1 ") as caught:
        scenario = make_scenario(graph=kind(WEIGHTED + np.diag([0, 0.5, 0])))
    assert caught[0].filename == __file__
    assert edges(scenario) == {"n0-n1": 2, "n1-n2": 0.5}


def test_each_remedy_gives_the_graph_that_it_promises():
    chain = np.eye(3, k=1)
    for matrix in (chain, np.diag(chain.sum(axis=0)) - chain.T):
        scenario = make_scenario(graph={"matrix": matrix, "directed": True})
        assert edges(scenario) == {"n0-n1": 1, "n1-n2": 1}
    signed = nx.Graph([("a", "b", {"weight": -1})])
    assert edges(make_scenario(graph={"edges": signed, "weights": False})) == {"a-b": 1}
    assert edges(make_scenario(graph=nx.MultiGraph(["ab", "ba"]))) == {"a-b": 1}


@pytest.mark.parametrize(
    ("graph", "agents", "message"),
    [
        (np.eye(3, k=1), None, "'directed': True"),
        ([[0, 1], [1, 2]], None, "a matrix or a list of edges"),
        ([("a", "b"), ("b", "c")], None, "'edges': edges"),
        ([[0, 1], [1]], None, "square matrix"),
        (WEIGHTED * 1j, None, "real numbers"),
        (WEIGHTED * np.nan, None, "not finite"),
        (WEIGHTED, ["a", "b"], "name all 3 rows"),
        (nx.path_graph("abc"), ["a", "bb"], "Did you mean 'b'"),
        (nx.Graph([("a", "b", {"weight": -1})]), None, "edge a-b has the weight -1"),
        ({"edges": nx.path_graph(2), "weights": "cost"}, None, "no edge has 'cost'"),
        (nx.Graph([(1, "1")]), None, "written alike"),
        (nx.Graph(), None, "no agents"),
    ],
)
def test_a_doubtful_graph_is_refused(graph, agents, message):
    with pytest.raises(InputError, match=message):
        make_scenario(graph=graph, agents=agents)


@pytest.mark.parametrize(
    ("num", "den", "order"),
    [
        ([[[1], [2]], [[0], [1]]], [[[1, 0], [1, 0]], [[1], [1, 0]]], 2),
        ([[[1], [0.5]], [[0.2], [1]]], [[[1, 0, 0]] * 2] * 2, 4),
        ([[[1], [1]], [[1], [2]]], [[[1, -1], [1, 2]], [[1, -1], [1, 2]]], 2),
        ([[[1], [1]], [[1], [1, 3]]], [[[1, 0], [1, 0]], [[1, 0], [1, 1, 0]]], 3),
        ([[[12.8], [-18.9]], [[6.6], [-19.4]]], [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]], 4),
    ],
)
def test_a_mimo_transfer_function_gets_its_mcmillan_degree_and_agrees(control, num, den, order):
    plant = control.tf(num, den)
    scenario = make_scenario(agents=2, defaults={"plant": plant})
    made = realise(scenario.agents[0].plant)
    assert made.order == order
    np.testing.assert_allclose(made.response(POINTS), [plant(s) for s in POINTS], atol=1e-6)
    assert check(scenario).agrees


def test_any_common_factor_cancels_and_a_near_one_does_not():
    random = np.random.default_rng(3)
    for common in ([0, 0], [2], [3j, -3j], [-1, -1, -1], [0, 1, 1], [-0.01, 50], [1j, -1j] * 2):
        num, den = (np.poly(-(10 ** random.uniform(-1, 1, count))) for count in (1, 3))
        top, bottom = cancelled(*(np.polymul(each, np.poly(common)) for each in (num, den)))
        np.testing.assert_allclose(np.r_[top, bottom] / bottom[0], np.r_[num, den], rtol=1e-7)
    assert len(cancelled(np.poly([1.00001]), np.poly([1, -1]))[1]) == 3


def test_a_filter_with_hidden_modes_runs_as_the_one_without(control):
    s = control.tf("s")
    loop, plain = 1 / (s * (s + 2)), 1 / (s + 1) ** 2
    hidden = [
        loop / (1 + loop),
        plain * (s - 1) / (s - 1),
        control.feedback((s**2 + 4) * loop / (s**2 + 4)),
        control.ss((s - 3) / (s + 1)) * control.ss(1 / ((s - 3) * (s + 1))),
        control.tf(
            control.ss(loop) * control.feedback(control.ss([], [], [], 1), control.ss(loop))
        ),
        control.ss(loop) * control.feedback(control.ss([], [], [], 1), control.ss(loop)),
    ]
    wanted = simulate(make_scenario(agents=3, duration=5, protocol={"network_filter": plain})).y
    for each in hidden:
        scenario = make_scenario(agents=3, duration=5, protocol={"network_filter": each})
        assert len(polynomials(scenario.network_filter)[1]) == 3
        assert check(scenario).trajectory == "constant"
        np.testing.assert_allclose(simulate(scenario).y, wanted, atol=1e-8)


def test_a_system_that_cannot_be_used_is_refused_with_its_place(control):
    for plant, message in [
        (control.tf([1], [1, 1], 0.1), "continuous time"),
        (control.tf([[[1], [1]]], [[[1, 1], [1, 2]]]), "2 inputs and 1 outputs"),
        (control.tf([[[1, 0], [0]], [[0], [1]]], [[[1], [1]], [[1], [1, 1]]]), "improper"),
        (control.frd([1, 2], [1, 2]), "transfer function"),
    ]:
        with pytest.raises(InputError, match=rf"agents\.a\.plant: .*{message}"):
            make_scenario(agents={"a": {"plant": plant}, "b": {}})
