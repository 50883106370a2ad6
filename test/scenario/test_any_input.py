"""Any input gives a result or our own error, never another exception."""

import contextlib

import networkx as nx
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from agreement_2dof import InputError, check, load_scenario, read_trace, simulate
from agreement_2dof.scenario.load import changed, to_yaml
from agreement_2dof.scenario.schema import ROBOT, SCENARIO
from agreement_2dof.scenario.shipped import config_folder

many = settings(max_examples=5 * settings.default.max_examples)
TEXTS = [path.read_text(encoding="utf-8") for path in sorted(config_folder().glob("*.yaml"))]
GRAPHS = [
    ("g.graphml", "\n".join(nx.generate_graphml(nx.path_graph(3)))),
    ("g.gml", "\n".join(nx.generate_gml(nx.path_graph(3)))),
    ("g.csv", ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"),
    ("g.csv", "0;1;0\n1;0;1\n0;1;0\n"),
    ("g.txt", "source target\na b 1\nb c 2\n"),
]
WORDS = st.sampled_from(
    [
        *SCENARIO["properties"],
        *ROBOT,
        "num",
        "den",
        "A",
        "B",
        "C",
        "D",
        "plant",
        "leader",
        "robot",
        "offset",
        "a1",
        "classic",
        "range",
        "",
    ]
)
NUMBERS = st.sampled_from([0, 1, -1, 2, 0.5, 1e-9, 1e-300, 1e11, -1e11]) | st.floats()
VALUES = st.recursive(
    st.none() | st.booleans() | NUMBERS | WORDS | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        at, cut = draw(st.integers(0, len(data))), draw(st.integers(0, 12))
        patch = draw(
            st.binary(max_size=3)
            | st.text("[]{}:,&*!|>\"'#-\n\t 01<=;", max_size=4).map(str.encode)
        )
        data = data[:at] + patch + data[at + cut :]
    return data


def assert_whole_or_refused(path):
    try:
        scenario = load_scenario(path)
    except InputError as error:
        assert str(path.parent) in str(error)  # noqa: PT017
        return None
    path.write_text(to_yaml(scenario), encoding="utf-8")
    assert load_scenario(path) == scenario
    return scenario


@many
@given(data=st.sampled_from(TEXTS).flatmap(damaged) | st.binary(max_size=40))
def test_damaged_bytes(write, data):
    assert_whole_or_refused(write(data))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@many
@given(data=st.data())
def test_any_value_in_any_place(write, data):
    document = node = yaml.safe_load(data.draw(st.sampled_from(TEXTS)))
    while True:
        key = data.draw(
            st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node)))
        )
        if not isinstance(node[key], dict | list) or not data.draw(st.integers(0, 5)):
            break
        node = node[key]
    key = data.draw(st.just(key) | st.just(key) | WORDS) if isinstance(node, dict) else key
    node[key] = data.draw(NUMBERS | VALUES)
    scenario = assert_whole_or_refused(write(yaml.safe_dump(document)))
    if scenario and len(scenario.agents) < 30:
        with contextlib.suppress(InputError):
            verdict = check(scenario)
            assert verdict.agrees or verdict.reasons
            assert simulate(changed(scenario, duration=3 / scenario.rate)).t[0] == 0


@many
@given(data=st.data())
def test_damaged_graph_files(write, data):
    name, text = data.draw(st.sampled_from(GRAPHS))
    write(data.draw(damaged(text) | st.binary(max_size=20)), name)
    keys = data.draw(
        st.sampled_from(["", "weights: true", "directed: true", "format: matrix", "format: edges"])
    )
    assert_whole_or_refused(write(f"graph: {{file: {name}, {keys}}}"))


@many
@given(data=damaged("t,a.y0,b.y0,a.u0,b.u0\n0,1,2,0,0\n0.1,1,2,0,0\n"))
def test_damaged_recordings(write, data):
    with contextlib.suppress(InputError):
        trace = read_trace(write(data, "run.csv"))
        assert trace.y.shape[:2] == (len(trace.t), len(trace.names))
