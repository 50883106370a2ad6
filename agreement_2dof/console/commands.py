"""Passes a page's commands to the fleet."""

from __future__ import annotations

import asyncio
import json
import math
import time
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..fleet.requests import FORMATION, GOAL, REANCHOR, SET, START, STOP
from ..ros.names import addressed

if TYPE_CHECKING:
    from ..ros.operator.client import OperatorClient

_ACTIONS = START, STOP, REANCHOR, GOAL, FORMATION, SET
#: Seconds for which a stop is repeated, before those that have not confirmed it are named.
_STOP_TIMEOUT = 2.0
#: The same for the other commands. A route on a large map takes the coordinator a while.
_TIMEOUT = 4.0
#: Seconds between looks at the replies.
_POLL_PERIOD = 0.01
#: Seconds from the frame that a page showed to its command's arrival, past which that is refused.
_OLDEST_COMMAND = 3.0


class Commands:
    """Sends commands by an operator's ``client``, to the fleet in a ``namespace``."""

    def __init__(self, client: OperatorClient, namespace: str) -> None:
        self._client, self._namespace = client, namespace
        self._stopped = -math.inf

    async def carry_out(self, body: bytes) -> dict[str, Any]:
        """Return ``success``, ``message`` and the ``unconfirmed`` for the command in ``body``.

        That is JSON with an ``action``, any ``argument``, and ``seen``: the ``now`` of the page's
        last frame. A stop needs no ``seen``, and is never too late.

        Raises:
            InputError: It is no command.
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
            "message": addressed(self._namespace, exchange.message),
            "unconfirmed": exchange.unconfirmed,
        }

    def _too_late(self, action: str, seen: float) -> str | None:
        """A command that a bad connection has held up must not move robots long after the click."""
        if not 0 <= time.monotonic() - seen < _OLDEST_COMMAND:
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
