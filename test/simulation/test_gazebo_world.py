"""The world and the bridge file that `agreement world` writes. These tests need no Gazebo."""

import cmath
import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from agreement_2dof import load_scenario
from agreement_2dof.simulation.gazebo.scenery import rectangles
from support.gazebo import PAIR

MODEL = """<!-- Gazebo accepts this comment -- and its place. -->
<?xml version="1.0" encoding="UTF-8"?>
<sdf version="1.9"><model name="rover">
  <pose>9 9 0.3 0 0 1</pose>
  <link name="base">
    <visual name="v"><geometry><mesh><uri>model://rover/body.dae</uri></mesh></geometry></visual>
    <sensor name="laser" type="gpu_lidar"><topic>scan</topic><x gz:frame="base"/></sensor>
  </link>
  <plugin filename="ignition-gazebo-diff-drive-system" name="ignition::gazebo::systems::DiffDrive">
    <topic>cmd_vel</topic>
  </plugin>
</model></sdf>
"""
WORLD = '<sdf version="1.9"><world name="barn">{}</world></sdf>'
DRIVE = '<plugin name="gz::sim::systems::DiffDrive"><topic>{}</topic></plugin>'


@pytest.fixture
def build(agreement, tmp_path):
    """Runs `agreement world`, and returns the world, the bridge by ROS topic, and the warnings."""

    def run(scenario, *options):
        status, _, errors = agreement("world", scenario, "-o", tmp_path / "out", *options)
        assert status == 0, errors
        entries = yaml.safe_load((tmp_path / "out/bridge.yaml").read_text())
        world = ElementTree.parse(tmp_path / "out/world.sdf").find("world")
        return world, {each["ros_topic_name"]: each for each in entries}, errors

    return run


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def systems(element):
    return [plugin.get("name").rpartition("::")[2] for plugin in element.findall("plugin")]


def test_each_robot_has_its_name_pose_size_drive_and_topics(build):
    world, bridge, _ = build("formation")
    assert {"Physics", "SceneBroadcaster", "Sensors"} <= set(systems(world))
    expected = {
        "burger": ([-3, -2, 0], 0.124, "DiffDrive", "burger/odom"),
        "jackal": ([2.5, -2, 1.57], 0.34, "DiffDrive", "jackal/platform/odom/filtered"),
        "rosbot": ([-2.5, 2, -1], 0.24, "MecanumDrive", "/vrpn_mocap/rosbot/pose"),
    }
    for name, ((x, y, yaw), radius, drive, pose_topic) in expected.items():
        model = world.find(f"model[@name='{name}']")
        assert numbers(model, "pose") == [x, y, 0, 0, 0, yaw]
        assert numbers(model, "link/collision/geometry/cylinder/radius") == [radius]
        assert drive in systems(model)
        assert bridge[pose_topic]["direction"] == "GZ_TO_ROS"
        assert bridge[f"{name}/cmd_vel"]["gz_topic_name"] == model.findtext("plugin/topic")
        assert bridge[f"{name}/scan"]["gz_topic_name"] == model.findtext("link/sensor/topic")
        for wheel in model.findall("link")[1:]:
            reach = math.hypot(*numbers(wheel, "pose")[:2]) + numbers(wheel, ".//radius")[0]
            assert reach <= radius + 1e-9
    assert numbers(world, "model[@name='tb4']/link/sensor/pose")[::5] == [-0.04, 1.5708]
    assert bridge["/clock"]["gz_type_name"] == "gz.msgs.Clock"


def test_the_default_lidars_beams_are_at_whole_degrees(build):
    beams = build("office")[0].find(".//horizontal")
    angles = np.linspace(*numbers(beams, "min_angle"), *numbers(beams, "max_angle"), 360)
    assert numbers(beams, "samples") == [360]
    np.testing.assert_allclose(np.degrees(angles), np.arange(-180, 180), atol=1e-6)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=st.booleans()))
def test_rectangles_cover_each_true_cell_once_and_no_other(cells):
    covered = np.zeros(cells.shape, int)
    for rows, columns in rectangles(cells):
        covered[np.ix_(rows, columns)] += 1
    assert (covered == cells).all()


def test_a_wall_stands_where_a_turned_map_has_it(build, write, tmp_path):
    grey = np.full((40, 60), 254, np.uint8)
    grey[:4, 50:] = 0  # the top right corner: 0.5 m by 0.2 m, around (2.75, 1.9)
    Image.fromarray(grey).save(tmp_path / "map.pgm")
    keys = "resolution: 0.05, negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    write(f"{{image: map.pgm, origin: [10, 20, {math.pi / 2}], {keys}}}", "map.yaml")
    scenario = "{map: map.yaml, agents: {a: {robot: turtlebot3_burger, pose: [9, 21, 0]}}}"
    walls = build(write(scenario))[0].find("model[@name='map-walls']")
    (box,) = walls.findall("link/collision")
    x, y, _, _, _, yaw = numbers(walls, "pose")
    centre = complex(x, y) + complex(*numbers(box, "pose")[:2]) * cmath.exp(1j * yaw)
    assert centre == pytest.approx(10 - 1.9 + 22.75j)
    assert numbers(box, "geometry/box/size")[:2] == [0.5, 0.2]


def test_obstacles_become_bodies_and_a_moving_one_has_its_velocity(build, write):
    obstacles = "obstacles: [{box: [1, 2, 4, 3]}, {circle: [5, 6, 0.3], velocity: [0.5, -1]}]"
    world, *_ = build(write(PAIR + obstacles))
    box, circle = (world.find(f"model[@name='obstacle-{number}']") for number in (1, 2))
    assert (numbers(box, "pose")[:2], numbers(box, ".//size")[:2]) == ([2.5, 2.5], [3, 1])
    assert (box.findtext("static"), circle.findtext("static")) == ("true", "false")
    assert numbers(circle, ".//radius") == [0.3]
    assert numbers(circle, "plugin/initial_linear") == [0.5, -1, 0]


def test_a_users_model_is_copied_for_each_robot_with_topics_of_its_own(build, write, tmp_path):
    (tmp_path / "rover").mkdir()
    mesh = write("", "rover/body.dae")
    write(MODEL, "rover/model.sdf")
    defaults = "{robot: turtlebot3_burger, simulated_robot: {model: rover}}"
    world, bridge, _ = build(write(PAIR.replace("{robot: turtlebot3_burger}", defaults)))
    assert numbers(world, "model[@name='b']/pose") == [23, -10, 0.3, 0, 0, 3.14]
    assert world.findtext("model[@name='b']//uri") == str(mesh)
    gazebo_topics = [each["gz_topic_name"] for each in bridge.values()]
    assert len(set(gazebo_topics)) == len(gazebo_topics) == 9


def test_a_users_world_and_bridge_are_completed_and_not_overridden(build, write):
    own = f'<model name="a"><pose>20 -9 0 0 0 0</pose>{DRIVE.format("/left")}</model>'
    path = write(WORLD.format(f'<model name="hay"/>{own}'), "barn.sdf")
    entry = "ros_type_name: nav_msgs/msg/Odometry, gz_type_name: gz.msgs.Odometry"
    write(f"- {{ros_topic_name: /a/odom, gz_topic_name: /ekf, {entry}, lazy: true}}", "bridge.yaml")
    world, bridge, warnings = build(write(PAIR), "--world", path, "--speed", 2)
    assert [each.get("name") for each in world.findall("model")] == ["hay", "a", "b"]
    assert numbers(world, "physics/real_time_factor") == [2]
    assert "SceneBroadcaster" in systems(world)
    assert bridge["a/cmd_vel"]["gz_topic_name"] == "/left"
    assert (bridge["/a/odom"]["gz_topic_name"], bridge["/a/odom"]["lazy"]) == ("/ekf", True)
    assert not {"a/odom", "a/scan"} & set(bridge)
    assert "a is not at its 'pose'" in warnings
    assert "b is not" not in warnings


def test_completing_a_complete_world_changes_nothing_in_it(build, agreement, tmp_path):
    world, bridge, _ = build("formation")
    (tmp_path / "out").rename(tmp_path / "first")
    again, bridge_again, warnings = build("formation", "--world", tmp_path / "first")
    assert ElementTree.tostring(again) == ElementTree.tostring(world)
    assert bridge_again == bridge
    assert "warning" not in warnings


def test_edits_are_replaced_only_with_force(build, agreement, tmp_path):
    build("office")
    build("office")
    (tmp_path / "out/bridge.yaml").write_text("mine")
    before = (tmp_path / "out/world.sdf").read_text()
    status, _, errors = agreement("world", "march", "-o", tmp_path / "out")
    assert (status, (tmp_path / "out/world.sdf").read_text()) == (2, before)
    assert "--force" in errors
    assert "tb6/scan" in build("march", "--force")[1]


def test_what_gazebo_does_not_simulate_gets_a_warning(build, write):
    keys = "pose_source: amcl, simulated_robot: {drift: [0.1, 0], lidar: {beams: 90}}"
    world, _, warnings = build(write(f"agents: {{a: {{robot: jackal, {keys}}}}}"))
    assert "does not simulate simulated_robot.drift\n" in warnings
    assert "gives the true pose to a" in warnings
    assert numbers(world, ".//samples") == [90]


def test_a_label_with_markup_never_reaches_the_world(build, write):
    label = "\"</model><plugin name='x'/>\""
    path = write(f"agents: {{{label}: {{robot: jackal}}}}")
    world, *_ = build(path)
    assert world.find(f"model[@name='{load_scenario(path).names[0]}']") is not None
    assert world.find(".//plugin[@name='x']") is None


SHARED = "".join(f'<model name="{name}">{DRIVE.format("cmd_vel")}</model>' for name in "ab")
ENTRY = "- {topic_name: x, ros_type_name: a, gz_type_name: b"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "w.sdf: cannot be read"),
        ({"w.sdf": "<sdf>\n<world>\n</sdf>"}, "w.sdf:3: this is not valid XML"),
        ({"w.sdf": "<robot/>"}, "this is URDF"),
        ({"w.sdf": MODEL}, "has no <world>"),
        ({"w.sdf": '<!DOCTYPE s [<!ENTITY a "b">]><sdf/>'}, "w.sdf:1: SDF has no entities"),
        ({"w.sdf": "<a>" * 5000}, "nested too deeply"),
        ({"w.sdf": WORLD.format(SHARED)}, "a and b both take their commands"),
        ({"bridge.yaml": "a: b"}, "expected a list"),
        ({"bridge.yaml": "- {topic_name: x}"}, "bridge.yaml:1: [0]: 'ros_type_name' is missing"),
        ({"bridge.yaml": ENTRY + ", direction: gz_to_ros}"}, "Did you mean 'GZ_TO_ROS'"),
        ({"bridge.yaml": ENTRY + ", ros_topic_name: a b}"}, "'a b' is not a topic name"),
    ],
)
def test_a_bad_world_or_bridge_is_refused_with_its_place(agreement, write, files, message):
    if "bridge.yaml" in files:
        write(WORLD.format(""), "w.sdf")
    for name, text in files.items():
        write(text, name)
    folder = write(PAIR).parent
    options = "--world", folder / "w.sdf", "-o", folder / "out"
    status, _, errors = agreement("world", folder / "fleet.yaml", *options)
    assert (status, (folder / "out").exists()) == (2, False)
    assert message in errors


@pytest.mark.parametrize(
    ("keys", "model", "message"),
    [
        ("robot: jackal", "<sdf><model/></sdf>", "has no DiffDrive or MecanumDrive system"),
        ("robot: holonomic", MODEL, "has no MecanumDrive system"),
        ("robot: jackal, scan: required", MODEL.replace("gpu_lidar", "imu"), "has no gpu_lidar"),
        ("robot: jackal", "", "m.sdf:1: this is not valid XML"),
    ],
)
def test_a_model_that_cannot_be_the_robot_is_refused(agreement, write, keys, model, message):
    write(model, "m.sdf")
    path = write(f"agents:\n  a: {{{keys}, simulated_robot: {{model: m.sdf}}}}")
    status, _, errors = agreement("world", path, "-o", path.parent / "out")
    assert status == 2
    assert "fleet.yaml:2: agents.a.simulated_robot.model" in errors
    assert message in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nominal", "--gazebo"], "Gazebo simulates only robots"),
        (["office", "--gazebo", "--real"], "Leave out --real"),
        (["office", "--gazebo", "--speed", "nan"], "speed: give a real-time factor"),
        (["office", "--gui"], "Add --gazebo"),
    ],
)
def test_run_refuses_what_gazebo_cannot_do(agreement, arguments, message):
    status, _, errors = agreement("run", *arguments)
    assert status == 2
    assert message in errors


def test_run_says_how_to_install_a_missing_gazebo(agreement, monkeypatch, tmp_path):
    pytest.importorskip("rclpy", reason="rclpy is not installed; see the extra [ros]")
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, errors = agreement("run", "office", "--gazebo")
    assert status == 1
    assert "there is no `gz` on the PATH" in errors
    assert "make gazebo" in errors
