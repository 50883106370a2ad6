"""The state of one fleet as the console shows it. This module uses neither rclpy nor a clock."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..fleet.coordinator.agent_record import AgentRecord
from ..fleet.coordinator.live_parameters import to_parameters
from ..fleet.coordinator.roster import Roster
from ..fleet.messages import DONE, HEARTBEAT, RUNNING, STOPPED, WAITING, Notice, Run, fleet_id
from ..fleet.samples import Sample
from ..recording.trace import rotated_to_fit, spread
from ..report.scene_data import goal_and_slots, scene_of
from ..ros.viewer.received import Received
from ..scenario.model import Scenario
from .history import SPAN, History, Row
from .reasons import describe

#: Time without a notice after which the coordinator counts as silent, s.
COORDINATOR_SILENCE = 5 * HEARTBEAT
#: Age at which an output is too old for the charts, s.
_MAX_OUTPUT_AGE = 1.0
#: Minimum number of ticks for which an output counts as fresh, which matters at low rates.
_MIN_FRESH_TICKS = 3
#: How far a new coordinator's run time may lag the old one's within the same run, s.
_TIME_SLACK = 2.0


class FleetView:
    """What the console knows about one run of a simulated or real fleet."""

    def __init__(self, scenario: Scenario, *, simulated: bool) -> None:
        self.scenario = scenario
        self.simulated = simulated
        self.id = fleet_id(scenario.fingerprint, simulated=simulated)
        self.history = History()
        self._roster = Roster(scenario, simulated)
        self._samples: dict[str, tuple[float, Sample]] = {}
        self._notices: dict[str, Notice] = {}
        self._parts: dict[str, Any] = {
            "topology": scenario.topology,
            "noise": scenario.injection,
            "run": Run(),
        }
        self._t = 0.0
        #: The steady time of the last notice that was accepted.
        self.coordinated = -math.inf
        #: Whether a coordinator has started a new run of the same scenario, which needs a new view.
        self.superseded = False
        self.scene = {
            **scene_of(scenario.names, scenario if simulated else scenario.for_real_robots()),
            "labels": [agent.label for agent in scenario.agents],
            "axes": scenario.axes,
            "simulated": simulated,
            "protocol": scenario.protocol,
            "duration": scenario.duration,
            "span": SPAN,
        }

    def update_agents(self, now: float, received: Received) -> None:
        """Process the agents' status reports and outputs that arrived at steady time ``now``."""
        for record in self._roster.agents:
            for text in received.statuses.get(record.name, ()):
                record.receive_status(text, now)
            array = received.outputs.get(record.name)
            if array is not None and (sample := record.receive_output(array)):
                self._samples[record.name] = now, sample

    def apply_notices(self, now: float, notices: Iterable[tuple[str, float, Notice]]) -> None:
        """Apply the coordinator's latest notices, each given as (part, arrival time, notice).

        A coordinator that has just restarted knows less than the agents, so it is ignored.
        """
        for part, arrived, notice in notices:
            before = self._notices.get(part)
            if notice is before or not self._fits(notice):
                continue
            successor = before is not None and notice.session != before.session
            if before and successor and notice.revision < before.revision:
                if self._agents_have_newer_revision(now, notice):
                    continue
                self.superseded = True
            elif successor and notice.run and notice.run.t < self._run.t - _TIME_SLACK:
                self.superseded = True
            self._notices[part], self._parts[part] = notice, getattr(notice, part)
            self.coordinated = max(self.coordinated, arrived)

    def snapshot(self, now: float) -> dict[str, Any]:
        """Add a row to the history, and return the sections of a frame for the time ``now``."""
        scenario = self.scenario
        run = self._run
        topology = self._parts["topology"]
        records = self._roster.agents
        outputs = self._roster.outputs
        fresh = [self._is_fresh(record, now) for record in records]
        present = np.array(fresh) & ~np.isin(scenario.names, topology.absent)
        offsets = np.array(run.offsets or 0.0)
        if run.march and present.any():
            offsets = rotated_to_fit(offsets, outputs[None], present[None])[0]
        disagreement = float(spread(outputs - offsets, present))
        positions = [
            [_rounded(each) for each in output] if record.has_output else None
            for record, output in zip(records, outputs.tolist(), strict=True)
        ]
        times = [
            t
            for record, is_fresh in zip(records, fresh, strict=True)
            if is_fresh and (t := self._samples[record.name][1].t) is not None
        ]
        coordinated = now - self.coordinated < COORDINATOR_SILENCE
        # Use the median, so that one agent with a wrong run time cannot shift the charts.
        self._t = sorted(times)[len(times) // 2] if times else run.t if coordinated else self._t
        if times:
            shown = [
                position if is_fresh else None
                for position, is_fresh in zip(positions, fresh, strict=True)
            ]
            self.history.add(Row(round(self._t, 3), _rounded(disagreement), shown))
        return {
            "moment": {
                "t": round(self._t, 3),
                "places": positions,
                "yaws": [self._yaw(record) for record in records],
                "disagreement": _rounded(disagreement) if present.any() else None,
            },
            "state": {"phase": self._phase(now, coordinated), "coordinated": coordinated},
            "agents": [
                describe(each, now, absent=each.name in topology.absent, fresh=is_fresh)
                for each, is_fresh in zip(records, fresh, strict=True)
            ],
            "graph": {
                "links": topology.pairs(scenario.index, outputs),
                "directed": topology.directed,
                "range": topology.range,
            },
            "orders": self._orders(),
            "parameters": to_parameters(scenario, topology, self._parts["noise"]),
        }

    @property
    def _run(self) -> Run:
        return self._parts["run"]

    def _fits(self, notice: Notice) -> bool:
        try:
            notice.check(self.scenario.names, self.scenario.axes)
        except ValueError:
            return False
        return True

    def _agents_have_newer_revision(self, now: float, notice: Notice) -> bool:
        return self._roster.newest_revision(now) > notice.revision

    def _is_fresh(self, record: AgentRecord, now: float) -> bool:
        age = now - self._samples[record.name][0] if record.has_output else math.inf
        return age < max(_MAX_OUTPUT_AGE, _MIN_FRESH_TICKS * self.scenario.period)

    def _yaw(self, record: AgentRecord) -> float | None:
        has_pose = self.scenario.robots and record.has_output
        yaw = self._samples[record.name][1].yaw if has_pose else None
        return None if yaw is None else round(yaw, 3)

    def _phase(self, now: float, coordinated: bool) -> str:
        """Return the phase. If the coordinator is silent, infer it from the agents' reports."""
        reports = [each.status for each in self._roster.agents if not each.why_unreliable(now)]
        states = {status.state for status in reports if status}
        if coordinated or self._run.phase == DONE:
            return self._run.phase
        if states & {"running", "holding"}:
            return RUNNING
        return "unknown" if not states else STOPPED if self._run.epoch else WAITING

    def _orders(self) -> dict[str, Any]:
        run = self._run
        scenario = self.scenario
        absent = {scenario.index[name] for name in self._parts["topology"].absent}
        waypoints = run.march.stations if run.march and run.goal else ()
        return {
            **goal_and_slots(run.goal if scenario.axes == 2 else (), run.offsets, absent),
            "route": [[each.x, each.y, each.in_shape] for each in waypoints],
            "shape": run.shape and vars(run.shape),
        }


def _rounded(value: float) -> float:
    """Round a large value to a tenth of a millimetre, and a small one to six digits."""
    return round(value, 4) if abs(value) >= 100 else float(f"{value:.6g}")
