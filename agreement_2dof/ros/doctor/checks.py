"""The doctor's node, and the checks that take in the whole fleet."""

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
from ...scenario.survey import frame_faults, off_their_marks
from ..names import addressed
from ..transport.ticking import TickingNode
from .calibration_drive import CalibrationDrive
from .finding import Finding
from .listening import Listening
from .probe import AgentProbe

#: Seconds after each of which the doctor asks for what it has not heard.
_ROUND = 0.5


def examine(scenario: Scenario, seconds: float, namespace: str, *, move: bool) -> list[Finding]:
    """Return the findings of listening to ``scenario``'s fleet in ``namespace``.

    That lasts ``seconds`` or more. With ``move``, those of each robot's drive follow.
    """
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = TickingNode(f"agreement_doctor_{os.getpid()}", context=context, namespace=namespace)
        probes = [AgentProbe(node, scenario, agent) for agent in scenario.agents]
        drive = CalibrationDrive(node, scenario) if move else None
        # A drive needs to know that no agent is running, and nothing shows that one is missing.
        listening = Listening(seconds, time.monotonic(), wary=move)
        while listening.goes_on(time.monotonic(), _missing(probes)):
            _listen(probes, _ROUND)
            for probe in probes:
                probe.ask()
        findings = [finding for probe in probes for finding in probe.findings()]
        findings += _places(scenario, probes)
        if drive:
            findings += list(drive.findings(probes, findings))
        node.destroy_node()
    finally:
        context.try_shutdown()
    findings.sort(key=lambda each: scenario.index[each.agent])
    return [replace(each, mend=addressed(namespace, each.mend)) for each in findings]


def _listen(probes: list[AgentProbe], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(0.005)
        for probe in probes:
            probe.listen()


def _missing(probes: list[AgentProbe]) -> set[tuple[str, str]]:
    return {(probe.agent.name, part) for probe in probes for part in probe.missing()}


def _places(scenario: Scenario, probes: list[AgentProbe]) -> Iterator[Finding]:
    stands = {at: probe.stand for at, probe in enumerate(probes) if probe.stand}
    faults = list(frame_faults(scenario, stands))
    for name, detail, mend in faults or off_their_marks(scenario, stands):
        level = "fault" if faults else "warning"
        yield Finding(name, "place", level, f"it {detail}", f"{mend[0].upper()}{mend[1:]}.")
    places = np.array([stand.pose[:2] for stand in stands.values()]).reshape(-1, 2)
    if pair := overlapping(places, np.array([scenario.robots[at].radius for at in stands])):
        first, second = (scenario.names[list(stands)[at]] for at in pair)
        mend = (
            "Give each its own 'pose' and topics. On odometry, put each on its 'pose' and "
            "restart its driver."
        )
        yield Finding(first, "place", "fault", f"on one spot with {second}", mend)
