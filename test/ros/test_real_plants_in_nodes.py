"""Input limits, input delays, sensor noise and link noise, in real nodes."""

import numpy as np
import pytest

from agreement_2dof import make_scenario, read_trace, simulate

pytestmark = pytest.mark.ros


def test_each_flaw_of_a_plant_shows_in_a_live_run_as_it_does_offline(lab):
    agents = {
        "head": {"initial": 0, "leader": True},
        "weak": {"initial": 4, "input_limit": 1},
        "late": {"initial": 1, "input_delay": 0.51},
        "noisy": {"initial": 0, "sensor_noise": 2e-4},
        "misled": {"initial": 0},
    }
    scenario = make_scenario(
        agents=agents,
        graph={"shape": "star", "directed": True},
        protocol={"network_filter": {"num": [1], "den": [1, 1]}},
        links={"each": [{"edge": ["head", "misled"], "noise": 1e-3}]},
        duration=8,
        rate=50,
    )
    started = lab.planned(scenario, csv=lab.folder / "run.csv")
    assert [lab.status_of(process) for process in started.values()] == [0] * 7
    trace = read_trace(lab.folder / "run.csv")
    y, u = (dict(zip(agents, each[:, :, 0].T, strict=True)) for each in (trace.y, trace.u))

    assert np.abs(u["weak"]).max() == pytest.approx(1)
    np.testing.assert_allclose(y["weak"][:150], 4 - trace.t[:150], atol=0.1)
    assert -0.15 < y["weak"].min() <= y["weak"][-1] < 0.05
    assert np.flatnonzero(y["late"] < 1 - 1e-6)[0] in range(25, 30)
    np.testing.assert_allclose(y["late"], simulate(scenario).y[:, 2, 0], atol=0.15)
    # The nodes record what is measured. A sample has the variance intensity × rate.
    assert np.var(np.diff(y["noisy"])) / 2 == pytest.approx(2e-4 * 50, rel=0.5)
    assert np.var(u["misled"]) == pytest.approx(1e-3 * 50, rel=0.5)
    assert not y["head"].any()
