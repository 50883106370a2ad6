"""Builds the RViz markers of a fleet, its goal, its map and its obstacles."""

from __future__ import annotations

import colorsys
import functools
import math
from collections.abc import Collection

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...arrays import Array
from ...fleet.coordinator.roster import Roster
from ...fleet.messages import Run
from ...protocol.topology import Topology
from ...robot.discs import first_in_each_cell
from ...scenario.model import Scenario
from ...scenario.occupancy import FREE

_GREY = ColorRGBA(r=0.5, g=0.5, b=0.5, a=0.8)
_DARK = ColorRGBA(r=0.2, g=0.2, b=0.25, a=1.0)
_BROWN = ColorRGBA(r=0.63, g=0.47, b=0.31, a=1.0)
_ORANGE = ColorRGBA(r=0.91, g=0.35, b=0.05, a=1.0)
_GREEN = ColorRGBA(r=0.1, g=0.6, b=0.3, a=1.0)
_PALE_GREEN = ColorRGBA(r=0.1, g=0.6, b=0.3, a=0.35)
#: The spacing to which lidar returns are thinned for display, m.
_RETURN_SPACING = 0.08
#: Seconds to wait before sending the walls to a new subscriber, so that it is connected by then.
_WALLS_DELAY = 0.5
#: Seconds between repeats of the walls.
_WALLS_PERIOD = 5.0


def markers_to_ros(
    scenario: Scenario, roster: Roster, topology: Topology, now: float
) -> MarkerArray:
    """Return the markers of a planar fleet: bodies, headings, names, links and the arena.

    Args:
        scenario: The fleet's scenario.
        roster: Holds the agents' latest positions.
        topology: The present communication graph.
        now: The time on the steady clock. Agents that have gone silent are drawn in grey.
    """
    positions = [Point(x=x, y=y) for x, y in roster.outputs.tolist()]
    markers = []
    for index, (agent, record, position) in enumerate(
        zip(scenario.agents, roster.agents, positions, strict=True)
    ):
        red, green, blue = colorsys.hsv_to_rgb(index / len(positions), 0.7, 0.9)
        colour = _GREY if record.is_silent(now) else ColorRGBA(r=red, g=green, b=blue, a=1.0)
        radius = agent.robot.radius if agent.robot else 0.1
        body = _marker("bodies", index, Marker.CYLINDER, (2 * radius, 2 * radius, 0.1), colour)
        label = _marker("names", index, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.15), _GREY)
        body.pose.position = position
        label.pose.position = Point(x=position.x, y=position.y, z=0.3)
        label.text = agent.name
        markers += [body, label]
        if agent.robot:
            arrow = _marker("headings", index, Marker.ARROW, (1.6 * radius, 0.03, 0.03), colour)
            yaw = record.latest.yaw
            arrow.pose.position = position
            arrow.pose.orientation.z = math.sin(yaw / 2)
            arrow.pose.orientation.w = math.cos(yaw / 2)
            markers.append(arrow)
    links = _marker("links", 0, Marker.LINE_LIST, (0.01, 0.0, 0.0), _GREY)
    pairs = topology.pairs(scenario.index, roster.outputs)
    links.points = [positions[end] for pair in pairs for end in pair]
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


def goal_to_ros(scenario: Scenario, run: Run, absent: Collection[str]) -> list[Marker]:
    """Return the markers of the goal, its heading and its slots. Unused markers are deleted.

    Args:
        scenario: The fleet's scenario.
        run: Holds the goal and the formation.
        absent: The agents that have no slot.
    """
    goal = _marker("goal", 0, Marker.SPHERE, (0.1, 0.1, 0.1), _GREEN)
    heading = _marker("goal", 1, Marker.ARROW, (0.5, 0.04, 0.04), _GREEN)
    width = 2 * min((robot.radius for robot in scenario.robots), default=0.1)
    slots = _marker("slots", 0, Marker.SPHERE_LIST, (width, width, width), _PALE_GREEN)
    if run.goal:
        x, y = run.goal[:2]
        yaw = run.goal[2] if len(run.goal) > 2 else 0.0
        goal.pose.position = heading.pose.position = Point(x=float(x), y=float(y))
        heading.pose.orientation.z = math.sin(yaw / 2)
        heading.pose.orientation.w = math.cos(yaw / 2)
        pairs = zip(scenario.names, run.offsets, strict=False)
        offsets = [complex(*offset) for name, offset in pairs if name not in absent]
        origin = complex(x, y) - sum(offsets) / max(len(offsets), 1)
        slots.points = [Point(x=(origin + slot).real, y=(origin + slot).imag) for slot in offsets]
    for marker, shown in (goal, run.goal), (heading, run.goal[2:]), (slots, slots.points):
        marker.header.frame_id = scenario.frame
        marker.action = Marker.ADD if shown else Marker.DELETE
    return [goal, heading, slots]


def _marker(
    group: str, number: int, kind: int, size: tuple[float, float, float], colour: ColorRGBA
) -> Marker:
    marker = Marker(ns=group, id=number, type=kind, color=colour)
    marker.scale.x, marker.scale.y, marker.scale.z = size
    return marker


class FloorMarkers:
    """Builds the markers of the map's walls and, in a simulation, of the obstacles."""

    def __init__(self, scenario: Scenario, *, simulated: bool) -> None:
        self._scenario = scenario
        self._obstacles = scenario.obstacles if simulated else ()
        self._subscribers = 0
        self._walls_due = -math.inf

    def due(self, now: float, t: float, subscribers: int) -> list[Marker]:
        """Return the markers to send now.

        The walls are large and never change, so they are sent only when a subscriber joins, and
        then every few seconds.

        Args:
            now: The time on the steady clock, s.
            t: The time of the run, s.
            subscribers: The number of subscribers to the markers.
        """
        if subscribers > self._subscribers:
            self._walls_due = min(self._walls_due, now + _WALLS_DELAY)
        self._subscribers = subscribers
        walls = []
        if subscribers and now >= self._walls_due:
            self._walls_due = now + _WALLS_PERIOD
            walls = self._walls
        return self._obstacles_at(t) + walls if subscribers else []

    @functools.cached_property
    def _walls(self) -> list[Marker]:
        if self._scenario.map is None:
            return []
        walls = _marker("walls", 0, Marker.LINE_LIST, (0.03, 0.0, 0.0), _DARK)
        ends = self._scenario.map.edges(FREE).ravel().tolist()
        walls.points = [Point(x=end.real, y=end.imag) for end in ends]
        walls.header.frame_id = self._scenario.frame
        return [walls]

    def _obstacles_at(self, t: float) -> list[Marker]:
        markers = []
        for index, obstacle in enumerate(self._obstacles):
            half_size, centre = obstacle.half + obstacle.radius * (1 + 1j), obstacle.centre_at(t)
            kind = Marker.CYLINDER if obstacle.radius else Marker.CUBE
            marker = _marker(
                "obstacles", index, kind, (2 * half_size.real, 2 * half_size.imag, 0.4), _BROWN
            )
            marker.pose.position = Point(x=centre.real, y=centre.imag, z=0.2)
            marker.header.frame_id = self._scenario.frame
            markers.append(marker)
        return markers


def returns_to_ros(points: Array, frame: str) -> MarkerArray:
    """Return a marker of the simulated lidars' returns, given as x + iy in the shared frame."""
    marker = _marker("returns", 0, Marker.POINTS, (0.03, 0.03, 0.0), _ORANGE)
    points = points[first_in_each_cell(points, _RETURN_SPACING)]
    marker.points = [Point(x=point.real, y=point.imag, z=0.15) for point in points.tolist()]
    marker.header.frame_id = frame
    marker.action = Marker.ADD if len(points) else Marker.DELETE
    return MarkerArray(markers=[marker])
