"""Each agent's own gain, and noise on agents, links and sensors."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

from agreement_2dof import load_scenario, make_scenario, monte_carlo, read_trace, simulate
from agreement_2dof.cli.main import main
from agreement_2dof.scenario.load import to_yaml
from support import continuous

GAINS = np.array([2, 0.5, 1, 3, 1.5])


def test_classic_consensus_takes_each_agents_gain_and_2dof_none():
    def run(protocol, gains):
        agents = {f"a{at + 1}": {"initial": y} for at, y in enumerate(continuous.INITIAL)}
        for agent, gain in zip(agents.values(), gains, strict=False):
            agent["gain"] = gain
        keys = {"agents": agents, "graph": continuous.PAPER_GRAPH, "rate": 1000, "duration": 1}
        return simulate(make_scenario(protocol=protocol, **keys)).y[-1, :, 0]

    adjacency = nx.to_numpy_array(continuous.PAPER_GRAPH)
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    expected = expm(-GAINS[:, None] * laplacian) @ continuous.INITIAL
    classic = {"type": "classic", "gain": GAINS[-1]}
    np.testing.assert_allclose(run(classic, GAINS[:-1]), expected, atol=0.005)
    np.testing.assert_array_equal(run({}, GAINS), run({}, []))


#: Row i holds the weights with which agent i hears the others, and the noise of those links.
WEIGHTS = np.array([[0, 0, 2.0], [1, 0, 0], [3, 0.5, 0]])
LINK_NOISE = np.array([[0, 0, 1.0], [1, 0, 0], [4, 1, 0]])
SENSOR_NOISE, TRUE_GAINS = np.array([0.3, 0, 1]), np.array([1.3, 0.8, 1])
RATE, LINK_DELAY, INPUT_DELAY = 50, 0.2, 0.03
CONTROLLER = [-2, -1], [1, 0]


def noisy_fleet(protocol, on_agents, on_links, on_sensors, **keys):
    """Integrators that are not as modelled, on a weighted directed graph with delays."""
    agents = {
        f"a{at}": {
            "simulated_plant": {"num": [TRUE_GAINS[at]], "den": [1, 0]},
            "gain": GAINS[at] / 4,
            "sensor_noise": on_sensors * SENSOR_NOISE[at],
        }
        for at in range(3)
    }
    edges = [[f"a{j}", f"a{i}", WEIGHTS[i, j]] for i, j in np.argwhere(WEIGHTS)]
    each = [{"edge": ["a0", "a2"], "noise": 4 * on_links}]
    lag = {"network_filter": {"num": [1], "den": [1, 1]}}
    return make_scenario(
        protocol={"type": "classic"} if protocol == "classic" else lag,
        defaults={"controller": continuous.tf(CONTROLLER), "input_delay": INPUT_DELAY},
        agents=agents,
        graph={"edges": edges, "directed": True},
        noise={"intensity": on_agents, "at": 2},
        links={"delay": LINK_DELAY, "noise": on_links, "each": each},
        **{"rate": RATE, "duration": 60, **keys},
    )


def by_parseval(protocol, on_agents, on_links, on_sensors):
    """Return the drift and the variance, from the sampled frequency response to each noise."""
    omega = np.geomspace(1e-5, np.pi * RATE, 4000)
    z, degree = np.exp(1j * omega[:, None] / RATE), WEIGHTS.sum(axis=1)
    slope, (ticks, fraction) = (z - 1) * RATE, divmod(INPUT_DELAY * RATE, 1)
    plant = TRUE_GAINS / slope * (1 - fraction + fraction / z) / z**ticks
    if protocol == "classic":
        forward = GAINS[:3] / 4 * degree + 0 * z
        feedback = -forward
    else:
        # The PI integrates by trapezoids, and T has a zero-order hold.
        feedback, decay = (
            CONTROLLER[0][0] + CONTROLLER[0][1] * (z + 1) / 2 / slope,
            np.exp(-1 / RATE),
        )
        forward = (slope - feedback) * (1 - decay) / (z - decay)
    heard = WEIGHTS / degree[:, None] * z[:, :, None] ** -(LINK_DELAY * RATE)
    from_mean = (plant * forward)[:, :, None] * np.eye(3)
    loop = from_mean @ heard + (plant * feedback)[:, :, None] * np.eye(3)
    on_mean = on_agents + on_links * (WEIGHTS**2 * LINK_NOISE).sum(axis=1) / degree**2
    sources = np.dstack([from_mean * on_mean**0.5, loop * (on_sensors * SENSOR_NOISE) ** 0.5])
    y = np.linalg.solve(np.eye(3) - loop, sources)
    density = (np.abs(y - y.mean(axis=1, keepdims=True)) ** 2).sum(axis=(1, 2))
    variance = (density[1:] + density[:-1]) @ np.diff(omega) / (2 * np.pi)
    return np.array([(np.abs(omega[0] * y[0, 0]) ** 2).sum(), variance]) / (on_agents or 1)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["2dof", "classic"])
@pytest.mark.parametrize(
    "noise", [(2, 0, 0), (0, 1, 0), (0, 0, 1), (0.5, 1, 1)], ids=["agent", "link", "sensor", "all"]
)
def test_monte_carlo_holds_what_the_frequency_response_gives(protocol, noise):
    ensemble = monte_carlo(noisy_fleet(protocol, *noise), 300)
    estimates = ensemble.drift, ensemble.disagreement_variance
    for estimate, expected in zip(estimates, by_parseval(protocol, *noise), strict=True):
        assert estimate.low < expected < estimate.high
        # Sensor noise causes no drift, as an agent and its neighbours see the same error.
        assert estimate.high - estimate.low < max(expected, 0.02)


def test_link_noise_starts_on_time_and_is_independent_each_way_and_on_each_axis():
    keys = {"protocol": {"type": "classic"}, "links": {"noise": 3}, "noise": {"at": 1}}
    trace = simulate(make_scenario(agents=2, defaults={"initial": [0, 0]}, duration=41, **keys))
    noise = (trace.u - (trace.y[:, ::-1] - trace.y)).reshape(-1, 4)
    assert not noise[:100].any()
    np.testing.assert_allclose(np.cov(noise[100:].T) / 300, np.eye(4), atol=0.08)


def test_an_agent_and_its_neighbour_get_one_measurement_and_the_trace_the_truth():
    agents = {"a": {"initial": 1, "sensor_noise": 0.02}, "b": {"initial": 0}}
    trace = simulate(make_scenario(agents=agents, protocol={"type": "classic"}, duration=40))
    y, u = trace.y[:, :, 0], trace.u[:, :, 0]
    np.testing.assert_allclose(u[:, 0], -u[:, 1], atol=1e-12)
    np.testing.assert_allclose(np.diff(y, axis=0), u[:-1] / 100, atol=1e-12)
    assert np.var(u[:, 1] - (y[:, 0] - y[:, 1])) == pytest.approx(0.02 * 100, rel=0.08)


def test_the_fixed_graph_shortcut_has_the_tables_noise_and_a_recording_keeps_it(tmp_path):
    links = {"noise": 1, "each": [{"edge": ["a1", "a4"], "noise": 9}]}
    fixed = load_scenario("nominal", links=links, duration=2)
    assert fixed.topology.faultless
    events = [{"at": 2, "restart_agent": "a1"}]
    simulate(load_scenario("nominal", links=links, duration=2, events=events), csv=tmp_path / "a")
    recorded = read_trace(tmp_path / "a")
    np.testing.assert_allclose(recorded.y, simulate(fixed).y, atol=1e-8)
    assert recorded.changes[-1].topology.every_link == fixed.topology.every_link


@pytest.mark.slow
def test_robots_take_their_own_gains_and_link_noise_is_no_reason_to_stop_them():
    def run(**keys):
        agents = {"a": {"pose": [0, 0, 0], "gain": 0.15}, "b": {"pose": [3, 0, 0], "gain": 0.05}}
        defaults = {"robot": "holonomic"}
        return simulate(
            make_scenario(agents=agents, defaults=defaults, protocol={"type": "classic"}, **keys)
        )

    moved = np.abs(np.diff(run(duration=15).y[[0, -1], :, 0], axis=0))[0]
    assert moved[0] / moved[1] == pytest.approx(3, rel=0.1)
    agents = {"a": {"pose": [0, 0, 0]}, "b": {"pose": [1, 0, 0]}}
    keys = {"agents": agents, "defaults": {"robot": "holonomic"}, "duration": 30}
    on_links = simulate(make_scenario(links={"noise": 1}, **keys))
    # With one neighbour, the link's noise is all that is on the mean.
    np.testing.assert_allclose(
        on_links.y, simulate(make_scenario(noise={"intensity": 1}, **keys)).y
    )
    assert not on_links.stopped


@pytest.mark.parametrize(
    ("noise", "words"),
    [
        ((2, 0, 0), "runs, for intensity 1: "),
        ((0, 0, 1), "runs, for all the scenario's noise: "),
        ((2, 1, 0), "divided by noise.intensity 2: "),
    ],
)
def test_simulate_says_which_noise_its_estimates_are_for(noise, words, tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(to_yaml(noisy_fleet("2dof", *noise, duration=4)))
    assert main(["simulate", str(tmp_path / "a.yaml"), "--runs", "5"]) == 0
    printed = capsys.readouterr().out
    assert (printed.count(words), printed.count("(99%: ")) == (2, 2)
