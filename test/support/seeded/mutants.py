"""Known faults, each put back into the product by a `monkeypatch`, to prove that trials find it."""

import math
from dataclasses import replace

from agreement_2dof.fleet.agent import machine
from agreement_2dof.fleet.agent.controller import RobotController
from agreement_2dof.fleet.agent.peer_poses import PeerPoses
from agreement_2dof.fleet.agent.quorum import Quorum
from agreement_2dof.fleet.agent.states import AgentEvent, AgentState
from agreement_2dof.fleet.coordinator.robot_poses import RobotPoses
from agreement_2dof.fleet.sightings import read_beacon
from agreement_2dof.robot.estimation import odometry_monitor, pose_gate
from agreement_2dof.robot.estimation.supervision import Supervisor


def growing_allowance(patch):
    """A jump is allowed if the robot could have driven that far at top speed during the outage."""
    patch.setattr(pose_gate, "_OUTAGE", math.inf)
    patch.setattr(pose_gate, "stuck_at_zero", lambda *_: False)
    # A new agent still finds a restart, since it compares poses with no gap between them.
    has_restarted = pose_gate.PoseGate.has_restarted
    patch.setattr(
        pose_gate.PoseGate,
        "has_restarted",
        lambda self, before, after, gap: not gap and has_restarted(self, before, after, gap),
    )


def seen_falls_back(patch):
    """A new agent goes by the coordinator, which puts a robot that it never heard on its `pose`."""
    follow = PeerPoses.follow_coordinator

    def hear_senders_alone(self, beacons):
        for numbers in beacons:
            beacon = read_beacon(numbers, self._fleet, len(self._scenario.robots))
            if beacon.sender in beacon.sightings and beacon.informed:
                sighting, _ = beacon.sightings[beacon.sender]
                if sighting.session == beacon.session:
                    self.sightings.merge(beacon.sender, sighting)

    def follow_own_place(self, run):
        follow(self, run)
        sighting = run.sightings.get(self._spec.name)
        self.told = sighting.pose if sighting else self._spec.origin

    patch.setattr(RobotPoses, "hear", hear_senders_alone)
    patch.setattr(odometry_monitor, "nearly_zero", lambda _: False)
    patch.setattr(PeerPoses, "follow_coordinator", follow_own_place)
    patch.setattr(PeerPoses, "last_seen", property(lambda self: getattr(self, "told", None)))


def injected_faults_blind(patch):
    """Collision avoidance does not hear a robot whose link the operator has set to lose all."""
    tick = RobotController.tick

    def blinded(self, inputs, may_drive):
        if inputs.peers is not None:
            spec, positions = self._spec, list(inputs.peers.points)
            cut = [{a, b} for a, b, link in self._topology.links if link.loss == 1]
            for column, name in enumerate(each for each in spec.batch.names if each != spec.name):
                if {spec.name, name} in cut:
                    positions[column] = self.before[column] if hasattr(self, "before") else 1e6
            self.before = positions
            inputs = inputs._replace(peers=replace(inputs.peers, points=positions))
        return tick(self, inputs, may_drive)

    patch.setattr(RobotController, "tick", blinded)


def split_fleets_drive_on(patch):
    """A robot needs no majority, and takes a silent one to have stopped."""
    patch.setattr(Quorum, "support_age", lambda *_: 0.0)


def cut_links_blind(patch):
    """Neither another robot nor the coordinator passes on where a robot is."""
    hear, follow = PeerPoses._hear_beacon, PeerPoses.follow_coordinator

    def own_place_alone(self, run):
        own = {name: each for name, each in run.sightings.items() if name == self._spec.name}
        follow(self, replace(run, sightings=own))

    def first_hand_alone(self, beacon):
        direct = {
            at: each for at, each in beacon.sightings.items() if at in (beacon.sender, self._own)
        }
        hear(self, beacon._replace(sightings=direct))

    patch.setattr(PeerPoses, "_hear_beacon", first_hand_alone)
    patch.setattr(PeerPoses, "follow_coordinator", own_place_alone)


def poses_are_trusted(patch):
    """Nothing compares a robot's motion with its commands."""
    patch.setattr(Supervisor, "_find_mismatch", lambda self, *_: (self._commands.delay, None))


def lidar_returns_are_ignored(patch):
    """An agent waits for its scans, but takes every beam to have no return."""
    tick = machine.AgentMachine.tick

    def blinded(self, now, elapsed, incoming):
        if incoming.scan is not None:
            incoming.scan = incoming.scan._replace(ranges=0 * incoming.scan.ranges)
        return tick(self, now, elapsed, incoming)

    patch.setattr(machine.AgentMachine, "tick", blinded)


def stop_is_ignored(patch):
    """An agent whose law runs does not obey a stop."""
    _leave_out(patch, AgentEvent.STOP, AgentState.RUNNING)


def start_frees_no_fault(patch):
    """The documented remedy does not work."""
    _leave_out(patch, AgentEvent.START, AgentState.FAULTED)


def _leave_out(patch, event, state):
    rows = [
        row._replace(sources=tuple(set(row.sources) - {state})) if row.event is event else row
        for row in machine.TRANSITIONS
    ]
    patch.setattr(machine, "TRANSITIONS", rows)


#: Each fault, the rule that it breaks, and a seed that shows it.
MUTANTS = {
    growing_allowance: ("origin", 6),
    seen_falls_back: ("origin", 1),
    injected_faults_blind: ("contact", 138),
    split_fleets_drive_on: ("contact", 32),
    cut_links_blind: ("contact", 505),
    poses_are_trusted: ("runaway", 2),
    lidar_returns_are_ignored: ("contact", 9),
    stop_is_ignored: ("stop", 6),
    start_frees_no_fault: ("stuck", 2),
}
