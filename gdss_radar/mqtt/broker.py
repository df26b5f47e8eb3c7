"""The connection to a broker. It lives on a thread of its own, and nothing here waits for it."""

import logging
import queue
import ssl
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from hardware.errors import InputError

log = logging.getLogger(__name__)

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEP_ALIVE_S = 10  # The broker sends the will after half as long again with no word from us.
_LONGEST_RETRY_S = 5
_MOST_QUEUED = 1000
_LAST_WORD_S = 1.0
_WRONG_LOGIN = "Bad user name or password", "Not authorized"


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    tls: ssl.SSLContext | None
    user: str | None
    password: str | None = field(repr=False)

    @classmethod
    def of(cls, url: str, password: str | None, ca_file: Path | None) -> "Login":
        """No error repeats the URL, which may hold a password."""
        form = "write the broker as mqtt://HOST:PORT or mqtts://HOST:PORT, with USER@ before the host if it needs one"
        try:
            parts = urlsplit(url)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        except ValueError:
            raise InputError(form) from None
        if parts.password is not None:
            raise InputError(
                "a password in the broker's URL is there for every user of this computer to read; "
                "use --mqtt-password-file or GDSS_RADAR_MQTT_PASSWORD"
            )
        if parts.scheme not in _PORTS or not host or port == 0 or parts.path.strip("/") or parts.query:
            raise InputError(form)
        if password is not None and not parts.username:
            raise InputError("the broker's password needs a user: write mqtt://USER@HOST:PORT")
        if ca_file and parts.scheme != "mqtts":
            raise InputError("--mqtt-ca-file needs a broker at mqtts://")
        try:
            tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "mqtts" else None
        except OSError as error:
            reason = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"cannot use {ca_file}: {reason}") from None
        return cls(host, port or _PORTS[parts.scheme], tls, unquote(parts.username or "") or None, password)


class Broker:
    """Connects and reconnects by itself. If this process dies, the broker publishes `will`: a topic and its text."""

    def __init__(self, login: Login, client_id: str, will: tuple[str, str], subscriptions: list[str]) -> None:
        self._login, self._will, self._subscriptions = login, will, subscriptions
        self._name = f"the MQTT broker at {login.host}:{login.port}"
        self.heard: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
        self.connections = 0
        self.refusal = ""
        """Why the broker last turned the login down."""
        self._trouble = ""
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id)
        client.on_connect, client.on_connect_fail, client.on_disconnect = self._answered, self._failed, self._lost
        client.on_message = lambda client, data, message: self.heard.put(message)
        client.will_set(*will, qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.max_queued_messages_set(_MOST_QUEUED)
        client.username_pw_set(login.user, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        client.connect_async(login.host, login.port, _KEEP_ALIVE_S)
        client.loop_start()

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = True) -> None:
        """For a state. With no connection it is dropped, and its owner sends the latest once there is one."""
        if self._client.is_connected():
            self._client.publish(topic, payload, retain=retain)

    def deliver(self, topic: str, payload: bytes) -> None:
        """For an event, which is kept until the broker has it, unless very many are."""
        self._client.publish(topic, payload, qos=1)

    def close(self) -> None:
        """A broker sends no will after an orderly end, so that is sent from here."""
        if self._client.is_connected():
            with suppress(RuntimeError, ValueError):  # The connection has just gone, and the will is the broker's.
                self._client.publish(*self._will, qos=1, retain=True).wait_for_publish(_LAST_WORD_S)
        self._client.on_disconnect = self._client.on_connect_fail = None
        self._client.disconnect()

    def _answered(self, client: Client, data: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if str(reason) in _WRONG_LOGIN:
            cure = "check the user and the password" if self._login.user else "it needs mqtt://USER@HOST and a password"
            self.refusal = f"{self._name} refused the login: {cure}"
            self._complain(self.refusal)
        elif reason.is_failure:
            self._complain(f"{self._name} refused the connection: {str(reason).lower()}")
        else:
            log.info("connected to %s", self._name)
            client.subscribe([(topic, 0) for topic in self._subscriptions])
            self._trouble = ""
            self.connections += 1

    def _failed(self, client: Client, data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass that on.
        if isinstance(error, ssl.SSLCertVerificationError):
            self._complain(f"cannot trust {self._name}: {error.verify_message.rstrip('.')}; see --mqtt-ca-file")
        else:
            self._complain(f"cannot connect to {self._name}: {getattr(error, 'strerror', None) or error}")

    def _lost(self, client: Client, data: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if self._trouble:
            return
        hint = "" if self.connections or self._login.tls else " before it answered; does it need mqtts://?"
        self._complain(f"the connection to {self._name} ended{hint}")

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("%s (trying again)", trouble)
        self._trouble = trouble
