"""The Python API as a notebook uses it."""

import inspect
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import agreement_2dof as api
from agreement_2dof.report.comparison import comparison_figure, drift_of, titles_of
from agreement_2dof.scenario.schema import SCENARIO

ODD = [None, 3, 2.5, True, "?", b"x", [1, "a"], {"a": 1}, np.float32(2.5), np.ones(2), object()]
#: Those of ODD that have the type of a parameter, by their positions.
NUMBER, TEXT, FLAG = {1, 2, 8}, {4}, {0, 3}
SUITS = {
    **dict.fromkeys(["real", "start", "force", "allow_network", "use_sim_time", "move"], FLAG),
    **dict.fromkeys(["scenario", "path", "folder"], TEXT),
    **dict.fromkeys(["csv", "only", "namespace"], TEXT | {0}),
    **dict.fromkeys(["gazebo", "gui"], FLAG),
    "speed": NUMBER | {0},
    "world": TEXT | {0},
    "progress": {0},
    "seconds": NUMBER,
    "runs": {1, 4},
}


@pytest.fixture(scope="module")
def trace():
    return api.simulate(api.load_scenario("formation", duration=1))


@pytest.mark.parametrize(
    "name",
    [
        "control_systems",
        "doctor",
        "load_scenario",
        "monte_carlo",
        "read_trace",
        "reproduce_paper",
        "run_fleet",
        "simulate",
        "write_report",
    ],
)
def test_a_wrong_type_is_refused_by_its_arguments_name(name, trace, tmp_path):
    function = getattr(api, name)
    parameters = [each for each in inspect.signature(function).parameters if each != "changes"]
    sound = {"scenario": "nominal", "path": tmp_path / "a", "folder": tmp_path, "runs": 2}
    sound |= {"runs": [trace]} if name == "write_report" else {}
    for parameter in parameters:
        suits = FLAG if (name, parameter) == ("run_fleet", "progress") else SUITS[parameter]
        for value in (value for at, value in enumerate(ODD) if at not in suits):
            given = {key: sound[key] for key in parameters if key in sound} | {parameter: value}
            with pytest.raises(api.InputError, match=f"^{parameter}: give"):
                function(**given)


@pytest.mark.parametrize("key", sorted(SCENARIO["properties"]))
def test_any_object_under_a_key_is_taken_or_refused_by_that_key(key):
    for value in [*ODD, np.ones((2, 3)), np.array([]), 10**5000, {1}, np.ndarray, [object()], 1j]:
        try:
            api.make_scenario(**{"agents": 2, key: value})
        except api.InputError as error:
            assert key in str(error)  # noqa: PT017


def test_a_name_or_a_path_does_for_a_scenario(write):
    path = write("agents: 2\nduration: 1\nnoise: {intensity: 1}")
    wanted = api.simulate(api.load_scenario(path)).y
    assert (api.simulate(path).y == wanted).all()
    assert api.monte_carlo(str(path), np.int64(3)).y.shape[1] == 3
    assert api.simulate("leader").names[0] == "chief"


def test_reprs_take_one_line_whatever_the_size():
    scenario = api.make_scenario(agents=500, graph={"shape": "ring"}, duration=0.1)
    for each in (scenario, api.simulate(scenario), api.monte_carlo(scenario, 2)):
        assert re.fullmatch(rf"<{type(each).__name__}: .*500 agents.{{,80}}>", repr(each))
    assert set(api.__all__) <= set(dir(api))


def test_the_table_is_the_recording(tmp_path):
    pandas = pytest.importorskip("pandas", reason="pandas is not installed")
    trace = api.simulate(api.load_scenario("formation", duration=1), csv=tmp_path / "run.csv")
    table, recorded = pandas.DataFrame(trace.table()), pandas.read_csv(tmp_path / "run.csv")
    pandas.testing.assert_frame_equal(table, recorded, check_dtype=False)


def test_a_plot_is_a_figure_that_a_notebook_can_show(trace):
    figure, own = trace.plot(), Figure()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None  # pyplot would show it a second time
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_ydata(), trace.disagreement)
    assert trace.plot(own) is own
    with pytest.raises(api.InputError, match=r"^figure: "):
        trace.plot("run.png")


@pytest.mark.slow
def test_a_comparison_names_its_runs_and_shows_their_drift(tmp_path):
    classic, paper = (
        api.simulate(api.load_scenario(name, duration=15, start="bumpless"))
        for name in ("disturbance_classic", "disturbance")
    )
    # A unit push on one of five integrators moves their mean by 1/5 a second, from t = 5 s.
    assert drift_of(classic)[-1] == pytest.approx(2, abs=0.01)
    assert abs(drift_of(paper)[-1]) < 0.01
    figure = comparison_figure([("_$a^$", classic), ("b", paper)])
    for axes in figure.axes:
        assert [text.get_text() for text in axes.get_legend().texts] == [r"1. _\$a^\$", "2. b"]
    assert figure.axes[1].lines[0].get_ydata()[-1] == drift_of(classic)[-1]

    seeds = [api.simulate(api.load_scenario("noise", duration=0.1, seed=seed)) for seed in (1, 2)]
    assert titles_of([*seeds, paper]) == ["noise, seed 1", "noise, seed 2", "disturbance"]
    api.write_report(seeds, tmp_path / "page.html")
    assert "2. noise, seed 2" in (tmp_path / "page.html").read_text(encoding="utf-8")
