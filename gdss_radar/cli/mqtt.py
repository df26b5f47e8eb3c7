"""`gdss-radar mqtt`, and the options that it shares with `run`."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click

from gdss_radar.cli.option_groups import as_group
from gdss_radar.cli.options import PATH
from gdss_radar.cli.passwords import read_password
from gdss_radar.cli.signals import on_termination
from gdss_radar.cli.subscribe import endpoint_argument, public_key_option

BROKER_HELP = "mqtt://[USER@]HOST[:PORT], or mqtts://... for TLS."
_VARIABLE = "GDSS_RADAR_MQTT_PASSWORD"


@dataclass(frozen=True)
class MqttOptions:
    mqtt_name: str
    mqtt_password_file: Path | None
    mqtt_ca_file: Path | None
    mqtt_discovery_prefix: str

    def bridge(self, url: str, *, patient: bool) -> Callable[..., None]:
        """Checks everything now, and gives the function that passes a radar's messages on."""
        from gdss_radar.mqtt.bridge import pass_on
        from gdss_radar.mqtt.broker import Login
        from gdss_radar.mqtt.discovery import Device

        login = Login.of(url, read_password(self.mqtt_password_file, _VARIABLE), self.mqtt_ca_file)
        return functools.partial(pass_on, login, Device(self.mqtt_name, self.mqtt_discovery_prefix), patient=patient)


with_mqtt_options = as_group(
    "mqtt_options",
    MqttOptions,
    click.option("--mqtt-name", default="radar", metavar="NAME", help="Each radar on a broker needs its own."),
    click.option("--mqtt-password-file", type=PATH, metavar="FILE", help=f"The user's password; or set {_VARIABLE}."),
    click.option("--mqtt-ca-file", type=PATH, metavar="FILE", help="Who signed the broker's certificate, as PEM."),
    click.option("--mqtt-discovery-prefix", default="homeassistant", metavar="TOPIC", help="Home Assistant's."),
)


@click.command()
@endpoint_argument
@click.option("--broker", required=True, metavar="URL", help=BROKER_HELP)
@with_mqtt_options
@public_key_option
def mqtt(endpoint: str, broker: str, mqtt_options: MqttOptions, public_key: Path | None) -> None:
    """Pass a radar's presence, events and health on to MQTT and Home Assistant."""
    pass_on, stop = mqtt_options.bridge(broker, patient=False), threading.Event()
    on_termination(stop.set)
    pass_on(endpoint, stop, public_key)
