"""Connects the models of a world to the fleet's ROS topics.

The functions here complete a model in place, and return the connections that the bridge needs.
"""

from __future__ import annotations

from xml.etree.ElementTree import Element

from ...robot.profile import Robot
from . import bridge, sdf
from .bridge import Connection, connection

#: The drives whose topics are known.
DRIVES = "DiffDrive", "MecanumDrive"
#: The lowest rate of odometry, Hz. A slow agent's pose must not go stale for the lack of it.
_MIN_ODOMETRY_RATE = 40.0
#: The lowest rate of the true poses, Hz. Contacts are judged by them.
_MIN_TRUTH_RATE = 20.0


def true_pose_topic(name: str) -> str:
    """Return the ROS topic of a robot's true pose, relative to the fleet's namespace."""
    return f"{name}/ground_truth"


def obstacle_topics(index: int) -> tuple[str, str]:
    """Return the ROS topics of a moving obstacle's velocity command and of its true pose."""
    prefix = f"coordinator/obstacle_{index + 1}"
    return f"{prefix}/cmd_vel", f"{prefix}/ground_truth"


def find_lidar(model: Element) -> Element | None:
    """Return a model's first lidar, or None."""
    kinds = "gpu_lidar", "gpu_ray"
    return next((each for each in model.iter("sensor") if each.get("type") in kinds), None)


def remove_topics(model: Element) -> None:
    """Remove the topics of a model's drive and lidar, so that each copy can get its own."""
    for part in sdf.find_system(model, *DRIVES), find_lidar(model):
        if part is not None:
            part[:] = [child for child in part if child.tag not in ("topic", "odom_topic")]


def wire_robot(model: Element, name: str, robot: Robot, rate: float) -> list[Connection]:
    """Make a robot's model publish its true pose, and return its connections.

    Topics that the model names are kept. A model that only includes another file is assumed to
    have Gazebo's default topics, and no lidar.

    Args:
        model: A ``model`` or an ``include`` element.
        name: The name of the robot's agent, and of the model.
        robot: The robot's profile, adapted to Gazebo.
        rate: The fleet's control rate, Hz.
    """
    odometry_rate = max(2 * rate, _MIN_ODOMETRY_RATE)
    commands, odometry = f"/model/{name}/cmd_vel", f"/model/{name}/odometry"
    if (drive := sdf.find_system(model, *DRIVES)) is not None:
        commands = _set_default(drive, "topic", commands)
        odometry = _set_default(drive, "odom_topic", odometry)
        _set_default(drive, "odom_publish_frequency", f"{odometry_rate:g}")
    truth = _publish_true_pose(model, name, max(rate, _MIN_TRUTH_RATE))
    twist = bridge.TWIST_STAMPED if robot.command_type == "twist_stamped" else bridge.TWIST
    connections = [
        connection(robot.command_topic, commands, twist),
        connection(true_pose_topic(name), truth, bridge.POSE),
    ]
    if robot.pose_source == "odom":
        connections.append(connection(robot.odom_topic, odometry, bridge.ODOMETRY))
    elif robot.pose_source == "mocap":
        connections.append(connection(robot.pose_topic, truth, bridge.POSE))
    else:
        shared = _publish_shared_odometry(model, name, odometry_rate)
        connections.append(connection(robot.odom_topic, shared, bridge.ODOMETRY))
    if robot.scan != "none" and (lidar := find_lidar(model)) is not None:
        scans = _set_default(lidar, "topic", f"/model/{name}/scan")
        connections.append(connection(robot.scan_topic, scans, bridge.SCAN))
    return connections


def wire_obstacle(model: Element, name: str, index: int) -> list[Connection]:
    """Make a moving obstacle wait for the coordinator's commands, and return its connections."""
    control = _system(model, "VelocityControl", "velocity-control")
    sdf.set_text(control, "initial_linear", (0, 0, 0))
    commands, truth = obstacle_topics(index)
    return [
        connection(
            commands, _set_default(control, "topic", f"/model/{name}/cmd_vel"), bridge.TWIST
        ),
        connection(truth, _publish_true_pose(model, name, _MIN_TRUTH_RATE), bridge.POSE),
    ]


def _publish_true_pose(model: Element, name: str, rate: float) -> str:
    """Make a model publish its own pose and no other, and return the topic.

    Fortress cannot be told the topic, so any other publisher of poses is replaced.
    """
    if (other := sdf.find_system(model, "PosePublisher")) is not None:
        model.remove(other)
    publisher = sdf.system(
        "PosePublisher",
        "pose-publisher",
        publish_link_pose=False,
        publish_model_pose=True,
        # Fortress needs this for the model's own pose. It would also publish any nested model's.
        publish_nested_model_pose=model.tag == "model" and model.find("model") is None,
        update_frequency=rate,
    )
    model.append(publisher)
    return f"/model/{name}/pose"


def _publish_shared_odometry(model: Element, name: str, rate: float) -> str:
    """Make a model publish its true pose as odometry, and return the topic."""
    publisher = _system(model, "OdometryPublisher", "odometry-publisher")
    _set_default(publisher, "odom_publish_frequency", f"{rate:g}")
    return _set_default(publisher, "odom_topic", f"/model/{name}/shared_odometry")


def _system(model: Element, name: str, library: str) -> Element:
    """Return one of a model's systems, which is added if the model lacks it."""
    plugin = sdf.find_system(model, name)
    if plugin is None:
        model.append(plugin := sdf.system(name, library))
    return plugin


def _set_default(parent: Element, tag: str, text: str) -> str:
    """Return the text of a child, which is first set to ``text`` if it has none."""
    text = sdf.text_of(parent, tag) or text
    sdf.set_text(parent, tag, text)
    return text
