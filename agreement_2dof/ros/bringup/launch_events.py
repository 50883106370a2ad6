"""Launch event handlers that stop a fleet's processes, and fail the launch if one failed."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

from launch.action import Action
from launch.actions import EmitEvent, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event import Event
from launch.event_handler import EventHandler
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.events.process import ShutdownProcess
from launch.launch_context import LaunchContext

from ...errors import RunError
from .ending import RunEnding
from .process import Process

#: The key under which the launch context lists every fleet that it has started.
_FLEETS_KEY = "agreement_2dof_fleets"


class _AllEnded(Event):
    """The launch event which says that every process of one fleet has ended."""

    name = "agreement_2dof.AllEnded"


def _has_in_command(part: str, action: Any) -> bool:
    """Return whether an action has started a process with this text in one of its arguments."""
    details = getattr(action, "process_details", None) or {}
    return any(part in argument for argument in details.get("cmd", ()))


class Supervision:
    """Supervises one fleet's processes within a launch.

    When a fleet's run is over, only that fleet's processes are stopped. The last fleet to finish
    shuts the whole launch down.
    """

    def __init__(self, context: LaunchContext, ending: RunEnding) -> None:
        self._ending = ending
        self._fleets: list[RunEnding] = context.get_locals_as_dict().get(_FLEETS_KEY, [])
        self._fleets.append(ending)
        context.extend_globals({_FLEETS_KEY: self._fleets})
        self._nodes: Sequence[Action] = ()
        #: Each process that another launch file starts, keyed by a part of its command line.
        self._adopted: dict[str, Process] = {}
        self._all_ended = _AllEnded()

    def adopt(self, process: Process, command_part: str) -> None:
        """Supervise a process that an included launch file starts. Call this before ``watch``.

        The process is recognised by a part of its command line that no other process has.
        """
        self._adopted[command_part] = process

    def watch(self, nodes: Sequence[Action]) -> list[Action]:
        """Return the fleet's node actions, preceded by the event handlers that they need."""
        self._nodes = nodes
        report_failures = EventHandler(
            matcher=lambda event: event is self._all_ended,
            entities=[OpaqueFunction(function=self._raise_failures)],
        )
        shutdown = OnShutdown(on_shutdown=lambda *_: self._emit_if_all_ended())
        exits = [
            OnProcessExit(
                target_action=functools.partial(_has_in_command, part),
                on_exit=functools.partial(self.on_exit, process),
            )
            for part, process in self._adopted.items()
        ]
        return [*map(RegisterEventHandler, [report_failures, shutdown, *exits]), *nodes]

    def on_exit(self, process: Process, event: Any, context: LaunchContext) -> list[Action]:
        """Return the launch actions that follow from the exit of a process."""
        if not self._ending.note_exit(process, event.returncode, shutting_down=context.is_shutdown):
            return self._emit_if_all_ended() if context.is_shutdown else []
        if any(fleet.is_running for fleet in self._fleets):
            return [EmitEvent(event=ShutdownProcess(process_matcher=self._owns))]
        return [Shutdown(reason="the run is over")]

    def _owns(self, action: Action) -> bool:
        return action in self._nodes or any(_has_in_command(part, action) for part in self._adopted)

    def _emit_if_all_ended(self) -> list[Action]:
        return [EmitEvent(event=self._all_ended)] if self._ending.all_ended else []

    def _raise_failures(self, _: LaunchContext) -> None:
        """Raise RunError if a process failed, since only an exception makes launch exit non-zero.

        An exception also skips the other handlers of its event and ends the launch. So this handler
        has an event of its own, which is emitted once every process has exited.
        """
        failures, self._ending.failures = self._ending.failures, []
        if failures:
            raise RunError(f"The run failed: {'; '.join(failures)}.")
