"""Drives each robot briefly for ``agreement doctor --move``: one at a time, and only with room."""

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
from ...navigation.planning.static_map import static_layer_of
from ...robot.profile import Robot
from ...scenario.model import Scenario
from ..transport.command_publisher import ZERO, CommandPublisher
from ..transport.qos import STREAM
from ..transport.subscriptions import take
from ..transport.ticking import TickingNode
from .clock import DoctorClock
from .finding import Finding
from .measured import findings_of
from .probe import AgentProbe

#: Seconds between commands.
_PERIOD = 0.05
#: Seconds between polls of the robot's pose.
_POLL_PERIOD = 0.004
#: Seconds to wait for DDS to match the driver.
_MATCH_TIMEOUT = 10.0
#: The number of zero commands that end a drive, so that one arrives even over a lossy link.
_ZERO_COMMANDS = 6


class _SimulationInterruptedError(DriveError):
    """The simulation was paused or reset during a drive."""


class CalibrationDrive:
    """Drives and measures a scenario's robots.

    Create it early, so that it has time to notice agents that are running.
    """

    def __init__(self, node: TickingNode, clock: DoctorClock, scenario: Scenario) -> None:
        self._clock = clock
        self._node = node
        self._scenario = scenario
        self._statuses = {
            name: node.listen(String, node.topic(f"{name}/status"), STREAM)
            for name in scenario.names
        }
        self._running_agent: str | None = None

    def findings(
        self, probes: Sequence[AgentProbe], earlier: Sequence[Finding]
    ) -> Iterator[Finding]:
        """Drive each robot that can safely be driven, and yield the findings.

        ``earlier`` holds the findings from listening. A robot with a fault among them is not
        driven.
        """
        faults = [finding for finding in earlier if finding.level == "fault"]
        for index, (probe, robot) in enumerate(zip(probes, self._scenario.robots, strict=True)):
            name = probe.agent.name
            if any(finding.agent == name or finding.check == "place" for finding in faults):
                yield Finding(name, "motion", "warning", "not moved", "Mend the faults first.")
            elif reason := self._fleet_runs():
                yield Finding(
                    name, "motion", "fault", f"not moved: {reason}", "Stop the fleet first."
                )
            elif reason := self._lack_of_room(index, probes):
                remedy = f"Give it {REACH:g} m of free floor all round."
                yield Finding(name, "motion", "fault", f"not moved: {reason}", remedy)
            else:
                try:
                    yield from findings_of(name, robot, self._drive(probe, robot))
                except _SimulationInterruptedError as error:
                    yield Finding(name, "motion", "fault", str(error), "Let it run, and try again.")
                except DriveError as error:
                    remedy = (
                        "Check its motors, command_topic, pose source, pose_scale and deadband."
                    )
                    yield Finding(name, "motion", "fault", str(error), remedy)

    def _fleet_runs(self) -> str | None:
        """Return a message if any agent has been seen running, or else None."""
        for name, subscription in self._statuses.items():
            with contextlib.suppress(ValueError):
                message = take(subscription)
                if message and decode(Status, message.data).state in ("running", "holding"):
                    self._running_agent = f"the agent of {name} is running"
        return self._running_agent

    def _lack_of_room(self, index: int, probes: Sequence[AgentProbe]) -> str | None:
        """Return why the robot with this index has too little room to drive, or None."""
        scenario, robots = self._scenario, self._scenario.robots
        positions = []
        for other, probe in enumerate(probes):
            if probe.start_pose:
                positions.append(probe.start_pose.pose[:2])
            elif robots[other].pose_source == "odom" or scenario.gives_pose(other):
                positions.append(probe.agent.pose[:2])
            else:
                return f"nothing says where {probe.agent.name} stands"
        x, y = positions[index]
        needed = REACH + robots[index].radius + scenario.safety.margin
        for other, position in enumerate(positions):
            distance = math.dist((x, y), position)
            if other != index and distance < needed + robots[other].radius:
                return f"{scenario.names[other]} is only {distance:.2f} m away"
        left, right, bottom, top = scenario.safety.arena or (-math.inf, math.inf) * 2
        if (wall := min(x - left, right - x, y - bottom, top - y)) < needed:
            return f"the edge of safety.arena is only {wall:.2f} m away"
        if (lidar := probes[index].lidar) and lidar.nearest < needed:
            return f"its lidar sees something only {lidar.nearest:.2f} m away"
        plan = static_map(scenario)
        if plan and (wall := static_layer_of(plan).distance(np.array([complex(x, y)]))[0]) < needed:
            return f"a wall of the map is only {wall:.2f} m away"
        return None

    def _drive(self, probe: AgentProbe, robot: Robot) -> Measurement:
        probe.stop_advertising()
        publisher = CommandPublisher(
            self._node, self._node.topic(robot.command_topic), robot.command_type
        )
        deadline = time.monotonic() + _MATCH_TIMEOUT
        while problem := publisher.connect():
            if time.monotonic() > deadline:
                raise DriveError(problem)
            time.sleep(_PERIOD)
        probe.listen()
        drive = Calibration(robot, self._scenario.safety.speed_of(robot))
        clock = self._clock
        next_command, resets = clock.now(), clock.resets
        try:
            while drive.result is None:
                for pose in probe.listen():
                    drive.read(pose, clock.now())
                if clock.is_simulated and (clock.resets > resets or not clock.simulation_runs()):
                    raise _SimulationInterruptedError("the simulation was paused or reset")
                if (now := clock.now()) >= next_command:
                    if reason := self._fleet_runs():
                        raise DriveError(reason)
                    publisher.send(drive.tick(now))
                    next_command = max(next_command + _PERIOD, now)
                time.sleep(_POLL_PERIOD)
        finally:
            for _ in range(_ZERO_COMMANDS):
                publisher.send(ZERO)
                time.sleep(_PERIOD)
            publisher.flush()
        return drive.result
