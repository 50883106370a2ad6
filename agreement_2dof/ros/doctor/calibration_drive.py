"""The doctor's drives: one robot at a time, and only where it has room."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np
from std_msgs.msg import String

from ...fleet.calibration import REACH, Calibration, DriveError, Measurement
from ...fleet.messages import Status
from ...fleet.records import decode
from ...formation.static_maps import static_map
from ...navigation.planning.static_map import walls_of
from ...robot.profile import Robot
from ...scenario.model import Scenario
from ..transport.command_publisher import ZERO, CommandPublisher
from ..transport.qos import STREAM
from ..transport.subscriptions import take
from ..transport.ticking import TickingNode
from .finding import Finding
from .measured import findings_of
from .probe import AgentProbe

#: Seconds between commands.
_PERIOD = 0.05
#: Seconds between looks for a reading.
_POLL_PERIOD = 0.004
#: Seconds to wait for DDS to match the driver.
_MATCH_TIMEOUT = 10.0
#: Zeros that end a drive, so that a lossy link still carries one.
_ZEROS = 6


class CalibrationDrive:
    """Drives the robots of ``scenario`` from ``node``. Make it early, to hear the agents."""

    def __init__(self, node: TickingNode, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        self._statuses = {
            name: node.listen(String, node.topic(f"{name}/status"), STREAM)
            for name in scenario.names
        }
        self._busy: str | None = None

    def findings(self, probes: Sequence[AgentProbe], found: Sequence[Finding]) -> Iterator[Finding]:
        """Yield what driving shows of each robot of ``probes``, of which ``found`` is known."""
        faults = [each for each in found if each.level == "fault"]
        for at, (probe, robot) in enumerate(zip(probes, self._scenario.robots, strict=True)):
            name = probe.agent.name
            if any(each.agent == name or each.check == "place" for each in faults):
                yield Finding(name, "motion", "warning", "not moved", "Mend the faults first.")
            elif why := self._fleet_runs():
                yield Finding(name, "motion", "fault", f"not moved: {why}", "Stop the fleet first.")
            elif why := self._lack_of_room(at, probes):
                mend = f"Give it {REACH:g} m of free floor all round."
                yield Finding(name, "motion", "fault", f"not moved: {why}", mend)
            else:
                try:
                    yield from findings_of(name, robot, self._drive(probe, robot))
                except DriveError as error:
                    mend = "Check its motors, command_topic, pose source, pose_scale and deadband."
                    yield Finding(name, "motion", "fault", str(error), mend)

    def _fleet_runs(self) -> str | None:
        for name, subscription in self._statuses.items():
            with contextlib.suppress(ValueError):
                message = take(subscription)
                if message and decode(Status, message.data).state in ("running", "holding"):
                    self._busy = f"the agent of {name} is running"
        return self._busy

    def _lack_of_room(self, at: int, probes: Sequence[AgentProbe]) -> str | None:
        scenario, robots = self._scenario, self._scenario.robots
        places = []
        for other, probe in enumerate(probes):
            if probe.stand:
                places.append(probe.stand.pose[:2])
            elif robots[other].pose_source == "odom" or scenario.gives_pose(other):
                places.append(probe.agent.pose[:2])
            else:
                return f"nothing says where {probe.agent.name} stands"
        (x, y), needed = places[at], REACH + robots[at].radius + scenario.safety.margin
        for other, place in enumerate(places):
            if other != at and (apart := math.dist((x, y), place)) < needed + robots[other].radius:
                return f"{scenario.names[other]} is only {apart:.2f} m away"
        left, right, bottom, top = scenario.safety.arena or (-math.inf, math.inf) * 2
        if (wall := min(x - left, right - x, y - bottom, top - y)) < needed:
            return f"the edge of safety.arena is only {wall:.2f} m away"
        if (lidar := probes[at].lidar) and lidar.nearest < needed:
            return f"its lidar sees something only {lidar.nearest:.2f} m away"
        plan = static_map(scenario)
        if plan and (wall := walls_of(plan).distance(np.array([complex(x, y)]))[0]) < needed:
            return f"a wall of the map is only {wall:.2f} m away"
        return None

    def _drive(self, probe: AgentProbe, robot: Robot) -> Measurement:
        probe.withdraw()
        publisher = CommandPublisher(
            self._node, self._node.topic(robot.command_topic), robot.command_type
        )
        deadline = time.monotonic() + _MATCH_TIMEOUT
        while trouble := publisher.connect():
            if time.monotonic() > deadline:
                raise DriveError(trouble)
            time.sleep(_PERIOD)
        probe.listen()
        drive, due = Calibration(robot, self._scenario.safety.speed_of(robot)), time.monotonic()
        try:
            while drive.result is None:
                for pose in probe.listen():
                    drive.read(pose, time.monotonic())
                if (now := time.monotonic()) >= due:
                    if why := self._fleet_runs():
                        raise DriveError(why)
                    publisher.send(drive.tick(now))
                    due = max(due + _PERIOD, now)
                time.sleep(_POLL_PERIOD)
        finally:
            for _ in range(_ZEROS):
                publisher.send(ZERO)
                time.sleep(_PERIOD)
            publisher.flush()
        return drive.result
