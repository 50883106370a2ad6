"""What can go wrong. Each method is one kind of fault, which draws its own victim and size."""

import cmath
import itertools
import math

from support.seeded.fleet import COORDINATOR


class Faults:
    """One agent, `survivor`, is never killed: a fleet that loses every memory starts afresh."""

    def __init__(self, fleet, operator):
        self._fleet, self._operator, self._random = fleet, operator, fleet.random
        self._survivor = self._random.choice(fleet.robots)
        # Faults that stop robots hide those that need them to drive, so some seeds get few kinds.
        few = self._random.choices(list(KINDS), list(KINDS.values()), k=self._random.randint(1, 3))
        self._kinds = self._random.choice([KINDS, dict.fromkeys(few, 1)])

    def draw(self):
        """Bring one fault about, and return the name of its kind."""
        kind = self._random.choices(list(self._kinds), list(self._kinds.values()))[0]
        getattr(self, kind)()
        return kind

    def draw_steering(self, kind=None):
        """Give one of the operator's orders, and return the name of its kind."""
        kind = kind or self._random.choices(list(STEERING_KINDS), list(STEERING_KINDS.values()))[0]
        getattr(self, kind)()
        return kind

    def draw_setup(self):
        """Bring about a flaw that a robot has from the first, and return the name of its kind."""
        by_mocap = self._fleet.bodies[0].robot.pose_source == "mocap"
        kind = self._random.choice(SETUP_KINDS + MOCAP_SETUP_KINDS * by_mocap)
        getattr(self, kind)()
        return kind

    def draw_for_lidar(self):
        """Bring about a fault of one lidar, and return the name of its kind."""
        kind = self._random.choice(LIDAR_KINDS)
        getattr(self, kind)()
        return kind

    def agent_kill(self):
        self._restart([("agent", self._mortal())], self._outage())

    def coordinator_kill(self):
        self._restart([COORDINATOR], self._outage())

    def watchdog_kill(self):
        """Only where the driver has a timeout. Any other robot must not run without one."""
        at = self._robot()
        if self._fleet.bodies[at].robot.command_timeout:
            self._restart([("watchdog", at)], self._outage())

    def driver_reboot(self):
        self._restart([("driver", self._robot())], self._random.uniform(0.5, 10))

    def odometry_reset(self):
        """Not on the move near zero, where an agent that misses it sees only a slow robot."""
        at = self._robot()
        body = self._fleet.bodies[at]
        if body.stands or math.hypot(*body.reading[:2]) > 0.6:
            self._fleet.note(f"* odometry {at} is reset")
            body.restart_odometry()

    def power_cycle(self):
        at, seconds = self._mortal(), self._random.uniform(1, 8)
        for kind in ("driver", "watchdog", "agent"):
            # The watchdog is up before the agent can be.
            self._restart([(kind, at)], seconds + (kind == "agent") * self._random.uniform(0.1, 2))

    def blackout(self):
        """A robot is switched off, and the coordinator restarts before it is back."""
        self.power_cycle()
        self._restart([COORDINATOR], self._random.uniform(0.5, 1))

    def stall(self):
        victim = self._random.choice([COORDINATOR, *(("agent", at) for at in self._fleet.robots)])
        if process := self._fleet.processes.get(victim):
            seconds = self._random.choice([0.15, 0.3, 1, 3]) * self._random.uniform(1, 2)
            self._fleet.note(f"* {victim} stalls for {seconds:.2f} s")
            process.stalled_until = self._fleet.t + seconds

    def pose_gap(self):
        at, seconds = self._robot(), self._random.uniform(0.1, 3)
        if driver := self._fleet.processes.get(("driver", at)):
            self._fleet.note(f"* odometry {at} pauses for {seconds:.2f} s")
            driver.silent_until = self._fleet.t + seconds

    def late_poses(self):
        self._flaw(pose_latency=self._random.uniform(0.1, 2.5))

    def late_commands(self):
        """On the move only by a little: nothing shows it until the robot fails to brake."""
        at = self._robot()
        longest = 2.5 if self._fleet.bodies[at].stands else 0.5
        self._flaw(at, command_latency=self._random.uniform(0.1, longest))

    def wrong_heading(self):
        """Motion capture has the body turned. On odometry, the motors are wired the wrong way."""
        if self._fleet.bodies[0].robot.pose_source == "mocap":
            self._flaw(heading=self._random.uniform(-math.pi, math.pi))
        else:
            self._flaw(gains=self._random.choice([(-1, 1, -1), (1, -1, 1), (-1, -1, -1)]))

    def wrong_speed(self):
        gain = self._random.choice([0, self._random.uniform(0, 1), self._random.uniform(1, 2.5)])
        self._flaw(gains=(gain, gain, gain))

    def wrong_frame(self):
        flaw = self._random.choice([{"y_up": True}, {"unit": 0.001}])
        for at in self._fleet.robots:
            self._flaw(at, **flaw)

    def swapped_bodies(self):
        a, b = self._random.sample(self._fleet.robots, 2)
        self._flaw(a, other=self._fleet.bodies[b])
        self._flaw(b, other=self._fleet.bodies[a])

    def frozen_pose(self):
        self._flaw(
            frozen_until=self._fleet.t + self._random.choice([0.3, 1, 1e9]) * self._random.random()
        )

    def outliers(self):
        jump = [self._random.uniform(-size, size) for size in (3, 3, math.pi)]
        false = self._random.choice([(0.0,) * 7, (0.0,) * 6 + (1.0,), (math.nan,) * 7, jump])
        self._flaw(false=tuple(false), false_until=self._fleet.t + self._random.uniform(0.05, 0.6))

    def pose_noise(self):
        self._flaw(noise=self._random.uniform(0.001, 0.015))

    def deadband(self):
        self._flaw(deadband=(self._random.uniform(0, 0.08), self._random.uniform(0, 0.4)))

    def scan_gap(self):
        self._lidar_flaw(no_scans_until=self._fleet.t + self._random.uniform(0.2, 4))

    def silent_lidar(self):
        self._lidar_flaw(no_scans_until=math.inf)

    def empty_scans(self):
        self._lidar_flaw(empty_scans_until=self._fleet.t + self._outage())

    def scan_loss(self):
        self._lidar_flaw(scan_loss=self._random.uniform(0.1, 0.7))

    def loss(self):
        self._impair(self._some_links(), loss=self._random.uniform(0.1, 0.9))

    def delay(self):
        self._impair(self._some_links(), delay=self._random.choice([0.1, 0.3, 0.45, 0.8, 1.5]))

    def reordering(self):
        self._impair(self._some_links(), jitter=self._random.uniform(0.1, 1))

    def cut_link(self):
        a, b = self._pair() if self._random.random() < 0.75 else ("base", self._robot())
        self._impair(self._random.choice([[(a, b)], [(b, a)], *[[(a, b), (b, a)]] * 4]), loss=1)

    def split(self):
        hosts = self._hosts()
        side = self._random.sample(hosts, self._random.randint(1, len(hosts) - 1))
        self._fleet.after(self._outage(25), self._fleet.mend, self._fleet.split(*side))

    def injected_faults(self):
        a, b = (self._fleet.scenario.names[at] for at in self._pair())
        cut, slow = {"links.each": [f"{a}-{b} 0 0 1"]}, {"links.delay": 1.0, "links.loss": 0.5}
        self._fleet.call("set_parameters", self._random.choice([cut, cut, slow]))

    def stop(self):
        self._operator.stop()
        self._fleet.after(self._random.uniform(0, 4), self._operator.start)

    def start(self):
        self._operator.start()

    def reanchor(self):
        self._operator.stop()
        self._fleet.after(1.5, self._operator.reanchor)
        self._fleet.after(self._random.uniform(2, 4), self._operator.start)

    def leave_out(self):
        self._fleet.kill("agent", self._mortal())
        self._fleet.after(self._random.uniform(1, 4), self._operator.leave_out_the_dead)

    def goal(self):
        """Up to 4 m from the middle of the marks, so that it often leads back through the fleet."""
        place = self._fleet.middle + cmath.rect(self._random.uniform(0, 4), self._angle())
        yaw = [self._angle()] * self._random.randint(0, 1)
        self._fleet.request("goal", [place.real, place.imag, *yaw])

    def no_goal(self):
        self._fleet.request("goal")

    def formation(self):
        """Any named shape, or points on a spiral."""
        widest = max(body.robot.radius for body in self._fleet.bodies)
        turns = [2.4 * at + 0.3 * self._random.random() for at in self._fleet.robots]
        points = [cmath.rect((turn / 2.4 + 0.5) ** 0.5, turn) for turn in turns]
        listed = {"points": [[each.real, each.imag] for each in points], "scale": 3 * widest + 0.15}
        shape = self._random.choice(["cluster", "line", "circle", "grid", listed])
        self._fleet.request("formation", shape)

    def direct_stop(self):
        """It goes to every node by itself, and any of them may miss it."""
        self._fleet.request("stop")
        self._fleet.after(self._random.uniform(0, 4), self._operator.start)

    def _angle(self):
        return self._random.uniform(-math.pi, math.pi)

    def _flaw(self, at=None, **flaws):
        at = self._robot() if at is None else at
        self._fleet.note(f"* robot {at} gets {flaws}")
        body = self._fleet.bodies[at]
        body.flaws.add(self._fleet.t, body.stands, **flaws)

    def _lidar_flaw(self, **flaws):
        """Unlike a flaw of the base or the pose source, this excuses no false pose."""
        at = self._random.choice(sorted(self._fleet.lidars))
        self._fleet.note(f"* lidar {at} gets {flaws}")
        vars(self._fleet.bodies[at].flaws).update(flaws)

    def _robot(self):
        return self._random.choice(self._fleet.robots)

    def _pair(self):
        """Any two robots, or the two whose straight ways to their slots come nearest."""
        fleet, pairs = self._fleet, list(itertools.combinations(self._fleet.robots, 2))
        if not fleet.offsets or self._random.random() < 0.3:
            return self._random.choice(pairs)

        def least_distance(pair):
            a, b = pair
            now = fleet.bodies[a].place - fleet.bodies[b].place
            then = complex(*fleet.offsets[a]) - complex(*fleet.offsets[b])
            return min(abs(now + (then - now) * step / 20) for step in range(21))

        return min(pairs, key=least_distance)

    def _mortal(self):
        return self._random.choice([at for at in self._fleet.robots if at != self._survivor])

    def _hosts(self):
        return ["base", *self._fleet.robots]

    def _some_links(self):
        """All links, those of one host, or those into it."""
        every, host = list(itertools.permutations(self._hosts(), 2)), self._robot()
        around = [link for link in every if host in link]
        return self._random.choice([every, around, [link for link in around if link[1] == host]])

    def _outage(self, longest=8):
        """One in four lasts until the faults end."""
        return self._random.uniform(0.5, longest) if self._random.random() < 0.75 else 1e9

    def _impair(self, links, **faults):
        self._fleet.after(self._outage(25), self._fleet.mend, self._fleet.impair(links, **faults))

    def _restart(self, victims, seconds):
        for victim in victims:
            self._fleet.kill(*victim)
            self._fleet.after(seconds, self._fleet.revive, *victim)
            # An operator who is told to call start often does so, whatever has happened.
            if victim[0] != "watchdog" and self._random.random() < 0.3:
                self._fleet.after(seconds + self._random.uniform(0.5, 3), self._operator.start)


SETUP_KINDS = ["late_poses", "late_commands", "wrong_heading", "wrong_speed", "deadband"]
MOCAP_SETUP_KINDS = ["wrong_frame", "swapped_bodies"] * 2
LIDAR_KINDS = ["scan_gap", "silent_lidar", "empty_scans", "scan_loss"]
#: How often each kind is drawn.
STEERING_KINDS = {"goal": 5, "formation": 4, "direct_stop": 2, "no_goal": 1}
KINDS = {
    "agent_kill": 3,
    "coordinator_kill": 3,
    "watchdog_kill": 1,
    "driver_reboot": 2,
    "odometry_reset": 1,
    "power_cycle": 1,
    "blackout": 1,
    "stall": 3,
    "pose_gap": 2,
    "late_poses": 2,
    "late_commands": 2,
    "wrong_heading": 3,
    "wrong_speed": 2,
    "frozen_pose": 2,
    "outliers": 3,
    "pose_noise": 2,
    "deadband": 2,
    "loss": 3,
    "delay": 3,
    "reordering": 2,
    "cut_link": 4,
    "split": 4,
    "injected_faults": 3,
    "stop": 2,
    "start": 3,
    "reanchor": 1,
    "leave_out": 1,
}
