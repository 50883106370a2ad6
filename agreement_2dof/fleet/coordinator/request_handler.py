"""Carries each of the operators' requests out once, and answers every copy of it."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from ...errors import QUOTED_VALUE, suggest
from ..records import encode
from ..requests import (
    FOR_AGENTS,
    FORMATION,
    GOAL,
    REANCHOR,
    SET,
    START,
    STATUS,
    STOP,
    Reply,
    Request,
    read_requests,
)
from .io import Answer

if TYPE_CHECKING:
    from .machine import CoordinatorMachine

#: Answers that are kept, for the copies of a request that are still on their way.
_MOST_KEPT = 1000


class RequestHandler:
    """Hands requests to the ``coordinator``.

    Attributes:
        stops: The ids of the last few stops.
    """

    def __init__(self, coordinator: CoordinatorMachine) -> None:
        self._coordinator = coordinator
        self._answers: dict[int, Answer] = {}
        self.stops: deque[int] = deque(maxlen=4)

    def serve(self, now: float, texts: Iterable[str]) -> list[str]:
        """Carry out the requests in ``texts`` at the time ``now``, and return the replies."""
        replies = []
        for request in read_requests(texts):
            # The agents obey every copy of a stop, so the coordinator has to as well.
            if request.action in FOR_AGENTS or request.id not in self._answers:
                self._answers[request.id] = self._carry_out(now, request)
            success, message = self._answers[request.id]
            reply = replace(self._coordinator.report(now), id=request.id)
            if request.action != STATUS:
                reply = Reply(request.id, None, success, message, reply.names, reply.absent)
            replies.append(encode(reply))
            if len(self._answers) > _MOST_KEPT:
                del self._answers[next(iter(self._answers))]
        return replies

    def _carry_out(self, now: float, request: Request) -> Answer:
        coordinator = self._coordinator
        if request.action == STOP:
            if request.id not in self.stops:
                self.stops.append(request.id)
            return coordinator.stop()
        try:
            argument = json.loads(request.argument)
        except (ValueError, RecursionError):
            return Answer(False, "the request's argument is not JSON")
        actions = {
            START: lambda: coordinator.start(now),
            STATUS: lambda: Answer(True, ""),
            REANCHOR: lambda: coordinator.reanchor(now),
            GOAL: lambda: coordinator.set_goal(now, argument),
            FORMATION: lambda: coordinator.set_formation(now, argument),
            SET: lambda: coordinator.set_parameters(argument),
        }
        if request.action not in actions:
            action = request.action[:QUOTED_VALUE]
            return Answer(
                False, f"there is no action '{action}'. {suggest(action, [*actions, STOP])}"
            )
        return actions[request.action]()
