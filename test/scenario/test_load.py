"""Scenario files as people write them."""

import json

import networkx as nx
import numpy as np
import pytest
import yaml

from agreement_2dof import InputError, load_scenario, make_scenario
from agreement_2dof.scenario import limits
from agreement_2dof.scenario.load import to_yaml
from agreement_2dof.scenario.schema import SCENARIO
from agreement_2dof.scenario.shipped import config_folder

CLEAN = """\
# Zoë's fleet, at 20 °C
rate: 100.0
protocol:
  type: 2dof
noise: {intensity: 0.001}
agents:
  a1: {initial: [4.0]}
  a2: {initial: [-2.0]}
graph:
  edges: [[a1, a2]]
"""
SHIPPED = sorted(config_folder().glob("*.yaml"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(write, encoding, line_end):
    assert load_scenario(write(CLEAN.replace("\n", line_end).encode(encoding))) == load_scenario(
        write(CLEAN)
    )


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.001", "1e-3"),
        ("100.0", "100"),
        ("100.0", '"100"'),
        ("[4.0]", "4"),
        ("-2.0", "\u22122"),
        ("2dof", "2DOF"),
        ("[[a1, a2]]", "[[a1, a2], [a2, a1]]"),
        ("rate:", "---\nversion: 1\nduration:\nrate:"),
        ("a1: {initial: [4.0]}\n  a2: {", "a1: &one {initial: [4.0]}\n  a2: {<<: *one, "),
    ],
)
def test_other_spellings_read_the_same(write, clean, typed):
    assert load_scenario(write(CLEAN.replace(clean, typed))) == load_scenario(write(CLEAN))


def test_any_label_gets_a_ros_name_of_its_own(write):
    text = "agents: [no, 1, n1, null, '=cmd|x', Zoë, coordinator]\n"
    text += "graph: {edges: [[no, 1], [null, n1]]}"
    scenario = load_scenario(write(text))
    assert scenario.names == ("no", "n1_2", "n1", "null", "cmd_x", "Zoe", "ncoordinator")
    assert [edge[:2] for edge in scenario.topology.edges] == [("no", "n1_2"), ("null", "n1")]


@pytest.mark.parametrize(
    ("clean", "broken", "message"),
    [
        ("rate:", "rte:", r":2: rte: unknown key. Did you mean 'rate'"),
        ("a2: {initial", "a2: {inital", r":8: agents.a2.inital: .*'initial'"),
        ("  a2:", "  a1:", r":8: duplicate key 'a1', first given on line 7"),
        ("  type", "\ttype", r":4: a tab"),
        ("4.0", ".nan", r":7: agents.a1.initial\[0\]: .*not a finite number"),
        ("100.0", "100 Hz", r":2: rate: .*no unit"),
        ("100.0", "-1", r":2: rate: .*out of range"),
        ("rate:", "version: 2\nshiny: 1\nrate:", r":2: version: .*Upgrade"),
        (
            "[a1, a2]",
            "[a1, a3]",
            r":10: graph.edges\[0\]: there is no agent 'a3'.*add it under 'agents'",
        ),
        ("[a1, a2]", "[a1, a1]", r":10: .*to itself"),
        ("[[a1, a2]]", "[[a1, a2, 1], [a2, a1, 2]]", r"two weights"),
        ("[[a1, a2]]", "[[a1, a2]", r":1[01]: not valid YAML"),
        ("[-2.0]", "[1, 2]", r":8: .*1 axes"),
        ("2dof", "3dof", r":4: .*Did you mean '2dof'"),
        ("type: 2dof", "gain: 2", r":4: protocol.gain: .*set 'type'"),
        ("100.0", "!!python/object/apply:os.getcwd []", r":2: the tag"),
        ("[4.0]}", "[4], plant: {num: [1, 0], den: [1]}}", r":7: agents.a1.plant: .*improper"),
        ("[4.0]}", "[4], plant: {A: [[0, 1]], B: 1, C: 1}}", r"plant.A: expected 1 × 1"),
        ("[4.0]}", "[4], pose: [0, 0, 0]}", r"only a robot"),
        ("rate:", "events: [{at: 1}]\nrate:", r":2: events\[0\]: give exactly one"),
        ("rate:", "duration: 1e9\nrate:", r"limit of 100,000,000 ticks"),
        ("100.0", "[" * 5000, r"nesting"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(write, clean, broken, message):
    with pytest.raises(InputError, match=rf"fleet\.yaml.*{message}"):
        load_scenario(write(CLEAN.replace(clean, broken)))


def test_an_alias_bomb_and_a_huge_file_are_refused(write):
    bomb = "x0: &x0 [1, 1]\n" + "".join(f"x{n + 1}: &x{n + 1} [*x{n}, *x{n}]\n" for n in range(60))
    with pytest.raises(InputError, match="aliases"):
        load_scenario(write(bomb))
    with pytest.raises(InputError, match="larger than"):
        load_scenario(write(b"#" * (limits.FILE_BYTES + 1)))
    with pytest.raises(InputError, match="edges"):
        make_scenario(agents=5000)


ROBOTS = """\
defaults: {robot: turtlebot3_burger}
agents:
  a: {pose: [0, 0, 0]}
  b: {pose: [1, 0, 0]}
"""


@pytest.mark.parametrize(
    ("clean", "broken", "message"),
    [
        ("{pose: [1, 0, 0]}", "{}", "a and b stand on one spot"),
        ("burger", "burgr", "Did you mean 'turtlebot3_burger'"),
        ("turtlebot3_burger", "turtlebot3", "Did you mean 'turtlebot3_burger'"),
        ("[1, 0, 0]", "[1, 0, 90]", "radians"),
        ("agents", "start: zero\nagents", "origin"),
        ("[1, 0, 0]", "[1, 0, 0], offset: [0.1, 0]", "would overlap"),
        ("burger}", "burger, command_topic: /cmd_vel}", "share this topic"),
        ("burger}", "burger, odom_topic: 'odom; x'}", "no topic name"),
        ("burger}", "burger, pose_source: tf, base_frame: base_link}", "share this frame"),
        ("burger}", "burger, pose_source: tf, base_frame: /map}", "the map's frame"),
        ("burger}", "burger, map_frame: 'my map'}", "no frame name"),
        ("burger}", "burger, tf_topic: '~/tf'}", "no topic name"),
        ("agents", "safety: {arena: {x: [-1, 0.5], y: [-1, 1]}}\nagents", "outside"),
        ("turtlebot3_burger", "{radius: 0.2}", "give 'max_speed'"),
    ],
)
def test_an_unsafe_floor_is_refused(write, clean, broken, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write(ROBOTS.replace(clean, broken)))


@pytest.mark.parametrize(
    ("keys", "topic", "frame"),
    [
        ({}, "/tf", "a1/base_link"),
        ({"tf_topic": "tf"}, "a1/tf", "base_link"),
        ({"tf_topic": "/robot_{name}/tf"}, "/robot_a1/tf", "base_link"),
        ({"base_frame": "/{name}"}, "/tf", "a1"),
    ],
)
def test_a_robots_frame_has_its_name_unless_its_tree_is_its_own(keys, topic, frame):
    defaults = {"robot": "create3", "pose_source": "tf", **keys}
    robot = make_scenario(agents=2, defaults=defaults).robots[0]
    assert (robot.tf_topic, robot.map_frame, robot.base_frame) == (topic, "map", frame)


def test_robot_fields_override_their_profile(write):
    own = (
        "{pose: [1, 0, 0], robot: {profile: jackal, radius: 0.4}, command_topic: '/base/{name}/go'}"
    )
    a, b = load_scenario(write(ROBOTS.replace("{pose: [1, 0, 0]}", own))).robots
    assert (a.max_speed, a.command_topic, a.odom_topic) == (0.22, "a/cmd_vel", "a/odom")
    assert (b.radius, b.max_speed, b.command_topic, b.odom_topic) == (
        0.4,
        2,
        "/base/b/go",
        "b/platform/odom/filtered",
    )


def test_python_objects_stand_for_their_keys():
    control = pytest.importorskip("control", reason="python-control is missing; see the README")
    plant = control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0)
    made = make_scenario(
        graph=nx.path_graph(["x", "y"]), defaults={"plant": plant, "initial": np.ones(1)}
    )
    typed = {"plant": {"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [1, 0]}, "initial": 1}
    assert made == make_scenario(agents=["x", "y"], defaults=typed)


@pytest.mark.slow
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_scenario_survives_being_written_and_fits_the_published_schema(path, write):
    jsonschema = pytest.importorskip("jsonschema", reason="jsonschema is not installed")
    scenario = load_scenario(path)
    again = load_scenario(write(to_yaml(scenario)))
    assert (again, again.fingerprint) == (scenario, scenario.fingerprint)
    for text in (path.read_text(encoding="utf-8"), to_yaml(scenario)):
        jsonschema.validate(yaml.safe_load(text), json.loads(json.dumps(SCENARIO)))


def test_the_fingerprint_changes_with_all_but_the_duration():
    prints = [
        load_scenario("nominal", **change).fingerprint
        for change in ({}, {"duration": 1}, {"rate": 99})
    ]
    assert prints[0] == prints[1] != prints[2]
