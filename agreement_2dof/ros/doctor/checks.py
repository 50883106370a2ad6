"""The doctor's node, and the checks that it makes."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import rclpy
from rclpy.qos import DurabilityPolicy, LivelinessPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray

from ...fleet.samples import is_finite
from ...runtime.robots.localiser import Localiser
from ...scenario.model import Agent, Scenario
from ...scenario.robots import overlapping
from ..names import addressed
from ..transport.commander import drivers
from ..transport.conversions import COMMAND_TYPES, array_from_ros, type_name
from ..transport.poses import Amcl, pose_source
from ..transport.qos import BACKLOG, RELIABLE
from ..transport.ticking import TickingNode, drain
from .finding import Finding

_NETWORK = "Start its driver, and check its namespace, ROS_DOMAIN_ID and the network."
#: Parts of the listening time. After each, the doctor asks for what it has not heard.
_ROUNDS = 8


def examine(scenario: Scenario, seconds: float, namespace: str) -> list[Finding]:
    """Return the findings of ``seconds`` of listening to ``scenario``'s fleet in ``namespace``."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = TickingNode(f"agreement_doctor_{os.getpid()}", context=context, namespace=namespace)
        probes = [AgentProbe(node, scenario, agent) for agent in scenario.agents]
        for _ in range(_ROUNDS):
            _listen(probes, seconds / _ROUNDS)
            for probe in probes:
                probe.ask()
        findings = [finding for probe in probes for finding in probe.findings()]
        node.destroy_node()
    finally:
        context.try_shutdown()
    placed = [
        (p.agent, p.agent.robot, p.localiser.pose)
        for p in probes
        if p.localiser and p.localiser.pose
    ]
    places = np.array([pose[:2] for _, _, pose in placed]).reshape(-1, 2)
    if pair := overlapping(places, np.array([robot.radius for _, robot, _ in placed if robot])):
        first, second = (placed[at][0].name for at in pair)
        mend = "Give each its 'pose', or put them on their marks and call /coordinator/reanchor."
        detail = f"on one spot with {second}"
        findings.append(Finding(first, "place", "fault", detail, addressed(namespace, mend)))
    return findings


def _listen(probes: list[AgentProbe], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(0.005)
        for probe in probes:
            probe.listen()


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
        self._advertised = False
        self.localiser = Localiser(robot, agent.pose, robot.max_speed) if robot else None
        self._arrivals: list[float] = []
        self._skews: list[float] = []
        self._alarm: str | None = None

    def listen(self) -> None:
        """Take the readings that have arrived."""
        if not (self._source and self.localiser):
            for data, offset in map(array_from_ros, drain(self._measurements)):
                self._arrivals.append(time.monotonic())
                if len(data) - offset != self._scenario.axes or not is_finite(data):
                    self._alarm = f"it is not {self._scenario.axes} finite number(s)"
            return
        for reading in itertools.islice(iter(self._source.reading, None), BACKLOG.depth):
            self._arrivals.append(time.monotonic())
            self._skews.append(reading.stamp - time.time())
            self.localiser.read(reading.pose, reading.stamp, self._arrivals[-1])
            self._alarm = self.localiser.take_alarm() or self._alarm
        if self._amcl and self._arrivals and (fix := self._amcl.fix()):
            self.localiser.correct(fix.pose, fix.stamp)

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
            self._node.create_publisher(kind, self._command_topic, RELIABLE)
            self._advertised = True

    def findings(self) -> Iterator[Finding]:
        """Yield the verdicts on its readings, its command topic and its clock."""
        yield Finding(self.agent.name, self._check, *self._stream())
        yield Finding(self.agent.name, "command", *self._driver())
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
        if self._amcl and self.localiser and self.localiser.unfixed:
            detail = f"{self._amcl.topic}: {self.localiser.unfixed}"
            return "fault", detail, "Start AMCL, and give it an initial pose."
        rate = (len(self._arrivals) - 1) / max(self._arrivals[-1] - self._arrivals[0], 1e-3)
        gap = float(np.diff([*self._arrivals, time.monotonic()]).max())
        detail = f"{topic} at {rate:.1f} Hz, longest gap {gap:.2f} s"
        if self.localiser and (pose := self.localiser.pose):
            detail += f", at ({pose[0]:.2f}, {pose[1]:.2f}) facing {math.degrees(pose[2]):.0f}°"
        if gap > (robot.pose_timeout if robot else self._scenario.timeout):
            return (
                "fault",
                detail,
                "Such a gap stops it. Raise the rate, mend the network, or raise the timeout.",
            )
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
        guarded = any(
            each.node_name == "watchdog"
            for each in self._node.get_subscriptions_info_by_topic(topic)
        )
        if robot and not robot.command_timeout and not guarded:
            return (
                "warning",
                detail,
                "It has no timeout of its own. Run robot.launch.py on it, for the watchdog.",
            )
        return "ok", detail, ""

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
