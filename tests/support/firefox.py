"""Headless Firefox, driven through WebDriver BiDi."""

import asyncio
import itertools
import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import aiohttp
import pytest
from support.processes import free_port, wait_for


class Firefox:
    def __init__(self, run, socket):
        self._run, self._socket, self._ids = run, socket, itertools.count()
        self._call("session.new", capabilities={})
        self._context = self._call("browsingContext.create", type="tab")["context"]

    def goto(self, address):
        self._call("browsingContext.navigate", context=self._context, url=address, wait="complete")

    def evaluate(self, expression):
        script = {"expression": f"JSON.stringify(({expression}) ?? null)", "target": {"context": self._context}}
        answer = self._call("script.evaluate", awaitPromise=False, **script)
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def inner_text(self, selector):
        return self.evaluate(f"document.querySelector({selector!r}).innerText")

    def before_each_page(self, script):
        self._call("script.addPreloadScript", functionDeclaration=f"() => {script}")

    def click(self, selector):
        box = self.evaluate(f"document.querySelector({selector!r}).getBoundingClientRect()")
        move = {"type": "pointerMove", "x": int(box["x"] + box["width"] / 2), "y": int(box["y"] + box["height"] / 2)}
        self._act("pointer", move, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0})

    def press(self, key):
        self._act("key", {"type": "keyDown", "value": key}, {"type": "keyUp", "value": key})

    def _act(self, device, *actions):
        source = {"type": device, "id": device, "actions": actions}
        self._call("input.performActions", context=self._context, actions=[source])

    def _call(self, method, **params):
        self._run(self._socket.send_json({"id": next(self._ids), "method": method, "params": params}))
        answer = self._run(self._socket.receive_json(timeout=60))
        assert answer["type"] == "success", answer
        return answer["result"]


@contextmanager
def firefox(profile):
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    if path is None:
        pytest.skip("Firefox is not installed")
    # Its own errands go to a proxy on loopback that is not there.
    preferences = {"type": 1, "socks": "127.0.0.1", "socks_port": free_port(), "socks5_remote_dns": True}
    preferences["failover_direct"] = preferences["allow_bypass"] = False
    lines = [f'user_pref("network.proxy.{key}", {json.dumps(value)});' for key, value in preferences.items()]
    (profile / "user.js").write_text("\n".join([*lines, 'user_pref("network.dns.disabled", true);']))
    command = [path, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    listening = profile / "WebDriverBiDiServer.json"

    async def connect():
        session = aiohttp.ClientSession()
        return session, await session.ws_connect("ws://{ws_host}:{ws_port}/session".format(**address))

    with (
        subprocess.Popen(command, env=os.environ | {"HOME": str(profile)}, **quiet) as process,
        asyncio.Runner() as loop,
    ):
        try:
            address = json.loads(wait_for(lambda: listening.exists() and listening.read_text(), "Firefox", 120))
            session, socket = loop.run(connect())
            try:
                yield Firefox(loop.run, socket)
            finally:
                loop.run(session.close())
        finally:
            process.terminate()
