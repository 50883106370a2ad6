"""People and other things that move, and that are no robots of the fleet."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..frames import Frame
from .clusters import Cluster
from .scan import View

#: The most seconds of a thing's past from which its velocity is taken.
_MEMORY = 0.9
#: The fewest seconds that give a velocity.
_LEAST_MEMORY = 0.35
#: m/s. Nothing slower counts as moving.
_SLOWEST = 0.15
#: m/s. Nothing faster is followed from scan to scan.
_FASTEST = 2.0
#: Metres by which a thing's centre may seem to jump, as its outline changes.
_JITTER = 0.12
#: Metres by which a beam has to pass a place to show that it was empty.
_SEEN_PAST = 0.06
#: Seconds for which a mover that is lost from sight is taken to go on.
_COASTING = 1.0


class MovingObstacle(NamedTuple):
    """Something that moves, in the shared frame.

    Attributes:
        centre: Where it was seen.
        velocity: m/s.
        radius: m.
        seen: When that was, s.
    """

    centre: complex
    velocity: complex
    radius: float
    seen: float


class _Detection(NamedTuple):
    time: float
    cluster: Cluster
    view: View
    frame: Frame

    @property
    def centre(self) -> complex:
        return self.frame.outward(self.cluster.centre)

    def shows_empty(self, other: _Detection) -> bool:
        front = self.frame.inward(other.frame.outward(other.cluster.front))
        distance, free, _ = self.view.along(np.array([front]))
        return bool(self.view.least < distance[0] < free[0] - _SEEN_PAST)


class ObstacleTracker:
    """Follows compact things from scan to scan.

    A crate's outline shifts as a robot drives past it. So a thing counts as moving only if it also
    stands where a scan showed empty floor, or has left a place that now is.

    Attributes:
        movers: Those that move.
    """

    def __init__(self) -> None:
        self._tracks: list[deque[_Detection]] = []
        self.movers: list[MovingObstacle] = []

    def follow(self, now: float, clusters: Sequence[Cluster], view: View, frame: Frame) -> None:
        """Take the ``clusters`` of a ``view`` from ``frame``, at the time ``now``."""
        waiting, tracks, movers = list(self._tracks), [], []
        for cluster in clusters:
            detection = _Detection(now, cluster, view, frame)
            track = _continued(detection, waiting)
            track.append(detection)
            while track[0].time < now - _MEMORY:
                track.popleft()
            tracks.append(track)
            if velocity := _velocity(track):
                radius = max(each.cluster.radius for each in track)
                movers.append(MovingObstacle(detection.centre, velocity, radius, now))
        for old in self.movers:
            ahead = old.centre + old.velocity * (now - old.seen)
            if now - old.seen < _COASTING and all(
                abs(ahead - new.centre) > old.radius + new.radius for new in movers
            ):
                movers.append(old)
        self._tracks, self.movers = tracks, movers


def _continued(detection: _Detection, waiting: list[deque[_Detection]]) -> deque[_Detection]:
    """Take the track that ``detection`` continues out of ``waiting``, or else begin one."""
    centre = detection.centre
    misses = [abs(track[-1].centre - centre) for track in waiting]
    if misses:
        at = misses.index(min(misses))
        if misses[at] < _JITTER + _FASTEST * min(
            detection.time - waiting[at][-1].time, _LEAST_MEMORY
        ):
            return waiting.pop(at)
    return deque()


def _velocity(track: deque[_Detection]) -> complex:
    first, last = track[0], track[-1]
    seconds, start = last.time - first.time, first.centre
    if seconds < _LEAST_MEMORY or abs(last.centre - start) < max(_SLOWEST * seconds, _JITTER):
        return 0j
    velocity = (last.centre - start) / seconds
    steady = all(
        abs(start + velocity * (each.time - first.time) - each.centre) < abs(velocity) * seconds / 4
        for each in track
    )
    return velocity if steady and (first.shows_empty(last) or last.shows_empty(first)) else 0j
