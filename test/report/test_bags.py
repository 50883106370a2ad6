"""A bag of the bytes that a fleet sent over DDS reads as the run that its coordinator recorded."""

import time
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from agreement_2dof import InputError, load_scenario, read_trace, write_report
from agreement_2dof.fleet.messages import TOPICS, Notice, Run
from agreement_2dof.fleet.records import encode
from agreement_2dof.protocol.signals import Injection
from agreement_2dof.protocol.topology import Topology
from agreement_2dof.recording.changes import Change
from agreement_2dof.report.bags import read_bag

pytestmark = pytest.mark.skipif(
    not find_spec("rosbags"), reason="rosbags is not installed; see the extra [bags]"
)


def record(lab, topics):
    from agreement_2dof.ros.transport.qos import BACKLOG, LATCHED_LOG

    heard = []
    for topic, kind in topics.items():
        qos = BACKLOG if topic.endswith("/output") else LATCHED_LOG

        def keep(data, *, topic=topic):
            heard.append((topic, time.time_ns(), data))

        lab.ros.create_subscription(kind, topic, keep, qos, raw=True)
    return heard


@pytest.mark.ros
def test_a_bag_of_a_live_fleet(lab):
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore
    from std_msgs.msg import Float64MultiArray, String

    events = [{"at": 0.5, "add_edge": ["tb1", "tb2"]}, {"at": 1, "goal": [101, 51, 1]}]
    scenario, csv = load_scenario("rendezvous", duration=2, events=events), lab.folder / "run.csv"
    topics = {f"/{name}/output": Float64MultiArray for name in scenario.names}
    topics |= {f"/coordinator/{part}": String for part in ("scenario", "run", "events")}
    topics |= {f"/coordinator/{part}": String for part in ("topology", "noise")}
    heard = record(lab, topics)
    assert lab.status_of(lab.planned(scenario, csv=csv)["coordinator"]) == 0
    recorded, types = read_trace(csv), get_typestore(Stores.ROS2_JAZZY)
    for storage in (StoragePlugin.SQLITE3, StoragePlugin.MCAP):
        bag = lab.folder / storage.name
        with Writer(bag, version=8, storage_plugin=storage) as writer:
            connections = {
                topic: writer.add_connection(
                    topic, f"std_msgs/msg/{kind.__name__}", typestore=types
                )
                for topic, kind in topics.items()
            }
            for topic, stamp, data in list(heard):
                writer.write(connections[topic], stamp, data)
        trace = read_bag(bag)
        assert trace.scenario == scenario
        assert (0, "started") in trace.events
        np.testing.assert_array_equal(trace.offsets, recorded.offsets)
        assert [replace(each, t=0) for each in trace.changes] == [
            replace(each, t=0) for each in recorded.changes
        ]
        assert trace.changes[-1].goal == (101, 51, 1)
        np.testing.assert_allclose(
            *([c.t for c in each.changes] for each in (trace, recorded)), atol=0.2
        )
        np.testing.assert_allclose(trace.y[np.abs(trace.t - 2).argmin()], recorded.y[-1], atol=0.06)
    write_report([bag], lab.folder / "page.html")
    assert "Replay" in (lab.folder / "page.html").read_text(encoding="utf-8")


def test_a_bag_of_fleets_in_namespaces(tmp_path, agreement):
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_typestore

    types, kind = get_typestore(Stores.ROS2_JAZZY), "std_msgs/msg/Float64MultiArray"
    layout = types.types["std_msgs/msg/MultiArrayLayout"]([], 5)

    def bag(name, values):
        with Writer(tmp_path / name, version=8) as writer:
            for topic, value in values.items():
                connection = writer.add_connection(topic, kind, typestore=types)
                for t in range(3):
                    message = types.types[kind](layout, np.array([2, 1, t, t, 0, value], float))
                    writer.write(connection, t, types.serialize_cdr(message, kind))
        return tmp_path / name

    assert read_bag(bag("one", {"/lab/x/a/output": 7})).names == ("a",)
    two = bag("two", {"/lab/a/output": 1, "/lab/x/a/output": 2})
    assert [read_bag(two, each).y[-1].item() for each in ("lab", "/lab/x")] == [1, 2]
    status, _, said = agreement("report", two, "-o", tmp_path / "page.html")
    assert (status, "in /lab, /lab/x. Choose one with --namespace" in said) == (2, True)
    assert agreement("report", two, "-o", tmp_path / "page.html", "--namespace", "lab")[0] == 0


def test_a_folder_that_is_no_bag_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read as a ROS 2 bag"):
        read_bag(tmp_path)


def bag_of(path, entries):
    """Return the trace of two agents. An entry is their outputs' time, a notice, or its text."""
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_typestore

    types = get_typestore(Stores.ROS2_JAZZY)
    array, text = "std_msgs/msg/Float64MultiArray", "std_msgs/msg/String"
    layout = types.types["std_msgs/msg/MultiArrayLayout"]([], 6)
    kinds = {"a/output": array, "b/output": array} | dict.fromkeys(TOPICS.values(), text)
    with Writer(path, version=8) as writer:
        topics = {n: writer.add_connection(f"/{n}", k, typestore=types) for n, k in kinds.items()}
        for stamp, entry in enumerate(entries):
            if isinstance(entry, int):
                message = types.types[array](layout, np.array([2, 1, 0, entry, 0, 0, 0, 0], float))
                sent = dict.fromkeys(["a/output", "b/output"], message)
            elif isinstance(entry, str):
                sent = {TOPICS["run"]: types.types[text](entry)}
            else:
                (part,) = [part for part in TOPICS if getattr(entry, part)]
                sent = {TOPICS[part]: types.types[text](encode(entry))}
            for topic, message in sent.items():
                writer.write(topics[topic], stamp, types.serialize_cdr(message, kinds[topic]))
    return read_bag(path)


ACROSS, UP = ((-1.0, 0.0), (1.0, 0.0)), ((0.0, -1.0), (0.0, 1.0))
JOINED, ALONE = Topology((("a", "b", 1.0),)), Topology(absent=("b",))


def state(session, revision, t, topology=JOINED, noise=0.0, **run):
    run = Run(t=t, **{"offsets": ACROSS, "started_by": 1, **run})
    parts = {"topology": topology, "noise": Injection(noise), "run": run}
    return [Notice(2, session, revision, **{part: value}) for part, value in parts.items()]


def test_the_changes_of_a_bag_are_those_that_the_agents_obey(tmp_path):
    latest = {"topology": ALONE, "goal": (3.0, 4.0), "offsets": UP}
    trace = bag_of(
        tmp_path / "bag",
        [
            *state(1, 0, 0, offsets=(), started_by=None),
            *state(1, 1, 0),
            0,
            *state(1, 1, 0.5),
            1,
            *state(1, 2, 1.5, topology=ALONE),
            *state(1, 3, 1.75, **latest)[::-1],
            2,
            "{no notice",
            *state(1, 4, 2.1, topology=Topology(absent=("stranger",)))[:1],
            *(replace(notice, fleet=8) for notice in state(9, 9, 2.2)),
            # A new coordinator knows only the scenario, until it takes over.
            *state(5, 0, 0, offsets=(), started_by=None),
            *state(5, 4, 2.5, **latest),
            3,
            *state(5, 5, 3.5, noise=0.1, **latest)[:2],
            4,
        ],
    )
    assert trace.changes == [
        Change(0, (), ACROSS, JOINED, Injection()),
        Change(1.5, topology=ALONE),
        Change(1.75, (3, 4), UP),
        Change(3, noise=Injection(0.1)),
    ]
    assert trace.offsets.tolist() == [[0, -1], [0, 1]]
    assert trace.present[:, 1].tolist() == [True, True, False, False, False]


def test_a_bag_of_two_runs_has_the_changes_of_the_last(tmp_path):
    first = [*state(1, 1, 0), 0, 1, *state(1, 2, 1, goal=(1.0, 1.0))]
    trace = bag_of(tmp_path / "bag", [*first, *state(2, 1, 0, offsets=UP, started_by=2), 0, 1])
    assert trace.changes == [Change(0, (), UP, JOINED, Injection())]


def test_a_bag_from_before_there_were_goals_has_its_formation(tmp_path):
    old = (
        '{"fleet":2,"session":1,"revision":1,"run":'
        '{"phase":"running","epoch":1,"t":7.0,"offsets":[[-1,0],[1,0]]}}'
    )
    trace = bag_of(tmp_path / "bag", [6, old, 7, 8])
    assert trace.disagreement.tolist() == [2, 2, 2]
