"""The state that the coordinator publishes, and its recovery after a coordinator restarts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...formation.steering import Steering
from ...protocol.signals import Injection
from ...protocol.topology import Topology
from ...robot.kinematics import Pose
from ...scenario.model import Scenario
from ..messages import DONE, TOPICS, Notice, Run
from ..records import decode, encode
from ..sightings import Sighting

#: The uncertainty, s, in comparing two coordinators' ages. If the ages are closer, both exit.
_AGE_TOLERANCE = 0.1


class SharedState:
    """The topology, the noise and the run, published under one revision number.

    A change reaches the agents only after ``revise`` or ``resend``. Each agent republishes the last
    state that it received on a latched topic, from which ``recall`` recovers the state.

    Args:
        scenario: The source of the initial state.
        fleet: The fleet id that the notices carry.
        session: This coordinator's session.
        now: The steady clock at the coordinator's start, s.
    """

    def __init__(self, scenario: Scenario, fleet: int, session: int, now: float) -> None:
        self._scenario = scenario
        self._fleet = fleet
        self._session = session
        self.start_time = now
        self.topology = scenario.topology
        self.noise = scenario.injection
        self.run = Run(shape=scenario.formation, goal=scenario.goal)
        self._revisions = dict.fromkeys(TOPICS, 0)
        self._due = set(TOPICS)

    @property
    def revision(self) -> int:
        """The revision of the newest part. Parts differ only between ``recall`` and ``revise``."""
        return max(self._revisions.values())

    @property
    def steering(self) -> Steering:
        """The part of the run that gives the formation, the goal and the march."""
        run = self.run
        return Steering(run.shape, run.goal, run.heading, run.offsets, run.march)

    def set_steering(self, steering: Steering) -> None:
        """Set the formation, the goal and the march."""
        self.run = replace(self.run, **steering._asdict())

    def set_topology(self, topology: Topology) -> None:
        """Set the graph, the link faults and the absent agents."""
        self.topology = topology

    def set_noise(self, noise: Injection) -> None:
        """Set the injected noise and disturbances."""
        self.noise = noise

    def set_progress(self, phase: str, t: float) -> None:
        """Set the run's phase and time."""
        self.run = replace(self.run, phase=phase, t=t)

    def set_last_seen(
        self, positions: dict[str, tuple[float, float]], sightings: dict[str, Sighting]
    ) -> None:
        """Set each robot's last known position and its newest sighting, both keyed by name."""
        self.run = replace(self.run, seen=positions, sightings=sightings)

    def set_robots_with_lidar(self, names: tuple[str, ...]) -> None:
        """Set the robots that use a lidar from this start on."""
        self.run = replace(self.run, sighted=names)

    def record_anchoring(self, name: str, origin: Pose | None) -> None:
        """Count a re-anchoring of a robot, and set the new origin of its odometry if it has one."""
        run = self.run
        anchorings = run.anchorings | {name: run.anchorings.get(name, 0) + 1}
        origins = run.origins if origin is None else run.origins | {name: origin}
        self.run = replace(run, anchorings=anchorings, origins=origins)

    def record_start(self, stop_ids: Iterable[int]) -> None:
        """Begin a new epoch, which ends the operator's stop requests with these ids."""
        epoch = self.run.epoch + 1
        stops = tuple(sorted(stop_ids))
        self.run = replace(self.run, epoch=epoch, started_by=self._session, stops=stops)

    def revise(self) -> None:
        """Give the state a new revision, which supersedes all earlier ones, and have it sent."""
        self._revisions = dict.fromkeys(TOPICS, self.revision + 1)
        self.resend(*TOPICS)

    def resend(self, *parts: str) -> None:
        """Have the named parts sent again with the same revision."""
        self._due.update(parts)

    def take_notices(self, now: float) -> dict[str, str]:
        """Return the notices that are due, keyed as in ``TOPICS``, and mark them as sent."""
        header = self._fleet, self._session, self.revision, now - self.start_time
        due, self._due = self._due, set()
        return {
            part: encode(Notice(*header, **{part: getattr(self, part)}))
            for part in TOPICS
            if part in due
        }

    @property
    def has_due_notices(self) -> bool:
        """Whether a notice is due."""
        return bool(self._due)

    def recall(self, memories: Iterable[str]) -> Run | None:
        """Adopt each part of the state of which an agent remembers a newer revision.

        Returns:
            The run if any part was adopted, or else None.
        """
        before = dict(self._revisions)
        for notice in self._valid_notices(memories):
            if notice.fleet != self._fleet or not notice.run or notice.run.phase == DONE:
                continue
            for part in TOPICS:
                value = getattr(notice, part)
                revision = notice.revisions.get(part, notice.revision)
                if value is not None and revision > self._revisions[part]:
                    if part == "run":
                        value = self._with_own_anchorings(value)
                    setattr(self, part, value)
                    self._revisions[part] = revision
        if self._revisions == before:
            return None
        self._due.clear()
        return self.run

    def find_rival(self, notices: Iterable[str]) -> Notice | None:
        """Return the last of the notices that came from another coordinator, or None."""
        others = [each for each in self._valid_notices(notices) if each.session != self._session]
        return others[-1] if others else None

    def is_younger_than(self, rival: Notice, now: float) -> bool:
        """Return whether this coordinator started after the one that sent the rival notice."""
        return now - self.start_time < rival.age + _AGE_TOLERANCE

    def _with_own_anchorings(self, run: Run) -> Run:
        """Return a recalled run with any newer re-anchorings that this coordinator knows of.

        Those are kept because they describe where the robots physically are.
        """
        own = self.run
        newer = {
            name: count
            for name, count in own.anchorings.items()
            if count > run.anchorings.get(name, 0)
        }
        origins = {name: own.origins[name] for name in newer if name in own.origins}
        return replace(run, origins=run.origins | origins, anchorings=run.anchorings | newer)

    def _valid_notices(self, texts: Iterable[str]) -> list[Notice]:
        notices = []
        for text in texts:
            try:
                notice = decode(Notice, text)
                if notice.fleet == self._fleet:
                    notice.check(self._scenario.names, self._scenario.axes)
            except ValueError:
                continue
            notices.append(notice)
        return notices
