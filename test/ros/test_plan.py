"""The process plan, and the messages between nodes. Nothing here starts a node."""

import importlib.util
import math

import pytest
import yaml

from agreement_2dof import InputError, RunError, load_scenario, make_scenario
from agreement_2dof.fleet.agent.spec import AgentSpec
from agreement_2dof.fleet.records import decode, encode
from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.profile import Robot
from agreement_2dof.ros.bringup.environment import confined
from agreement_2dof.ros.bringup.plan import agent_specs, plan


def labels(*arguments, **options):
    return [process.label for process in plan(*arguments, **options)]


def test_a_simulated_fleet_has_a_process_for_each_node():
    agents = [f"agent a{at}" for at in range(1, 6)]
    assert labels(load_scenario("nominal")) == ["coordinator", "plant_simulator", *agents]


def test_a_real_robot_gets_a_watchdog_and_no_simulator():
    assert labels(load_scenario("rendezvous"), real=True, only="tb2") == [
        "agent tb2",
        "watchdog tb2",
    ]


@pytest.mark.parametrize(
    ("robot", "remote", "keeps_stopping"),
    [
        ("turtlebot3_burger", True, True),
        ("turtlebot3_burger", False, False),
        ("create3", True, False),
    ],
)
def test_only_a_watchdog_that_is_a_remote_agents_last_guard_keeps_stopping(
    robot, remote, keeps_stopping
):
    scenario = load_scenario("rendezvous", defaults={"robot": robot})
    *agents, watchdog = plan(scenario, real=True, only="tb2", remote_agents=remote)
    assert len(agents) == (not remote)
    assert watchdog.parameters["tb2"]["keep_stopping"] is keeps_stopping
    assert watchdog.parameters["tb2"]["expects_agent"] is (robot != "create3")


def test_every_agent_of_a_large_fleet_is_in_exactly_one_process():
    scenario = make_scenario(agents=50, graph={"shape": "ring"})
    processes = [process for process in plan(scenario) if process.executable == "agent"]
    assert len(processes) <= 10
    assert tuple(name for process in processes for name in process.parameters) == scenario.names


def test_only_real_robots_wait_for_the_start_service():
    def autostart(**options):
        return plan(load_scenario("rendezvous"), **options)[0].parameters[""]["autostart"]

    assert (autostart(), autostart(real=True), autostart(real=True, start=True)) == (
        True,
        False,
        True,
    )


def test_a_fleet_that_will_not_agree_needs_force():
    scenario = make_scenario(agents=3, graph={"edges": [["a1", "a2"]]})
    with pytest.raises(RunError, match=r"(?s)\{a3\}.*--force"):
        plan(scenario)
    assert len(plan(scenario, force=True)) == 5


def test_an_unknown_node_is_refused():
    with pytest.raises(InputError, match="Did you mean 'coordinator'"):
        plan(load_scenario("nominal"), only="coordinater")


def test_a_path_that_looks_like_yaml_stays_text(tmp_path):
    csv = tmp_path / "1e3: [x] #'\"$(y).csv"
    file = plan(load_scenario("nominal"), csv=csv)[0].arguments(tmp_path)[-1]
    with open(file) as stream:
        assert yaml.safe_load(stream)["/coordinator"]["ros__parameters"]["csv"] == str(csv)


def test_confinement_overrides_what_would_reach_other_machines():
    lab = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "x",
        "ROS_DISCOVERY_SERVER": "x",
    }
    result = confined({**lab, "ROS_DOMAIN_ID": "7"})
    assert result["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert result["ROS_DOMAIN_ID"] == "7"
    assert "x" not in result.values()


def test_simulated_and_real_nodes_of_one_scenario_differ():
    scenario = load_scenario("rendezvous")
    assert len({agent_specs(scenario, ["tb1"], simulated=s)[0].fleet for s in (True, False)}) == 2


@pytest.mark.parametrize("name", ["formation", "mimo", "bad_network", "leader", "pi_classic"])
def test_a_spec_survives_its_trip_as_text(name):
    scenario = load_scenario(name)
    for spec in agent_specs(scenario, scenario.names, simulated=True):
        assert decode(AgentSpec, encode(spec)) == spec


@pytest.mark.skipif(not importlib.util.find_spec("rclpy"), reason="rclpy is not installed")
@pytest.mark.parametrize("yaw", [-3.0, 0.0, 1.0])
def test_poses_survive_conversion(yaw):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    from agreement_2dof.ros.transport import conversions

    mounting = Mounting(Robot(0.1, 0.2, 2.0))
    for message in (Odometry(), PoseStamped()):
        conversions.pose_to_ros((1, 2, yaw), message)
        assert conversions.reading_from_ros(message, mounting).pose == pytest.approx((1, 2, yaw))
    message.pose.orientation.z = message.pose.orientation.w = 0.0
    assert math.isnan(conversions.reading_from_ros(message, mounting).pose[2])
