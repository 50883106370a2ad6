"""The console's three routes: the page, its frames, and its commands.

Each command uses its own connection, so a stop never waits behind frames. A browser requests each
frame, so a slow browser gets fewer frames and delays nothing else.
"""

from __future__ import annotations

import asyncio
import contextlib

from aiohttp import WSMsgType, web

from ..errors import InputError
from .address import Address
from .commands import Commands
from .document import build_page
from .feed import Feed
from .guard import Guard
from .watcher import Watcher

#: A browser is disconnected after this long without requesting or accepting a frame, s.
_BROWSER_TIMEOUT = 30.0
#: Maximum size of a browser's request for a frame, bytes.
_MAX_REQUEST_BYTES = 64
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server:
    """Answers every request. There is no router, so no request can bypass the guard.

    Args:
        address: The console's token and host.
        watcher: Provides the state of the fleet.
        commands: Executes the page's commands.
        namespace: The fleet's namespace, for the page's title.
    """

    def __init__(
        self, address: Address, watcher: Watcher, commands: Commands, namespace: str
    ) -> None:
        self._guard = Guard(address)
        self._watcher = watcher
        self._commands = commands
        self._page, policy = build_page(namespace)
        self._headers = {**_HEADERS, "Content-Security-Policy": policy}
        self._update_event = asyncio.Event()
        self._updated = 0.0

    def publish(self, now: float) -> None:
        """Wake the browsers that are waiting for a frame. ``now`` is the time of the update."""
        self._updated = now
        event = self._update_event
        self._update_event = asyncio.Event()
        event.set()

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        """Answer one ``request``."""
        headers = request.headers
        token = request.query.get("token", "")
        if why := self._guard.refusal(token, headers.get("Host", ""), headers.get("Origin")):
            return self._text(403, why)
        route = request.method, request.path
        if route == ("GET", "/"):
            return web.Response(text=self._page, content_type="text/html", headers=self._headers)
        if route == ("GET", "/frames"):
            return await self._send_frames(request)
        if route != ("POST", "/command"):
            return self._text(404, "The console has no such page.")
        try:
            # Shielded, so that a stop keeps being repeated even if its browser disconnects.
            answer = await asyncio.shield(self._commands.execute(await request.read()))
        except InputError as error:
            return self._text(400, str(error))
        except web.HTTPRequestEntityTooLarge:
            return self._text(413, "The command is too long.")
        except ConnectionError:
            return self._text(400, "The command was cut short.")
        return web.json_response(answer, headers=self._headers)

    async def _send_frames(self, request: web.BaseRequest) -> web.StreamResponse:
        socket = web.WebSocketResponse(max_msg_size=_MAX_REQUEST_BYTES, compress=False)
        if not socket.can_prepare(request):
            return self._text(400, "This is a websocket.")
        feed = Feed(self._watcher)
        with contextlib.suppress(ConnectionError, asyncio.TimeoutError):
            await socket.prepare(request)
            while (await socket.receive(_BROWSER_TIMEOUT)).type is WSMsgType.TEXT:
                await self._update_event.wait()
                await asyncio.wait_for(socket.send_str(feed.frame(self._updated)), _BROWSER_TIMEOUT)
        if request.transport:
            request.transport.abort()
        return socket

    def _text(self, status: int, text: str) -> web.Response:
        return web.Response(status=status, text=f"{text}\n", headers=self._headers)
