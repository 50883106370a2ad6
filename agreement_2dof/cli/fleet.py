"""The ``fleet`` command. It has two seconds to answer, so it imports few modules."""

from __future__ import annotations

import atexit
import gc
import json
import math
import os
import sys
import time
from argparse import Namespace
from typing import Any

from ..errors import InputError
from ..fleet.requests import FOR_AGENTS, FORMATION, GOAL, SET, STATUS, STOP
from ..ros.bringup.environment import no_fleet_hint
from ..ros.bringup.requirements import require_ros
from ..ros.fastdds import is_brief
from ..ros.names import add_namespace, checked_namespace
from ..ros.operator.exchange import Exchange
from .fleet_status import status_as_data, status_as_text

#: Time allowed from parsing the command to its answer, s. The rest of the two seconds is for
#: starting Python and shutting ROS down.
_BUDGET = 1.6
#: Minimum time to wait for answers, s, however long a slow machine took to start ROS.
_MIN_TIMEOUT = 1.0
#: A timeout at least this long, s, outlasts the 3 s between a node's discovery announcements.
_FULL_DISCOVERY_TIMEOUT = 4.0
#: Default timeout under a user's own DDS settings, s. A late stop is better than none.
_CUSTOM_DDS_TIMEOUT = 5.0
#: Minimum timeout suggested for repeating a stop that was not confirmed, s.
_RETRY_TIMEOUT = 10


def fleet(options: Namespace) -> int:
    """Send one request to a live fleet, and print its answer.

    Args:
        options: The ``action`` with its arguments, and ``namespace``, ``timeout`` and ``json``.
            ``began`` is the steady clock's time when they were parsed.

    Returns:
        0 if the request was carried out. 1 if it was refused, or an answer is missing.
    """
    namespace = checked_namespace(options.namespace)
    argument = _argument(options)
    require_ros()
    from ..ros.operator.connection import Connection

    # The interpreter's final garbage collections would take a tenth of a second.
    atexit.register(gc.freeze)
    patient = (options.timeout or 0) >= _FULL_DISCOVERY_TIMEOUT
    connection = Connection(namespace, patient=patient)
    status = 1
    try:
        remaining = max(options.began + _BUDGET - time.monotonic(), _MIN_TIMEOUT)
        timeout = options.timeout or (remaining if is_brief(os.environ) else _CUSTOM_DDS_TIMEOUT)
        exchange = connection.client.ask(options.action, argument, timeout=timeout)
        _print(exchange, namespace, as_json=options.json)
        status = 0 if exchange.success else 1
    finally:
        connection.close(status)
    return status


def _argument(options: Namespace) -> Any:
    if options.action == GOAL:
        if len(options.place) not in ((0,) if options.clear else (2, 3)):
            raise InputError("goal: give X Y, or X Y YAW, or --clear alone.")
        if not all(map(math.isfinite, options.place)):
            raise InputError("goal: give finite numbers, in metres and radians.")
        return options.place or None
    if options.action == FORMATION:
        from .shape_argument import read_shape

        return read_shape(options.shape, scale=options.scale, spacing=options.spacing)
    if options.action == SET:
        return {options.name: _value(options.values)}
    return None


def _value(words: list[str]) -> str | list[str]:
    """Return a parameter's value: a single word, or a list of words.

    A list may also be written in brackets, as for ``ros2 param``.
    """
    text = " ".join(words).strip()
    if text.startswith("[") and text.endswith("]"):
        return [item.strip(" '\"") for item in text[1:-1].split(",")]
    return words[0] if len(words) == 1 else words


def _print(exchange: Exchange, namespace: str, *, as_json: bool) -> None:
    action = exchange.request.action
    message = _message(exchange, namespace)
    if as_json:
        answer: dict[str, Any] = {"success": exchange.success, "message": message}
        if action in FOR_AGENTS:
            answer["coordinator"] = exchange.coordinator is not None
            answer |= {"unconfirmed": exchange.unconfirmed, "absent": exchange.absent}
        print(json.dumps(answer | (status_as_data(exchange) if action == STATUS else {})))
        return
    if action == STATUS and exchange.answered:
        print(status_as_text(exchange), flush=True)
    if not exchange.success:
        print(f"agreement: {message}", file=sys.stderr)
    elif action != STATUS:
        print(message)


def _message(exchange: Exchange, namespace: str) -> str:
    lines = [exchange.message]
    if exchange.request.action == STOP and not exchange.success:
        longer = max(_RETRY_TIMEOUT, 2 * math.floor(exchange.timeout))
        again = f"`agreement fleet stop --timeout {longer}`"
        lines.append(f"Stop by hand any robot that moves. {again} tries longer.")
    elif not exchange.answered:
        lines.append("On a slow network, give a longer --timeout.")
    if not exchange.answered:
        lines.append(no_fleet_hint(os.environ, namespace))
    return add_namespace(namespace, "\n".join(lines))
