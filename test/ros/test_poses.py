"""Poses that come from TF and from AMCL, and those that a robot offers."""

import cmath
import importlib.util
import math
import time

import numpy as np
import pytest

from agreement_2dof import RunError, doctor, make_scenario
from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.profile import Robot
from agreement_2dof.ros.bringup.plan import plan
from support import outcomes
from support.floor import STEP, Floor

BURGER = {"robot": "turtlebot3_burger", "pose_timeout": 2}
HAS_TF = importlib.util.find_spec("tf2_ros") is not None


def transform(parent, child, pose, stamp, tilt=0.0):
    from geometry_msgs.msg import TransformStamped
    from scipy.spatial.transform import Rotation

    made = TransformStamped(child_frame_id=child)
    made.header.frame_id = parent
    made.header.stamp.sec, made.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    place, turn = made.transform.translation, made.transform.rotation
    place.x, place.y, place.z = float(pose[0]), float(pose[1]), 0.1
    turn.x, turn.y, turn.z, turn.w = Rotation.from_euler("ZY", [pose[2], tilt]).as_quat().tolist()
    return made


@pytest.fixture
def readings():
    pytest.importorskip("geometry_msgs", reason="rclpy is not installed; see the extra [ros]")
    from agreement_2dof.ros.transport.transforms import TransformReadings

    return TransformReadings(Mounting(Robot(0.1, 0.2, 2.0)))


@pytest.mark.parametrize("yaw", [-3.0, -1.0, 0.0, 2.5])
@pytest.mark.parametrize("tilt", [0.0, 0.3])
def test_a_transform_gives_its_place_and_heading_on_the_floor(readings, yaw, tilt):
    pose, *rest = readings.read(transform("map", "base", (1, -2, yaw), 7.5, tilt), now=0)
    assert (*pose, *rest) == pytest.approx((1, -2, yaw, 7.5, 0.1, tilt), abs=1e-7)


def test_only_a_new_stamp_is_a_reading_so_a_dead_or_static_tree_goes_stale(readings):
    stamps = [0, 0, 5, 5, 6, 2]
    found = [readings.read(transform("map", "base", (1, 2, 3), each), now=0) for each in stamps]
    assert [each and each.stamp for each in found] == [None, None, 5, None, 6, 2]


def test_a_tree_is_forgotten_each_time_that_it_has_given_no_reading_for_long(readings):
    assert [readings.is_stuck(now) for now in (50, 54, 56, 58)] == [False, False, True, False]
    readings.read(transform("map", "base", (1, 2, 3), 5), now=60)
    assert [readings.is_stuck(now) for now in (64, 66, 70, 72)] == [False, True, False, True]


@pytest.mark.skipif(HAS_TF, reason="tf2_ros is installed")
def test_without_tf2_real_robots_are_refused_and_simulated_ones_are_not():
    scenario = make_scenario(agents=2, defaults={**BURGER, "pose_source": "tf"})
    with pytest.raises(RunError, match=r"sudo apt install ros-.*-tf2-ros-py"):
        plan(scenario, real=True)
    assert len(plan(scenario)) == 4


class Tree:
    """map, odom, footprint and base of one robot on a floor. The last link is static."""

    def __init__(self, lab, floor, name, topic, prefix):
        from tf2_msgs.msg import TFMessage

        from agreement_2dof.ros.transport.qos import LATCHED

        self._floor, self._at, self._prefix = floor, list(floor.drivers).index(name), prefix
        self._moving = lab.ros.create_publisher(TFMessage, topic, 100)
        fixed = transform(f"{prefix}footprint", f"{prefix}base_link", (0.1, 0, math.pi / 2), 1)
        lab.ros.create_publisher(TFMessage, f"{topic}_static", LATCHED).publish(
            TFMessage(transforms=[fixed])
        )
        self.localised, self.clock = True, 5000.0
        lab.ros.create_timer(
            STEP, lambda: self._moving.publish(TFMessage(transforms=self._links()))
        )

    def _links(self):
        x, y, yaw = self._floor.physics.poses[self._at]
        footprint = complex(x, y) - 0.1 * cmath.exp(1j * (yaw - math.pi / 2))
        counted, now = (footprint - (3 + 4j)) * cmath.exp(-1j), self.clock + self._floor.t
        wheels = counted.real, counted.imag, yaw - math.pi / 2 - 1
        odom = f"{self._prefix}odom"
        # Nav2's AMCL dates its transform this far ahead.
        fixes = [transform("map", odom, (3, 4, 1), now + 1.0)] if self.localised else []
        return [*fixes, transform(odom, f"{self._prefix}footprint", wheels, now)]


@pytest.mark.ros
@pytest.mark.skipif(not HAS_TF, reason="tf2_ros is not installed, and is not on PyPI")
def test_robots_gather_on_a_shared_tree_and_on_their_own(lab, monkeypatch):
    floor = Floor(lab, {"a": [10, 0, 1], "b": [13, 1, 2], "c": [11, 3, -2]})
    trees = [
        Tree(lab, floor, *names)
        for names in [("a", "/tf", "a/"), ("b", "/tf", "b/"), ("c", "/c/tf", "")]
    ]
    agents, defaults = {"a": {}, "b": {}, "c": {"tf_topic": "tf"}}, {**BURGER, "pose_source": "tf"}
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    mistyped = make_scenario(agents=agents | {"b": {"base_frame": "bsae"}}, defaults=defaults)
    poses = [each for each in doctor(mistyped, seconds=3) if each.check == "pose"]
    assert [each.level for each in poses] == ["ok", "fault", "ok"]
    assert "(11.00, 3.00) facing -115°" in poses[2].detail
    assert "no transform from map to bsae on /tf" in poses[1].detail

    lab.planned(make_scenario(agents=agents, defaults=defaults), real=True, without=["watchdog"])
    lab.start_fleet()
    lab.wait(lambda: floor.drivers["c"].command[0])
    trees[2].localised = False
    lab.wait(lambda: "stale" in lab.status("c")["fault"] and floor.drivers["c"].command == (0, 0))
    trees[2].localised, trees[2].clock = True, 100.0  # it comes back with its clock set back
    lab.wait(lambda: lab.status("c")["sensing"])
    lab.start_fleet()
    lab.wait(lambda: outcomes.gathered(floor.history[-1]) and floor.at_rest())
    outcomes.assert_burgers_gathered(np.array(floor.history))
    assert lab.output("c") == pytest.approx(floor.history[-1][2], abs=0.01)


@pytest.mark.ros
def test_a_simulated_robot_on_tf_needs_no_tf2(lab):
    keys = {"pose": [5, 5, 0], "leader": [6, 5], "pose_source": "tf"}
    lab.planned(make_scenario(agents={"a": keys}, defaults=BURGER))
    lab.wait(lambda: lab.output("a") == pytest.approx([6, 5], abs=0.05))


@pytest.mark.ros
def test_an_old_amcl_fix_places_no_robot_and_a_new_one_is_asked_for(lab):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from std_msgs.msg import Float64MultiArray
    from std_srvs.srv import Empty

    from agreement_2dof.ros.transport.qos import LATCHED

    floor = Floor(lab, {"a": [5, 5, 0]})
    floor.drivers["a"].origin = np.array([4.0, 5.0, 0.0])
    publisher = lab.ros.create_publisher(PoseWithCovarianceStamped, "/a/amcl_pose", LATCHED)

    def fix(x, age=0):
        message = PoseWithCovarianceStamped()
        message.header.stamp.sec = int(time.time()) - 200 * 86400 - age
        message.pose.pose.position.x, message.pose.pose.position.y = x, 5.0
        publisher.publish(message)

    fix(4.76, age=5)
    outputs = lab.heard(Float64MultiArray, "/a/output")
    lab.planned(make_scenario(agents=["a"], defaults={**BURGER, "pose_source": "amcl"}), real=True)
    lab.wait(lambda: "older than its odometry" in lab.call("start").message)
    assert not outputs
    lab.ros.create_service(Empty, "/a/request_nomotion_update", lambda _, done: fix(5.0) or done)
    assert lab.output("a") == pytest.approx([5, 5])


@pytest.mark.ros
def test_a_robot_offers_its_pose_and_its_filtered_reference_in_the_shared_frame(lab):
    from geometry_msgs.msg import PoseStamped

    poses, references = (
        lab.heard(PoseStamped, f"/a/agent/{each}") for each in ("pose", "reference")
    )
    keys = {"robot": "holonomic", "pose": [5, 7, 1], "leader": [5.4, 7], "map_frame": "hall"}
    protocol = {"network_filter": {"num": [1], "den": [3, 1]}}
    scenario = make_scenario(agents={"a": keys}, protocol=protocol)
    # The agent has to discover this node before the run starts.
    lab.planned(scenario, only="a")
    lab.status("a")
    lab.planned(scenario, without=["agent"])
    lab.wait(lambda: len(references) > 80)
    assert {each.header.frame_id for each in poses + references} == {"hall"}
    place, turn = poses[0].pose.position, poses[0].pose.orientation
    assert (place.x, place.y, turn.z, turn.w) == pytest.approx((5, 7, math.sin(0.5), math.cos(0.5)))
    assert poses[-1].pose.position.x > 5.2
    assert abs(poses[-1].header.stamp.sec - time.time()) < 600
    # Each tick of 0.05 s takes the same share of the way that is left, once it is up to speed.
    left = 5.4 - np.array([each.pose.position.x for each in references[20:80]])
    assert np.median(left[1:] / left[:-1]) == pytest.approx(math.exp(-0.05 / 3), abs=1e-3)
