"""What launch does as a fleet's processes exit: end the rest, and fail if one of them did."""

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

#: Under this name, a launch's context lists all fleets that it has started.
_FLEETS = "agreement_2dof_fleets"


class _AllEnded(Event):
    name = "agreement_2dof.AllEnded"


class Supervision:
    """Follows one fleet's ``ending`` in the launch that has this ``context``.

    A fleet whose run is over ends its own processes. The last one ends the whole launch.
    """

    def __init__(self, context: LaunchContext, ending: RunEnding) -> None:
        self._ending = ending
        self._fleets: list[RunEnding] = context.get_locals_as_dict().get(_FLEETS, [])
        self._fleets.append(ending)
        context.extend_globals({_FLEETS: self._fleets})
        self._nodes: Sequence[Action] = ()
        self._all_ended = _AllEnded()

    def watch(self, nodes: Sequence[Action]) -> list[Action]:
        """Return the fleet's ``nodes``, after the handlers that have to be there first."""
        self._nodes = nodes
        verdict = EventHandler(
            matcher=lambda event: event is self._all_ended,
            entities=[OpaqueFunction(function=self._raise_failures)],
        )
        shutdown = OnShutdown(on_shutdown=lambda *_: self._conclude())
        return [RegisterEventHandler(verdict), RegisterEventHandler(shutdown), *nodes]

    def on_exit(self, process: Process, event: Any, context: LaunchContext) -> list[Action]:
        """Return what to do about the exit ``event`` of ``process``, in ``context``."""
        if not self._ending.note_exit(process, event.returncode, shutting_down=context.is_shutdown):
            return self._conclude() if context.is_shutdown else []
        if any(fleet.goes_on for fleet in self._fleets):
            ours = ShutdownProcess(process_matcher=lambda action: action in self._nodes)
            return [EmitEvent(event=ours)]
        return [Shutdown(reason="the run is over")]

    def _conclude(self) -> list[Action]:
        return [EmitEvent(event=self._all_ended)] if self._ending.all_ended else []

    def _raise_failures(self, _: LaunchContext) -> None:
        """Only an exception makes launch exit non-zero.

        One also skips the other handlers of its event and ends the launch, so it has an event of
        its own, which comes when nothing is left to end.
        """
        failures, self._ending.failures = self._ending.failures, []
        if failures:
            raise RunError(f"The run failed: {'; '.join(failures)}.")
