"""Serves the page and its data."""

import asyncio
import base64
import hashlib
import logging
import re
import socket
import threading
import time
from pathlib import Path

from aiohttp import web

from gdss_radar.client import AsyncClient
from gdss_radar.display.access import Access
from gdss_radar.display.state import TOPICS, DisplayState
from gdss_radar.messages import encode
from hardware.errors import InputError, RunError

log = logging.getLogger(__name__)

_STATIC = Path(__file__).parent / "static"
# Not the system's table of types: Windows' may call a script plain text, which browsers will not run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_STOP_CHECK_S = 0.2
_FAREWELL_S = 1.3  # A hidden page asks once a second.


class Display:
    """Takes its port at once, so that a port in use is known before anything starts. Port 0 is any free one."""

    def __init__(self, host: str, port: int, access: Access | None = None) -> None:
        self._access = access or Access(host)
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
        self._state = DisplayState()
        self._files = {
            f"static/{path.name}": (path.read_text("utf-8"), _TYPES[path.suffix])
            for path in _STATIC.iterdir()
            if path.suffix in _TYPES
        }
        self._files[""] = self._files["static/index.html"]
        self._headers = {"Cache-Control": "no-store", "Content-Security-Policy": _policy(self._files[""][0])}

    def serve(self, endpoint: str, stop: threading.Event, public_key: Path | None = None) -> None:
        """Shows the radar at `endpoint` until `stop` is set."""
        with self._listener:
            asyncio.run(self._serve(endpoint, stop, public_key))

    async def _serve(self, endpoint: str, stop: threading.Event, public_key: Path | None) -> None:
        if endpoint.startswith("inproc://"):
            self._state.expect_radar()
        application = web.Application()
        application.add_routes([web.get("/{path:.*}", self._answer)])
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=_STOP_CHECK_S)
        await runner.setup()
        try:
            async with AsyncClient(endpoint, TOPICS, public_key=public_key) as client:
                await web.SockSite(runner, self._listener).start()
                log.info("display: %s", self._url)
                if self._access.is_open:
                    log.warning("anyone who can reach the display can watch; see --web-password-file")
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

    async def _answer(self, request: web.Request) -> web.Response:
        self._access.check(request)
        for path in self._access.own_paths(request.path):
            if path == "state":
                return web.Response(body=self._latest(request), content_type="application/json", headers=self._headers)
            if path in self._files:
                text, content_type = self._files[path]
                return web.Response(text=text, content_type=content_type, headers=self._headers)
        raise web.HTTPNotFound(text="No such page. If a proxy shows the display under this path, name it in --web-url.")

    def _latest(self, request: web.Request) -> bytes:
        version = request.query.get("version", "")[:18]
        self._state.note_visit(request.query.get("page", "")[:32])
        return encode(self._state.since(request.query.get("run", ""), int(version) if version.isdecimal() else 0))


def _policy(page: str) -> str:
    """Nothing from elsewhere, and no inline script but the page's own."""
    (script,) = re.findall(r"<script>(.*?)</script>", page, re.DOTALL)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return f"default-src 'self'; img-src 'self' data:; script-src 'self' 'sha256-{digest}'"
