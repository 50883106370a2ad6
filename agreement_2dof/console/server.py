"""The console's three routes: the page, its frames, and its commands.

A command has a connection of its own, so a stop never waits behind frames. A browser asks for each
frame, so a slow one gets fewer, and holds nothing up.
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

#: Seconds after which a browser that asks for no frame, or takes none, is dropped.
_PATIENCE = 30.0
#: Bytes in a browser's request for a frame.
_LONGEST_ASK = 64
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server:
    """Answers every request, with no router that could answer one before the guard has.

    Args:
        address: Its token and its host.
        watcher: Has the fleet to show.
        commands: Takes the page's commands.
        namespace: The fleet's, for the page's title.
    """

    def __init__(
        self, address: Address, watcher: Watcher, commands: Commands, namespace: str
    ) -> None:
        self._guard, self._watcher, self._commands = Guard(address), watcher, commands
        self._page, policy = build_page(namespace)
        self._headers = {**_HEADERS, "Content-Security-Policy": policy}
        self._news = asyncio.Event()
        self._updated = 0.0

    def publish(self, now: float) -> None:
        """Let the browsers that wait for a frame have the watcher's state of the time ``now``."""
        self._updated, news, self._news = now, self._news, asyncio.Event()
        news.set()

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
            # Shielded, since a stop goes on being repeated even if its browser has gone.
            answer = await asyncio.shield(self._commands.carry_out(await request.read()))
        except InputError as error:
            return self._text(400, str(error))
        except web.HTTPRequestEntityTooLarge:
            return self._text(413, "The command is too long.")
        except ConnectionError:
            return self._text(400, "The command was cut short.")
        return web.json_response(answer, headers=self._headers)

    async def _send_frames(self, request: web.BaseRequest) -> web.StreamResponse:
        socket = web.WebSocketResponse(max_msg_size=_LONGEST_ASK, compress=False)
        if not socket.can_prepare(request):
            return self._text(400, "This is a websocket.")
        feed = Feed(self._watcher)
        with contextlib.suppress(ConnectionError, asyncio.TimeoutError):
            await socket.prepare(request)
            while (await socket.receive(_PATIENCE)).type is WSMsgType.TEXT:
                await self._news.wait()
                await asyncio.wait_for(socket.send_str(feed.frame(self._updated)), _PATIENCE)
        if request.transport:
            request.transport.abort()
        return socket

    def _text(self, status: int, text: str) -> web.Response:
        return web.Response(status=status, text=f"{text}\n", headers=self._headers)
