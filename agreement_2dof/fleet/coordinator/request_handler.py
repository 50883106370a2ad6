"""Executes each operator request once, and replies to every copy of it."""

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

#: The number of answers that are kept for copies of a request that are still in transit.
_MAX_ANSWERS = 1000


class RequestHandler:
    """Decodes requests and calls the coordinator's method for each.

    Attributes:
        recent_stop_ids: The ids of the last few stop requests.
    """

    def __init__(self, coordinator: CoordinatorMachine) -> None:
        self._coordinator = coordinator
        self._answers: dict[int, Answer] = {}
        self.recent_stop_ids: deque[int] = deque(maxlen=4)

    def serve(self, now: float, texts: Iterable[str]) -> list[str]:
        """Execute the JSON requests, and return the replies as JSON."""
        replies = []
        for request in read_requests(texts):
            # The agents obey every copy of a stop, so the coordinator has to as well.
            if request.action in FOR_AGENTS or request.id not in self._answers:
                self._answers[request.id] = self._carry_out(now, request)
            success, message = self._answers[request.id]
            reply = replace(self._coordinator.status_reply(now), id=request.id)
            if request.action != STATUS:
                reply = Reply(request.id, None, success, message, reply.names, reply.absent)
            replies.append(encode(reply))
            if len(self._answers) > _MAX_ANSWERS:
                del self._answers[next(iter(self._answers))]
        return replies

    def _carry_out(self, now: float, request: Request) -> Answer:
        coordinator = self._coordinator
        if request.action == STOP:
            if request.id not in self.recent_stop_ids:
                self.recent_stop_ids.append(request.id)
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
