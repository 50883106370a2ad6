"""The plant simulator node. Agents reach it over the same topics as real plants and robots."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Empty
from visualization_msgs.msg import MarkerArray

from ...arrays import Array
from ...fleet.messages import DONE, OVERTIME, RUNNING, Run, fleet_id, new_session
from ...fleet.notices import NoticeReader
from ...fleet.samples import Inbox, Sample, is_finite
from ...robot.kinematics import Pose
from ...robot.profile import Robot
from ...scenario.model import Agent
from ...simulation.lidars import Lidars
from ...simulation.linear_plants import LinearPlants
from ...simulation.plants import disturbance, simulated_world
from ...simulation.sensors import Sensor
from ..transport.conversions import COMMAND_TYPES, numbers_to_ros, pose_stream
from ..transport.notices import NoticeTopics
from ..transport.poses import fix_service
from ..transport.qos import LATCHED, RELIABLE, STREAM
from ..transport.scans import scan_to_ros
from ..transport.serialized import array_to_bytes, pose_to_bytes, twist_from_bytes
from ..transport.subscriptions import take, take_array
from ..transport.ticking import TickingNode
from .markers import returns_to_ros
from .scenario_setting import read_scenario

#: The longest stall after which the simulation catches up fully, s. It is also the longest wait for
#: the agents' first commands.
_MAX_CATCH_UP = 0.5
#: Seconds between updates of the marker that shows the lidars' returns.
_MARKER_PERIOD = 0.5


class PlantSimulator(TickingNode):
    """Simulates every agent's plant or robot.

    A plant subscribes to ``<name>/command`` and publishes ``<name>/measurement``. While the fleet
    is not running, a plant is frozen and has no sensor noise. A robot uses the topics of its driver
    and its lidar, and follows commands at any time. Options are passed to ``TickingNode``.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("plant_simulator", **options)
        self._scenario = scenario = read_scenario(self)
        self.period = scenario.period
        self._world = simulated_world(scenario)
        simulated, real = (fleet_id(scenario.fingerprint, simulated=s) for s in (True, False))
        self._topics = NoticeTopics(self)
        self._notices = NoticeReader({simulated, real}, scenario.names, scenario.axes)
        self._ports = [
            _RobotPort(self, agent.robot, Sensor(scenario, index))
            if agent.robot
            else _PlantPort(self, agent, simulated)
            for index, agent in enumerate(scenario.agents)
        ]
        self._scans = {
            index: self.create_publisher(LaserScan, robot.truth.scan_topic, STREAM)
            for index, robot in enumerate(scenario.simulated_robots)
            if robot.lidar
        }
        self._lidars = Lidars(scenario) if self._scans else None
        if self._lidars:
            self._markers = self.create_publisher(MarkerArray, "plant_simulator/markers", RELIABLE)
        self._last_marker = -math.inf
        self._commands = np.zeros((3 if scenario.robots else scenario.axes, len(self._ports), 1))
        self._injection = scenario.injection
        self._run = Run()
        self._steps = 0
        #: The ticks since the run's phase changed, and the agents that have sent no command since.
        self._ticks_waited = 0
        self._awaited: set[int] = set()

    def tick(self, elapsed: int) -> None:
        """Read the commands, advance the world by ``elapsed`` ticks, and publish the sensors."""
        self._follow_notices()
        for index, port in enumerate(self._ports):
            if (command := port.command(elapsed * self.period)) is not None:
                self._commands[:, index, 0] = command
                self._awaited.discard(index)
        # Time starts with the agents' first commands, so that their start-up delay has no effect.
        self._ticks_waited += elapsed
        waiting = self._awaited and self._ticks_waited * self.period < _MAX_CATCH_UP
        running = self._run.phase == RUNNING and not waiting
        if running or self._scenario.robots:
            for _ in range(min(elapsed, math.ceil(_MAX_CATCH_UP / self.period))):
                t = self._steps * self.period
                push = disturbance(self._scenario, self._injection, t)
                self._world.step(self._commands, *((push, t) if running else (None, None)))
                if running:
                    self._steps += 1
        yaw = self._world.yaw
        if yaw is None and not self._notices.connected:
            return  # without measurements, no agent reports ready before a start can arrive here
        t = self._steps * self.period
        stamp = self.stamp()
        world = self._world
        outputs = world.measured if running and isinstance(world, LinearPlants) else world.outputs
        for index, (port, output) in enumerate(
            zip(self._ports, outputs[:, :, 0].T.tolist(), strict=True)
        ):
            if isinstance(port, _PlantPort):
                port.publish(output, t)
            elif yaw is not None:
                port.publish(
                    (output[0], output[1], float(yaw[index])), t if running else None, stamp
                )
        if self._lidars and yaw is not None:
            self._publish_scans(self._lidars, yaw, t if running else None, stamp)

    def _publish_scans(self, lidars: Lidars, yaw: Array, t: float | None, stamp: Any) -> None:
        positions = self._world.outputs[:, :, 0].T @ [1, 1j]
        now = time.monotonic()
        for index, scan in enumerate(lidars.scans(positions, yaw, t)):
            if scan is not None:
                message = scan_to_ros(scan, LaserScan())
                message.header.stamp = stamp
                message.header.frame_id = f"{self._scenario.names[index]}/base_scan"
                self._scans[index].publish(message)
        if now - self._last_marker > _MARKER_PERIOD and self._markers.get_subscription_count():
            self._last_marker = now
            points = lidars.returns(positions, yaw, self._steps * self.period)
            self._markers.publish(returns_to_ros(points, self._scenario.frame))

    def _follow_notices(self) -> None:
        """Follow the coordinator's notices: the run's phase, its time and its disturbances."""
        current, _ = self._notices.read(self._topics.collect())
        for notice in current:
            self._injection = notice.noise or self._injection
            if notice.run is None:
                continue
            if notice.run.phase != self._run.phase:
                self._ticks_waited = 0
                self._awaited = set(range(len(self._ports)))
            if (
                notice.run.phase != self._run.phase
                or abs(notice.run.t - self._steps * self.period) > 0.4
            ):
                self._steps = round(notice.run.t / self.period)
            self._run = notice.run
        overdue = self._steps * self.period > (self._scenario.duration or math.inf) + OVERTIME
        if self._run.phase == DONE or overdue:
            self.exit_status = 0


class _PlantPort:
    """The command and measurement topics of one simulated plant."""

    def __init__(self, node: TickingNode, agent: Agent, fleet: int) -> None:
        self._subscription = node.listen(Float64MultiArray, f"{agent.name}/command", STREAM)
        self._publisher = node.create_publisher(
            Float64MultiArray, f"{agent.name}/measurement", RELIABLE
        )
        self._inbox = Inbox(fleet, len(agent.initial))
        self._fleet = fleet
        self._session = new_session()
        self._sequence = 0

    def command(self, seconds: float) -> Any:
        array = take_array(self._subscription)
        sample = array and self._inbox.admit(array)
        return sample and sample.values

    def publish(self, output: list[float], t: float) -> None:
        self._sequence += 1
        sample = Sample(self._fleet, self._session, self._sequence, t, (), output)
        self._publisher.publish(array_to_bytes(sample.as_array()))


class _RobotPort:
    """The topics of one simulated robot's driver.

    The odometry starts at zero and is published by best effort. Commands time out only if the
    robot's profile has a ``command_timeout``.
    """

    def __init__(self, node: TickingNode, robot: Robot, sensor: Sensor) -> None:
        self._command_type = COMMAND_TYPES.get(robot.command_type, COMMAND_TYPES["twist_stamped"])
        self._subscription = node.listen(self._command_type, robot.command_topic, RELIABLE)
        topic, self._pose_type = pose_stream(robot)
        self._publisher = node.create_publisher(self._pose_type, topic, STREAM)
        self._sensor = sensor
        self._fixes = None
        if robot.pose_source == "amcl":
            self._fixes = node.create_publisher(
                PoseWithCovarianceStamped, robot.pose_topic, LATCHED
            )
            node.create_service(
                Empty, fix_service(node.topic(robot.pose_topic)), self._on_fix_request
            )
        self._timeout = robot.command_timeout or math.inf
        self._silence = 0.0

    def command(self, seconds: float) -> Any:
        """Return any new command. The last call was ``seconds`` ago, in the world's time."""
        self._silence += seconds
        data = take(self._subscription, raw=True)
        if data is not None and is_finite(twist := twist_from_bytes(data, self._command_type)):
            self._silence = 0.0
            return twist
        return (0.0, 0.0, 0.0) if self._silence > self._timeout else None

    def publish(self, pose: Pose, t: float | None, stamp: Any) -> None:
        report = self._sensor.report(pose, t)
        if report.reading:
            self._publisher.publish(pose_to_bytes(report.reading, stamp, self._pose_type))
        if self._fixes and report.fix:
            message = PoseWithCovarianceStamped()
            message.header.stamp = stamp
            self._fixes.publish(numbers_to_ros(report.fix, message))

    def _on_fix_request(self, _: Any, response: Any) -> Any:
        self._sensor.request_fix()
        return response
