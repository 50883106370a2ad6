"""Launch event handlers that stop a fleet's processes, and fail the launch if one failed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from launch.action import Action
from launch.actions import EmitEvent, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event import Event
from launch.event_handler import EventHandler
from launch.event_handlers import OnShutdown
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
        self._all_ended = _AllEnded()

    def watch(self, nodes: Sequence[Action]) -> list[Action]:
        """Return the fleet's node actions, preceded by the event handlers that they need."""
        self._nodes = nodes
        report_failures = EventHandler(
            matcher=lambda event: event is self._all_ended,
            entities=[OpaqueFunction(function=self._raise_failures)],
        )
        shutdown = OnShutdown(on_shutdown=lambda *_: self._emit_if_all_ended())
        return [RegisterEventHandler(report_failures), RegisterEventHandler(shutdown), *nodes]

    def on_exit(self, process: Process, event: Any, context: LaunchContext) -> list[Action]:
        """Return the launch actions that follow from the exit of a process."""
        if not self._ending.note_exit(process, event.returncode, shutting_down=context.is_shutdown):
            return self._emit_if_all_ended() if context.is_shutdown else []
        if any(fleet.is_running for fleet in self._fleets):
            stop_own_nodes = ShutdownProcess(process_matcher=lambda action: action in self._nodes)
            return [EmitEvent(event=stop_own_nodes)]
        return [Shutdown(reason="the run is over")]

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
