"""The plant simulator node, which agents reach over topics as they would real plants and robots."""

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

#: Seconds of a stall that the simulation makes up for.
_MOST_CATCH_UP = 0.5
#: Seconds between markers of the lidars' returns.
_SHOW_PERIOD = 0.5


class PlantSimulator(TickingNode):
    """Simulates every agent's plant or robot.

    A plant takes ``<name>/command`` and publishes ``<name>/measurement``, and stands frozen
    and free of sensor noise unless the fleet runs. A robot uses the topics of its driver and its
    lidar, and obeys commands at any time. ``options`` go to ``TickingNode``.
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
            _RobotPort(self, agent.robot, Sensor(scenario, at))
            if agent.robot
            else _PlantPort(self, agent, simulated)
            for at, agent in enumerate(scenario.agents)
        ]
        self._scans = {
            at: self.create_publisher(LaserScan, each.truth.scan_topic, STREAM)
            for at, each in enumerate(scenario.simulated_robots)
            if each.lidar
        }
        self._lidars = Lidars(scenario) if self._scans else None
        if self._lidars:
            self._markers = self.create_publisher(MarkerArray, "plant_simulator/markers", RELIABLE)
        self._shown = -math.inf
        self._commands = np.zeros((3 if scenario.robots else scenario.axes, len(self._ports), 1))
        self._injection, self._run = scenario.injection, Run()
        self._steps = self._waited = 0
        self._awaited: set[int] = set()

    def tick(self, elapsed: int) -> None:
        """Take the commands, advance the world by ``elapsed`` ticks, and publish its outputs."""
        self._obey()
        for at, port in enumerate(self._ports):
            if (command := port.command()) is not None:
                self._commands[:, at, 0] = command
                self._awaited.discard(at)
        # Time starts with the agents' first commands, so that their lateness is not simulated.
        self._waited += elapsed
        late = self._awaited and self._waited * self.period < _MOST_CATCH_UP
        running = self._run.phase == RUNNING and not late
        if running or self._scenario.robots:
            for _ in range(min(elapsed, math.ceil(_MOST_CATCH_UP / self.period))):
                t = self._steps * self.period
                push = disturbance(self._scenario, self._injection, t)
                self._world.step(self._commands, *((push, t) if running else (None, None)))
                self._steps += running
        yaw = self._world.yaw
        if yaw is None and not self._notices.connected:
            return  # the agents must not report ready before a start would reach their plants
        t, stamp = self._steps * self.period, self.stamp()
        world = self._world
        outputs = world.measured if running and isinstance(world, LinearPlants) else world.outputs
        for at, (port, output) in enumerate(
            zip(self._ports, outputs[:, :, 0].T.tolist(), strict=True)
        ):
            if isinstance(port, _PlantPort):
                port.publish(output, t)
            elif yaw is not None:
                port.publish((output[0], output[1], float(yaw[at])), t if running else None, stamp)
        if self._lidars and yaw is not None:
            self._publish_scans(self._lidars, yaw, t if running else None, stamp)

    def _publish_scans(self, lidars: Lidars, yaw: Array, t: float | None, stamp: Any) -> None:
        places, now = self._world.outputs[:, :, 0].T @ [1, 1j], time.monotonic()
        for at, scan in enumerate(lidars.scans(places, yaw, t)):
            if scan is not None:
                message = scan_to_ros(scan, LaserScan())
                message.header.stamp = stamp
                message.header.frame_id = f"{self._scenario.names[at]}/base_scan"
                self._scans[at].publish(message)
        if now - self._shown > _SHOW_PERIOD and self._markers.get_subscription_count():
            self._shown, points = now, lidars.returns(places, yaw, self._steps * self.period)
            self._markers.publish(returns_to_ros(points, self._scenario.frame))

    def _obey(self) -> None:
        current, _ = self._notices.read(self._topics.collect())
        for notice in current:
            self._injection = notice.noise or self._injection
            if notice.run is None:
                continue
            if notice.run.phase != self._run.phase:
                self._waited, self._awaited = 0, set(range(len(self._ports)))
            if (
                notice.run.phase != self._run.phase
                or abs(notice.run.t - self._steps * self.period) > 0.4
            ):
                self._steps = round(notice.run.t / self.period)
            self._run = notice.run
        overdue = self._steps * self.period > (self._scenario.duration or math.inf) + OVERTIME
        if self._run.phase == DONE or overdue:
            self.finished = 0


class _PlantPort:
    def __init__(self, node: TickingNode, agent: Agent, fleet: int) -> None:
        self._subscription = node.listen(Float64MultiArray, f"{agent.name}/command", STREAM)
        self._publisher = node.create_publisher(
            Float64MultiArray, f"{agent.name}/measurement", RELIABLE
        )
        self._inbox = Inbox(fleet, len(agent.initial))
        self._fleet, self._session, self._sequence = fleet, new_session(), 0

    def command(self) -> Any:
        array = take_array(self._subscription)
        sample = array and self._inbox.admit(array)
        return sample and sample.values

    def publish(self, output: list[float], t: float) -> None:
        self._sequence += 1
        sample = Sample(self._fleet, self._session, self._sequence, t, (), output)
        self._publisher.publish(array_to_bytes(sample.as_array()))


class _RobotPort:
    """A driver: odometry from zero and best-effort, and the profile's timeout or none."""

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
            node.create_service(Empty, fix_service(node.topic(robot.pose_topic)), self._owe_fix)
        self._timeout = robot.command_timeout or math.inf
        self._commanded = time.monotonic()

    def command(self) -> Any:
        data = take(self._subscription, raw=True)
        if data is not None and is_finite(twist := twist_from_bytes(data, self._command_type)):
            self._commanded = time.monotonic()
            return twist
        return (0.0, 0.0, 0.0) if time.monotonic() - self._commanded > self._timeout else None

    def publish(self, pose: Pose, t: float | None, stamp: Any) -> None:
        report = self._sensor.report(pose, t)
        if report.reading:
            self._publisher.publish(pose_to_bytes(report.reading, stamp, self._pose_type))
        if self._fixes and report.fix:
            message = PoseWithCovarianceStamped()
            message.header.stamp = stamp
            self._fixes.publish(numbers_to_ros(report.fix, message))

    def _owe_fix(self, _: Any, response: Any) -> Any:
        self._sensor.owe_fix()
        return response
