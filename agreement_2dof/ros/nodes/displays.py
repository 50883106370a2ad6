"""The fleet as RViz markers and as diagnostics."""

from __future__ import annotations

import colorsys
import math

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...fleet.coordinator.roster import Member, Roster
from ...runtime.topology import Topology
from ...scenario.model import Scenario

_GREY = ColorRGBA(r=0.5, g=0.5, b=0.5, a=0.8)
_OF_A_ROBOT = "outliers", "holds", "stops", "latency", "noise", "deadband"


def diagnostics_to_ros(roster: Roster, now: float, namespace: str) -> DiagnosticArray:
    """Return one status for each agent of ``roster``, at the steady time ``now``.

    All of ROS shares one topic for these, so each name begins with the fleet's ``namespace``.
    """
    return DiagnosticArray(status=[_diagnose(each, now, namespace) for each in roster.members])


def _diagnose(member: Member, now: float, namespace: str) -> DiagnosticStatus:
    status, problem = member.status, member.problem(now)
    name = f"{namespace}/{member.name}".lstrip("/")
    entry = DiagnosticStatus(name=f"agreement_2dof: {name}", hardware_id=name)
    if status is None or member.silent(now):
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
        for key in ("state", "ticks", "overruns", "dropped", *(_OF_A_ROBOT if status.pose else ()))
    ]
    return entry


def markers_to_ros(
    scenario: Scenario, roster: Roster, topology: Topology, now: float
) -> MarkerArray:
    """Return a planar fleet's bodies, headings, names, links and arena, in the shared frame.

    Args:
        scenario: The fleet.
        roster: Where its agents are.
        topology: Its links at present.
        now: The steady clock, by which silent agents are greyed.
    """
    places = [Point(x=x, y=y) for x, y in roster.outputs.tolist()]
    markers = []
    for at, (agent, member, place) in enumerate(
        zip(scenario.agents, roster.members, places, strict=True)
    ):
        red, green, blue = colorsys.hsv_to_rgb(at / len(places), 0.7, 0.9)
        colour = _GREY if member.silent(now) else ColorRGBA(r=red, g=green, b=blue, a=1.0)
        radius = agent.robot.radius if agent.robot else 0.1
        body = _marker("bodies", at, Marker.CYLINDER, (2 * radius, 2 * radius, 0.1), colour)
        label = _marker("names", at, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.15), _GREY)
        body.pose.position, label.pose.position = place, Point(x=place.x, y=place.y, z=0.3)
        label.text = agent.name
        markers += [body, label]
        if agent.robot:
            arrow = _marker("headings", at, Marker.ARROW, (1.6 * radius, 0.03, 0.03), colour)
            yaw, arrow.pose.position = member.latest[-1], place
            arrow.pose.orientation.z, arrow.pose.orientation.w = (
                math.sin(yaw / 2),
                math.cos(yaw / 2),
            )
            markers.append(arrow)
    links = _marker("links", 0, Marker.LINE_LIST, (0.01, 0.0, 0.0), _GREY)
    pairs = topology.pairs(scenario.index, roster.outputs)
    links.points = [places[end] for pair in pairs for end in pair]
    links.action = Marker.ADD if pairs else Marker.DELETE
    markers.append(links)
    if scenario.safety.arena:
        left, right, bottom, top = scenario.safety.arena
        arena = _marker("arena", 0, Marker.LINE_STRIP, (0.02, 0.0, 0.0), _GREY)
        corners = (left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)
        arena.points = [Point(x=x, y=y) for x, y in corners]
        markers.append(arena)
    for marker in markers:
        marker.header.frame_id = scenario.frame
    return MarkerArray(markers=markers)


def _marker(
    group: str, number: int, kind: int, size: tuple[float, float, float], colour: ColorRGBA
) -> Marker:
    marker = Marker(ns=group, id=number, type=kind, color=colour)
    marker.scale.x, marker.scale.y, marker.scale.z = size
    return marker
