"""An operator's requests, and their replies, as JSON on two topics.

They are not services, since a stop has to reach every agent at once, and DDS can lose the first
reply to a new client. A client repeats a request until it has its replies. The coordinator carries
each out once, and answers every copy.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .messages import Run, Status, new_session
from .records import decode

REQUEST_TOPIC = "coordinator/requests"
REPLY_TOPIC = "coordinator/replies"
#: Takes a PoseStamped, as RViz's "2D Goal Pose" sends it.
GOAL_TOPIC = "goal_pose"

START, STOP, STATUS, REANCHOR = "start", "stop", "status", "reanchor"
GOAL, FORMATION, SET = "goal", "formation", "set"
#: Every agent answers these too, so they need no coordinator.
FOR_AGENTS = STOP, STATUS


@dataclass(frozen=True)
class Request:
    """One thing that an operator asks for.

    Attributes:
        id: Is the same in every copy, and in the replies.
        action: ``start``, ``stop``, ``status``, ``reanchor``, ``goal``, ``formation`` or ``set``.
        argument: JSON. For ``goal``: x, y and any yaw, or null for none. For ``formation``: what
            that scenario key takes, but no ``file``. For ``set``: live parameters' values by name.
    """

    id: int
    action: str
    argument: str = "null"

    @classmethod
    def new(cls, action: str, argument: Any = None) -> Request:
        """Return a request for ``action`` with a new id, and this plain ``argument``."""
        return cls(new_session(), action, json.dumps(argument))


@dataclass(frozen=True)
class Reply:
    """The answer of the coordinator, or of one agent.

    Attributes:
        id: The request's.
        agent: The name of the agent that answers. None from the coordinator.
        success: Whether it was carried out. An agent's to a stop is sent after its zero command.
        message: What was done, with any warnings, or why nothing was.
        names: All agents of the sender's fleet.
        absent: Those of them that have left it.
        status: From an agent: its report.
        run: From the coordinator, to ``status``: the phase, the time, the shape and the goal.
        disagreement: With that: the spread of ``y − offset``.
    """

    id: int
    agent: str | None = None
    success: bool = True
    message: str = ""
    names: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    status: Status | None = None
    run: Run | None = None
    disagreement: float | None = None


def read_requests(texts: Iterable[str]) -> list[Request]:
    """Return the well-formed requests in ``texts``, each once, and the stops last so they win."""
    requests = []
    for text in dict.fromkeys(texts):
        with contextlib.suppress(ValueError):
            requests.append(decode(Request, text))
    return sorted(requests, key=lambda request: request.action == STOP)
