"""The marchers of a batch of robots, between their guides, their law and their safety filter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..protocol.neighbours import NeighbourTable
from ..robot.profile import Robot, Safety
from ..robot.safety.following import InStep
from ..robot.safety.safety_filter import OtherRobots
from .intent import Intent, progresses_in
from .marching.march import March
from .marching.marcher import Marcher
from .marching.trajectory import FormationTrajectory
from .planning.static_map import inscribed_radius_of


class MarcherBatch:
    """Keeps a ``Marcher`` for each member that is present. Arrays are over the members.

    Args:
        robots: The whole fleet's profiles.
        members: The positions in ``robots`` of those that this batch steps.
        safety: The rules of the floor.
        period: Seconds from one tick to the next.

    Attributes:
        march: The one that the fleet is on, or None.
        marchers: By row, of the members that are present. Empty without a march.
    """

    def __init__(
        self, robots: tuple[Robot, ...], members: Sequence[int], safety: Safety, period: float
    ) -> None:
        self._robots, self._members, self._safety, self._period = robots, members, safety, period
        self._passages = np.array([inscribed_radius_of(robot, safety) for robot in robots])
        self._course: FormationTrajectory | None = None
        self._present = np.arange(len(robots))
        self.march: March | None = None
        self.marchers: dict[int, Marcher] = {}

    def set_march(self, march: March | None) -> None:
        """Begin this ``march``, or with None end the last one."""
        self.march, self._course = march, FormationTrajectory(march) if march else None
        self._enlist({})

    def set_present(self, present: Array) -> None:
        """Take the positions of the robots that are ``present``."""
        self._present = present
        self._enlist(self.marchers)

    def step(
        self,
        running: Array,
        places: Array,
        yaw: Array,
        table: NeighbourTable,
        others: OtherRobots,
        intents: Mapping[int, Intent],
    ) -> None:
        """Advance one tick.

        Args:
            running: Whether each member's law runs.
            places: Where they are.
            yaw: Their headings, rad.
            table: Has their neighbours' progress.
            others: Where the other robots are.
            intents: Theirs, by position in the fleet.
        """
        for row, marcher in self.marchers.items():
            if running[row]:
                key = marcher.course.key
                neighbours = progresses_in(table.counted_by(row)[2:], key)
                heard = [each.progress for each in intents.values() if each.march == key]
                seen = OtherRobots(others.places[row], others.ages[row])
                marcher.step(complex(places[row]), float(yaw[row]), seen, neighbours, heard)

    def in_step(self) -> InStep | None:
        """Return what the safety filter has to know of the members that are in step, if any is."""
        rows = {row: marcher for row, marcher in self.marchers.items() if marcher.in_step}
        if not rows:
            return None
        count = len(self._members)
        ways, facing = np.zeros((2, count), complex)
        velocities = np.zeros((count, len(self._robots) - 1), complex)
        for row, marcher in rows.items():
            ways[row], facing[row] = marcher.velocity, marcher.facing
            velocities[row] = marcher.others_velocities
        return InStep(np.isin(range(count), list(rows)), ways, facing, velocities)

    def _enlist(self, kept: dict[int, Marcher]) -> None:
        course, before, self.marchers = self._course, self.marchers, {}
        for row, member in enumerate(self._members):
            if course and member in self._present:
                fleet = self._robots, self._passages, member, self._safety, self._period
                self.marchers[row] = kept.get(row) or Marcher(course, *fleet, before.get(row))
                self.marchers[row].present = self._present
