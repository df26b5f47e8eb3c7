import json
import queue
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import InputError, Presence
from gdss_radar.messages import ZonePresence
from gdss_radar.mqtt.bridge import Bridge
from gdss_radar.mqtt.broker import Login
from gdss_radar.mqtt.discovery import Device

DEVICE = Device("radar", "homeassistant")


class Watched:
    """A bridge, and the broker as it sees it."""

    def __init__(self):
        self.connections, self.heard, self._published = 1, queue.SimpleQueue(), []
        self._bridge = Bridge(self, DEVICE)

    def publish(self, topic, payload, retain=True):
        self._published.append((topic.rpartition("/")[2], payload, self._now_s))

    def step(self, now_s, *zone):
        self._now_s = now_s
        self._bridge.step(Presence(1, "a", 0, 0, now_s, 0, [ZonePresence("all", *zone)]) if zone else None, now_s)

    def said(self, entity):
        return [(payload, time_s) for topic, payload, time_s in self._published if topic == entity]


def test_states_go_out_when_they_change_and_distances_at_most_once_a_second():
    radar = Watched()
    for tick in range(80, 120):
        radar.step(tick / 8, True, tick < 100, 1, min(tick, 101) / 10)
    assert radar.said("occupancy") == [("ON", 10)] and radar.said("motion") == [("ON", 10), ("OFF", 12.5)]
    assert radar.said("distance") == [("8.0", 10), ("8.8", 11), ("9.6", 12), ("10.1", 13)]


def test_a_radar_that_has_just_started_or_has_fallen_silent_never_says_that_no_one_is_there():
    radar = Watched()
    for time_s in range(8):
        radar.step(time_s, False, False, 0, None)
    radar.step(13)
    assert radar.said("occupancy") == [("None", 0), ("OFF", 5), ("None", 13)]
    assert radar.said("availability") == [("offline", 0), ("online", 5), ("offline", 13)]


@given(st.lists(st.text(min_size=1) | st.text("aA _-/#+{}é", min_size=1), min_size=2, max_size=2, unique=True))
def test_any_name_stays_out_of_topics_and_templates_and_keeps_its_own_identifiers(names):
    both, alone = DEVICE.components(names), DEVICE.components(names[1:])
    assert len({entity["unique_id"] for entity in both.values()}) == len(both) == len(alone) + 5
    assert all(both[key] == entity for key, entity in alone.items())
    for key, entity in both.items():
        rest = json.dumps([key, entity["unique_id"], entity["state_topic"]])
        assert re.fullmatch(r'\["[\w-]+", "[\w-]+", "[\w-]+(/[\w-]+)+"\]', rest, re.ASCII)
        assert "value_template" not in entity or entity["entity_category"] == "diagnostic"


@pytest.mark.parametrize(
    ("url", "password", "cause"),
    [
        ("127.0.0.1:1883", None, "mqtt://HOST:PORT"),
        ("http://127.0.0.1", None, "mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1:99999", None, "mqtt://HOST:PORT"),
        ("mqtt://me:hunter2@127.0.0.1", None, "--mqtt-password-file"),
        ("mqtt://me:hunter2/@127.0.0.1", None, "mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1", "hunter2", "needs a user"),
    ],
)
def test_a_bad_address_is_refused_without_repeating_a_password(url, password, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Login.of(url, password, None)
    assert "hunter2" not in str(refusal.value)


def test_ports_and_users_are_read_from_the_address():
    plain, secure = Login.of("mqtt://me%40home@[::1]", "hunter2", None), Login.of("mqtts://127.0.0.1/", None, None)
    assert (plain.host, plain.port, plain.user, plain.tls, secure.port) == ("::1", 1883, "me@home", None, 8883)
    assert secure.tls.check_hostname and "hunter2" not in repr(plain)
