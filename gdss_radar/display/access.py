"""Who may see the display, and under which addresses."""

import hmac
from base64 import b64decode
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from aiohttp import web

from hardware.errors import InputError

_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")


class Access:
    """`public_urls` are where a reverse proxy shows the display. Any user name goes with the `password`."""

    def __init__(self, host: str, public_urls: Sequence[str] = (), password: str | None = None) -> None:
        places = [_name_and_path(url) for url in public_urls]
        self._names = {*_LOOPBACK_NAMES, *(name for name, _ in places)} if host in _LOOPBACK_NAMES else None
        self._paths = sorted((path for _, path in places if path), key=len, reverse=True)
        self._password = password
        self.is_open = password is None and (bool(places) or host not in _LOOPBACK_NAMES)
        """Whether other computers can watch with no password."""

    def check(self, request: web.Request) -> None:
        # Another site could otherwise read the radar by pointing its own name at 127.0.0.1.
        if self._names is not None and _asked_name(request) not in self._names:
            raise web.HTTPForbidden(
                text="Open the display by the address that gdss-radar printed, or allow this one with --web-url."
            )
        if self._password is not None and not hmac.compare_digest(_given_password(request), self._password.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="gdss-radar", charset="UTF-8"'}
            raise web.HTTPUnauthorized(headers=challenge, text="The display needs its password. Any user name will do.")

    def own_paths(self, path: str) -> list[str]:
        """What `path` may stand for: a proxy takes the public path off, or leaves it on, or leaves a slash too many."""
        inner = [path.removeprefix(public) for public in self._paths if f"{path}/".startswith(f"{public}/")]
        return [each.lstrip("/") for each in (*inner, path)]


def _name_and_path(url: str) -> tuple[str, str]:
    with suppress(ValueError):
        parts = urlsplit(url if "://" in url else f"//{url}")
        if parts.hostname and parts.scheme in ("", "http", "https"):
            return parts.hostname.encode("idna").decode(), unquote(parts.path).rstrip("/")
    raise InputError(f"--web-url {url}: write the address as a browser shows it, such as https://home.example/radar")


def _asked_name(request: web.Request) -> str | None:
    try:
        return urlsplit(f"//{request.host}").hostname
    except ValueError:
        return None


def _given_password(request: web.Request) -> bytes:
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    try:
        return b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
