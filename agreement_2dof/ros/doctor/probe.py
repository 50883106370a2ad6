"""What the doctor can tell of one agent by listening."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, LivelinessPolicy
from std_msgs.msg import Float64MultiArray

from ...fleet.samples import is_finite
from ...robot.estimation.pose_estimator import SHORT_GAP, PoseEstimator
from ...robot.kinematics import Pose
from ...scenario.model import Agent, Scenario
from ...scenario.survey import StartPose
from ..transport.command_publisher import NAME_NOT_YET_DISCOVERED, drivers
from ..transport.conversions import COMMAND_TYPES, type_name
from ..transport.poses import Amcl, pose_source
from ..transport.qos import BACKLOG, RELIABLE
from ..transport.subscriptions import drain_arrays
from ..transport.ticking import TickingNode
from .finding import Finding
from .scan_probe import ScanProbe

_NETWORK = "Start its driver, and check its namespace, ROS_DOMAIN_ID and the network."
#: The share of a robot's readings that may be outliers before that is a fault.
_MOST_OUTLIERS = 0.25


class AgentProbe:
    """Listens to one agent's plant or driver, and judges what it has heard.

    Args:
        node: The doctor's node.
        scenario: The fleet.
        agent: The one to examine.
    """

    def __init__(self, node: TickingNode, scenario: Scenario, agent: Agent) -> None:
        self._node, self._scenario, self.agent = node, scenario, agent
        robot = agent.robot
        self._source = pose_source(node, robot, qos=BACKLOG) if robot else None
        if self._source:
            self._topic, self._kind = self._source.topic, self._source.message_type
        else:
            self._topic, self._kind = node.topic(f"{agent.name}/measurement"), Float64MultiArray
            self._measurements = node.listen(self._kind, self._topic, BACKLOG)
        self._check = "pose" if robot else "measurement"
        self._amcl = Amcl(node, robot) if robot and robot.pose_source == "amcl" else None
        self._command_topic = node.topic(robot.command_topic if robot else f"{agent.name}/command")
        self._command_types = COMMAND_TYPES if robot else {"array": Float64MultiArray}
        self._advertised: Any = None
        self._estimator = self.localiser = None
        if robot:
            self._estimator = PoseEstimator(robot, agent.pose, scenario.safety, scenario.period)
            self.localiser = self._estimator.localiser
        self.lidar = ScanProbe(node, scenario, robot) if robot and robot.scan != "none" else None
        self._arrivals: list[float] = []
        self._skews: list[float] = []
        self._alarm: str | None = None

    @property
    def stand(self) -> StartPose | None:
        """Where a robot says that it stands."""
        estimator = self._estimator
        return StartPose(estimator.pose, estimator.height) if estimator and estimator.pose else None

    def listen(self) -> list[Pose]:
        """Take what has arrived, and return a robot's readings that were not outliers."""
        estimator, admitted = self._estimator, []
        if self.lidar:
            self.lidar.listen()
        if not (self._source and estimator):
            for array in drain_arrays(self._measurements):
                data, offset = array.data, array.offset
                self._arrivals.append(time.monotonic())
                if len(data) - offset != self._scenario.axes or not is_finite(data):
                    self._alarm = f"it is not {self._scenario.axes} finite number(s)"
            return []
        for reading in itertools.islice(iter(self._source.reading, None), BACKLOG.depth):
            self._arrivals.append(time.monotonic())
            self._skews.append(reading.stamp - time.time())
            estimator.step(self._arrivals[-1], 1, reading)
            self._alarm = estimator.take_fault() or self._alarm
            admitted += [reading.pose] * estimator.fresh
        if self._amcl and self._arrivals and (fix := self._amcl.fix()):
            estimator.localiser.correct(fix.pose, fix.stamp)
        estimator.locate(time.monotonic())
        return admitted

    def missing(self) -> list[str]:
        """Return the parts that it should have, and that have not been found so far."""
        names = [each.node_name for each in drivers(self._node, self._command_topic)]
        lacks = {
            "readings": len(self._arrivals) < 2,
            "fix": self._amcl and self.localiser and self.localiser.unfixed,
            "scans": self.lidar and not self.lidar.heard,
            "driver": not names,
            # Until its node has a name, a watchdog or a recorder passes for a driver.
            "names": NAME_NOT_YET_DISCOVERED in names,
            "watchdog": self._unguarded(),
        }
        return [part for part, lacking in lacks.items() if lacking]

    def ask(self) -> None:
        """Ask AMCL for a fix, and a discovery server for the driver, if either is still missing.

        A server tells only of the topics that a client has, so the command topic is advertised.
        Nothing is sent on it.
        """
        if self._amcl and self.localiser and self.localiser.unfixed:
            self._amcl.ask()
        if not (self._advertised or drivers(self._node, self._command_topic)):
            kinds, robot = self._command_types, self.agent.robot
            kind = kinds.get(robot.command_type if robot else "") or next(iter(kinds.values()))
            self._advertised = self._node.create_publisher(kind, self._command_topic, RELIABLE)

    def withdraw(self) -> None:
        """Leave the command topic, since one process can have only one type on it."""
        if self._advertised:
            self._node.destroy_publisher(self._advertised)
            self._advertised = None

    def findings(self) -> Iterator[Finding]:
        """Yield the verdicts on its readings, its command topic, its lidar and its clock."""
        yield Finding(self.agent.name, self._check, *self._stream())
        yield Finding(self.agent.name, "command", *self._driver())
        if self.lidar:
            yield Finding(self.agent.name, "scan", *self.lidar.verdict(self.stand))
        if self._skews:
            skew = float(np.median(self._skews))
            mend = "Agents ignore it, but TF, Nav2 and bags do not. Synchronise it with chrony."
            verdict = ("ok", "") if abs(skew) < 0.5 else ("warning", mend)
            days = f" ({skew / 86400:+.0f} days)" if abs(skew) > 86400 else ""
            yield Finding(
                self.agent.name, "clock", verdict[0], f"{skew:+.3f} s from ours{days}", verdict[1]
            )

    def _stream(self) -> tuple[str, str, str]:
        topic, robot = self._topic, self.agent.robot
        publishers = self._node.get_publishers_info_by_topic(topic)
        types = {publisher.topic_type for publisher in publishers}
        if types and type_name(self._kind) not in types:
            return (
                "fault",
                f"{topic} is {min(types)}, not {type_name(self._kind)}",
                "Set pose_source, or the topic.",
            )
        by_tf = robot is not None and robot.pose_source == "tf"
        if by_tf and self._source and publishers and len(self._arrivals) < 2:
            mend = "Start its driver and its localiser, and check map_frame and base_frame."
            return "fault", self._source.trouble or "", mend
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
            return "fault", silent, _NETWORK + self._alike(self._kind)
        if self._alarm:
            return "fault", f"{topic}: {self._alarm}", "Mend its source before any start."
        outliers = self._estimator.outliers if self._estimator else 0
        if self._estimator and outliers > _MOST_OUTLIERS * len(self._arrivals):
            why = (
                self._estimator.objection or f"{outliers} of {len(self._arrivals)} poses are false"
            )
            why, _, mend = why.partition("; ")
            mend = f"{mend[0].upper()}{mend[1:]}." if mend else "Mend its source before any start."
            return "fault", f"{topic}: {why}", mend
        if self._amcl and self.localiser and self.localiser.unfixed:
            detail = f"{self._amcl.topic}: {self.localiser.unfixed}"
            return "fault", detail, "Start AMCL, and give it an initial pose."
        return self._regularity(outliers)

    def _regularity(self, outliers: int) -> tuple[str, str, str]:
        topic, robot = self._topic, self.agent.robot
        rate = (len(self._arrivals) - 1) / max(self._arrivals[-1] - self._arrivals[0], 1e-3)
        gaps = np.diff([*self._arrivals, time.monotonic()])
        detail = f"{topic} at {rate:.1f} Hz, longest gap {gaps.max():.2f} s"
        if self.stand:
            (x, y, yaw), height = self.stand
            detail += f", at ({x:.2f}, {y:.2f}) facing {math.degrees(yaw):.0f}°"
            detail += f", {height:.2f} m up" if abs(height) > 0.005 else ""
        too_long = gaps > (robot.pose_timeout if robot else self._scenario.timeout)
        mend = "Raise the rate, mend the network, or raise the timeout."
        if too_long.any() and (
            not robot or too_long.sum() > 1 or too_long[-1] or gaps.max() > SHORT_GAP
        ):
            return "fault", detail, f"Such gaps stop it. {mend}"
        if too_long.any():
            return "warning", detail, f"It holds in such a gap, and stops if they recur. {mend}"
        if outliers:
            mend = "They are dropped, but stop it if they recur. Look for hidden markers."
            return "warning", f"{detail}, {outliers} false poses", mend
        return "ok", detail, ""

    def _driver(self) -> tuple[str, str, str]:
        robot, topic, kinds = self.agent.robot, self._command_topic, self._command_types
        words = {type_name(kind): word for word, kind in kinds.items()}
        listeners = drivers(self._node, topic)
        if not listeners:
            return "fault", f"nothing listens on {topic}", _NETWORK + self._alike(*kinds.values())
        wanted = robot.command_type if robot else "auto"
        fitting = [
            each
            for each in listeners
            if each.topic_type in words and wanted in ("auto", words[each.topic_type])
        ]
        if not fitting:
            found = listeners[0].topic_type
            mend = (
                f"Set command_type to {words[found]}, or to auto."
                if found in words
                else "Set command_topic."
            )
            return "fault", f"{topic} takes {found}, which is not what the scenario sends", mend
        if all(_asks_too_much(each.qos_profile) for each in fitting):
            mend = "Make the driver's subscription volatile, with no deadline or liveliness lease."
            return "fault", f"{topic} asks for a QoS that commands do not offer", mend
        detail = f"{fitting[0].node_name} takes {fitting[0].topic_type} on {topic}"
        if self._unguarded():
            return "warning", detail, f"It has no timeout of its own. {self._watchdog_mend()}"
        return "ok", detail, ""

    def _watchdog_mend(self) -> str:
        namespace = self._node.fleet_namespace
        arguments = f"name:={self.agent.name} agent:=false" + f" namespace:={namespace}" * bool(
            namespace
        )
        command = f"ros2 launch agreement_2dof robot.launch.py scenario:=SCENARIO {arguments}"
        return f"For a watchdog, run this on the robot: `{command}`."

    def _unguarded(self) -> bool:
        """Whether it is a robot that needs a watchdog, and none is seen."""
        robot = self.agent.robot
        if not robot or robot.command_timeout:
            return False
        listeners = self._node.get_subscriptions_info_by_topic(self._command_topic)
        return all(each.node_name != "watchdog" for each in listeners)

    def _alike(self, *kinds: type) -> str:
        """Name the topics of the right type that the scenario does not use."""
        names = set(map(type_name, kinds))
        used = {
            self._node.topic(topic)
            for r in self._scenario.robots
            for topic in (r.command_topic, r.odom_topic, r.pose_topic, r.tf_topic)
        }
        found = [
            t
            for t, types in self._node.get_topic_names_and_types()
            if names & set(types) and t not in used
        ]
        return f" Of this type there is: {', '.join(found[:5])}." if found and used else ""


def _asks_too_much(qos: Any) -> bool:
    """Commands are reliable and volatile. Discovery reports no deadline as a huge one."""
    timed = any(
        0 < limit.nanoseconds < 1e18 for limit in (qos.deadline, qos.liveliness_lease_duration)
    )
    manual = qos.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC
    return timed or manual or qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
