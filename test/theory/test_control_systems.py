"""A scenario's systems in python-control, against the law and against the simulator."""

import sys

import numpy as np
import pytest

from agreement_2dof import RunError, control_systems, load_scenario, make_scenario, simulate

S = 0.4 + 0.9j


@pytest.fixture
def control():
    return pytest.importorskip("control", reason="python-control is missing; see the README")


def test_the_defaults_are_handed_out_and_can_be_handed_back(control):
    scenario = load_scenario("unlike_plants", protocol={}, duration=2)
    systems = control_systems(scenario)
    assert isinstance(systems.T, control.TransferFunction)
    assert list(systems.R) == list(systems.P) == list(scenario.names)
    agents = {
        name: {**keys, "plant": systems.P[name], "controller": systems.R[name]}
        for name, keys in scenario.document["agents"].items()
    }
    keys = {**scenario.document, "agents": agents, "protocol": {"network_filter": systems.T}}
    np.testing.assert_allclose(simulate(make_scenario(**keys)).y, simulate(scenario).y, atol=1e-9)


def test_each_named_input_reaches_each_named_output_as_the_law_says(control):
    true = {"num": [1.3], "den": [0.1, 1, 0]}
    agents = {"a": {"simulated_plant": true}, "b": {"plant": {"num": [2], "den": [1, 1]}}, "c": {}}
    edges = [["a", "b", 3], ["b", "c"]]
    systems = control_systems(make_scenario(agents=agents, graph={"edges": edges}))
    t, one = systems.T(S), np.eye(3)
    r, model = (np.diag([each[name](S) for name in "abc"]) for each in (systems.R, systems.P))
    plant = np.diag([control.tf(true["num"], true["den"])(S), *np.diag(model)[1:]])
    mean = np.array([[0, 1, 0], [0.75, 0, 0.25], [0, 1, 0]])
    # u = R (y + v) + (P⁻¹ − R) T (mean (y + v) + n), and y = P (u + d).
    from_noise = (np.linalg.inv(model) - r) * t
    from_outputs = r + from_noise @ mean
    u = np.linalg.solve(
        one - from_outputs @ plant, np.hstack([from_noise, from_outputs @ plant, from_outputs])
    )
    y = plant @ (u + np.hstack([0 * one, one, 0 * one]))
    loop = systems.closed_loop
    np.testing.assert_allclose(loop(S), np.vstack([y, u]), atol=1e-9)
    inputs = [f"{kind}_{name}" for kind in ("noise", "disturbance", "sensor") for name in "abc"]
    assert loop.input_labels == inputs
    assert loop.output_labels == ["y_a", "y_b", "y_c", "u_a", "u_b", "u_c"]


@pytest.mark.parametrize("name", ["mimo", "nominal_classic", "model_error"])
def test_the_closed_loop_runs_as_the_simulator_does(control, name):
    scenario = load_scenario(name, rate=2000, duration=2)
    systems, trace = control_systems(scenario), simulate(scenario)
    free = control.initial_response(systems.closed_loop, trace.t[::100], systems.initial_state)
    y = (trace.y - trace.offsets)[::100].reshape(len(free.time), -1)
    np.testing.assert_allclose(free.outputs[: y.shape[1]].T, y, atol=0.02)
    assert (systems.T is None) == (not systems.R) == ("classic" in name)


def test_without_python_control_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(RunError, match=r"python-control .* pip install"):
        control_systems("nominal")
