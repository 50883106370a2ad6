"""Tracks people and other moving objects that are not robots of the fleet."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..frames import Frame
from .clusters import Cluster
from .scan import View

#: The longest history from which an object's velocity is estimated, s.
_MAX_HISTORY = 0.9
#: The shortest history that gives a velocity, s.
_MIN_HISTORY = 0.35
#: A slower object does not count as moving, m/s.
_MIN_SPEED = 0.15
#: A faster object is not followed from one scan to the next, m/s.
_MAX_SPEED = 2.0
#: How far an object's centre may seem to jump because its visible outline changes, m.
_JITTER = 0.12
#: How far a beam has to pass a position to show that the position was empty, m.
_CLEARING_MARGIN = 0.06
#: How long a moving object that is lost from sight is assumed to keep its velocity, s.
_COASTING_TIME = 1.0


class MovingObstacle(NamedTuple):
    """A moving object, in the shared frame.

    Attributes:
        centre: Where the object was last seen.
        velocity: The obstacle's velocity, m/s.
        radius: The radius of a disc that covers the obstacle, m.
        last_seen: When it was last seen, s.
    """

    centre: complex
    velocity: complex
    radius: float
    last_seen: float

    def centre_at(self, time: float) -> complex:
        """Return where the object is at ``time``, if it keeps its velocity."""
        return self.centre + self.velocity * (time - self.last_seen)


class _Detection(NamedTuple):
    """A cluster in one scan. ``centre`` is in the shared frame, and ``frame`` is the body frame."""

    time: float
    centre: complex
    cluster: Cluster
    view: View
    frame: Frame

    def shows_empty(self, other: _Detection) -> bool:
        """Return whether this detection's scan shows free space where ``other`` was detected."""
        front = self.frame.to_local(other.frame.to_parent(other.cluster.front))
        distances, free_ranges, _ = self.view.sightlines(np.array([front]))
        return bool(self.view.range_min < distances[0] < free_ranges[0] - _CLEARING_MARGIN)


class ObstacleTracker:
    """Follows compact objects from scan to scan.

    The visible outline of a crate shifts as a robot drives past it. So an object counts as moving
    only if it also stands where an earlier scan showed free space, or has left free space behind.

    Attributes:
        moving: The tracked objects that move.
    """

    def __init__(self) -> None:
        self._tracks: list[deque[_Detection]] = []
        self.moving: list[MovingObstacle] = []

    def update(self, now: float, clusters: Sequence[Cluster], view: View, frame: Frame) -> None:
        """Update ``moving`` from the clusters of a scan that was taken from the body ``frame``."""
        unmatched = self._tracks
        self._tracks = []
        moving = []
        for cluster in clusters:
            detection = _Detection(now, frame.to_parent(cluster.centre), cluster, view, frame)
            index = _matching_track(detection, unmatched)
            track = deque() if index is None else unmatched.pop(index)
            track.append(detection)
            while track[0].time < now - _MAX_HISTORY:
                track.popleft()
            self._tracks.append(track)
            if velocity := _velocity(track):
                radius = max(each.cluster.radius for each in track)
                moving.append(MovingObstacle(detection.centre, velocity, radius, now))
        for old in self.moving:
            predicted = old.centre_at(now)
            is_seen = any(abs(predicted - new.centre) <= old.radius + new.radius for new in moving)
            if not is_seen and now - old.last_seen < _COASTING_TIME:
                moving.append(old)
        self.moving = moving


def _matching_track(detection: _Detection, tracks: list[deque[_Detection]]) -> int | None:
    """Return the index of the nearest track, or None if its object cannot have moved so far."""
    if not tracks:
        return None
    distances = [abs(track[-1].centre - detection.centre) for track in tracks]
    index = distances.index(min(distances))
    elapsed = min(detection.time - tracks[index][-1].time, _MIN_HISTORY)
    return index if distances[index] < _JITTER + _MAX_SPEED * elapsed else None


def _velocity(track: deque[_Detection]) -> complex:
    """Return the velocity of a track, or 0 unless the object has clearly and steadily moved."""
    first, last = track[0], track[-1]
    duration, displacement = last.time - first.time, last.centre - first.centre
    if duration < _MIN_HISTORY or abs(displacement) < max(_MIN_SPEED * duration, _JITTER):
        return 0j
    velocity = displacement / duration
    is_steady = all(
        abs(first.centre + velocity * (each.time - first.time) - each.centre)
        < abs(displacement) / 4
        for each in track
    )
    return velocity if is_steady and (first.shows_empty(last) or last.shows_empty(first)) else 0j
