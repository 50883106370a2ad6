"""The estimation stage of a robot's controller: from readings and commands to a pose."""

from __future__ import annotations

from collections.abc import Sequence

from ..kinematics import Pose, body_step
from ..profile import Robot, Safety
from .command_history import CommandedMotion, CommandHistory, predict
from .deadband import DeadbandEstimator
from .diagnosis import Diagnosis
from .error_bound import ErrorBound
from .estimate import GOOD_HEALTH, Activity, Estimate, ExpectedPose, HealthLevel, PoseHealth
from .glitches import SHORT_GAP, GlitchCounter
from .mounting import Mounting, Reading
from .odometry_monitor import OdometryMonitor
from .pose_gate import JUMP_TIME, Arrival, Jump, PoseGate
from .pose_history import PoseHistory
from .smoothing import Smoother
from .supervision import Supervisor

#: The time between two comparisons of the readings with the commands, s.
_REVIEW_PERIOD = 0.1

_NO_POSE = PoseHealth(HealthLevel.UNAVAILABLE, "no pose has arrived")
_STALE = PoseHealth(HealthLevel.UNAVAILABLE, "its pose is stale")
_DIAGNOSING = PoseHealth(
    HealthLevel.DIAGNOSING,
    "its motion does not match its commands, and it stands while the cause is measured",
)
_LOST = HealthLevel.LOST


class PoseEstimator:
    """Estimates the pose to drive on, and says when the robot has to hold or stop.

    On each tick, call ``update``, and then ``record_command`` if a twist is sent. A reading passes
    the ``PoseGate``, is filtered by the ``Smoother``, is moved on by the commands that it cannot
    show yet, and is put into the shared frame by the ``OdometryMonitor``. At regular intervals the
    ``Supervisor`` compares the readings with the commands, and a ``Diagnosis`` explains a mismatch.

    Args:
        robot: The profile.
        origin: Where the odometry is zero, in the shared frame.
        safety: The fleet's safety settings.
        period: The length of a tick, s.
        forgives_gaps: Whether a gap in the readings only means a busy machine, and not a fault.

    Attributes:
        reading_health: Whether the last reading was that of a robot on the floor.
        height: The height of the last accepted reading, m.
        holds: How often the robot has held, for a gap or for a diagnosis.
        faults: The number of ticks on which a fault was found.
    """

    def __init__(
        self,
        robot: Robot,
        origin: Pose,
        safety: Safety,
        period: float,
        *,
        forgives_gaps: bool = False,
    ) -> None:
        speed = safety.speed_of(robot)
        self._robot = robot
        self._forgives_gaps = forgives_gaps
        self._mounting = Mounting(robot)
        self._commands = commands = CommandHistory(robot, period)
        self._poses = poses = PoseHistory(period)
        self._smoother = Smoother(period)
        self._gate = PoseGate(robot, speed, commands, self._smoother, forgives_gaps=forgives_gaps)
        self._monitor = OdometryMonitor(robot, origin, self._gate)
        self._deadband = DeadbandEstimator(robot, speed, commands, poses)
        self._supervisor = Supervisor(commands, poses) if safety.supervision else None
        self._diagnosis: Diagnosis | None = None
        self._glitches = GlitchCounter()
        self._error_bound = ErrorBound(speed)

        self._is_supervised = self._is_driving = False
        self._drove_since_reading = self._is_in_gap = False
        self._review_ticks = commands.ticks(_REVIEW_PERIOD)
        self._next_review = 0
        self._pending_fix: Reading | None = None
        self._pose: Pose | None = None
        self._unobserved_travel = 0.0
        self._heading_uncertain = False
        #: Whether the readings have yet to show, since the last start, which way the robot moves.
        self._is_direction_unconfirmed = False
        #: The faults of the present tick. A jump is reported in preference to any other.
        self._jump_fault = self._fault = GOOD_HEALTH
        self._invalid_readings = 0

        self.reading_health = GOOD_HEALTH
        self.height = 0.0
        self.holds = self.faults = 0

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
            now: The present time, s: simulated time in a simulator, and otherwise the steady clock.
            elapsed: The number of ticks since the last call.
            reading: The pose that has arrived from the odometry or the motion capture, if any.
            fix: The pose that has arrived from AMCL, if any.
            push: The speed, m/s, at which injected disturbances may be moving the robot.
            expected: A pose to compare with the first good reading. See ``matches_expected``.
        """
        commands, smoother, monitor = self._commands, self._smoother, self._monitor
        commands.advance(elapsed)
        self._jump_fault = self._fault = GOOD_HEALTH
        if self._is_driving:
            self._drove_since_reading = True

        is_fresh = reading is not None and self._read(reading, now, push)
        is_stale = self._gate.is_stale(now)
        if is_stale and self._drove_since_reading:
            self._time_gap(now)
        if self._is_supervised and commands.tick >= self._next_review:
            self._next_review = commands.tick + self._review_ticks
            self._review(now)
        if fix or self._pending_fix:
            self._correct(fix)
        matches_expected = None
        if expected and is_fresh and not is_stale and not monitor.health.level:
            matches_expected = monitor.compare(expected, smoother.noise, smoother.yaw_noise)

        self._pose = pose = self._predict_pose()
        input_health = self._input_health(is_stale)
        error_bound = self._error_bound
        if input_health is GOOD_HEALTH and self._fault is GOOD_HEALTH:
            error_bound.note_good_pose(pose, self._unobserved_travel)
        x, y, yaw = pose or (0.0, 0.0, 0.0)
        return Estimate(
            pose,
            complex(x, y),
            yaw,
            self._overall_health(input_health),
            input_health,
            is_fresh,
            matches_expected,
            error_bound.position_error_bound,
            self._unobserved_travel + error_bound.error_since_fault,
            self._heading_uncertain,
            commands.travel_in_flight if self._is_direction_unconfirmed else None,
            error_bound.error_since_fault > 0,
            smoother.noise,
            self._deadband.deadband,
            commands,
        )

    def record_command(self, twist: Sequence[float], now: float) -> None:
        """Record the twist that is sent on this tick."""
        self._commands.record(twist, now)

    def set_activity(self, activity: Activity) -> None:
        """Take what the robot's agent is doing from now on."""
        self._is_driving = activity is Activity.DRIVING
        is_supervised = activity is not Activity.IDLE
        if is_supervised != self._is_supervised:
            self._is_supervised = is_supervised
            self._diagnosis = None
            self._unobserved_travel = 0.0
            self._is_direction_unconfirmed = self._supervisor is not None
            self._glitches.clear()
            self._commands.set_delay(self._commands.ticks(self._robot.latency))
            self.interrupt()

    def interrupt(self) -> None:
        """Note that the agent stalled or paused, which explains a gap or a watchdog's stop."""
        self._drove_since_reading = self._is_in_gap = False
        if not self._diagnosis:
            self._poses.clear()

    def note_stall(self, *, is_simulated: bool) -> None:
        """Wait for a new reading, because the agent has missed many ticks.

        If simulated time has leapt, the link to the simulator may have stalled too. The robot then
        kept driving on an old command, so it may be anywhere that its top speed can reach.
        """
        self._is_driving = False
        self._gate.outdate(forgive_gap=is_simulated)
        self.interrupt()

    def reset(self, now: float) -> None:
        """Accept the next readings wherever they are, because the simulated world was reset."""
        self._gate.reset(now)
        self._monitor.anchor(None)
        self._smoother.restart()

    def reanchor(self, origin: Pose | None, mark: Pose | None) -> None:
        """Trust the readings again, counted from ``origin`` if the source is ``odom``.

        If ``mark`` is given, the robot should stand on it. The origin is lost again if it does not,
        since the odometry may have restarted after the reading that was anchored.
        """
        self._monitor.anchor(origin)
        self._monitor.compare(ExpectedPose(mark), self._smoother.noise, self._smoother.yaw_noise)

    @property
    def reading(self) -> Pose | None:
        """The last accepted reading, trusted or not, smoothed, in the source's frame."""
        return self._smoother.estimate

    @property
    def measured_pose(self) -> Pose | None:
        """The last trusted reading in the shared frame, without smoothing or prediction."""
        return self._monitor.pose

    @property
    def origin_health(self) -> PoseHealth:
        """Whether the readings' origin is known, still awaited from AMCL, or lost."""
        return self._monitor.health

    @property
    def needs_fix(self) -> bool:
        """Whether there is odometry, and no fix of AMCL that goes with it."""
        is_awaited = self._monitor.health.level is HealthLevel.UNAVAILABLE
        return is_awaited and self._gate.last_pose is not None

    @property
    def outliers(self) -> int:
        """The number of readings that were dropped."""
        return self._invalid_readings + self._gate.dropped

    @property
    def latency(self) -> float:
        """The latency that is compensated, s: the profile's, unless another has been measured."""
        return round(self._commands.delay * self._commands.period, 6)

    @property
    def noise(self) -> float:
        """The standard deviation of each coordinate of a reading, m."""
        return self._smoother.noise

    @property
    def deadband(self) -> tuple[float, float]:
        """The speed, m/s, and the turn rate, rad/s, below which the base does not move."""
        return self._deadband.deadband

    def _read(self, reading: Reading, now: float, push: float) -> bool:
        """Pass a reading through the gate, and return whether any reading was accepted."""
        last_health = self.reading_health
        self.reading_health = self._mounting.check(reading)
        if self.reading_health is not GOOD_HEALTH:
            self._invalid_readings += 1
            if last_health is GOOD_HEALTH:
                self._count_glitch(now, is_hold=False)
            return False

        gate, last_pose, tick = self._gate, self._smoother.pose, self._commands.tick
        was_holding = bool(gate.held)
        if last_pose is None or self._monitor.health.level is _LOST:
            # There is no trusted pose that holding a reading back could protect.
            released = [*gate.release(), Arrival(reading, now, tick)]
        else:
            before, after = self._commanded_span(tick)
            predicted = predict(last_pose, before, after)
            if gate.passes(reading, now, predicted, push, self._is_supervised):
                if was_holding:  # the held readings were outliers
                    self._count_glitch(now, is_hold=False)
                self._accept(reading, now, tick, None, before, after, push)
                return True
            released = gate.release(now)
        if released and was_holding:
            self._take_lasting_step(released[0].time)
        self._accept_released(released, push)
        return bool(released)

    def _commanded_span(self, tick: int) -> tuple[CommandedMotion, CommandedMotion]:
        """Return the commanded motion that the last reading, and one on this tick, should show."""
        commands = self._commands
        first = self._smoother.tick - commands.delay
        before = commands.at(first)
        return before, commands.at(tick - commands.delay) if commands.last_moved > first else before

    def _take_lasting_step(self, began: float) -> None:
        """Handle a step that the commands do not explain, and that has persisted."""
        self._smoother.restart()
        if self._drove_since_reading and not self._forgives_gaps and self._gate.is_stale(began):
            moved, turned = self._gate.miss
            self._fault = PoseHealth(
                HealthLevel.FAULT,
                f"after a gap, its pose is {moved:.2f} m and {turned:.2f} rad from where its "
                "commands took it",
            )

    def _accept_released(self, arrivals: list[Arrival], push: float) -> None:
        for reading, time, tick in arrivals:
            jump = self._gate.find_jump(reading.pose, time, push)
            if jump:
                self._jump_fault = PoseHealth(HealthLevel.FAULT, jump.reason)
                self._smoother.restart()  # a jump must not be measured as noise
            self._accept(reading, time, tick, jump, *self._commanded_span(tick), push)

    def _accept(
        self,
        reading: Reading,
        time: float,
        tick: int,
        jump: Jump | None,
        before: CommandedMotion,
        after: CommandedMotion,
        push: float,
    ) -> None:
        """Give a reading that has left the gate to every part that follows the readings."""
        gate, smoother = self._gate, self._smoother
        pose, stamp, self.height, _ = reading
        last_pose = gate.last_pose
        step, turn = body_step(last_pose, pose) if last_pose and pose != last_pose else (0j, 0.0)
        if self._is_supervised:
            if gate.is_stale(time) and not self._diagnosis:
                self._poses.clear()
            self._poses.append(pose, tick, step, turn, push)
        gate.accept(pose, time, jump)
        self._monitor.read(pose, stamp, time, jump)
        if self._monitor.health.level is not _LOST:
            self._commands.start_travel(gate.fresh_since)
        smoother.update(pose, tick, step, turn, before, after)
        self._error_bound.note_reading(pose, smoother.noise, smoother.yaw_noise)
        self._drove_since_reading = self._is_driving
        self._is_in_gap = False

    def _correct(self, fix: Reading | None) -> None:
        """Apply AMCL's fix. AMCL may never repeat a fix, so it is kept until there is odometry."""
        self._pending_fix = fix or self._pending_fix
        if self._pending_fix and self._gate.last_pose:
            health = self._monitor.correct(self._pending_fix.pose, self._pending_fix.stamp)
            self._pending_fix = None
            if health.level:
                self._jump_fault = health

    def _time_gap(self, now: float) -> None:
        """Count a gap in the readings of a driving robot, which is a fault if it lasts."""
        if not self._is_in_gap:
            self._is_in_gap = True
            self.holds += 1
            if not self._forgives_gaps:
                self._count_glitch(now, is_hold=True)
        # A reading that is held back has come in time, and is about to be judged.
        longest = SHORT_GAP + JUMP_TIME if self._gate.held else SHORT_GAP
        if now - self._gate.received > longest and not self._forgives_gaps:
            self._fault = PoseHealth(HealthLevel.FAULT, self.reading_health.reason or _STALE.reason)

    def _count_glitch(self, now: float, *, is_hold: bool) -> None:
        if self._is_supervised:
            health = self._glitches.count(now, is_hold=is_hold)
            if health.level:
                self._fault = health

    def _review(self, now: float) -> None:
        """Compare the readings with the commands, or continue the diagnosis of a mismatch."""
        noise, yaw_noise = self._smoother.noise, self._smoother.yaw_noise
        if self._diagnosis is None:
            self._deadband.review(noise, yaw_noise)
            if self._supervisor is None:
                return
            review = self._supervisor.review(noise, yaw_noise)
            self._unobserved_travel = review.unobserved_travel
            self._heading_uncertain = review.heading_uncertain
            self._commands.set_delay(review.delay)
            if review.mismatch_start is None:
                if self._is_direction_unconfirmed and self._supervisor.shows_direction(noise):
                    self._is_direction_unconfirmed = False
                return
            self.holds += 1
            self._diagnosis = Diagnosis(
                self._robot,
                review.mismatch_start,
                self._commands,
                self._poses,
                self._supervisor,
                (noise, yaw_noise),
            )
        self._diagnose(self._diagnosis, now)

    def _diagnose(self, diagnosis: Diagnosis, now: float) -> None:
        for pose in diagnosis.possible_poses():
            self._error_bound.include(self._monitor.to_shared_frame(pose))
        verdict = diagnosis.verdict(self._smoother.noise, self._smoother.yaw_noise)
        if verdict is None:
            return
        self._diagnosis = None
        self._poses.clear()
        if verdict.level:
            self._fault = verdict
            self._error_bound.note_fault(self._pose, self.reading)
        elif not self._forgives_gaps:
            self._count_glitch(now, is_hold=True)

    def _predict_pose(self) -> Pose | None:
        """Return where the commands so far will have taken the robot, in the shared frame."""
        commands, smoother, monitor = self._commands, self._smoother, self._monitor
        pose = smoother.pose
        if pose is None or monitor.health is not GOOD_HEALTH:
            return monitor.pose
        shown_tick = smoother.tick - commands.delay
        if commands.last_moved > shown_tick:
            pose = predict(pose, commands.at(shown_tick), commands.at(commands.tick))
        return monitor.to_shared_frame(pose)

    def _input_health(self, is_stale: bool) -> PoseHealth:
        """Return whether usable readings arrive."""
        if self._diagnosis:
            return _DIAGNOSING
        origin_health = self._monitor.health
        if is_stale:
            health = _STALE if self._gate.last_pose else _NO_POSE
        elif origin_health is GOOD_HEALTH or origin_health.level is _LOST:
            return GOOD_HEALTH
        else:
            health = origin_health
        return self.reading_health if self.reading_health.level else health

    def _overall_health(self, input_health: PoseHealth) -> PoseHealth:
        """Return the worst of this tick's findings, and count any fault."""
        health = self._fault if self._jump_fault is GOOD_HEALTH else self._jump_fault
        if health is GOOD_HEALTH:
            health = input_health
        else:
            self.faults += 1
        origin_health = self._monitor.health
        return origin_health if origin_health.level is _LOST else health
