"""The coordinator node."""

from __future__ import annotations

import json
import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from ...fleet.coordinator.io import Answer, Incoming
from ...fleet.coordinator.machine import PERIOD, RECORDING_LAG, CoordinatorMachine
from ...fleet.coordinator.states import CoordinatorState
from ...fleet.messages import BEACON_TOPIC, MEMORY_TOPIC, SCENARIO_TOPIC, TOPICS, new_session
from ...fleet.requests import GOAL_TOPIC
from ..names import add_namespace
from ..transport.command_publisher import flush
from ..transport.conversions import goal_from_ros
from ..transport.qos import BACKLOG, LATCHED, LATCHED_LOG, RELIABLE, STREAM
from ..transport.requests import RequestTopics
from ..transport.subscriptions import drain_arrays, drain_texts, take
from ..transport.ticking import TickingNode
from .diagnostics import diagnostics_to_ros
from .gazebo_world import GazeboWorld
from .markers import FloorMarkers, goal_to_ros, markers_to_ros
from .run_log import RunLog
from .scenario_setting import read_scenario

_EXIT_STATUS = {CoordinatorState.DONE: 0, CoordinatorState.FAILED: 1}


class Coordinator(TickingNode):
    """Connects a ``CoordinatorMachine`` to ROS, and displays and records the fleet's state.

    Options are passed to ``TickingNode``.
    """

    period = PERIOD
    tick_offset = 0.8
    service_period = 0.0

    def __init__(self, **options: Any) -> None:
        super().__init__("coordinator", **options)
        self._scenario = scenario = read_scenario(self)
        simulated = self.read_parameter("simulated", False, "Whether the plants are simulated.")
        self._floor = FloorMarkers(scenario, simulated=simulated)
        self._machine = machine = CoordinatorMachine(
            scenario,
            new_session(),
            time.monotonic(),
            simulated=simulated,
            autostart=self.read_parameter("autostart", False, "Start once every agent is ready."),
        )
        self._handover_file = self.read_parameter(
            "handover", "", "A file to make if the run goes on without it."
        )
        in_gazebo = self.read_parameter("gazebo", False, "Whether Gazebo gives the true poses.")
        self._gazebo = GazeboWorld(self, scenario) if in_gazebo else None
        true_poses = self._gazebo.true_poses if self._gazebo else None
        self._run_log = RunLog(self, scenario, machine.roster, true_poses, real=not simulated)
        self._notices = {
            part: self.create_publisher(String, topic, LATCHED) for part, topic in TOPICS.items()
        }
        self._memories = self.listen(String, MEMORY_TOPIC, LATCHED_LOG)
        self._run_notices = self.listen(String, TOPICS["run"], BACKLOG)
        self._beacons = self.listen(Float64MultiArray, BEACON_TOPIC, BACKLOG)
        self._operators = RequestTopics(self)
        self._goals = self.listen(PoseStamped, GOAL_TOPIC, STREAM)
        names = scenario.names
        self._outputs = [self.listen(Float64MultiArray, f"{n}/output", BACKLOG) for n in names]
        self._statuses = [self.listen(String, f"{name}/status", BACKLOG) for name in names]
        self._disagreement = self.create_publisher(Float64, "coordinator/disagreement", RELIABLE)
        self._markers = self.create_publisher(MarkerArray, "coordinator/markers", RELIABLE)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._scenario_publisher = self.create_publisher(String, SCENARIO_TOPIC, LATCHED)
        self._scenario_publisher.publish(String(data=json.dumps(scenario.document)))
        self._create_trigger("start", machine.start)
        self._create_trigger("stop", lambda _: machine.stop())
        self._create_trigger("reanchor", machine.reanchor)
        self._live_parameters = machine.parameters
        self._parameter_revision = 0
        self._syncing = False
        for name, value in self._live_parameters.items():
            descriptor = ParameterDescriptor(dynamic_typing=True)
            self.declare_parameter(name, value, descriptor, ignore_override=True)
        self.add_on_set_parameters_callback(self._on_set_parameters)
        self._send()

    def tick(self, elapsed: int) -> None:
        """Pass the new messages to the state machine, and publish its output."""
        now = time.monotonic()
        machine = self._machine
        machine.tick(now, elapsed, self._collect())
        if self._gazebo:
            is_running = machine.fleet_runs or machine.state is CoordinatorState.DONE
            self._gazebo.update(machine.t, is_running=is_running)
        if (goal := take(self._goals)) is not None:
            machine.set_goal(now, goal_from_ros(goal), frame=goal.header.frame_id)
        self._send()
        self._sync_parameters()
        running = machine.state is CoordinatorState.RUNNING
        is_wanted = running and self._disagreement.get_subscription_count()
        if is_wanted and (disagreement := machine.present_disagreement(now)) is not None:
            self._disagreement.publish(Float64(data=disagreement))
        subscribers = self._markers.get_subscription_count() if self._scenario.axes == 2 else 0
        floor = self._floor.due(now, machine.t, subscribers)
        if subscribers:
            scenario, run, topology = self._scenario, machine.shared.run, machine.shared.topology
            markers = markers_to_ros(scenario, machine.roster, topology, now)
            markers.markers += goal_to_ros(scenario, run, topology.absent) + floor
            self._markers.publish(markers)
        self.exit_status = _EXIT_STATUS.get(machine.state)

    def wait(self) -> None:
        """Keep listening between the ticks of a slow simulation."""
        self.tick(0)

    def pause(self) -> None:
        """Keep listening while simulated time stands still."""
        self.tick(0)

    def rewind(self) -> None:
        """Tell the machine that simulated time has jumped back."""
        self._machine.rewind()

    def close(self, signal_number: int | None) -> None:
        """Close the recording, and stop the fleet on Ctrl-C.

        On any other signal the fleet keeps running, so that a new coordinator can take over.
        """
        now = time.monotonic()
        machine = self._machine
        if signal_number == signal.SIGINT and machine.fleet_runs:
            machine.stop()
            self._send()
        elif (
            signal_number not in (None, signal.SIGINT)
            and self._handover_file
            and self.exit_status is None
        ):
            Path(self._handover_file).touch()
        flush(self._notices["run"])
        if machine.shared.run.epoch and machine.state is not CoordinatorState.FAILED:
            machine.listen(now, self._collect())
            self._run_log.close(machine.t, lambda outputs: machine.disagreement(outputs, now))
            if self._run_log.has_failed and signal_number in (None, signal.SIGINT):
                self.exit_status = 1

    def _collect(self) -> Incoming:
        return Incoming(
            outputs=dict(enumerate(map(drain_arrays, self._outputs))),
            statuses=dict(enumerate(map(drain_texts, self._statuses))),
            beacons=[array.data for array in drain_arrays(self._beacons)],
            memories=drain_texts(self._memories),
            notices=drain_texts(self._run_notices),
            requests=self._operators.collect(),
        )

    def _send(self) -> None:
        now = time.monotonic()
        machine = self._machine
        run_log = self._run_log
        outgoing = machine.take_outgoing(now)
        # The recording is opened first, so that a failure ends the node before any agent starts.
        if outgoing.recording:
            t, resume = outgoing.recording
            run_log.open(t, np.array(machine.shared.run.offsets), resume=resume)
        for part, text in outgoing.notices.items():
            self._notices[part].publish(String(data=text))
        self._operators.answer(outgoing.replies)
        for entry in outgoing.entries:
            run_log.event(entry.t, entry.message, bad=entry.is_warning)
        run_log.change(outgoing.changes)
        self.write_log(outgoing.log)
        if outgoing.heartbeat and self._diagnostics.get_subscription_count():
            diagnostics = diagnostics_to_ros(machine.roster, now, self.fleet_namespace)
            diagnostics.header.stamp = self.stamp()
            self._diagnostics.publish(diagnostics)
        if outgoing.heartbeat and machine.state is CoordinatorState.RUNNING:
            run_log.record(machine.t - RECORDING_LAG)
            run_log.show(machine.t, machine.present_disagreement(now))

    def _create_trigger(self, name: str, handler: Callable[[float], Answer]) -> None:
        """Create a Trigger service whose handler takes the time on the steady clock."""

        def callback(_: Any, response: Any) -> Any:
            response.success, text = handler(time.monotonic())
            response.message = add_namespace(self.fleet_namespace, text)
            self._send()
            return response

        self.create_service(Trigger, f"coordinator/{name}", callback)

    def _on_set_parameters(self, parameters: list[Any]) -> Any:
        """Pass a user's parameter changes to the state machine, which may refuse them."""
        values = {
            parameter.name: parameter.value
            for parameter in parameters
            if parameter.name in self._live_parameters
        }
        if self._syncing or not values:
            return SetParametersResult(successful=True)
        success, reason = self._machine.set_parameters(values)
        self._send()
        return SetParametersResult(
            successful=success, reason=add_namespace(self.fleet_namespace, reason)
        )

    def _sync_parameters(self) -> None:
        """Update the ROS parameters from the fleet's state, which events and takeovers change."""
        if self._parameter_revision == self._machine.shared.revision:
            return
        previous = self._live_parameters
        self._live_parameters = self._machine.parameters
        self._parameter_revision = self._machine.shared.revision
        self._syncing = True
        try:
            changed = [
                name for name, value in self._live_parameters.items() if value != previous[name]
            ]
            self.set_parameters(
                [Parameter(name, value=self._live_parameters[name]) for name in changed]
            )
        finally:
            self._syncing = False
