"""Input delays and input limits, offline."""

import networkx as nx
import numpy as np
import pytest
from scipy import signal

from agreement_2dof import InputError, make_scenario, simulate
from agreement_2dof.fleet.records import decode, encode
from agreement_2dof.protocol.anti_windup import InputLimit
from agreement_2dof.protocol.batch_spec import BatchSpec
from agreement_2dof.ros.bringup.lone_agent import lone_spec
from agreement_2dof.simulation.linear_plants import LinearPlants
from agreement_2dof.theory.synthesis import laws
from agreement_2dof.theory.synthesis.defaults import complete
from support import continuous


def tf(num, den):
    return {"num": list(num), "den": list(den)}


def lags(count, tau):
    return {"network_filter": tf([1], np.poly([-1 / tau] * count) * tau**count)}


def fleet(protocol, agent, starts=continuous.INITIAL, **keys):
    agents = {f"a{at + 1}": {"initial": start} for at, start in enumerate(starts)}
    usual = {"rate": 25, "duration": 40, "graph": continuous.PAPER_GRAPH, "agents": agents}
    return make_scenario(protocol=protocol, defaults=agent, **{**usual, **keys})


INTEGRATOR, MASS, LAG = tf([1], [1, 0]), tf([1], [1, 0, 0]), tf([2], [3, 1])


@pytest.mark.parametrize("delay", [0.03, 0.1, 0.3, 0.47])
@pytest.mark.parametrize("plant", [([3], [1, 0.4, 2]), ([1, 2], [1, 1])], ids=["lag", "through"])
def test_a_plant_takes_its_command_clipped_then_late_and_then_the_disturbance(plant, delay):
    agent = {"initial": 0.6, "simulated_plant": tf(*plant), "input_delay": delay, "input_limit": 1}
    world = LinearPlants(make_scenario(agents={"a": agent}, rate=10))
    commands, pushes = np.random.default_rng(0).normal(size=(2, 30))
    outputs = []
    for command, push in zip(commands, pushes, strict=True):
        world.step(np.full((1, 1, 1), command), np.full((1, 1, 1), push))
        outputs.append(world.outputs.item())
    # The same about the state of rest, on a grid ten times as fine.
    holding = 0.6 * plant[1][-1] / plant[0][-1]
    late = np.r_[np.zeros(round(100 * delay)), np.repeat(np.clip(commands, -1, 1) - holding, 10)]
    inputs = late[:300] + np.repeat(pushes, 10)
    a, b, c, d, _ = signal.cont2discrete(signal.tf2ss(*plant), 0.01)
    states = signal.dlsim((a, b, c, d, 0.01), np.r_[inputs, 0])[2]
    np.testing.assert_allclose(outputs, 0.6 + states[10::10] @ c[0] + d[0] * inputs[9::10])


@pytest.mark.parametrize(("share", "agrees"), [(0.97, True), (1.03, False)])
def test_classic_consensus_bears_the_textbook_input_delay(share, agrees):
    # π / (2 k λ), for the largest Laplacian eigenvalue 5. The hold adds half a tick.
    delay = share * np.pi / 10 - 0.01
    apart = simulate(fleet({"type": "classic"}, {"input_delay": delay}, rate=50)).disagreement
    assert (apart[-100:].max() < apart[1000:1100].max()) == agrees


@pytest.mark.parametrize(
    ("plant", "delay"),
    [(INTEGRATOR, 0.35), (MASS, 0.35), (MASS, 5), (LAG, 20), (tf([1], [1, -1]), 0.45)],
)
def test_the_defaults_bear_an_input_delay_that_those_for_none_do_not(plant, delay):
    scale = max(1, delay)
    keys = {"rate": 20 / scale, "duration": 80 * scale}
    trace = simulate(fleet({}, {"plant": plant, "input_delay": delay}, **keys))
    assert trace.disagreement[-1] < 1e-3 * trace.disagreement[0]
    unaware = complete(fleet({}, {"plant": plant})).agents[0].controller
    agent = {"plant": plant, "input_delay": delay, "controller": tf(unaware.num, unaware.den)}
    trace = simulate(fleet({}, agent, **keys))
    assert trace.disagreement[-1] > trace.disagreement[0]


CRANE = {
    "A": [[0, 1, 0], [0, -0.5, 0.01], [0, 0, 0]],
    "B": [[0, 0], [1, 0.4], [0, 1]],
    "C": [[1, 0, 0], [0, 0, 1]],
}
#: The protocol, the agents' keys and their limit.
SATURATED = {
    "PI": (lags(1, 1), {}, 0.3),
    "resonant": (lags(1, 1), {"controller": tf([-7, -17, -28, -8], [1, 0, 4, 0])}, 0.3),
    "mass": (lags(2, 0.5), {"plant": MASS}, 0.2),
    "late": (lags(2, 0.5), {"plant": MASS, "input_delay": 0.05}, 0.2),
    "wrong": (lags(2, 0.5), {"plant": MASS, "simulated_plant": tf([0.7], [0.03, 1, 0, 0])}, 0.5),
    "flexible": (lags(3, 1 / 3), {"plant": tf([4], [1, 0.08, 4, 0])}, 0.5),
    "unstable": (lags(1, 0.2), {"plant": tf([1], [1, -1])}, 7.5),
    "pendulum": (lags(2, 0.2), {"plant": tf([1], [1, 0, -1])}, 8),
    "undershoot": (
        {"network_filter": tf([-0.5, 1], [0.5, 1.5, 1])},
        {"plant": tf([-0.5, 1], [1, 1, 0])},
        0.3,
    ),
    "MIMO": (lags(2, 0.5), {"plant": CRANE}, 0.3),
    "classic PI": ({"type": "classic", "filter": tf([2, 1], [1, 0])}, {}, 0.3),
    "ramp": ({"network_filter": tf([3, 1], [1, 3, 3, 1])}, {"plant": MASS}, 0.3),
}


def saturated(case, limit, **keys):
    protocol, agent, _ = SATURATED[case]
    starts = np.c_[continuous.INITIAL, continuous.INITIAL[::-1]][:, : 1 + (case == "MIMO")]
    limits = {"input_limit": limit} if limit else {}
    return simulate(fleet(protocol, {**agent, **limits}, starts, **keys))


def rebound(trace):
    """The most that the outputs' spread grows again, as a share of the first."""
    spread = np.ptp(trace.y, axis=1).max(axis=1)
    return (spread - np.minimum.accumulate(spread)).max() / spread[0]


@pytest.mark.parametrize("case", SATURATED)
def test_a_saturated_fleet_agrees_where_plain_clipping_winds_up(case, monkeypatch):
    limit = SATURATED[case][2]
    trace = saturated(case, limit)
    assert np.abs(trace.u).max() == limit
    assert trace.disagreement[-1] < 1e-3 * trace.disagreement[0]
    assert rebound(trace) < 0.05
    # A fleet that agrees on a ramp has no place to overshoot.
    if case not in ("classic PI", "ramp"):
        assert -5.5 < trace.y.min() < trace.y.max() < 7.5
    monkeypatch.setattr(laws, "input_limit", lambda *_: InputLimit(limit))
    assert rebound(saturated(case, limit)) > 0.25


@pytest.mark.parametrize("case", SATURATED)
def test_a_limit_that_is_never_passed_changes_nothing(case):
    free = saturated(case, None, duration=4)
    limited = saturated(case, np.abs(free.u).max(), duration=4)
    np.testing.assert_array_equal(limited.y, free.y)


def test_a_law_with_no_state_is_only_clipped():
    trace = simulate(fleet({"type": "classic"}, {"input_limit": 0.5}, duration=10))
    adjacency, y = nx.to_numpy_array(continuous.PAPER_GRAPH), continuous.INITIAL
    for _ in range(250):
        y = y + np.clip(adjacency @ y - adjacency.sum(axis=1) * y, -0.5, 0.5) / 25
    np.testing.assert_allclose(trace.y[-1, :, 0], y)


def test_the_fleet_comes_to_what_its_weakest_agent_can_hold_with_its_offset():
    agents = {"a": {"initial": 6, "offset": 1, "input_limit": 1.5}, "b": {"initial": 40}}
    trace = simulate(fleet(lags(1, 1), {"plant": LAG}, agents=agents, graph={}))
    assert np.abs(trace.u[:, 0]).max() == 1.5
    np.testing.assert_allclose(trace.y[-1, :, 0], [3, 2], atol=0.01)


def test_a_push_beyond_the_limit_leaves_nothing_wound_up():
    agents = {"a": {"initial": 0, "leader": True}, "b": {"initial": 0, "input_limit": 1}}
    pushes = [{"agent": "b", "step": 2, "at": 1}, {"agent": "b", "step": -2, "at": 11}]
    trace = simulate(fleet(lags(1, 1), {}, agents=agents, graph={}, disturbances=pushes))
    # It loses 1 a second for 10 s, and comes back at full speed.
    np.testing.assert_allclose(trace.y[[275, 400, 625], 1, 0], [10, 5, 0], atol=0.2)
    assert trace.y.min() > -0.2


def test_a_mass_whose_weight_takes_half_its_limit_comes_down_without_overshoot():
    agents = {"a": {"initial": 0, "leader": True}, "b": {"initial": 10, "input_limit": 2}}
    keys = {
        "disturbances": [{"agent": "b", "step": -1}],
        "events": [{"at": 10, "add_agent": "b"}],
    }
    trace = simulate(fleet(lags(2, 0.5), {"plant": MASS}, agents=agents, graph={}, **keys))
    assert -0.2 < trace.y[:, 1].min() <= trace.y[-1, 1] < 0.01


def test_a_saturated_platoon_catches_up_with_a_ramp_and_no_car_passes_another():
    agents = {f"a{at}": {"initial": -10 * at, "offset": -10 * at} for at in range(4)}
    agents["a0"] |= {"leader": {"ramp": 5}, "input_limit": 1}
    graph = {"shape": "path", "directed": True}
    keys = {"agents": agents, "graph": graph, "duration": 80}
    trace = simulate(fleet(SATURATED["ramp"][0], {"plant": MASS, "input_limit": 1.5}, **keys))
    assert np.diff(trace.y[:, :, 0]).max() < 0
    np.testing.assert_allclose(trace.y[-1, :, 0], 400 - 10 * np.arange(4), atol=0.01)


def test_a_restart_forgets_what_the_limit_withheld():
    agents = {"a": {"initial": 0, "leader": True}, "b": {"initial": 10, "input_limit": 1}}
    events = [{"at": 3, "remove_agent": "b"}, {"at": 5, "restart_agent": "b"}]
    trace = simulate(fleet(lags(1, 1), {}, agents=agents, graph={}, events=events, duration=9))
    np.testing.assert_allclose(trace.y[125:, 1], trace.y[125, 1, 0])


@pytest.mark.parametrize(
    "agent",
    [
        {"plant": tf([2], [1])},
        {"plant": tf([1, 2], [1, 1])},
        {
            "plant": {"A": [[0, 1], [0, -0.01]], "B": [[1], [0]], "C": [[1, 0]]},
            "controller": continuous.tf(continuous.PI),
        },
    ],
    ids=["static", "through", "uncontrollable"],
)
def test_degenerate_plants_get_an_anti_windup_too(agent):
    agents = {"a": {"initial": 0, "leader": 1}, "b": {"initial": 1}}
    pushes = [{"agent": "b", "step": 3, "at": 1}, {"agent": "b", "step": -3, "at": 6}]
    agent = {**agent, "input_limit": 2}
    trace = simulate(fleet(lags(1, 1), agent, agents=agents, graph={}, disturbances=pushes))
    np.testing.assert_allclose(trace.y[300:], 1, atol=0.05)


def test_a_node_gets_the_whole_anti_windup_in_its_spec():
    protocol, agent, limit = SATURATED["pendulum"]
    spec = laws.batch_spec(complete(fleet(protocol, {**agent, "input_limit": limit})), [0])
    assert spec.laws[0].limit.unstable
    assert decode(BatchSpec, encode(spec)) == spec


def test_an_agent_with_no_scenario_takes_a_limit_and_a_delay():
    given = {"neighbours": ["you"], "rate": 50, "input_limit": 2, "input_delay": 0.1}
    limit = lone_spec("me", "", given).batch.laws[0].limit
    assert (limit.size, limit.delay) == (2, pytest.approx(5))


@pytest.mark.parametrize(
    ("key", "instead"),
    [("input_limit", "max_speed"), ("input_delay", "latency"), ("sensor_noise", "pose_noise")],
)
def test_a_robot_is_told_its_own_key(key, instead):
    with pytest.raises(InputError, match=f"defaults.{key}: .*{instead}"):
        make_scenario(agents=2, defaults={"robot": "create3", "pose_source": "mocap", key: 0.1})


def test_delay_lines_count_towards_the_memory_limit():
    with pytest.raises(InputError, match="shorter delay"):
        simulate(make_scenario(agents=20, defaults={"input_delay": 60}, rate=1e5, duration=1))
