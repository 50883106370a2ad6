"""A bag of the bytes that a fleet sent over DDS reads as the run that its coordinator recorded."""

import time
from importlib.util import find_spec

import numpy as np
import pytest

from agreement_2dof import InputError, load_scenario, read_trace, write_report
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

    scenario, csv = load_scenario("rendezvous", duration=2), lab.folder / "run.csv"
    topics = {f"/{name}/output": Float64MultiArray for name in scenario.names}
    topics |= {f"/coordinator/{part}": String for part in ("scenario", "run", "events")}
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
