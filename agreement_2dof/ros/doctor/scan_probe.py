"""Checks one robot's lidar by listening to its scans."""

from __future__ import annotations

import itertools
import math

import numpy as np
from sensor_msgs.msg import LaserScan

from ...robot.frames import Frame
from ...robot.perception.scan import View
from ...robot.profile import Robot
from ...scenario.model import Scenario
from ...scenario.occupancy import OCCUPIED
from ...scenario.start_poses import StartPose
from ..transport.conversions import type_name
from ..transport.qos import BACKLOG
from ..transport.scans import ScanTopic
from ..transport.ticking import TickingNode
from .clock import DoctorClock

#: A return matches the map if an occupied cell is within this many metres of it.
_MATCH_DISTANCE = 0.15
#: The fraction of the returns that must match the map. Furniture that is not on the map accounts
#: for some of the rest.
_MIN_MATCH_FRACTION = 0.5
#: A scan with fewer returns than this is not compared with the map.
_MIN_RETURNS = 30
#: The grid of offsets around a return at which the map is sampled, as x + iy in metres.
_SAMPLE_OFFSETS = (
    _MATCH_DISTANCE * (np.linspace(-1, 1, 11)[:, None] + 1j * np.linspace(-1, 1, 11)).ravel()
)


class ScanProbe:
    """Listens to one robot's lidar, and checks its scans."""

    def __init__(
        self, node: TickingNode, clock: DoctorClock, scenario: Scenario, robot: Robot
    ) -> None:
        self._clock = clock
        self._node = node
        self._scenario = scenario
        self._robot = robot
        self._source = ScanTopic(node, robot, BACKLOG)
        self._arrivals: list[float] = []
        self._defect: str | None = None
        self._view: View | None = None

    @property
    def nearest(self) -> float:
        """The distance from the robot's centre to the nearest return of the last scan, m."""
        return float(np.abs(self._view.points).min(initial=np.inf)) if self._view else math.inf

    @property
    def has_scans(self) -> bool:
        """Whether enough scans have arrived to measure their rate."""
        return len(self._arrivals) >= 2

    def listen(self) -> None:
        """Read the scans that have arrived."""
        for scan in itertools.islice(iter(self._source.scan, None), BACKLOG.depth):
            self._arrivals.append(self._clock.now())
            self._defect = scan.defect or self._defect
            self._view = self._view if scan.defect else View(scan, self._robot)

    def check(self, start_pose: StartPose | None) -> tuple[str, str, str]:
        """Return the finding's level, detail and remedy. The robot's pose is None if unknown."""
        topic, robot, view = self._source.topic, self._robot, self._view
        publishers = self._node.get_publishers_info_by_topic(topic)
        if len(publishers) > 1:
            return "fault", f"{len(publishers)} nodes publish {topic}", "Give each its own topic."
        if self._defect:
            return "fault", f"{topic}: {self._defect}", "Mend its driver."
        if view is None or not self.has_scans:
            return self._explain_silence([publisher.topic_type for publisher in publishers])
        rate = (len(self._arrivals) - 1) / max(self._arrivals[-1] - self._arrivals[0], 1e-3)
        gaps = np.diff([*self._arrivals, self._clock.now()])
        detail = (
            f"{topic} at {rate:.1f} Hz, longest gap {gaps.max():.2f} s, {view.beam_count} beams"
        )
        if len(view.points):
            nearest = complex(view.points[np.abs(view.points).argmin()])
            bearing = math.degrees(math.atan2(nearest.imag, nearest.real))
            detail += f", nearest {abs(nearest):.2f} m away at {bearing:.0f}°"
        detail += f", {view.self_hits} on its own parts" if view.self_hits else ""
        if not view.sees_ahead:
            remedy = "It will not drive. Check scan_pose, and what is in front of the lidar."
            return "fault", f"{detail}; it does not see straight ahead", remedy
        if (late := gaps > robot.scan_timeout).any():
            remedy = "It holds in such a gap. Mend the network, or raise scan_timeout."
            return "fault" if late.sum() > 1 or late[-1] else "warning", detail, remedy
        if warning := self._check_plausibility(view, start_pose):
            return "warning", f"{detail}; {warning[0]}", warning[1]
        if view.blind_sectors:
            width = math.degrees(sum(width for _, width in view.blind_sectors))
            detail += f"; blind over {width:.0f}°, so it drives forwards only"
        return "ok", detail, ""

    def _explain_silence(self, types: list[str]) -> tuple[str, str, str]:
        """Return the level, detail and remedy for a topic on which too few scans arrived."""
        topic = self._source.topic
        required = self._robot.scan == "required"
        detail = f"{topic} is advertised but silent" if types else f"nothing publishes {topic}"
        if types and types[0] != type_name(LaserScan):
            detail = f"{topic} is {types[0]}, not {type_name(LaserScan)}"
        used = {self._node.topic(robot.scan_topic) for robot in self._scenario.robots}
        other_topics = [
            name
            for name, kinds in self._node.get_topic_names_and_types()
            if type_name(LaserScan) in kinds and name not in used
        ]
        remedy = "Start its lidar, or set scan_topic."
        remedy += f" Of this type there is: {', '.join(other_topics[:5])}." if other_topics else ""
        if required:
            return "fault", detail, remedy
        return "warning", f"{detail}, so it is blind", f"{remedy} If it has none, give scan: none."

    def _check_plausibility(
        self, view: View, start_pose: StartPose | None
    ) -> tuple[str, str] | None:
        """Return the detail and remedy of a warning if the scan is implausible, or else None."""
        floor_map, robot = self._scenario.map, self._robot
        if not len(view.points):
            return "no beam has a return", "Hold something near it, to see that the lidar works."
        if self.nearest < robot.radius + self._scenario.safety.margin:
            remedy = "Move the robot clear. If that is a part of it, check radius and scan_pose."
            return "that is within its margin", remedy
        if floor_map and start_pose and len(view.points) >= _MIN_RETURNS:
            points = Frame.from_pose(start_pose.pose).to_parent(view.points)
            matched = (
                (floor_map.at(points[:, None] + _SAMPLE_OFFSETS) == OCCUPIED).any(axis=1).mean()
            )
            if matched < _MIN_MATCH_FRACTION:
                remedy = "Check its pose, scan_pose and the map, unless the rest is furniture."
                return f"only {matched:.0%} of its returns are on the map's walls", remedy
        return None
