"""The commands that a robot was sent, and the motion that they should have caused."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..kinematics import Pose
from ..profile import Robot
from .response import Motion

#: The time for which the commanded motion is kept, in addition to the robot's latency, s.
_MEMORY = 18.0
#: The largest deadband that is detected, m/s and rad/s. A base that ignores larger commands is
#: taken to be blocked, unless its profile declares that deadband.
LARGEST_DEADBAND = 0.1, 0.5
#: The sum of the speed, m/s, and the turn rate, rad/s, below which the model has come to rest.
_STOPPED = 1e-6
#: The duration of missed ticks, s, from which a period says nothing reliable about the robot. It
#: equals the spacing of the latencies that are tried.
_UNRELIABLE_TIMING = 0.1


@dataclass(slots=True)
class CommandedMotion:
    """The total motion that the commands should have caused up to one tick. It is never changed.

    Attributes:
        path: The sum of the displacements in the body frame, as forward + i × left, m.
        yaw: The sum of the turns, rad, not wrapped.
        metres: The sum of the displacements' lengths.
        radians: The sum of the turns' absolute values.
        slow_radians: The part of ``radians`` that was slow enough for a deadband to swallow.
        position: The position by dead reckoning from zero, as x + iy, m.
        speed: The speed of the command that led to this tick, m/s.
        turn_rate: The absolute turn rate of that command, rad/s.
    """

    path: complex = 0j
    yaw: float = 0.0
    metres: float = 0.0
    radians: float = 0.0
    slow_radians: float = 0.0
    position: complex = 0j
    speed: float = 0.0
    turn_rate: float = 0.0


def predict(pose: Pose, before: CommandedMotion, after: CommandedMotion) -> Pose:
    """Return a pose moved on by the motion that was commanded between two ticks."""
    if before is after:
        return pose
    x, y, yaw = pose
    rotation = yaw - before.yaw
    moved = (after.position - before.position) * cmath.rect(1.0, rotation)
    return x + moved.real, y + moved.imag, math.remainder(rotation + after.yaw, math.tau)


class CommandHistory:
    """Records a robot's commands, and answers two questions about them.

    ``at`` says how the robot *should* have moved, by a model with the lag of its wheels. The model
    counts in ticks, so that it keeps pace with a simulator that is slower than real time.

    ``max_travel`` says how far the robot *can* have moved. It counts by the times at which the
    commands were sent, because a driver keeps its last command while the agent stalls, up to
    ``command_timeout``.

    Attributes:
        period: The length of a tick, s.
        tick: The number of the present tick.
        delay: The robot's latency in ticks, as given or as measured. A reading shows the model as
            it was that long ago.
        last_moved: The last tick on which the model moved.
    """

    def __init__(self, robot: Robot, period: float) -> None:
        self.period = period
        self.tick = 0
        self.delay = self.ticks(robot.latency)
        self.last_moved = -math.inf

        #: The latest ticks that the agent missed: as many as make its timing unreliable.
        self._missed: deque[int] = deque(maxlen=max(self.ticks(_UNRELIABLE_TIMING), 1))
        self._resolution = robot.command_resolution
        self._lag_gain = 1 - math.exp(-period / robot.lag) if robot.lag else 1.0
        self._capacity = self.ticks(_MEMORY + robot.latency) + 2
        #: One entry for each tick. While the model rests, the entries are the same object.
        self._motions = deque([CommandedMotion()], maxlen=self._capacity)
        self._target_velocity = self._velocity = 0j
        self._target_turn_rate = self._turn_rate = 0.0

        self._command_timeout = robot.command_timeout or math.inf
        #: The time by which a reading can trail the commands, in a queue and in the wheels, s.
        self._max_reading_age = robot.pose_timeout + 3 * robot.lag + robot.latency
        self._sent_speed = self._sent_turn_rate = 0.0
        #: The time of each command, and the metres and radians of all the commands before it.
        self._sent = deque([(0.0, 0.0, 0.0)])

    def ticks(self, seconds: float) -> int:
        """Return the whole number of ticks that is nearest to a duration."""
        return round(seconds / self.period)

    def set_delay(self, ticks: int) -> None:
        """Assume this latency from now on."""
        self.delay = ticks

    def record(self, twist: Sequence[float], now: float) -> None:
        """Record the twist that is sent on this tick. It applies until the next one."""
        forward, turn_rate, left = twist
        if not (forward or turn_rate or left or self._sent_speed or self._sent_turn_rate):
            return  # a zero command after another adds nothing
        metres, radians = self._total_travel(now)
        self._sent.append((now, metres, radians))
        self._sent_speed = math.hypot(forward, left)
        self._sent_turn_rate = abs(turn_rate)
        if resolution := self._resolution:
            forward = math.trunc(forward / resolution) * resolution
            turn_rate = math.trunc(turn_rate / resolution) * resolution
            left = math.trunc(left / resolution) * resolution
        self._target_velocity = complex(forward, left)
        self._target_turn_rate = turn_rate

    def advance(self, ticks: int) -> None:
        """Run the model for a number of ticks."""
        self.tick += ticks
        if ticks > 1:
            self._missed.extend(range(self.tick - ticks + 1, self.tick)[-self._capacity :])
        motions = self._motions
        remaining = ticks if ticks < self._capacity else self._capacity
        while remaining > 0:
            remaining -= 1
            if self._target_velocity or self._target_turn_rate or self._velocity or self._turn_rate:
                motions.append(self._step_model(motions[-1]))
                self.last_moved = self.tick
            else:
                motions.append(motions[-1])

    def at(self, tick: int) -> CommandedMotion:
        """Return the total motion at a tick, or at the nearest tick that is remembered."""
        age = self.tick - tick
        motions = self._motions
        if age <= 0:
            return motions[-1]
        return motions[-1 - age] if age < len(motions) else motions[0]

    def was_on_time_since(self, tick: int) -> bool:
        """Return whether the agent has missed so few ticks since then that it may learn from them.

        An agent that falls behind sends its commands late, and a watchdog may replace them with
        zeros. Either would look like a fault of the robot.
        """
        return len(self._missed) != self._missed.maxlen or self._missed[0] < tick

    @property
    def travel_in_flight(self) -> float:
        """The distance that has been commanded, and that the latency still hides, m."""
        return self._motions[-1].metres - self.at(self.tick - self.delay).metres

    def motion_since(self, tick: int) -> Motion:
        """Return the model's motion from a tick until now."""
        count = min(self.tick - tick + 1, len(self._motions))
        recent = list(itertools.islice(self._motions, len(self._motions) - count, None))
        return Motion(
            self.period * np.arange(self.tick - count + 1, self.tick + 1),
            np.array([each.path for each in recent], dtype=complex),
            np.array([each.yaw for each in recent], dtype=float),
        )

    def start_travel(self, reading_time: float) -> None:
        """Count ``max_travel`` from a reading that arrived at this time."""
        sent = self._sent
        while len(sent) > 1 and sent[1][0] <= reading_time - self._max_reading_age:
            sent.popleft()

    def max_travel(self, now: float) -> tuple[float, float]:
        """Return the most metres and radians that the robot can be ahead of that reading."""
        metres, radians = self._total_travel(now)
        _, first_metres, first_radians = self._sent[0]
        return metres - first_metres, radians - first_radians

    def _total_travel(self, now: float) -> tuple[float, float]:
        sent_at, metres, radians = self._sent[-1]
        duration = now - sent_at
        if duration > self._command_timeout:
            duration = self._command_timeout
        return metres + self._sent_speed * duration, radians + self._sent_turn_rate * duration

    def _step_model(self, total: CommandedMotion) -> CommandedMotion:
        """Advance the first-order model of the wheels by one tick, and return the new totals."""
        velocity, turn_rate = self._velocity, self._turn_rate
        change = self._lag_gain * (self._target_velocity - velocity)
        turn_change = self._lag_gain * (self._target_turn_rate - turn_rate)
        step = self.period * (velocity + change / 2)
        turn = self.period * (turn_rate + turn_change / 2)
        velocity += change
        turn_rate += turn_change
        if abs(velocity) + abs(turn_rate) < _STOPPED:
            velocity, turn_rate = 0j, 0.0
        self._velocity, self._turn_rate = velocity, turn_rate

        angle = abs(turn)
        commanded_turn_rate = abs(self._target_turn_rate)
        return CommandedMotion(
            total.path + step,
            total.yaw + turn,
            total.metres + abs(step),
            total.radians + angle,
            total.slow_radians + (angle if commanded_turn_rate < LARGEST_DEADBAND[1] else 0.0),
            total.position + step * cmath.rect(1.0, total.yaw + turn / 2),
            abs(self._target_velocity),
            commanded_turn_rate,
        )
