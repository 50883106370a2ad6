"""An operator who does what the docs say, and goes by what the agents report."""

import math

from support.seeded.fleet import COORDINATOR, Violation

#: Seconds in which a sound fleet answers the operator, and its agents follow.
PATIENCE = 6.0


class Operator:
    def __init__(self, fleet):
        self._fleet = fleet
        self._carried = False

    def start(self):
        """After carrying the robots, the operator first sees each reported on its mark."""
        fleet = self._fleet
        if self._carried and not all(map(self._is_shown_on_its_mark, fleet.robots)):
            return False
        self._carried = False
        return fleet.call("start")

    def stop(self):
        return self._fleet.call("stop")

    def reanchor(self):
        """Carry the robots to their marks, if they all stand still and the service accepts."""
        fleet = self._fleet
        at_rest = all(body.stands for body in fleet.bodies) and not self._absent()
        if any(body.flaws.readings_on_their_way for body in fleet.bodies):
            return False  # carrying them takes longer than that
        if any(body.flaws.excuses(fleet.t) and body.flaws.lies for body in fleet.bodies):
            return False  # the operator first mends a source that is false
        if not (at_rest and set(fleet.states) <= {"idle", "faulted", "lost"}):
            return False
        if not fleet.call("reanchor"):
            return False
        for body in fleet.bodies:
            body.carry_to_mark()
        self._carried = True
        return True

    def leave_out_the_dead(self):
        """Mark robots absent that have no agent, and that stand where the fleet last saw them."""
        fleet, coordinator = self._fleet, self._fleet.processes.get(COORDINATOR)
        seen = coordinator.run["seen"] if coordinator and coordinator.run else {}
        dead = [
            name
            for at, name in enumerate(fleet.scenario.names)
            if fleet.state(at) == "dead"
            and math.dist(seen.get(name, (math.inf, 0)), fleet.bodies[at].pose[:2]) < 0.2
        ]
        if dead:
            fleet.call("set_parameters", {"absent": [*self._absent(), *dead]})

    def recover(self):
        """Get a fleet going whose faults have ended, by each state's documented remedy."""
        fleet = self._fleet
        frozen = [at for at in fleet.robots if fleet.bodies[at].flaws.frozen_until > fleet.t]
        for body in fleet.bodies:
            body.flaws.mend(fleet.t)
        fleet.revive_all()
        fleet.run(PATIENCE / 2)
        self._insist("set", lambda: fleet.call("set_parameters", _NO_LIVE_CHANGES))
        self._expect("resume by itself", lambda: "holding" not in fleet.states)
        if "lost" in fleet.states or self._carried or any(map(self._moved_uncounted, frozen)):
            self._insist("stop", self.stop)
            self._insist("reanchor", self.reanchor)
        self._insist("start", self.start)
        self._expect("run after a start", lambda: set(fleet.states) == {"running"})

    def _insist(self, service, attempt):
        for _ in range(round(2 * PATIENCE)):
            if attempt():
                return
            self._fleet.run(0.5)
        raise Violation("stuck", f"{service} is refused; the agents are {self._fleet.states}")

    def _expect(self, what, condition):
        if not self._fleet.run(PATIENCE, condition):
            raise Violation("stuck", f"an agent does not {what}: {self._fleet.states}")

    def _absent(self):
        coordinator = self._fleet.processes.get(COORDINATOR)
        return coordinator.machine.shared.topology.absent if coordinator else ()

    def _moved_uncounted(self, at):
        """Whether a robot's message asks if it did move, and it is not where it is shown."""
        agent, (x, y, yaw) = self._fleet.agent(at), self._fleet.bodies[at].pose
        if "If it did move" not in (agent.status.get("fault") or ""):
            return False
        turned = math.remainder(agent.belief[2] - yaw, math.tau)
        return math.dist(agent.belief[:2], (x, y)) > 0.02 or abs(turned) > 0.02

    def _is_shown_on_its_mark(self, at):
        agent, mark = self._fleet.agent(at), self._fleet.bodies[at].mark
        shown = agent and agent.status.get("output")
        return bool(shown) and math.dist(shown, mark[:2]) < 0.01


_NO_LIVE_CHANGES = {
    "absent": [""],
    "links.each": [""],
    "links.loss": 0.0,
    "links.delay": 0.0,
    "links.jitter": 0.0,
}
