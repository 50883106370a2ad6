"""What the doctor can tell of one robot's lidar by listening."""

from __future__ import annotations

import itertools
import math
import time

import numpy as np
from sensor_msgs.msg import LaserScan

from ...robot.frames import Frame
from ...robot.perception.scan import View
from ...robot.profile import Robot
from ...scenario.model import Scenario
from ...scenario.occupancy import OCCUPIED
from ...scenario.survey import StartPose
from ..transport.conversions import type_name
from ..transport.qos import BACKLOG
from ..transport.scans import ScanTopic
from ..transport.ticking import TickingNode

#: Metres within which a return has to be of an occupied cell, to count as on the map.
_ON_THE_MAP = 0.15
#: The share of the returns that have to be. Furniture that is on no map takes some.
_LEAST_FIT = 0.5
#: The fewest returns that are compared with the map.
_LEAST_RETURNS = 30
_AROUND = _ON_THE_MAP * (np.linspace(-1, 1, 11)[:, None] + 1j * np.linspace(-1, 1, 11)).ravel()


class ScanProbe:
    """Listens on ``node`` to the lidar of ``robot``, which is of ``scenario``."""

    def __init__(self, node: TickingNode, scenario: Scenario, robot: Robot) -> None:
        self._node, self._scenario, self._robot = node, scenario, robot
        self._source = ScanTopic(node, robot, BACKLOG)
        self._arrivals: list[float] = []
        self._defect: str | None = None
        self._view: View | None = None

    @property
    def nearest(self) -> float:
        """The metres from the robot's centre to the nearest return of its last scan."""
        return float(np.abs(self._view.points).min(initial=np.inf)) if self._view else math.inf

    @property
    def heard(self) -> bool:
        """Whether enough scans have come to tell their rate."""
        return len(self._arrivals) >= 2

    def listen(self) -> None:
        """Take what has arrived."""
        for scan in itertools.islice(iter(self._source.scan, None), BACKLOG.depth):
            self._arrivals.append(time.monotonic())
            self._defect = scan.defect or self._defect
            self._view = self._view if scan.defect else View(scan, self._robot)

    def verdict(self, stand: StartPose | None) -> tuple[str, str, str]:
        """Return the level, the detail and the mend, for a robot at ``stand`` if that is known."""
        topic, robot, view = self._source.topic, self._robot, self._view
        publishers = self._node.get_publishers_info_by_topic(topic)
        if len(publishers) > 1:
            return "fault", f"{len(publishers)} nodes publish {topic}", "Give each its own topic."
        if self._defect:
            return "fault", f"{topic}: {self._defect}", "Mend its driver."
        if view is None or not self.heard:
            return self._silence([each.topic_type for each in publishers])
        rate = (len(self._arrivals) - 1) / max(self._arrivals[-1] - self._arrivals[0], 1e-3)
        gaps = np.diff([*self._arrivals, time.monotonic()])
        detail = f"{topic} at {rate:.1f} Hz, longest gap {gaps.max():.2f} s, {view.count} beams"
        if len(view.points):
            nearest = complex(view.points[np.abs(view.points).argmin()])
            bearing = math.degrees(math.atan2(nearest.imag, nearest.real))
            detail += f", nearest {abs(nearest):.2f} m away at {bearing:.0f}°"
        detail += f", {view.own_parts} on its own parts" if view.own_parts else ""
        if not view.sees_ahead:
            mend = "It will not drive. Check scan_pose, and what is in front of the lidar."
            return "fault", f"{detail}; it does not see straight ahead", mend
        if (late := gaps > robot.scan_timeout).any():
            mend = "It holds in such a gap. Mend the network, or raise scan_timeout."
            return "fault" if late.sum() > 1 or late[-1] else "warning", detail, mend
        if doubt := self._doubt(view, stand):
            return "warning", f"{detail}; {doubt[0]}", doubt[1]
        if view.blind:
            width = math.degrees(sum(width for _, width in view.blind))
            detail += f"; blind over {width:.0f}°, so it drives forwards only"
        return "ok", detail, ""

    def _silence(self, types: list[str]) -> tuple[str, str, str]:
        topic, required = self._source.topic, self._robot.scan == "required"
        detail = f"{topic} is advertised but silent" if types else f"nothing publishes {topic}"
        if types and types[0] != type_name(LaserScan):
            detail = f"{topic} is {types[0]}, not {type_name(LaserScan)}"
        used = {self._node.topic(robot.scan_topic) for robot in self._scenario.robots}
        alike = [
            name
            for name, kinds in self._node.get_topic_names_and_types()
            if type_name(LaserScan) in kinds and name not in used
        ]
        mend = "Start its lidar, or set scan_topic."
        mend += f" Of this type there is: {', '.join(alike[:5])}." if alike else ""
        if required:
            return "fault", detail, mend
        return "warning", f"{detail}, so it is blind", f"{mend} If it has none, give scan: none."

    def _doubt(self, view: View, stand: StartPose | None) -> tuple[str, str] | None:
        floor_map, robot = self._scenario.map, self._robot
        if not len(view.points):
            return "no beam has a return", "Hold something near it, to see that the lidar works."
        if self.nearest < robot.radius + self._scenario.safety.margin:
            mend = "Move the robot clear. If that is a part of it, check radius and scan_pose."
            return "that is within its margin", mend
        if floor_map and stand and len(view.points) >= _LEAST_RETURNS:
            points = Frame.at(stand.pose).outward(view.points)
            fit = (floor_map.at(points[:, None] + _AROUND) == OCCUPIED).any(axis=1).mean()
            if fit < _LEAST_FIT:
                mend = "Check its pose, scan_pose and the map, unless the rest is furniture."
                return f"only {fit:.0%} of its returns are on the map's walls", mend
        return None
