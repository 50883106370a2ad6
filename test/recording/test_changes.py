"""Goals and live changes in a trace and in a recording."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import InputError, Trace, make_scenario, read_trace, simulate
from agreement_2dof.protocol.signals import Disturbance, Injection, Signal
from agreement_2dof.protocol.topology import Event, Link, Topology
from agreement_2dof.recording.changes import Change
from agreement_2dof.recording.files import Recorder, metadata_path

WEDGE = ((-1.0, -1.0), (-1.0, 1.0), (2.0, 0.0))
LINE = ((-1.0, 0.0), (0.0, 0.0), (1.0, 0.0))


def trace_of(y, changes):
    y = np.array(y, float)
    return Trace(tuple("abc"), np.arange(len(y), dtype=float), y, y[:, :, :0], changes=changes)


def turned(points, angle):
    return np.array(points) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


def test_the_disagreement_goes_by_the_formation_and_the_members_of_each_time():
    stray = np.add(LINE, [[0, 0], [0, 0], [0, 5]])
    changes = [
        Change(0, offsets=WEDGE),
        Change(1, offsets=LINE),
        Change(4, topology=Topology(absent=("c",))),
        Change(5, topology=Topology()),
    ]
    trace = trace_of([WEDGE, WEDGE, LINE, stray, stray, stray], changes)
    assert trace.disagreement.tolist() == [0, 2, 0, 5, 0, 5]
    assert trace.present[:, 2].tolist() == [True] * 4 + [False, True]


def test_a_formation_that_turns_to_its_goal_as_one_body_has_no_disagreement():
    y = np.array([np.add(turned(WEDGE, angle), [angle, 7]) for angle in np.linspace(0, 3, 8)])
    y[2, 0], y[3], y[5:, 1] = np.nan, np.nan, 99
    end = tuple(map(tuple, turned(WEDGE, 3)))
    changes = [Change(0, (3, 7, 3), end), Change(5, topology=Topology(absent=("b",)))]
    np.testing.assert_allclose(trace_of(y, changes).disagreement, 0, atol=1e-12)
    # With no goal, a turned formation is wrong. With one, so is a mirrored or a larger one.
    assert trace_of(y, [*changes[:1], Change(1, goal=())]).disagreement[1] > 1
    wrong = trace_of([np.multiply(WEDGE, [1, -1]), 1.5 * turned(WEDGE, np.pi / 2)], changes)
    assert wrong.disagreement[0] > 1
    assert wrong.disagreement[1] == pytest.approx(1.5)


def test_a_fleet_has_settled_only_once_it_is_at_its_goal_and_turned():
    # 10 m to go, so the band is 0.2 m. The fleet is in shape throughout.
    way = [np.add(LINE, [x, 0]) for x in (0, 5, 9.7, 9.9, 10)]
    orders = [Change(0, (10, 0, 0), LINE)]
    assert trace_of(way, orders).settling_time == 2
    assert trace_of(way[:2], orders).settling_time is None
    assert trace_of([*way, np.add(turned(LINE, 1), [10, 0])], orders).settling_time is None


def test_a_new_shape_is_a_step_to_settle_from():
    between = [np.add(LINE, share * np.subtract(WEDGE, LINE)) for share in (1, 1, 0.03, 0.01, 0)]
    trace = trace_of(between, [Change(0, offsets=WEDGE), Change(1, offsets=LINE)])
    assert trace.settling_time == 2


def test_a_simulated_march_reads_back_whole(tmp_path):
    scenario = make_scenario(
        defaults={"robot": "turtlebot3_burger"},
        agents={f"r{at}": {"pose": [0.6 * at, 0, 0]} for at in range(3)},
        formation="line",
        goal=[1, 1, 0.5],
        events=[{"at": 1, "remove_agent": "r2"}, {"at": 2, "goal": [0, 0]}],
        rate=20,
        duration=3,
    )
    made = simulate(scenario, csv=tmp_path / "run.csv")
    read = read_trace(tmp_path / "run.csv")
    assert read.changes == made.changes
    assert (made.changes[0].goal, made.changes[-1].goal) == ((1, 1, 0.5), (0, 0))
    assert read.offsets.tolist() == [list(row) for row in made.changes[-1].offsets]
    assert read.present[:, 2].tolist() == (read.t < 1).tolist()
    np.testing.assert_allclose(read.disagreement, made.disagreement, atol=1e-9)


@pytest.fixture(scope="module")
def fleet():
    agents = {name: {"initial": [at, 0]} for at, name in enumerate("abc")}
    return make_scenario(agents=agents, events=[{"at": 1, "remove_agent": "a"}])


def record(path, scenario, changes, t=(0,), resume=False):
    recorder = Recorder(path, scenario, resume=resume)
    rows = np.zeros((len(t), len(scenario.names), scenario.axes))
    recorder.write(np.array(t, float), rows, rows, None)
    for change in changes:
        recorder.describe(changes=[change])
    recorder.close()
    return path


NAMES = st.sampled_from("abc")
PAIRS = st.permutations("abc").map(lambda names: tuple(names[:2]))
LINKS = st.builds(Link, *[st.sampled_from([0.0, 0.5])] * 4)
TOPOLOGIES = st.builds(
    Topology,
    st.lists(st.builds(lambda ends, w: (*ends, w), PAIRS, st.sampled_from([1.0, 2.5]))).map(tuple),
    st.booleans(),
    st.sampled_from([None, 2.0]),
    st.lists(NAMES, unique=True).map(tuple),
    LINKS,
    st.lists(st.builds(lambda ends, link: (*ends, link), PAIRS, LINKS), max_size=2).map(tuple),
    st.dictionaries(NAMES, st.integers(1, 3)),
)
PUSHED = Injection(0.1, 2.0, (Disturbance("b", Signal((1.0, 2.0), omega=3.0, at=4.0), True),))
PARTS = st.tuples(
    st.sampled_from([None, (), (1.0, 2.0), (1.0, 2.0, 3.0)]),
    st.sampled_from([None, WEDGE, LINE]),
    st.none() | TOPOLOGIES,
    st.sampled_from([None, Injection(), PUSHED]),
)


@given(parts=st.lists(PARTS, max_size=6), killed=st.integers(0, 6))
def test_any_changes_read_back_across_a_takeover(tmp_path_factory, fleet, parts, killed):
    path = tmp_path_factory.getbasetemp() / "changes.csv"
    changes = [Change(float(t), *each) for t, each in enumerate(parts)]
    record(path, fleet, changes[:killed])
    record(path, fleet, changes[killed:], t=(9,), resume=True)
    trace, formations = read_trace(path), [each.offsets for each in changes if each.offsets]
    assert trace.changes == changes
    np.testing.assert_array_equal(trace.offsets, formations[-1] if formations else 0)


def test_a_takeover_that_is_behind_in_time_still_has_the_last_word(tmp_path, fleet):
    record(tmp_path / "run.csv", fleet, [Change(2, topology=Topology(absent=("b",)))])
    record(tmp_path / "run.csv", fleet, [Change(1.9, topology=Topology())], (3,), resume=True)
    assert read_trace(tmp_path / "run.csv").present[-1].all()


def test_the_schedule_counts_until_a_graph_is_recorded(tmp_path, fleet):
    path = record(tmp_path / "run.csv", fleet, [], t=(0, 1, 2))
    assert "changes" not in json.loads(metadata_path(path).read_text())
    assert read_trace(path).present[:, 0].tolist() == [True, False, False]
    record(path, fleet, [Change(3, topology=fleet.topology)], t=(3,), resume=True)
    assert read_trace(path).present[:, 0].tolist() == [True, False, False, True]
    # Live, an event waits while the coordinator hears no majority.
    record(path, fleet, [Change(0, topology=fleet.topology)], t=(0, 1, 2))
    assert read_trace(path).present.all()


def test_a_change_of_a_large_graph_takes_little_room(tmp_path):
    scenario = make_scenario(agents=200, graph={"shape": "complete"})
    changes = [Change(0.0, topology=scenario.topology)]
    for at, name in enumerate(scenario.names[1:21]):
        event = Event(at, "remove_edge", (scenario.names[0], name))
        changes.append(Change(at + 1.0, topology=changes[-1].topology.after(event)))
    changes.append(Change(30.0, topology=replace(changes[-1].topology, link=Link(loss=0.5))))
    path = record(tmp_path / "run.csv", scenario, changes)
    assert len(json.dumps(json.loads(metadata_path(path).read_text())["changes"])) < 100 * len(
        changes
    )
    assert read_trace(path).changes == changes


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("goal", "changes cannot be 'goal'"),
        ([{"t": 0}, 7], "change 2 is damaged"),
        ([{"goal": [1, 2]}], "change 1 lacks 't'"),
        ([{"t": float("nan")}], "nan is no finite number"),
        ([{"t": 10**400}], "no finite number"),
        ([{"t": 0, "goal": [1]}], "a goal is x, y"),
        ([{"t": 0, "goal": [1, "2"]}], "'2' is no finite number"),
        ([{"t": 0, "offsets": [[0, 0]]}], "not 3 rows of 2"),
        ([{"t": 0, "topology": {"absent": ["z"]}}], "no agent 'z'"),
        ([{"t": 0, "topology": {"added_edges": [["a", "a", 1]]}}], "two different agents"),
        ([{"t": 0, "topology": {"links": [["a"]]}}], "change 1 is damaged"),
        ([{"t": 0, "topology": {"link": []}}], "change 1 is damaged"),
        ([{"t": 0, "noise": {"intensity": 1, "at": 0, "disturbances": [1]}}], "is damaged"),
    ],
)
def test_damaged_changes_are_refused_and_cost_no_rows(tmp_path, fleet, changes, cause):
    path = record(tmp_path / "run.csv", fleet, [])
    about = json.loads(metadata_path(path).read_text())
    metadata_path(path).write_text(json.dumps({**about, "changes": changes}))
    with pytest.raises(InputError, match=f"run.csv.json: cannot be used: .*{cause}.* Move it away"):
        read_trace(path)
    record(path, fleet, [Change(1, goal=())], t=(1,), resume=True)
    metadata_path(path).unlink()
    assert read_trace(path).t.tolist() == [0, 1]
