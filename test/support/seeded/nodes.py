"""Each kind of process: it carries messages to and from a machine, as the rclpy nodes do."""

import json
import math

from agreement_2dof.fleet.agent import io as agent_io
from agreement_2dof.fleet.agent.machine import AgentMachine
from agreement_2dof.fleet.coordinator import io as coordinator_io
from agreement_2dof.fleet.coordinator.machine import CoordinatorMachine
from agreement_2dof.fleet.watchdog import WatchdogMachine
from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.perception.scan import Scan
from agreement_2dof.ros.bringup.plan import watchdog_settings
from support.seeded.floors import BEAMS, RANGE_MAX, RANGE_MIN
from support.seeded.network import Process

PARTS = ("topology", "noise", "run")
#: The network adds at most this to a pose or a command. Any more is among a body's flaws.
DRIVER_LATENCY = 0.05
#: Seconds from subscribing to another robot's output until it is sent.
DISCOVERY = 0.3


class Driver(Process):
    def __init__(self, fleet, at):
        super().__init__(at, [("cmd_vel", at)], fleet.random)
        self._fleet, self._at = fleet, at
        self._mounting = Mounting(fleet.bodies[at].robot)
        fleet.bodies[at].restart_odometry()
        fleet.bodies[at].flaws.forget_readings()
        #: Until then its odometry pauses, and its wheels go on.
        self.silent_until = 0.0

    def receive(self, topic, message):
        self._fleet.bodies[self._at].obey(message, self._fleet.t)

    def tick(self, now, elapsed):
        body = self._fleet.bodies[self._at]
        numbers = body.flaws.source(body.reading, self._fleet.t, self._fleet.random)
        if self._fleet.t >= self.silent_until:
            message = self._mounting.reading(numbers, now)
            self._fleet.network.publish(self, ("odom", self._at), message, DRIVER_LATENCY)
        ranges = body.flaws.lidar(self._fleet.ranges(self._at), self._fleet.t, self._fleet.random)
        if ranges is not None:
            scan = Scan(0.0, math.tau / BEAMS, RANGE_MIN, RANGE_MAX, ranges)
            self._fleet.network.publish(self, ("scan", self._at), scan, DRIVER_LATENCY)


class Watchdog(Process):
    def __init__(self, fleet, at):
        super().__init__(at, [("cmd_vel", at)], fleet.random)
        self._fleet, self._at = fleet, at
        settings = watchdog_settings(
            fleet.scenario, fleet.scenario.names[at], remote_agent=not fleet.agents_on_board
        )
        options = {key: settings[key] for key in ("timeout", "keep_stopping", "expects_agent")}
        self.machine = WatchdogMachine(**options)

    def tick(self, now, elapsed):
        topic = "cmd_vel", self._at
        if ("driver", self._at) in self._fleet.processes:
            self.machine.driver_found(now)
        self.machine.ack.close()  # no fault comes between a watchdog and its driver
        agent = self._fleet.processes.get(("agent", self._at))
        self.machine.set_agents({agent.session} if agent else set())
        if self.machine.tick(now, self.newest(topic)):
            self._fleet.network.publish(self, topic, (0.0, 0.0, 0.0))


class Agent(Process):
    def __init__(self, fleet, at):
        self._own = [("odom", at), ("scan", at), ("status", at), "beacons", "requests", *PARTS]
        super().__init__(at if fleet.agents_on_board else "base", self._own, fleet.random)
        #: By robot, when its output was asked for.
        self._asked = {}
        #: Whether every output that was asked for is being sent.
        self._all_matched = True
        self.received = 0
        self._fleet, self._at = fleet, at
        self.machine = AgentMachine(fleet.specs[at], self.session, fleet.t + self.clock_offset)
        self.status = {}
        #: When a stop arrived, and how many starts the operator had made before it was sent.
        self.stop = None

    def receive(self, topic, message):
        super().receive(topic, message)
        self.received += 1
        if topic in ("run", "requests") and message.is_stop and not self.stop_stands:
            self.stop = self._fleet.t, message.starts

    @property
    def stop_stands(self):
        return self.stop is not None and self.stop[1] == self._fleet.starts

    @property
    def belief(self):
        """Where it takes the robot to have been at the last reading that it admitted."""
        return self.machine._interface._estimator.measured_pose

    def tick(self, now, elapsed):
        fleet, at, machine = self._fleet, self._at, self.machine
        incoming = agent_io.Incoming(
            notices={part: each.text for part in PARTS if (each := self.newest(part))},
            outputs={k: each for k in self._asked if (each := self.newest(("output", k)))},
            beacons=self.drain("beacons"),
            requests=[each.text for each in self.drain("requests")],
        )
        incoming.reading, incoming.scan = self.newest(("odom", at)), self.newest(("scan", at))
        if machine.report_due(now):
            incoming.statuses = self.drain(("status", at))
            if not self.status.get("running"):
                machine.set_driver_trouble(
                    None if ("driver", at) in fleet.processes else "no driver"
                )
        outgoing = machine.tick(now, elapsed, incoming)
        if outgoing.output:
            fleet.network.publish(self, ("output", at), outgoing.output)
        if outgoing.command is not None:
            fleet.check_command(at, self, outgoing.command)
            fleet.network.publish(self, ("cmd_vel", at), outgoing.command, DRIVER_LATENCY)
        if outgoing.beacon:
            fleet.network.publish(
                self, "beacons", outgoing.beacon.as_numbers(fleet.specs[at].fleet)
            )
        if outgoing.memory:
            fleet.network.latch(self, "memory", outgoing.memory)
        if outgoing.report:
            self.status = json.loads(outgoing.report.text)
            fleet.network.publish(self, ("status", at), outgoing.report.text)
        fleet.replies += map(json.loads, outgoing.replies)
        for line in outgoing.log:
            fleet.note(line.text)
        if not self._all_matched or self._asked.keys() != machine.sources:
            self._resubscribe(machine.sources)

    def _resubscribe(self, sources):
        fleet = self._fleet
        self._asked = {k: self._asked.get(k, fleet.t) for k in sorted(sources)}
        matched = [("output", k) for k, t in self._asked.items() if fleet.t - t >= DISCOVERY]
        self._all_matched = len(matched) == len(self._asked)
        fleet.network.resubscribe(self, self._own + matched)


class Notice:
    def __init__(self, text, starts):
        self.text, self.starts = text, starts
        self.run = json.loads(text)["run"]
        self.is_stop = bool(self.run) and self.run["phase"] == "stopped"


class Request:
    def __init__(self, number, action, argument, starts):
        self.text = json.dumps({"id": number, "action": action, "argument": json.dumps(argument)})
        self.starts, self.is_stop = starts, action == "stop"


class Coordinator(Process):
    def __init__(self, fleet, at=None):
        self._everyone = range(len(fleet.bodies))
        streams = [(kind, at) for kind in ("output", "status") for at in self._everyone]
        super().__init__("base", [*streams, "beacons", "memory", "requests"], fleet.random)
        self._fleet = fleet
        self.machine = CoordinatorMachine(
            fleet.scenario, self.session, self.now, simulated=False, autostart=False
        )
        self.run = None

    @property
    def now(self):
        return self._fleet.t + self.clock_offset

    def tick(self, now, elapsed):
        outputs, statuses = (
            {at: self.drain((kind, at)) for at in self._everyone} for kind in ("output", "status")
        )
        incoming = coordinator_io.Incoming(
            outputs, statuses, self.drain("beacons"), self.drain("memory")
        )
        incoming.requests = [each.text for each in self.drain("requests")]
        self.machine.tick(now, elapsed, incoming)
        self.send()

    def send(self):
        outgoing = self.machine.take_outgoing(self.now)
        for part, text in outgoing.notices.items():
            notice = Notice(text, self._fleet.starts)
            self.run = notice.run or self.run
            if notice.run and notice.run["offsets"]:
                self._fleet.steer(notice.run["offsets"], notice.run["goal"])
            self._fleet.network.latch(self, part, notice)
        self._fleet.replies += map(json.loads, outgoing.replies)
        self._fleet.changes += outgoing.changes
        for entry in outgoing.entries:
            self._fleet.note(f"coordinator: {entry.message}")
