"""Keeps a broker's topics in step with a radar."""

import math
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import msgspec

from gdss_radar.client import Client
from gdss_radar.messages import Event, Message, Presence, Status, encode
from gdss_radar.mqtt import states
from gdss_radar.mqtt.broker import Broker, Login
from gdss_radar.mqtt.discovery import HEALTH_EXPIRES_S, Device
from hardware.errors import RunError

_STOP_CHECK_S = 0.1
_SILENT_AFTER_S = 5.0
_MEASUREMENT_INTERVAL_S = 1.0
_HEALTH_INTERVAL_S = HEALTH_EXPIRES_S / 3


class _Announced(msgspec.Struct):
    platform: str
    state_topic: str = ""


class _Config(msgspec.Struct):
    components: dict[str, _Announced]


def pass_on(
    login: Login, device: Device, endpoint: str, stop: threading.Event, public_key: Path | None = None, *, patient: bool
) -> None:
    """Until `stop` is set. Unless it is `patient`, a login that has never been accepted is an error."""
    will, subscriptions = (device.topic("availability"), "offline"), [device.birth_topic, device.config_topic]
    with (
        Client(endpoint, ["presence", "events", "status"], public_key=public_key) as client,
        closing(Broker(login, device.id, will, subscriptions)) as broker,
    ):
        bridge = Bridge(broker, device)
        while not stop.is_set():
            bridge.step(client.receive(_STOP_CHECK_S), time.monotonic())
            if broker.refusal and not broker.connections and not patient:
                raise RunError(broker.refusal)
        give_up_s = time.monotonic() + _STOP_CHECK_S
        while time.monotonic() < give_up_s and (message := client.receive(0)):
            bridge.step(message, time.monotonic())


class Bridge:
    def __init__(self, broker: Broker, device: Device) -> None:
        self._broker, self._device = broker, device
        self._presence: Presence | None = None
        self._status: Status | None = None
        self._heard_s = {"presence": -math.inf, "status": -math.inf}
        self._connections = 0
        self._sent: dict[str, tuple[object, float]] = {}
        """By topic: what was last said, and when."""
        self._announced: dict[str, _Announced] = {}
        """The components that Home Assistant may know of, by this run or an earlier one."""

    def step(self, message: Message | None, now_s: float) -> None:
        """Takes the radar's next message, if there is one, and publishes what has changed."""
        if isinstance(message, Event):
            self._broker.deliver(self._device.topic("events"), encode(message))
        elif isinstance(message, Presence):
            self._presence, self._heard_s["presence"] = message, now_s
        elif isinstance(message, Status):
            self._status, self._heard_s["status"] = message, now_s
        self._listen()
        if self._connections:
            self._publish_zones(now_s)
            self._publish_health(now_s)

    def _listen(self) -> None:
        if self._connections != (connections := self._broker.connections):
            self._connections = connections
            self._sent.clear()
        while not self._broker.heard.empty():
            heard = self._broker.heard.get()
            if heard.topic == self._device.birth_topic and heard.payload == b"online":
                self._sent.clear()
            elif heard.topic == self._device.config_topic and heard.retain:  # Not the echo of our own.
                with suppress(msgspec.DecodeError):
                    self._announced |= msgspec.json.decode(heard.payload, type=_Config).components
                    self._sent.pop(heard.topic, None)

    def _publish_zones(self, now_s: float) -> None:
        presence, availability = self._presence, self._device.topic("availability")
        known = presence is not None and states.is_known(presence) and not self._is_silent("presence", now_s)
        # In this order, so that nothing out of date is ever available.
        if not known:
            self._publish(availability, "offline", now_s)
        if presence is None:
            return
        if self._is_news(self._device.config_topic, names := [zone.name for zone in presence.zones], now_s):
            self._announce(names)
        for zone in presence.zones:
            for entity, state in states.zone_states(zone, known).items():
                interval_s = _MEASUREMENT_INTERVAL_S if entity in states.MEASUREMENTS else 0.0
                self._publish(self._device.zone_topic(zone.name, entity), state, now_s, interval_s)
        if known:
            self._publish(availability, "online", now_s)

    def _publish_health(self, now_s: float) -> None:
        stopped = self._status is not None and self._status.state == "stopped"
        health = states.health(None if self._is_silent("status", now_s) and not stopped else self._status)
        topic, period = self._device.topic("health"), now_s // _HEALTH_INTERVAL_S
        # Not retained, or it would never expire. So it is sent again after discovery, and from time to time.
        discovered = now_s - self._sent.get(self._device.config_topic, (None, now_s))[1] > _MEASUREMENT_INTERVAL_S
        if self._is_news(topic, (health["state"], health["problem"], discovered, period), now_s):
            self._broker.publish(topic, encode(health), retain=False)

    def _announce(self, zones: list[str]) -> None:
        """Home Assistant removes a component when it is named with nothing but its platform."""
        device, components = self._device, self._device.components(zones)
        if removed := {key: old for key, old in self._announced.items() if key not in components}:
            farewells = {key: {"platform": old.platform} for key, old in removed.items()}
            self._broker.publish(device.config_topic, encode(device.config(components | farewells)))
        for old in removed.values():
            if old.state_topic.startswith(device.topic("zones", "")):
                self._broker.publish(old.state_topic, "")
                self._sent.pop(old.state_topic, None)
        self._broker.publish(device.config_topic, encode(device.config(components)))
        self._announced = msgspec.convert(components, dict[str, _Announced])

    def _publish(self, topic: str, state: str, now_s: float, interval_s: float = 0.0) -> None:
        if self._is_news(topic, state, now_s, interval_s):
            self._broker.publish(topic, state)

    def _is_news(self, topic: str, content: object, now_s: float, interval_s: float = 0.0) -> bool:
        """If so, it counts as sent."""
        sent, sent_s = self._sent.get(topic, (None, -math.inf))
        if news := content != sent and now_s - sent_s >= interval_s:
            self._sent[topic] = content, now_s
        return news

    def _is_silent(self, topic: str, now_s: float) -> bool:
        return now_s - self._heard_s[topic] > _SILENT_AFTER_S
