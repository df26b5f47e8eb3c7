"""A real broker on loopback, and a subscriber that notes all that it passes on."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from contextlib import suppress

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from support.processes import free_port, wait_for

USER, PASSWORD = "radar", "s3cret pass"


def _tool(name):
    if path := shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])):
        return path
    return pytest.skip(f"{name} is not installed")


class Mosquitto:
    """It wants a password, and keeps nothing when it restarts. With `tls`, it has a second port for that."""

    def __init__(self, folder, tls=False):
        self.port, self.tls_port, self.certificate = free_port(), free_port(), folder / "broker.pem"
        self._config, self._listeners = folder / "mosquitto.conf", []
        subprocess.run([_tool("mosquitto_passwd"), "-c", "-b", folder / "users", USER, PASSWORD], check=True)
        lines = [f"user {getpass.getuser()}", f"password_file {folder / 'users'}", f"listener {self.port} 127.0.0.1"]
        if tls:
            request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=broker"
            files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", folder / "key", "-out", self.certificate]
            subprocess.run([_tool("openssl"), *request.split(), *files], check=True, capture_output=True)
            lines += [f"listener {self.tls_port} 127.0.0.1", f"certfile {self.certificate}", f"keyfile {folder}/key"]
        self._config.write_text("\n".join([*lines, ""]))
        self.url = f"mqtt://{USER}@127.0.0.1:{self.port}"

    def __enter__(self):
        self.process = subprocess.Popen([_tool("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._answers, "Mosquitto")
        return self

    def __exit__(self, *exception):
        while self._listeners:
            self._listeners.pop().client.disconnect()
        self.process.kill()
        self.process.wait()

    def listener(self):
        self._listeners.append(Listener(self.port))
        return self._listeners[-1]

    def _answers(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Listener:
    """Is made once it has been given all that is retained."""

    def __init__(self, port):
        self._heard = []
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda client, data, message: self._heard.append((message.topic, message.payload.decode()))
        client.username_pw_set(USER, PASSWORD)
        client.connect("127.0.0.1", port)
        client.loop_start()
        client.subscribe("#")
        mark = str(time.monotonic())
        client.publish("mark", mark)
        wait_for(lambda: mark in self.said("mark"), "the subscription")

    @property
    def latest(self):
        return dict(self._heard[:])

    def said(self, topic):
        return [payload for heard, payload in self._heard[:] if heard == topic]

    def wait(self, topic, payload):
        wait_for(lambda: self.latest.get(topic) == payload, f"{payload} on {topic}")
