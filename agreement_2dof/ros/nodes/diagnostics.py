"""The agents' health as ROS diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ...fleet.coordinator.agent_record import AgentRecord
from ...fleet.coordinator.roster import Roster

#: The status fields that are reported only for robots.
_ROBOT_FIELDS = "outliers", "holds", "stops", "latency", "noise", "deadband", "lidar"


def diagnostics_to_ros(roster: Roster, now: float, namespace: str) -> DiagnosticArray:
    """Return a diagnostic status for each agent. ``now`` is on the steady clock.

    All ROS nodes share the topic ``/diagnostics``, so each name includes the fleet's namespace.
    """
    return DiagnosticArray(status=[_diagnose(record, now, namespace) for record in roster.agents])


def _diagnose(record: AgentRecord, now: float, namespace: str) -> DiagnosticStatus:
    status = record.status
    problem = record.why_not_ready(now)
    name = f"{namespace}/{record.name}".lstrip("/")
    entry = DiagnosticStatus(name=f"agreement_2dof: {name}", hardware_id=name)
    if status is None or record.is_silent(now):
        entry.level, entry.message = DiagnosticStatus.STALE, problem or ""
        return entry
    if status.fault or problem:
        entry.level, entry.message = DiagnosticStatus.ERROR, status.fault or problem
    elif status.unheard:
        entry.level, entry.message = (
            DiagnosticStatus.WARN,
            f"does not hear {', '.join(status.unheard)}",
        )
    else:
        entry.level, entry.message = DiagnosticStatus.OK, "running" if status.running else "ready"
    entry.values = [
        KeyValue(key=key, value=str(getattr(status, key)))
        for key in (
            "state",
            "ticks",
            "overruns",
            "dropped",
            *(_ROBOT_FIELDS if status.pose else ()),
        )
    ]
    return entry
