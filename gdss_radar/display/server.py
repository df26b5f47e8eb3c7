"""Serves the page and its data."""

import asyncio
import logging
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from gdss_radar.client import AsyncClient
from gdss_radar.display.state import DisplayState
from gdss_radar.messages import encode
from hardware.errors import InputError, RunError

log = logging.getLogger(__name__)

_STATIC = Path(__file__).parent / "static"
_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_HEADERS = {"Cache-Control": "no-store", "Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}
_STOP_CHECK_S = 0.2
_FAREWELL_S = 1.3  # A hidden page asks once a second.


class Display:
    """Takes its port at once, so that a port in use is known before anything starts. Port 0 is any free one."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            if not error.errno or error.errno < 0:
                raise InputError(f"--web-host {host} is not an address of this computer") from None
            reason = str(error.strerror).partition(" (while")[0].lower()
            raise RunError(f"cannot serve the display on {host}:{port}: {reason}; try another --web-port") from None
        self._url = f"http://{f'[{host}]' if ':' in host else host}:{self._listener.getsockname()[1]}/"
        self._loopback_only = host in _LOOPBACK_NAMES
        self._state = DisplayState()

    def serve(self, endpoint: str, stop: threading.Event, public_key: Path | None = None) -> None:
        """Shows the radar at `endpoint` until `stop` is set."""
        with self._listener:
            asyncio.run(self._serve(endpoint, stop, public_key))

    async def _serve(self, endpoint: str, stop: threading.Event, public_key: Path | None) -> None:
        @web.middleware
        async def guard(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            # Another site could otherwise read the radar by pointing its own name at 127.0.0.1.
            if self._loopback_only and request.url.host not in _LOOPBACK_NAMES:
                raise web.HTTPForbidden(text="Open the display by the address that gdss-radar printed.")
            response = await handler(request)
            response.headers.update(_HEADERS)
            if request.path.endswith(".js"):  # Windows' registry may call it plain text, which browsers will not run.
                response.content_type = "text/javascript"
            return response

        application = web.Application(middlewares=[guard])
        application.add_routes([web.get("/", _page), web.get("/state", self._latest), web.static("/static", _STATIC)])
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=_STOP_CHECK_S)
        await runner.setup()
        try:
            async with AsyncClient(endpoint, ["status", "map", "tracks"], public_key=public_key) as client:
                await web.SockSite(runner, self._listener).start()
                log.info("display: %s", self._url)
                while not stop.is_set():
                    if message := await client.receive(_STOP_CHECK_S):
                        self._state.take(message)
                await self._say_farewell(client)
        finally:
            await runner.cleanup()

    async def _say_farewell(self, client: AsyncClient) -> None:
        """Lets the open pages learn why the radar stopped, before they find the server gone."""
        give_up_s = time.monotonic() + _FAREWELL_S
        while time.monotonic() < give_up_s:
            if message := await client.receive(_STOP_CHECK_S / 10):
                self._state.take(message)
            elif not self._state.owes_news:
                return

    async def _latest(self, request: web.Request) -> web.Response:
        version = request.query.get("version", "")[:18]
        latest = self._state.since(request.query.get("run", ""), int(version) if version.isdecimal() else 0)
        self._state.note_visit(request.query.get("page", "")[:32])
        return web.Response(body=encode(latest), content_type="application/json")


async def _page(request: web.Request) -> web.FileResponse:
    return web.FileResponse(_STATIC / "index.html")
