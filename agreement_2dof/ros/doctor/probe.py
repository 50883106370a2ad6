"""Checks one agent's plant or driver by listening to its topics."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, LivelinessPolicy
from std_msgs.msg import Float64MultiArray

from ...fleet.samples import is_finite
from ...robot.estimation.estimate import Estimate, HealthLevel
from ...robot.estimation.glitches import SHORT_GAP
from ...robot.estimation.pose_estimator import PoseEstimator
from ...robot.kinematics import Pose
from ...scenario.model import Agent, Scenario
from ...scenario.start_poses import StartPose
from ..transport.command_publisher import NAME_NOT_YET_DISCOVERED, drivers
from ..transport.conversions import COMMAND_TYPES, type_name
from ..transport.poses import Amcl, pose_source
from ..transport.qos import BACKLOG, RELIABLE
from ..transport.subscriptions import drain_arrays
from ..transport.ticking import TickingNode
from .clock import DoctorClock
from .finding import Finding
from .scan_probe import ScanProbe

_NETWORK_REMEDY = "Start its driver, and check its namespace, ROS_DOMAIN_ID and the network."
#: The fraction of a robot's readings that may be outliers before that is a fault.
_MAX_OUTLIER_FRACTION = 0.25


class AgentProbe:
    """Listens to one agent's plant or driver, and reports findings about it."""

    def __init__(
        self, node: TickingNode, clock: DoctorClock, scenario: Scenario, agent: Agent
    ) -> None:
        self._clock = clock
        self._node = node
        self._scenario = scenario
        self.agent = agent
        robot = agent.robot
        self._source = pose_source(node, robot, qos=BACKLOG) if robot else None
        if self._source:
            self._topic = self._source.topic
            self._message_type = self._source.message_type
        else:
            self._topic = node.topic(f"{agent.name}/measurement")
            self._message_type = Float64MultiArray
            self._measurements = node.listen(self._message_type, self._topic, BACKLOG)
        self._check_name = "pose" if robot else "measurement"
        self._amcl = Amcl(node, robot) if robot and robot.pose_source == "amcl" else None
        self._command_topic = node.topic(robot.command_topic if robot else f"{agent.name}/command")
        self._command_types = COMMAND_TYPES if robot else {"array": Float64MultiArray}
        self._command_publisher: Any = None
        self._estimator: PoseEstimator | None = None
        if robot:
            self._estimator = PoseEstimator(robot, agent.pose, scenario.safety, scenario.period)
        self._pose: Pose | None = None
        self.lidar = (
            ScanProbe(node, clock, scenario, robot) if robot and robot.scan != "none" else None
        )
        self._arrivals: list[float] = []
        self._clock_offsets: list[float] = []
        self._fault: str | None = None
        #: The stamp of a robot's latest reading, s, or 0 before the first.
        self.last_stamp = 0.0

    @property
    def start_pose(self) -> StartPose | None:
        """The robot's pose and height according to its readings, or None before the first one."""
        estimator = self._estimator
        return StartPose(self._pose, estimator.height) if estimator and self._pose else None

    def listen(self) -> list[Pose]:
        """Read the messages that have arrived, and return a robot's poses that are not outliers."""
        estimator = self._estimator
        admitted = []
        if self.lidar:
            self.lidar.listen()
        if not (self._source and estimator):
            for array in drain_arrays(self._measurements):
                data, offset = array.data, array.offset
                self._arrivals.append(self._clock.now())
                if len(data) - offset != self._scenario.axes or not is_finite(data):
                    self._fault = f"it is not {self._scenario.axes} finite number(s)"
            return []
        for reading in itertools.islice(iter(self._source.reading, None), BACKLOG.depth):
            self._arrivals.append(self._clock.now())
            self._clock_offsets.append(reading.stamp - self._clock.stamp())
            self.last_stamp = reading.stamp
            estimate = estimator.update(self._arrivals[-1], 1, reading)
            self._take_estimate(estimate)
            if estimate.is_fresh:
                admitted.append(reading.pose)
        if self._amcl and self._arrivals and (fix := self._amcl.fix()):
            self._take_estimate(estimator.update(self._clock.now(), 0, None, fix))
        return admitted

    def _take_estimate(self, estimate: Estimate) -> None:
        self._pose = estimate.pose
        if estimate.health.level >= HealthLevel.FAULT:
            self._fault = estimate.health.reason

    def _missing_fix(self) -> str | None:
        """Return why AMCL has not yet placed the robot in the shared frame, if it has not."""
        if self._estimator is None:
            return None
        level, reason = self._estimator.origin_health
        return reason if level is HealthLevel.UNAVAILABLE else None

    def missing(self) -> list[str]:
        """Return the names of the expected parts that have not been found yet."""
        names = [endpoint.node_name for endpoint in drivers(self._node, self._command_topic)]
        lacks = {
            "readings": len(self._arrivals) < 2,
            "fix": self._missing_fix(),
            "scans": self.lidar and not self.lidar.has_scans,
            "driver": not names,
            # Until its node's name is discovered, a watchdog or a recorder looks like a driver.
            "names": NAME_NOT_YET_DISCOVERED in names,
            "watchdog": self._lacks_watchdog(),
        }
        return [part for part, lacking in lacks.items() if lacking]

    def ask_for_missing(self) -> None:
        """Ask AMCL for a fix, and a discovery server for the driver, if either is still missing.

        A discovery server reports only the topics on which a client has an endpoint, so the command
        topic is advertised. Nothing is published on it.
        """
        if self._amcl and self._missing_fix():
            self._amcl.request_fix()
        if not (self._command_publisher or drivers(self._node, self._command_topic)):
            message_types, robot = self._command_types, self.agent.robot
            message_type = message_types.get(robot.command_type if robot else "") or next(
                iter(message_types.values())
            )
            self._command_publisher = self._node.create_publisher(
                message_type, self._command_topic, RELIABLE
            )

    def stop_advertising(self) -> None:
        """Remove the command publisher, since a process can use only one type on a topic."""
        if self._command_publisher:
            self._node.destroy_publisher(self._command_publisher)
            self._command_publisher = None

    def findings(self) -> Iterator[Finding]:
        """Yield the findings about the readings, the command topic, the lidar and the clock."""
        yield Finding(self.agent.name, self._check_name, *self._check_readings())
        yield Finding(self.agent.name, "command", *self._check_driver())
        if self.lidar:
            yield Finding(self.agent.name, "scan", *self.lidar.check(self.start_pose))
        if self._clock_offsets:
            offset_seconds = float(np.median(self._clock_offsets))
            fix = (
                "Give it use_sim_time" if self._clock.is_simulated else "Synchronise it with chrony"
            )
            remedy = f"Agents ignore it, but TF, Nav2 and bags do not. {fix}."
            level, remedy = ("ok", "") if abs(offset_seconds) < 0.5 else ("warning", remedy)
            days = f" ({offset_seconds / 86400:+.0f} days)" if abs(offset_seconds) > 86400 else ""
            reference = "/clock" if self._clock.is_simulated else "ours"
            detail = f"{offset_seconds:+.3f} s from {reference}{days}"
            yield Finding(self.agent.name, "clock", level, detail, remedy)

    def _check_readings(self) -> tuple[str, str, str]:
        """Return the level, detail and remedy for the pose or measurement topic."""
        topic, robot = self._topic, self.agent.robot
        publishers = self._node.get_publishers_info_by_topic(topic)
        types = {publisher.topic_type for publisher in publishers}
        if types and type_name(self._message_type) not in types:
            return (
                "fault",
                f"{topic} is {min(types)}, not {type_name(self._message_type)}",
                "Set pose_source, or the topic.",
            )
        by_tf = robot is not None and robot.pose_source == "tf"
        if by_tf and self._source and publishers and len(self._arrivals) < 2:
            remedy = "Start its driver and its localiser, and check map_frame and base_frame."
            return "fault", self._source.trouble or "", remedy
        if len(publishers) > 1 and not by_tf:
            return (
                "fault",
                f"{len(publishers)} nodes publish {topic}",
                "Give each robot its own namespace.",
            )
        if len(self._arrivals) < 2:
            silent = (
                f"{topic} is advertised but silent" if publishers else f"nothing publishes {topic}"
            )
            return "fault", silent, _NETWORK_REMEDY + self._suggest_topics(self._message_type)
        if self._fault:
            return "fault", f"{topic}: {self._fault}", "Mend its source before any start."
        outliers = self._estimator.outliers if self._estimator else 0
        if self._estimator and outliers > _MAX_OUTLIER_FRACTION * len(self._arrivals):
            reason = (
                self._estimator.reading_health.reason
                or f"{outliers} of {len(self._arrivals)} poses are false"
            )
            reason, _, remedy = reason.partition("; ")
            remedy = (
                f"{remedy[0].upper()}{remedy[1:]}."
                if remedy
                else "Mend its source before any start."
            )
            return "fault", f"{topic}: {reason}", remedy
        if self._amcl and self._missing_fix():
            detail = f"{self._amcl.topic}: {self._missing_fix()}"
            return "fault", detail, "Start AMCL, and give it an initial pose."
        return self._check_rate(outliers)

    def _check_rate(self, outliers: int) -> tuple[str, str, str]:
        """Return the level, detail and remedy for the rate and the gaps of the readings."""
        topic, robot = self._topic, self.agent.robot
        rate = (len(self._arrivals) - 1) / max(self._arrivals[-1] - self._arrivals[0], 1e-3)
        gaps = np.diff([*self._arrivals, self._clock.now()])
        detail = f"{topic} at {rate:.1f} Hz, longest gap {gaps.max():.2f} s"
        if self.start_pose:
            (x, y, yaw), height = self.start_pose
            detail += f", at ({x:.2f}, {y:.2f}) facing {math.degrees(yaw):.0f}°"
            detail += f", {height:.2f} m up" if abs(height) > 0.005 else ""
        too_long = gaps > (robot.pose_timeout if robot else self._scenario.timeout)
        remedy = "Raise the rate, mend the network, or raise the timeout."
        if too_long.any() and (
            not robot or too_long.sum() > 1 or too_long[-1] or gaps.max() > SHORT_GAP
        ):
            return "fault", detail, f"Such gaps stop it. {remedy}"
        if too_long.any():
            return "warning", detail, f"It holds in such a gap, and stops if they recur. {remedy}"
        if outliers:
            remedy = "They are dropped, but stop it if they recur. Look for hidden markers."
            return "warning", f"{detail}, {outliers} false poses", remedy
        return "ok", detail, ""

    def _check_driver(self) -> tuple[str, str, str]:
        """Return the level, detail and remedy for the command topic."""
        robot, topic, message_types = self.agent.robot, self._command_topic, self._command_types
        keys_by_type = {type_name(message_type): key for key, message_type in message_types.items()}
        listeners = drivers(self._node, topic)
        if not listeners:
            return (
                "fault",
                f"nothing listens on {topic}",
                _NETWORK_REMEDY + self._suggest_topics(*message_types.values()),
            )
        wanted = robot.command_type if robot else "auto"
        usable = [
            endpoint
            for endpoint in listeners
            if endpoint.topic_type in keys_by_type
            and wanted in ("auto", keys_by_type[endpoint.topic_type])
        ]
        if not usable:
            found = listeners[0].topic_type
            remedy = (
                f"Set command_type to {keys_by_type[found]}, or to auto."
                if found in keys_by_type
                else "Set command_topic."
            )
            return "fault", f"{topic} takes {found}, which is not what the scenario sends", remedy
        if all(_is_incompatible(endpoint.qos_profile) for endpoint in usable):
            remedy = (
                "Make the driver's subscription volatile, with no deadline or liveliness lease."
            )
            return "fault", f"{topic} asks for a QoS that commands do not offer", remedy
        detail = f"{usable[0].node_name} takes {usable[0].topic_type} on {topic}"
        if self._lacks_watchdog():
            return "warning", detail, f"It has no timeout of its own. {self._watchdog_remedy()}"
        return "ok", detail, ""

    def _watchdog_remedy(self) -> str:
        namespace = self._node.fleet_namespace
        arguments = f"name:={self.agent.name} agent:=false"
        if namespace:
            arguments += f" namespace:={namespace}"
        command = f"ros2 launch agreement_2dof robot.launch.py scenario:=SCENARIO {arguments}"
        return f"For a watchdog, run this on the robot: `{command}`."

    def _lacks_watchdog(self) -> bool:
        """Return whether this is a robot that needs a watchdog, and no watchdog has been found."""
        robot = self.agent.robot
        if not robot or robot.command_timeout:
            return False
        listeners = self._node.get_subscriptions_info_by_topic(self._command_topic)
        return all(endpoint.node_name != "watchdog" for endpoint in listeners)

    def _suggest_topics(self, *message_types: type) -> str:
        """Return a sentence that lists the topics of these types that the scenario does not use."""
        names = set(map(type_name, message_types))
        used = {
            self._node.topic(topic)
            for robot in self._scenario.robots
            for topic in (robot.command_topic, robot.odom_topic, robot.pose_topic, robot.tf_topic)
        }
        found = [
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if names & set(types) and topic not in used
        ]
        return f" Of this type there is: {', '.join(found[:5])}." if found and used else ""


def _is_incompatible(qos: Any) -> bool:
    """Return whether a subscription requires more than our reliable, volatile commands offer.

    Discovery reports an unlimited deadline or lease as a huge duration.
    """
    timed = any(
        0 < limit.nanoseconds < 1e18 for limit in (qos.deadline, qos.liveliness_lease_duration)
    )
    manual = qos.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC
    return timed or manual or qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
