"""Passes a page's commands to the fleet."""

from __future__ import annotations

import asyncio
import json
import math
import time
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..fleet.requests import FORMATION, GOAL, REANCHOR, SET, START, STOP
from ..ros.names import add_namespace

if TYPE_CHECKING:
    from ..ros.operator.client import OperatorClient

_ACTIONS = START, STOP, REANCHOR, GOAL, FORMATION, SET
#: How long a stop is repeated before the agents that have not confirmed it are reported, s.
_STOP_TIMEOUT = 2.0
#: Timeout of commands other than stop, s. Planning a route on a large map takes a while.
_TIMEOUT = 4.0
#: Time between polls for replies, s.
_POLL_PERIOD = 0.01
#: A command is refused if the frame that its page showed is older than this on arrival, s.
_MAX_FRAME_AGE = 3.0


class Commands:
    """Sends the page's commands to a fleet through an operator client."""

    def __init__(self, client: OperatorClient, namespace: str) -> None:
        self._client = client
        self._namespace = namespace
        self._stopped = -math.inf

    async def execute(self, body: bytes) -> dict[str, Any]:
        """Execute a command, and return ``success``, ``message`` and the ``unconfirmed`` agents.

        ``body`` is JSON with an ``action``, an optional ``argument``, and ``seen``, which is the
        ``now`` of the page's last frame. A stop needs no ``seen``, and is never refused as late.

        Raises:
            InputError: ``body`` is not a valid command.
        """
        action, argument, seen = _read(body)
        if action == STOP:
            self._stopped = time.monotonic()
        elif why := self._too_late(action, seen):
            return {"success": False, "message": f"not sent: {why}", "unconfirmed": []}
        timeout = _STOP_TIMEOUT if action == STOP else _TIMEOUT
        exchange = self._client.send(action, argument, timeout=timeout)
        while not exchange.done:
            await asyncio.sleep(_POLL_PERIOD)
            self._client.poll()
        return {
            "success": exchange.success,
            "message": add_namespace(self._namespace, exchange.message),
            "unconfirmed": exchange.unconfirmed,
        }

    def _too_late(self, action: str, seen: float) -> str | None:
        """Return why a command is too late to send, or None if it may be sent.

        A command that a bad connection delayed must not move robots long after the click.
        """
        if not 0 <= time.monotonic() - seen < _MAX_FRAME_AGE:
            return "it was given on a picture that is out of date. Try again"
        if action == START and seen < self._stopped:
            return "a stop came in between. Start again if you mean to"
        return None


def _read(body: bytes) -> tuple[str, Any, float]:
    try:
        command = json.loads(body)
        action = command["action"]
        if action in _ACTIONS:
            return action, command.get("argument"), 0 if action == STOP else float(command["seen"])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        pass
    raise InputError(f"Send JSON with 'seen', and an 'action' of: {', '.join(_ACTIONS)}.")
