"""An operator's requests and their replies, which are sent as JSON on two topics.

Topics are used instead of services, because a stop has to reach every agent at once, and DDS can
lose a service's first reply to a new client. A client repeats a request until it has its replies.
The coordinator executes each request once, and replies to every copy.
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
#: The topic for goals as PoseStamped, which is what RViz's "2D Goal Pose" tool sends.
GOAL_TOPIC = "goal_pose"

START, STOP, STATUS, REANCHOR = "start", "stop", "status", "reanchor"
GOAL, FORMATION, SET = "goal", "formation", "set"
#: The actions that every agent also answers, so that they work without a coordinator.
FOR_AGENTS = STOP, STATUS


@dataclass(frozen=True)
class Request:
    """One command from an operator.

    Attributes:
        id: A number that is the same in every copy of the request, and in the replies.
        action: ``start``, ``stop``, ``status``, ``reanchor``, ``goal``, ``formation`` or ``set``.
        argument: The action's argument as JSON. For ``goal`` it is x, y and an optional yaw, or
            null to clear the goal. For ``formation`` it is what that scenario key takes, except
            ``file``. For ``set`` it maps the names of live parameters to values.
    """

    id: int
    action: str
    argument: str = "null"

    @classmethod
    def new(cls, action: str, argument: Any = None) -> Request:
        """Return a request with a new id. The argument must be serialisable as JSON."""
        return cls(new_session(), action, json.dumps(argument))


@dataclass(frozen=True)
class Reply:
    """The reply of the coordinator, or of one agent, to a request.

    Attributes:
        id: The id of the request.
        agent: The name of the agent that replies, or None if the coordinator does.
        success: Whether the request was carried out. An agent replies to a stop only after it has
            sent a zero command.
        message: What was done, with any warnings, or why nothing was done.
        names: The names of all agents in the sender's fleet.
        absent: The names of the agents that have left the fleet.
        status: In an agent's reply, its status report.
        run: In the coordinator's reply to ``status``, the phase, the time, the shape and the goal.
        disagreement: In the coordinator's reply to ``status``, the spread of ``y − offset``.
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
    """Decode the valid requests, without duplicates. Stops come last, so that they prevail."""
    requests = []
    for text in dict.fromkeys(texts):
        with contextlib.suppress(ValueError):
            requests.append(decode(Request, text))
    return sorted(requests, key=lambda request: request.action == STOP)
