"""Runs the doctor's node, and the checks that concern the whole fleet."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from ...scenario.model import Scenario
from ...scenario.robots import overlapping
from ...scenario.start_poses import frame_faults, pose_mismatches
from ..names import add_namespace
from ..transport.ticking import TickingNode
from .calibration_drive import CalibrationDrive
from .clock import DoctorClock
from .finding import Finding
from .listening import QUIET_TIME, Listening
from .probe import AgentProbe

#: Seconds of listening, after which the doctor again asks for whatever is still missing.
_ASK_PERIOD = 0.5
#: Seconds between polls of the topics.
_POLL_PERIOD = 0.005


def examine(
    scenario: Scenario, seconds: float, namespace: str, *, move: bool, use_sim_time: bool
) -> list[Finding]:
    """Listen to a fleet for at least this many seconds, and return the findings.

    With ``move``, each robot is then driven, and the findings of its drive are included. If a
    robot's readings turn out to be stamped by ``/clock``, the doctor starts over in simulated time.
    """
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = TickingNode(f"agreement_doctor_{os.getpid()}", context=context, namespace=namespace)
        clock = DoctorClock(node, is_simulated=use_sim_time)
        findings = _examine_by(clock, node, scenario, seconds, move=move)
        node.destroy_node()
    finally:
        context.try_shutdown()
    if findings is None:
        return examine(scenario, seconds, namespace, move=move, use_sim_time=True)
    findings.sort(key=lambda finding: scenario.index[finding.agent])
    return [replace(finding, mend=add_namespace(namespace, finding.mend)) for finding in findings]


def _examine_by(
    clock: DoctorClock, node: TickingNode, scenario: Scenario, seconds: float, *, move: bool
) -> list[Finding] | None:
    """Return the findings, or None if the clock is this machine's and the robots are simulated."""
    if clock.is_simulated and not _wait_for_simulation(clock):
        remedy = "Start the simulation or press play, and bridge /clock."
        detail = "/clock is missing or stands still"
        return [Finding(name, "clock", "fault", detail, remedy) for name in scenario.names]
    probes = [AgentProbe(node, clock, scenario, agent) for agent in scenario.agents]
    drive = CalibrationDrive(node, clock, scenario) if move else None
    # No robot may be driven while an agent runs. An agent that has not been discovered yet does
    # not show up as missing, so the doctor waits for discovery to settle before a drive.
    listening = Listening(seconds, time.monotonic(), always_wait=move)
    while listening.should_continue(time.monotonic(), _missing(probes)):
        _listen(clock, probes, _ASK_PERIOD)
        stamps = () if clock.is_simulated else (probe.last_stamp for probe in probes)
        if any(map(clock.is_simulated_stamp, stamps)):
            return None
        for probe in probes:
            probe.ask_for_missing()
    findings = [finding for probe in probes for finding in probe.findings()]
    findings += _check_positions(scenario, probes)
    return findings + list(drive.findings(probes, findings)) if drive else findings


def _wait_for_simulation(clock: DoctorClock) -> bool:
    """Wait for as long as discovery may take, and return whether ``/clock`` advances."""
    deadline = time.monotonic() + QUIET_TIME
    while not clock.simulation_runs() and time.monotonic() < deadline:
        time.sleep(_POLL_PERIOD)
    return clock.simulation_runs()


def _listen(clock: DoctorClock, probes: list[AgentProbe], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(_POLL_PERIOD)
        clock.now()
        for probe in probes:
            probe.listen()


def _missing(probes: list[AgentProbe]) -> set[tuple[str, str]]:
    return {(probe.agent.name, part) for probe in probes for part in probe.missing()}


def _check_positions(scenario: Scenario, probes: list[AgentProbe]) -> Iterator[Finding]:
    """Yield the findings about where the robots stand, in the shared frame and to each other."""
    start_poses = {
        index: probe.start_pose for index, probe in enumerate(probes) if probe.start_pose
    }
    faults = list(frame_faults(scenario, start_poses))
    for name, detail, remedy in faults or pose_mismatches(scenario, start_poses):
        level = "fault" if faults else "warning"
        yield Finding(name, "place", level, f"it {detail}", f"{remedy[0].upper()}{remedy[1:]}.")
    positions = np.array([stand.pose[:2] for stand in start_poses.values()]).reshape(-1, 2)
    if pair := overlapping(
        positions, np.array([scenario.robots[index].radius for index in start_poses])
    ):
        first, second = (scenario.names[list(start_poses)[index]] for index in pair)
        remedy = (
            "Give each its own 'pose' and topics. On odometry, put each on its 'pose' and "
            "restart its driver."
        )
        yield Finding(first, "place", "fault", f"on one spot with {second}", remedy)
