"""The topics, and their description for Home Assistant's device discovery.

A zone's name appears only as the text of a `name`. Topics and identifiers hold its slug, and no template holds either.
"""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from gdss_radar.messages import ALL_ZONE
from hardware.errors import InputError

Component = dict[str, Any]

HEALTH_EXPIRES_S = 30

_MEASURED = {"platform": "sensor", "state_class": "measurement"}
_ZONE_ENTITIES: dict[str, Component] = {
    "occupancy": {"platform": "binary_sensor", "device_class": "occupancy"},
    "motion": {"platform": "binary_sensor", "device_class": "motion"},
    "count": {**_MEASURED, "icon": "mdi:account-multiple"},
    "distance": {**_MEASURED, "device_class": "distance", "unit_of_measurement": "m", "suggested_display_precision": 1},
    "breathing": {**_MEASURED, "unit_of_measurement": "breaths/min", "icon": "mdi:lungs"},
}
_HEALTH_ENTITIES: dict[str, Component] = {
    "state": {"platform": "sensor", "icon": "mdi:radar"},
    "problem": {"platform": "binary_sensor", "device_class": "problem"},
    "frame_rate": {**_MEASURED, "device_class": "frequency", "unit_of_measurement": "Hz"},
    "interference": {**_MEASURED, "unit_of_measurement": "%"},
}


def slug(name: str) -> str:
    """It depends on that name alone, so that no identifier changes when other zones do.

    >>> slug("drive"), slug("Küche/#1")
    ('drive', 'kuche_1-82a2a5')
    """
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    plain = "_".join(re.findall("[a-z0-9]+", letters))
    return plain if plain == name else f"{plain or 'x'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


@dataclass(frozen=True)
class Device:
    name: str
    discovery_prefix: str

    def __post_init__(self) -> None:
        if not self.name.strip() or not self.name.isprintable():
            raise InputError("--mqtt-name must be printable text")
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", self.discovery_prefix):
            raise InputError("--mqtt-discovery-prefix must be a topic with no wildcard, such as homeassistant")

    @property
    def id(self) -> str:
        return f"gdss-radar-{slug(self.name)}"

    @property
    def config_topic(self) -> str:
        return f"{self.discovery_prefix}/device/{self.id}/config"

    @property
    def birth_topic(self) -> str:
        """Where Home Assistant says that it has started."""
        return f"{self.discovery_prefix}/status"

    def topic(self, *levels: str) -> str:
        return "/".join(("gdss-radar", slug(self.name), *levels))

    def zone_topic(self, zone: str, entity: str) -> str:
        return self.topic("zones", slug(zone), entity)

    def components(self, zones: list[str]) -> dict[str, Component]:
        components = {
            f"{slug(zone)}_{entity}": {
                **fields,
                "name": entity.capitalize() if zone == ALL_ZONE else f"{zone} {entity}",
                "state_topic": self.zone_topic(zone, entity),
                "availability_topic": self.topic("availability"),
            }
            for zone in zones
            for entity, fields in _ZONE_ENTITIES.items()
        }
        # These must stay available while the radar is blind, to say why. So they expire instead.
        components |= {
            entity: {
                **fields,
                "name": entity.replace("_", " ").capitalize(),
                "entity_category": "diagnostic",
                "state_topic": self.topic("health"),
                "value_template": f"{{{{ value_json.{entity} }}}}",
                "expire_after": HEALTH_EXPIRES_S,
            }
            for entity, fields in _HEALTH_ENTITIES.items()
        }
        components["problem"] |= {
            "json_attributes_topic": self.topic("health"),
            "json_attributes_template": "{{ {'detail': value_json.detail} | tojson }}",
        }
        return {key: fields | {"unique_id": f"{self.id}_{key}"} for key, fields in components.items()}

    def config(self, components: dict[str, Component]) -> dict[str, Any]:
        version = metadata.version("gdss-radar")
        return {
            "device": {"identifiers": [self.id], "name": self.name, "model": "gdss-radar", "sw_version": version},
            "origin": {"name": "gdss-radar", "sw_version": version},
            "components": components,
        }
