"""The state that the coordinator publishes, and how it outlives the coordinator."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String

from ...fleet import live_parameters
from ...fleet.messages import MEMORY_TOPIC, TOPICS, Notice, Run, new_session
from ...fleet.records import decode, encode
from ...scenario.model import Scenario
from ..transport.commander import flush
from ..transport.conversions import BACKLOG, LATCHED, LATCHED_LOG
from ..transport.ticking import TickingNode, drain


class FleetState:
    """The topology, the injection and the run, kept equal to the latched topics and parameters.

    Each agent latches the last state that it heard, and ``recall`` takes a newer one over.
    """

    def __init__(
        self, node: TickingNode, scenario: Scenario, fleet: int, on_edit: Callable[[str], None]
    ) -> None:
        self._node, self._scenario, self._fleet, self._on_edit = node, scenario, fleet, on_edit
        self._session, self._born = new_session(), time.monotonic()
        self._publishers = {
            part: node.create_publisher(String, TOPICS[part], LATCHED) for part in TOPICS
        }
        self._memories = node.listen(String, MEMORY_TOPIC, LATCHED_LOG)
        self._notices = node.listen(String, TOPICS["run"], BACKLOG)
        self.topology, self.noise, self.run = scenario.topology, scenario.injection, Run()
        self.revision = 0
        #: The run's time, which each notice of the run carries.
        self.t = 0.0
        self._shown = live_parameters.to_parameters(scenario, self.topology, self.noise)
        self._mirroring = False
        loose = ParameterDescriptor(dynamic_typing=True)
        for name, value in self._shown.items():
            node.declare_parameter(name, value, loose, ignore_override=True)
        node.add_on_set_parameters_callback(self._edit)
        self._publish()

    def change(self, **parts: Any) -> None:
        """Replace ``topology``, ``noise`` or ``run``, under a new revision."""
        vars(self).update(parts)
        self.revision += 1
        self._publish()
        self._mirror()

    def refresh(self, **fields: Any) -> None:
        """Publish the run again with newer ``fields``, which changes nothing that agents obey."""
        self.run = replace(self.run, **fields)
        self._publish("run")

    def recall(self) -> bool:
        """Take over the newest state that an agent remembers. Returns whether there was one."""
        newer = [n for n in self._decoded(self._memories) if n.revision > self.revision]
        for notice in sorted(newer, key=lambda notice: -notice.revision):
            if notice.fleet == self._fleet and notice.topology and notice.noise and notice.run:
                self.topology, self.noise, self.run = notice.topology, notice.noise, notice.run
                self.revision, self.t = notice.revision, notice.run.t
                self._mirror()
                return True
        return False

    def rival(self) -> Notice | None:
        """Return a notice that another coordinator has just sent."""
        others = [n for n in self._decoded(self._notices) if n.session != self._session]
        return others[-1] if others else None

    def is_younger_than(self, rival: Notice) -> bool:
        """Return whether ``rival`` was there first."""
        return time.monotonic() - self._born < rival.age + 0.1

    def flush(self) -> None:
        """Wait until the agents have the last notice."""
        flush(self._publishers["run"])

    def _decoded(self, subscription: Any) -> list[Notice]:
        notices = []
        for message in drain(subscription):
            try:
                notice = decode(Notice, message.data)
                if notice.fleet == self._fleet:
                    notice.check(self._scenario.names, self._scenario.axes)
            except ValueError:
                continue
            notices.append(notice)
        return notices

    def _publish(self, *parts: str) -> None:
        age, self.run = time.monotonic() - self._born, replace(self.run, t=self.t)
        for part in parts or TOPICS:
            notice = Notice(
                self._fleet, self._session, self.revision, age, **{part: getattr(self, part)}
            )
            self._publishers[part].publish(String(data=encode(notice)))

    def _mirror(self) -> None:
        wanted = live_parameters.to_parameters(self._scenario, self.topology, self.noise)
        stale = [
            Parameter(name, value=value)
            for name, value in wanted.items()
            if value != self._shown[name]
        ]
        self._shown, self._mirroring = wanted, True
        try:
            self._node.set_parameters(stale)
        finally:
            self._mirroring = False

    def _edit(self, parameters: list[Any]) -> Any:
        mine = [each for each in parameters if each.name in self._shown and not self._mirroring]
        topology, noise = self.topology, self.noise
        for parameter in mine:
            try:
                topology, noise = live_parameters.with_parameter(
                    parameter.name, parameter.value, topology, noise
                )
                Notice(0, 0, 0, 0.0, topology, noise).check(
                    self._scenario.names, self._scenario.axes
                )
            except ValueError as error:
                return SetParametersResult(successful=False, reason=f"{parameter.name}: {error}")
        if mine:
            self._shown = live_parameters.to_parameters(self._scenario, topology, noise)
            self.change(topology=topology, noise=noise)
        for parameter in mine:
            self._on_edit(f"set {parameter.name} to {self._shown[parameter.name]}")
        return SetParametersResult(successful=True)
