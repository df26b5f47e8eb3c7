"""The radar against a real Mosquitto."""

import json
import signal

import pytest
from support.mosquitto import PASSWORD, USER, Mosquitto
from support.processes import ANY_ENDPOINT, free_port, wait_for
from support.scenes import LIGHT_OPTIONS, TARGETS, light_settings

from gdss_radar import Client
from gdss_radar.station.opening import virtual_pluto

CONFIG, AVAILABILITY = "homeassistant/device/gdss-radar-radar/config", "gdss-radar/radar/availability"
ODD_NAME = "=a/#+ {{ 1 }} ü"
NEAR, ODD = {"name": "near", "range_m": [10e3, 50e3]}, {"name": ODD_NAME, "range_m": [55e3, 60e3]}


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("GDSS_RADAR_MQTT_PASSWORD", PASSWORD)


def topics_by_name(listener):
    components = json.loads(wait_for(lambda: listener.latest.get(CONFIG), "discovery"))["components"]
    return {entity["name"]: entity["state_topic"] for entity in components.values() if "name" in entity}


def test_discovery_states_blindness_restarts_and_the_will(cli, needs_libiio, tmp_path):
    with virtual_pluto(light_settings()) as pluto:
        broker = Mosquitto(tmp_path)
        run = ["run", *LIGHT_OPTIONS, *ANY_ENDPOINT, "--radio", pluto.uri, "--mqtt", broker.url, "--topic", "events"]
        with broker:
            home = broker.listener()
            radar = cli.start(*run, f"--set=zones={json.dumps([NEAR, ODD])}")
            topics = topics_by_name(home)
            home.wait(topics["Count"], str(len(TARGETS)))
            home.wait(AVAILABILITY, "online")
            states = [home.latest[topics[f"{zone} occupancy"]] for zone in ("near", ODD_NAME)]
            wait_for(lambda: home.latest[topics["near distance"]] != "None", "a distance")
            assert states == ["ON", "OFF"] and 30e3 < float(home.latest[topics["near distance"]]) < 40.1e3
            events = wait_for(lambda: [json.loads(each) for each in home.said("gdss-radar/radar/events")][2:], "events")
            assert events[0]["event"] == "enter"

            pluto.start_fault("clipping")
            home.wait(AVAILABILITY, "offline")
            wait_for(lambda: json.loads(home.latest.get(topics["State"], "{}")).get("state") == "clipping", "the cause")
            pluto.clear_fault("clipping")
            home.wait(AVAILABILITY, "online")
            assert "OFF" not in home.said(topics["near occupancy"])

            discoveries = len(home.said(CONFIG))
            home.client.publish("homeassistant/status", "online")
            wait_for(lambda: len(home.said(CONFIG)) > discoveries, "discovery after Home Assistant's restart")
            first = json.loads(home.latest[CONFIG])

        with broker:
            home = broker.listener()
            home.wait(AVAILABILITY, "online")
            assert json.loads(home.latest[CONFIG]) == first and home.latest[topics["near occupancy"]] == "ON"
            radar.kill()
            home.wait(AVAILABILITY, "offline")
            assert PASSWORD not in radar.stderr.read()

            radar = cli.start(*run, f"--set=zones={json.dumps([NEAR])}")
            home.wait(topics[f"{ODD_NAME} occupancy"], "")
            home.wait(AVAILABILITY, "online")
            radar.terminate()
            assert radar.wait(20) == 0
            home.wait(AVAILABILITY, "offline")
            retained = broker.listener().latest
    kept = json.loads(retained[CONFIG])["components"]
    removed = first["components"].keys() - kept.keys()
    assert kept == {key: entity for key, entity in first["components"].items() if ODD_NAME not in entity["name"]}
    farewells = {key: {"platform": first["components"][key]["platform"]} for key in removed}
    assert kept | farewells in [json.loads(config)["components"] for config in home.said(CONFIG)]
    assert len([topic for topic in retained if "/zones/" in topic]) == 10
    events = [json.loads(each)["event"] for each in home.said("gdss-radar/radar/events")]
    assert events.count("enter") == events.count("leave") >= 3


def test_a_wrong_password_and_a_strange_certificate_are_named_and_tls_works(cli, tmp_path):
    (tmp_path / "wrong").write_text("not-the-password\n")
    with Mosquitto(tmp_path, tls=True) as broker:
        command = ["mqtt", free_port(), "--broker"]
        said = cli.run(*command, broker.url, "--mqtt-password-file", "wrong", code=1).stderr
        assert "refused the login: check the user and the password" in said and "not-the-password" not in said

        secure = f"mqtts://{USER}@127.0.0.1:{broker.tls_port}"
        assert "cannot trust" in cli.start(*command, secure).stderr.readline()
        home = broker.listener()
        cli.start(*command, secure, "--mqtt-ca-file", broker.certificate)
        health = wait_for(lambda: home.latest.get("gdss-radar/radar/health"), "the health of no radar")
        assert json.loads(health)["state"] == "silent" and home.latest[AVAILABILITY] == "offline"


def test_a_broker_that_hangs_holds_up_neither_the_radar_nor_its_end(cli, tmp_path):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with Mosquitto(tmp_path) as broker, Client(endpoint, ["presence"]) as client:
        radar = cli.start("run", *LIGHT_OPTIONS, "--publish", endpoint, "--mqtt", broker.url)
        broker.listener().wait(AVAILABILITY, "online")
        broker.process.send_signal(signal.SIGSTOP)
        while client.receive(0):
            pass
        assert all(client.receive(20) for _ in range(10))
        radar.terminate()
        assert radar.wait(20) == 0
