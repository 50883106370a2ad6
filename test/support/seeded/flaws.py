"""What is wrong with one robot's base and its pose source. It shares no code with the product."""

import math
from collections import deque

#: Seconds of latency that come on in each second on the move, as when a queue builds up.
QUEUEING = 0.5
#: Seconds after a flaw in which an agent may still go by a pose that it made false.
AFTERMATH = 3.0


class Flaws:
    """`latency` is the robot's own, which its agent knows. Half of it is in each direction."""

    def __init__(self, latency):
        self._known = latency
        self._commands, self._readings, self._last = deque(), deque(), None
        self._scans = deque()
        self._pose_delay = self._command_delay = latency / 2
        self.mend(-math.inf)

    def mend(self, t):
        had_any = getattr(self, "_sound_from", -math.inf) > t
        self.pose_latency = self.command_latency = self.heading = self.noise = 0.0
        self.gains, self.deadband = (1, 1, 1), (0.0, 0.0)
        self.y_up, self.unit, self.other = False, 1.0, None
        self.false, self.false_until, self.frozen_until = None, 0.0, 0.0
        #: The times until which its lidar sends nothing, and sends scans with no beams.
        self.no_scans_until = self.empty_scans_until = 0.0
        #: The share of its scans that are lost.
        self.scan_loss = 0.0
        self._sound_from = t + AFTERMATH if had_any else -math.inf

    def add(self, t, at_rest=True, **flaws):
        vars(self).update(flaws)
        ends = flaws.get("false_until") or flaws.get("frozen_until") or math.inf
        self._sound_from = max(self._sound_from, ends + AFTERMATH)
        if at_rest:
            self._pose_delay = self._known / 2 + self.pose_latency
            self._command_delay = self._known / 2 + self.command_latency

    def forget_readings(self):
        """Those on their way, and one that is repeated, are lost with their driver."""
        self._readings.clear()
        self._scans.clear()
        self._last = None

    def forget_commands(self):
        """Those on their way to a driver that has died turn no wheel."""
        self._commands = deque((t, (0.0, 0.0, 0.0)) for t, _ in self._commands)

    def excuses(self, t):
        """Whether its agent may believe a pose that the robot has not lately had."""
        return t < self._sound_from

    @property
    def lies(self):
        """Whether its source may give a false pose of a robot that stands."""
        return self.heading or self.other or self.y_up or self.unit != 1 or self.frozen_until

    @property
    def gross(self):
        """Whether it is past all doubt that the robot does not do as it is told."""
        turned = abs(self.heading) > 0.8 or self.gains[0] < 0
        return turned or self.gains[0] > 2 or self.frozen_until > 1e6

    @property
    def commands_on_their_way(self):
        return any(any(command) for _, command in self._commands)

    @property
    def readings_on_their_way(self):
        """Whether its poses have yet to show that it has stopped."""
        return (
            len(self._readings) > 1
            and math.dist(self._readings[0][1], self._readings[-1][1]) > 1e-5
        )

    def base(self, command, t):
        """Return what the wheels are set to, given the `command` that the driver has now."""
        wanted = self._known / 2 + self.command_latency
        self._command_delay = min(self._command_delay + QUEUEING / 20, wanted)
        command = _delayed(self._commands, command, t, self._command_delay)
        bands = self.deadband[0], self.deadband[1], self.deadband[0]
        return [each * (abs(each) >= band) for each, band in zip(command, bands, strict=True)]

    def source(self, reading, t, random):
        """Return the position and the quaternion that are sent, given the true `reading`."""
        wanted = self._known / 2 + self.pose_latency
        self._pose_delay = min(self._pose_delay + QUEUEING / 20, wanted)
        reading = self.other.reading if self.other else reading
        reading = _delayed(self._readings, reading, t, self._pose_delay)
        x, y, yaw = self._last = self._last if t < self.frozen_until and self._last else reading
        if t < self.false_until:
            if len(self.false) == 7:
                return self.false
            x, y, yaw = x + self.false[0], y + self.false[1], yaw + self.false[2]
        if self.noise:
            x, y = random.gauss(x, self.noise), random.gauss(y, self.noise)
            yaw = random.gauss(yaw, 3.5 * self.noise)
        x, y, half = x / self.unit, y / self.unit, (yaw + self.heading) / 2
        if self.y_up:
            return x, 0.2, -y, 0.0, math.sin(half), 0.0, math.cos(half)
        return x, y, 0.0, 0.0, 0.0, math.sin(half), math.cos(half)

    def lidar(self, ranges, t, random):
        """Return the ranges that arrive now, or None. `ranges` are those measured now, if any.

        The robot's known latency delays its scans as much as its poses.
        """
        if ranges is not None:
            self._scans.append((t + self._known / 2, ranges))
        if not self._scans or self._scans[0][0] > t + 0.025:
            return None
        _, ranges = self._scans.popleft()
        if t < self.no_scans_until or (self.scan_loss and random.random() < self.scan_loss):
            return None
        return ranges[:0] if t < self.empty_scans_until else ranges


def _delayed(queue, value, t, seconds):
    queue.append((t, value))
    while len(queue) > 1 and queue[1][0] <= t - seconds + 0.025:
        queue.popleft()
    return queue[0][1]
