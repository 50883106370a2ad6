"""The main loop of the console's process. ``agreement run`` starts this module as a child."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import socket
import sys
import time
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ..errors import InputError, RunError
from ..ros.operator.client import OperatorClient
from ..ros.teardown import SIGNALS
from ..ros.viewer.listener import FleetListener, viewer_node
from .address import Address
from .commands import Commands
from .server import Server
from .watcher import Watcher

#: Time between two updates of the fleet's state, s.
_PERIOD = 0.1
#: How long the console keeps serving after it is told to exit, s, so that pages see the run's end.
_SHUTDOWN_DELAY = 3 * _PERIOD


def serve(address: Address, namespace: str, *, parent_pipe: int | None = None) -> None:
    """Serve the console until a signal arrives.

    Args:
        address: The socket and the access token.
        namespace: The fleet's namespace.
        parent_pipe: The file descriptor of a pipe. The console also exits when that pipe closes.
    """
    with viewer_node(namespace) as node:
        asyncio.run(_serve(node, address, namespace, parent_pipe))


async def _serve(node: Any, address: Address, namespace: str, parent_pipe: int | None) -> None:
    loop = asyncio.get_running_loop()
    ending = asyncio.Event()

    def end() -> None:
        loop.call_later(_SHUTDOWN_DELAY, ending.set)
        if parent_pipe is not None:
            loop.remove_reader(parent_pipe)

    for number in SIGNALS:
        loop.add_signal_handler(number, end)
    if parent_pipe is not None:
        loop.add_reader(parent_pipe, end)
    client = OperatorClient(node, namespace)
    listener = FleetListener(node, namespace)
    watcher = Watcher()
    server = Server(address, watcher, Commands(client, namespace), namespace)
    # Keep request lines out of every log, because they contain the token.
    logging.getLogger("aiohttp.server").addFilter(_is_safe_to_log)
    handler = web.Server(server.handle, access_log=None)
    with contextlib.closing(await loop.create_server(handler, sock=address.listening)):
        while not ending.is_set():
            received = listener.collect()
            generation = watcher.generation
            # Slow work runs in a thread, so that it does not delay a stop.
            if received.scenarios:
                await asyncio.to_thread(watcher.read_scenarios, received.scenarios)
            watcher.update(now := time.monotonic(), received)
            server.publish(now)
            if watcher.view and watcher.generation != generation:
                await asyncio.to_thread(listener.follow, watcher.view.scenario.names)
            client.poll()
            await asyncio.sleep(_PERIOD - time.monotonic() % _PERIOD)


def _is_safe_to_log(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


def _serve_as_child() -> int:
    given = json.loads(sys.stdin.readline())
    address = Address(socket.socket(fileno=given["socket"]), given["host"], given["token"])
    try:
        serve(address, given["namespace"], parent_pipe=sys.stdin.fileno())
    except (InputError, RunError) as error:
        print(f"console: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_serve_as_child())
