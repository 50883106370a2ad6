"""A robot's pose from its readings and commands. A node and the offline simulator both step it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from ..kinematics import Pose
from ..profile import Robot, Safety
from .dead_reckoning import DeadReckoning
from .deadband import DeadbandFinder
from .diagnosis import Diagnosis
from .estimate import GOOD_HEALTH, Activity, Estimate, ExpectedPose, HealthLevel, PoseHealth
from .jumps import step
from .mounting import Mounting, Reading
from .odometry_monitor import OdometryMonitor
from .outliers import JUMP_TIME, Arrival, OutlierGate
from .pose_history import PoseHistory
from .smoothing import Smoother
from .supervision import Supervisor

#: Seconds for which a pose may stay away and the robot resume, unless ``pose_timeout`` is longer.
SHORT_GAP = 2.0
#: This many holds within ``HOLDS_WINDOW`` are a fault.
MOST_HOLDS = 5
#: Seconds over which holds are counted.
HOLDS_WINDOW = 30.0
#: This many runs of outliers count as one hold.
RUNS_PER_HOLD = 5
#: Seconds between comparisons of the readings with the commands.
_REVIEW_PERIOD = 0.1
#: Seconds of driving at top speed beyond which a robot's place is not in doubt.
_MOST_DOUBT = 5.0
#: Metres or radians, besides noise, by which readings have to change to show that they are live.
_ALIVE = 0.02

_DIAGNOSING = "its motion does not match its commands, and it stands while the cause is measured"


class PoseEstimator:
    """Gives the pose to drive on, and says when to hold and when to give up.

    Each tick takes ``step``, any change to the localiser, ``locate``, and ``commanded`` if a twist
    is sent. Call ``watch`` at each start and stop, and keep ``driving`` and ``push`` current.

    Args:
        robot: The profile.
        origin: Where odometry is zero, in the shared frame.
        safety: The rules of the floor.
        period: Seconds from one tick to the next.
        simulated: Whether a gap only means a busy machine, and so is never a fault.

    Attributes:
        localiser: Has the readings' origin, and knows if that is lost.
        driving: Whether the robot's law runs.
        push: The speed, m/s, at which injected disturbances may be moving it.
        pose: Where the commands sent so far will have taken it, in the shared frame.
        fresh: Whether a reading was admitted on this tick.
        trouble: Why it has to hold.
        objection: Why the last reading was not that of a robot on the floor.
        doubt: Metres by which it may be away from the last ``pose`` that had no trouble.
        height: Of its last reading that was admitted, m.
        holds: How often it has held, for a gap or a diagnosis.
    """

    def __init__(
        self, robot: Robot, origin: Pose, safety: Safety, period: float, *, simulated: bool = False
    ) -> None:
        self._robot, self._speed, self._simulated = robot, safety.speed_of(robot), simulated
        self.localiser = OdometryMonitor(robot, origin, self._speed, simulated=simulated)
        self._mounting, self._track = Mounting(robot), PoseHistory(period)
        self._reckoning = reckoning = DeadReckoning(robot, period)
        self._smoother = smoother = Smoother(reckoning)
        self._gate = OutlierGate(robot, self.localiser, reckoning, smoother)
        self._finder = DeadbandFinder(robot, self._speed, reckoning, self._track, smoother)
        self._supervisor = (
            Supervisor(reckoning, self._track, smoother) if safety.supervision else None
        )
        self._diagnosis: Diagnosis | None = None
        self._fault: str | None = None
        self._pending_fix: Reading | None = None
        self.faults = 0
        self.objection: str | None = None
        self._objections = 0
        #: The time of each recent glitch, and how many runs of outliers it counts for.
        self._glitches: deque[tuple[float, int]] = deque()
        self._watched = self._drove = self._in_gap = False
        self._next_review = 0
        self._sound: Pose | None = None
        self.driving, self.push = False, 0.0
        self.pose: Pose | None = None
        self.trouble: str | None = "no pose has arrived"
        self.fresh, self.doubt, self.height, self.holds = False, 0.0, 0.0, 0
        self._unseen, self._unsure = 0.0, False
        #: The reading at the last fault, and the doubt then. It stays until the readings move.
        self._suspect: Pose | None = None
        self._old_doubt = 0.0

    @property
    def reckoning(self) -> DeadReckoning:
        """The motion that its commands should have brought about."""
        return self._reckoning

    @property
    def outliers(self) -> int:
        """The number of readings that were dropped."""
        return self._objections + self._gate.dropped

    @property
    def diagnosing(self) -> bool:
        """Whether it holds because its motion has not matched its commands."""
        return self._diagnosis is not None

    @property
    def reading(self) -> Pose | None:
        """The last reading that was admitted, trusted or not, with less noise."""
        return self._smoother.estimate

    @property
    def latency(self) -> float:
        """The seconds that it makes up for: the profile's, unless the readings show others."""
        return round(self._reckoning.delay * self._reckoning.period, 6)

    @property
    def noise(self) -> float:
        """The standard deviation of each coordinate of a reading, m."""
        return self._smoother.noise

    @property
    def deadband(self) -> tuple[float, float]:
        """The speed, m/s, and the turn rate, rad/s, below which the base does not move."""
        return self._finder.deadband

    @property
    def needs_fix(self) -> bool:
        """Whether there is odometry, and no fix of AMCL that goes with it."""
        return self.localiser.reading is not None and self.localiser.unfixed is not None

    def update(
        self,
        now: float,
        elapsed: int,
        reading: Reading | None,
        fix: Reading | None = None,
        push: float = 0.0,
        expected: ExpectedPose | None = None,
    ) -> Estimate:
        """Advance to the present tick, and return the estimate.

        Args:
            now: The steady clock, s.
            elapsed: The number of ticks since the last call.
            reading: The pose that has arrived from the odometry or the motion capture, if any.
            fix: The pose that has arrived from AMCL, if any.
            push: The speed, m/s, at which injected disturbances may be moving the robot.
            expected: A pose to compare with the first good reading. See ``matches_expected``.
        """
        monitor, self.push = self.localiser, push
        self.step(now, elapsed, reading)
        # AMCL may never repeat a fix, so one is kept until there is odometry to pair it with.
        self._pending_fix = fix or self._pending_fix
        if self._pending_fix and monitor.reading:
            monitor.correct(self._pending_fix.pose, self._pending_fix.stamp)
            self._pending_fix = None
        matches = None
        if expected and self.fresh and not (monitor.trouble(now) or monitor.lost):
            matches = expected.pose is None or monitor.compare(
                expected.pose, may_have_driven=expected.may_have_driven
            )
        self.locate(now)
        health = input_health = GOOD_HEALTH
        if self.trouble:
            level = HealthLevel.DIAGNOSING if self._diagnosis else HealthLevel.UNAVAILABLE
            health = input_health = PoseHealth(level, self.trouble)
        if fault := self.take_fault():
            health = PoseHealth(HealthLevel.FAULT, fault)
            self.faults += 1
        if monitor.lost:
            health = PoseHealth(HealthLevel.LOST, monitor.lost)
        x, y, yaw = self.pose or (0.0, 0.0, 0.0)
        return Estimate(
            self.pose,
            complex(x, y),
            yaw,
            health,
            input_health,
            self.fresh,
            matches,
            self.doubt,
            self._unseen + self._old_doubt,
            self._unsure,
            self._smoother.noise,
            self._finder.deadband,
            self._reckoning,
        )

    def set_activity(self, activity: Activity) -> None:
        """Take what the robot's agent is doing from now on."""
        self.driving = activity is Activity.DRIVING
        self.watch(activity is not Activity.IDLE)

    def reanchor(self, origin: Pose | None, mark: Pose | None) -> None:
        """Trust the readings again, counted from ``origin`` if the source is ``odom``.

        If ``mark`` is given, the robot should stand on it. The origin is lost again if it does not,
        since the odometry may have restarted after the reading that was anchored.
        """
        self.localiser.anchor(origin)
        if mark is not None:
            self.localiser.compare(mark)

    def watch(self, watched: bool) -> None:
        """Say whether the robot is ``watched``: whether its own commands alone should move it."""
        if watched != self._watched:
            self._watched, self._diagnosis = watched, None
            self._glitches.clear()
            self._unseen, self._reckoning.delay = 0.0, self._reckoning.ticks(self._robot.latency)
            self.interrupt()

    def interrupt(self) -> None:
        """Note that the agent has stood still, so that a gap, or a watchdog's stop, is no fault."""
        self._drove = self._in_gap = False
        if not self._diagnosis:
            self._track.restart()

    def reset(self, now: float) -> None:
        """Take the readings from ``now`` on as they come, since the simulated world was reset."""
        self.localiser.reset(now)
        self._gate.clear()
        self._smoother.restart()

    def commanded(self, twist: Sequence[float], now: float) -> None:
        """Note that ``twist`` is sent on this tick, at the time ``now``."""
        self.localiser.travel.command(twist, now)
        self._reckoning.command(twist)

    def take_fault(self) -> str | None:
        """Return what has gone wrong since the last call, such that it needs a start."""
        fault, self._fault = self.localiser.take_alarm() or self._fault, None
        return fault

    def step(self, now: float, elapsed: int, reading: Reading | None) -> None:
        """Advance by ``elapsed`` ticks to the time ``now``, and take any ``reading`` that came."""
        self._reckoning.advance(elapsed)
        self._drove, self.localiser.push = self._drove or self.driving, self.push
        self.fresh = False
        if reading:
            self._read(reading, now)
        self._time_gap(now)
        if self._watched and self._reckoning.tick >= self._next_review:
            self._next_review = self._reckoning.tick + self._reckoning.ticks(_REVIEW_PERIOD)
            self._review(now)

    def locate(self, now: float) -> None:
        """Bring ``pose`` and ``trouble`` up to date with the localiser, at the time ``now``."""
        localiser, reckoning, smoothed = self.localiser, self._reckoning, self._smoother.pose
        self.pose, self.trouble = localiser.pose, localiser.trouble(now)
        if self.pose is not None and smoothed is not None and not localiser.lost:
            shown = self._smoother.tick - reckoning.delay
            self.pose = localiser.placed(reckoning.carry(smoothed, shown, reckoning.tick))
        if self.trouble and self.objection:
            self.trouble = self.objection
        if self._diagnosis:
            self.trouble = _DIAGNOSING
        elif not (self.trouble or self._fault):
            self._sound, self.doubt = self.pose, self._unseen + self._old_doubt

    def _read(self, reading: Reading, now: float) -> None:
        before, self.objection = self.objection, self._mounting.objection(reading)
        if self.objection:
            self._objections += 1
            if not before:
                self._count(now, 1)
            return
        gate, dropped, waited = self._gate, self._gate.dropped, self._gate.holds
        arrival = Arrival(reading, now, self._reckoning.tick)
        admitted = gate.admit(arrival, self.push if self._watched else None)
        if gate.dropped > dropped:
            self._count(now, 1)
        elif admitted and waited:
            self._take_step(admitted[0])
        for each in admitted:
            self._admit(each)

    def _take_step(self, first: Arrival) -> None:
        """Readings have stood by a step that the commands do not explain."""
        self._smoother.restart()
        if self._drove and not self._simulated and self.localiser.is_stale(first.time):
            moved, turned = self._gate.miss
            self._fault = (
                f"after a gap, its pose is {moved:.2f} m and {turned:.2f} rad from where its "
                "commands took it"
            )

    def _admit(self, arrival: Arrival) -> None:
        pose, stamp, self.height, _ = arrival.reading
        if self.localiser.is_stale(arrival.time) and not self._diagnosis:
            self._track.restart()
        self.localiser.read(pose, stamp, arrival.time)
        self._smoother.follow(pose, arrival.tick)
        self.localiser.noise = self._smoother.noise, self._smoother.yaw_noise
        if self._suspect and self._has_left(self._suspect, pose):
            self._suspect, self._old_doubt = None, 0.0
        if self._watched:
            self._track.follow(pose, arrival.tick, self.push)
        self.fresh, self._drove, self._in_gap = True, self.driving, False

    def _has_left(self, before: Pose, after: Pose) -> bool:
        """A pose that froze is as false after a start as before it."""
        moved, turned = step(before, after)
        return (
            moved > _ALIVE + 6 * self._smoother.noise
            or turned > _ALIVE + 6 * self._smoother.yaw_noise
        )

    def _time_gap(self, now: float) -> None:
        if not (self._drove and self.localiser.is_stale(now)):
            return
        if not self._in_gap:
            self._in_gap = True
            self.holds += 1
            self._count(now, 0 if self._simulated else RUNS_PER_HOLD)
        # A reading that is held back has come in time, and is about to be judged.
        longest = SHORT_GAP + JUMP_TIME * self._gate.holds
        if now - self.localiser.received > longest and not self._simulated:
            self._fault = self.objection or "its pose is stale"

    def _count(self, now: float, runs: int) -> None:
        if not (self._watched and runs):
            return
        glitches = self._glitches
        glitches.append((now, runs))
        while glitches[0][0] < now - HOLDS_WINDOW:
            glitches.popleft()
        if sum(each for _, each in glitches) >= MOST_HOLDS * RUNS_PER_HOLD:
            holds = sum(each > 1 for _, each in glitches)
            self._fault = (
                f"its pose keeps failing, with {holds} holds and {len(glitches) - holds} runs of "
                f"outliers in {HOLDS_WINDOW:g} s. Mend its source or its link, or for gaps raise "
                "pose_timeout"
            )

    def _review(self, now: float) -> None:
        if self._diagnosis is None:
            self._finder.review()
            self._unseen = self._supervisor.unseen() if self._supervisor else 0.0
            self._unsure = bool(self._supervisor and self._supervisor.heading_is_unsure())
            if self._supervisor and (since := self._supervisor.disagrees_since()):
                parts = self._reckoning, self._track, self._supervisor
                self._diagnosis = Diagnosis(self._robot, since, *parts)
                self.holds += 1
        if self._diagnosis is None:
            return
        self._widen_doubt(self._diagnosis)
        if (verdict := self._diagnosis.verdict()) is not None:
            self._fault, self._diagnosis = verdict or self._fault, None
            if verdict and self.pose and self._sound:
                # From now on the doubt is about where the readings have it.
                self._suspect = self.reading
                self._old_doubt = self.doubt + math.dist(self.pose[:2], self._sound[:2])
            self._track.restart()
            self._count(now, 0 if verdict or self._simulated else RUNS_PER_HOLD)

    def _widen_doubt(self, diagnosis: Diagnosis) -> None:
        """The robot may be where its readings say, or where its commands have taken it."""
        reckoning, since = self._reckoning, diagnosis.since
        reckoned = reckoning.carry(since.pose, since.tick - reckoning.delay, reckoning.tick)
        for pose in (reckoned, self._track.seen[-1].pose) if self._sound else ():
            away = math.dist(self.localiser.placed(pose)[:2], (self._sound or pose)[:2])
            self.doubt = max(self.doubt, min(away + self._old_doubt, _MOST_DOUBT * self._speed))
