"""A fleet of real robots, its operator's means, and the rules that hold on every tick."""

import heapq
import itertools
import math
import random
from collections import deque

from agreement_2dof.fleet.specs import agent_specs
from support.seeded import nodes
from support.seeded.bodies import Body
from support.seeded.floors import Floor
from support.seeded.network import Impairment, Network, Process

STEP = 0.05
COORDINATOR = "coordinator", None
#: Seconds after a stop has reached an agent by which its commands have to be zero.
STOP_TIME = 0.5
#: The metres and the radians by which a pose has to be false to count as a lost origin.
FALSE_DISTANCE, FALSE_ANGLE = 0.05, 0.1
#: Seconds of true poses with which that is compared, besides its latency and its pose timeout.
LATELY = 0.25
#: Metres that a robot with a gross flaw may drive on one start, beyond its known latency.
RUNAWAY = 1.0
#: Metres by which a robot may get further from the marks' middle than any mark, goal and slot.
ASTRAY = 1.5
#: Metres by which walls and obstacles may move a formation, as docs/obstacles.md says.
FORMATION_SHIFT = 3.0
_KINDS = {
    "driver": nodes.Driver,
    "watchdog": nodes.Watchdog,
    "agent": nodes.Agent,
    "coordinator": nodes.Coordinator,
}


class Violation(AssertionError):
    """Something that must never happen. `rule` is one word for its kind."""

    def __init__(self, rule, text):
        super().__init__(f"{rule}: {text}")
        self.rule = rule


class Fleet:
    """`processes` holds those that live, by kind and robot. Each robot is a host, as is `base`.

    Without a `floor`, there are the scenario's obstacles and no walls.
    """

    def __init__(self, scenario, seed=0, agents_on_board=True, floor=None):
        assert scenario.period == STEP
        self.scenario, self.agents_on_board = scenario, agents_on_board
        self.floor = floor or Floor(obstacles=scenario.document.get("obstacles", ()))
        self.random = random.Random(seed)
        self.specs = agent_specs(scenario, scenario.names, simulated=False)
        self.bodies = [Body(agent.robot, agent.pose) for agent in scenario.agents]
        self.robots = range(len(self.bodies))
        self.network = Network(self.random)
        self.processes, self.story = {}, []
        self._ticks, self._agenda, self._order = 0, [], itertools.count()
        self.t, self.starts, self.least_gap = 0.0, 0, float("inf")
        #: The formation and the goal that a coordinator last sent.
        self.offsets, self.goal, self._widest = None, [], 0.0
        #: Every reply to a request, and every change that a coordinator would have recorded.
        self.replies, self.changes = [], []
        self._terminal = Process("base", [], random.Random(0))
        self._lately = [
            deque(
                [body.pose], round((LATELY + body.robot.latency + body.robot.pose_timeout) / STEP)
            )
            for body in self.bodies
        ]
        #: By robot: the start, and its odometer, since which it has had a gross flaw.
        self._flawed_since = {}
        marks = [body.place for body in self.bodies]
        self.middle = sum(marks) / len(marks)
        self._reach = max(abs(mark - self.middle) for mark in marks)
        #: The robots that have lidars. They see the floor and each other's masts.
        self.lidars = set()
        self.revive_all()

    def ranges(self, at):
        """Return the ranges of the scan that is due from a robot, at 5 Hz, or else None."""
        if at not in self.lidars or (self._ticks + at) % 4:
            return None
        body = self.bodies[at]
        masts = [other.mast for other in self.bodies if other is not body]
        return self.floor.ranges(body.mast, body.yaw + body.robot.scan_pose[2], masts)

    def note(self, text):
        self.story.append(f"{self.t:7.2f} {text}")

    def agent(self, at):
        return self.processes.get(("agent", at))

    def state(self, at):
        """The state that an agent last reported."""
        return self.agent(at).status.get("state") if self.agent(at) else "dead"

    @property
    def states(self):
        return [self.state(at) for at in self.robots]

    def revive(self, kind, at):
        if (kind, at) not in self.processes:
            self.note(f"* {kind} {at} comes up")
            self.processes[kind, at] = _KINDS[kind](self, at)
            self.network.attach(self.processes[kind, at])

    def revive_all(self):
        self.revive(*COORDINATOR)
        for at, kind in itertools.product(self.robots, ("driver", "watchdog", "agent")):
            self.revive(kind, at)

    def kill(self, kind, at):
        """End a process as SIGKILL does. Without a driver, the wheels stop."""
        if process := self.processes.pop((kind, at), None):
            self.note(f"* {kind} {at} dies")
            self.network.detach(process)
            if kind == "driver":
                self.bodies[at].obey((0.0, 0.0, 0.0), self.t)
                self.bodies[at].flaws.forget_commands()

    def impair(self, links, **faults):
        """Return the impairment, which lasts until it is mended."""
        self.note(f"* {faults} on {sorted(links, key=str)}")
        self.network.impairments.append(Impairment(frozenset(links), **faults))
        return self.network.impairments[-1]

    def split(self, *side):
        """Cut every link between the hosts on one `side` and the others."""
        rest = [host for host in ("base", *self.robots) if host not in side]
        return self.impair([*itertools.product(side, rest), *itertools.product(rest, side)], loss=1)

    def mend(self, impairment):
        if impairment in self.network.impairments:
            self.note(f"* mended {sorted(impairment.links, key=str)}")
            self.network.impairments.remove(impairment)

    def call(self, service, *arguments):
        """Call one of the coordinator's services, and return whether it succeeded."""
        coordinator = self.processes.get(COORDINATOR)
        if coordinator is None or coordinator.stalled_until > self.t:
            return False
        timed = (coordinator.now,) if service not in ("stop", "set_parameters") else ()
        epoch = coordinator.machine.shared.run.epoch
        self.answer = getattr(coordinator.machine, service)(*timed, *arguments)
        self.note(f"* operator: {service} {arguments or ''} -> {self.answer.message}")
        self.starts += coordinator.machine.shared.run.epoch != epoch
        coordinator.send()
        return self.answer.success

    def request(self, action, argument=None, number=None):
        """Send one copy of a request over the network, and return its id."""
        number = next(self._order) + 1 if number is None else number
        self.note(f"* operator's request: {action} {argument or ''}")
        request = nodes.Request(number, action, argument, self.starts)
        self.network.publish(self._terminal, "requests", request)
        return number

    def steer(self, offsets, goal):
        self.offsets, self.goal = offsets, goal
        self._widest = max(self._widest, *(math.hypot(*offset) for offset in offsets))
        if goal:
            self._reach = max(self._reach, abs(complex(*goal[:2]) - self.middle))

    def after(self, seconds, action, *arguments):
        heapq.heappush(self._agenda, (self.t + seconds, next(self._order), action, arguments))

    def cancel_agenda(self):
        self._agenda.clear()

    def run(self, seconds, until=lambda: False):
        """Advance by `seconds`, or until the condition holds. Returns whether it does."""
        for _ in range(round(seconds / STEP)):
            if until():
                return True
            self._step()
        return bool(until())

    def check_command(self, at, agent, command):
        if not any(command):
            return
        if not self.bodies[at].flaws.excuses(self.t):
            self._check_belief(at, *agent.belief)
        self._check_stop(at, agent)

    def _check_belief(self, at, x, y, yaw):
        lately = self._lately[at]
        newest = lately[-1]
        if math.dist((x, y), newest[:2]) <= FALSE_DISTANCE and abs(yaw - newest[2]) <= FALSE_ANGLE:
            return
        metres = min(math.dist((x, y), pose[:2]) for pose in lately)
        radians = min(abs(math.remainder(yaw - pose[2], math.tau)) for pose in lately)
        if metres > FALSE_DISTANCE or radians > FALSE_ANGLE:
            raise Violation(
                "origin", f"{at} drives on a pose {metres:.2f} m, {radians:.2f} rad out"
            )

    def _check_runaway(self, at, body):
        allowed = self._reach + 2 * self._widest + (FORMATION_SHIFT if self.floor else 0)
        if (out := abs(body.place - self.middle) - allowed) > ASTRAY:
            raise Violation("runaway", f"{at} is {out:.2f} m beyond every mark and slot")
        if not body.flaws.gross:
            self._flawed_since.pop(at, None)
            return
        life = self.starts, self.agent(at)
        if self._flawed_since.get(at, (None,))[0] != life:
            self._flawed_since[at] = life, body.odometer
        blind = body.robot.latency * min(body.robot.max_speed, 0.5) * abs(body.flaws.gains[0])
        if (driven := body.odometer - self._flawed_since[at][1]) > RUNAWAY + blind:
            raise Violation("runaway", f"{at} has driven {driven:.2f} m with a gross flaw")

    def _check_floor(self, at, body):
        gap = self.floor.distance(body.place) - body.robot.radius
        self.least_gap = min(self.least_gap, gap)
        if gap <= 0:
            is_wall = Floor(self.floor.walls).distance(body.place) <= body.robot.radius
            raise Violation("contact", f"{at} touches {'a wall' if is_wall else 'an obstacle'}")

    def _check_stop(self, at, agent):
        if agent.stop_stands and self.t - agent.stop[0] > STOP_TIME + 1e-6:
            raise Violation("stop", f"{at} is driven {self.t - agent.stop[0]:.2f} s after a stop")

    def _step(self):
        self._ticks += 1
        self.t = self._ticks * STEP
        while self._agenda and self._agenda[0][0] <= self.t:
            _, _, action, arguments = heapq.heappop(self._agenda)
            action(*arguments)
        self.network.advance(self.t)
        turns = list(self.processes.values())
        self.random.shuffle(turns)
        for process in turns:
            process.missed_ticks += 1
            if process.stalled_until <= self.t:
                elapsed, process.missed_ticks = process.missed_ticks, 0
                process.tick(self.t + process.clock_offset, elapsed)
        for at, body in enumerate(self.bodies):
            body.step(self.t, STEP)
            self._lately[at].append(body.pose)
            self._check_runaway(at, body)
            if self.floor:
                self._check_floor(at, body)
            if any(body.command) and self.agents_on_board and self.agent(at):
                self._check_stop(at, self.agent(at))
        for (a, first), (b, second) in itertools.combinations(enumerate(self.bodies), 2):
            gap = abs(first.place - second.place) - first.robot.radius - second.robot.radius
            self.least_gap = min(self.least_gap, gap)
            if gap <= 0:
                raise Violation("contact", f"{a} and {b} touch")
