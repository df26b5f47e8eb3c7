"""The settings with which a recording is read."""

import logging

from gdss_radar.settings.loading import Tree, resolve
from gdss_radar.settings.schema import Settings
from hardware.errors import InputError
from hardware.recording.reader import Recording

log = logging.getLogger(__name__)


def settings_for(recording: Recording, preset: Tree, user: list[Tree], sample_rate_hz: float | None) -> Settings:
    """Stored settings come between the preset and the user's. The recording's rate and carrier always win."""
    stated = {key for tree in user if isinstance(tree.get("radio"), dict) for key in tree["radio"]}
    facts = {"sample_rate_hz": recording.header.sample_rate_hz or sample_rate_hz, "carrier_hz": recording.carrier_hz}
    known = {key: value for key, value in facts.items() if value}
    if sample_rate_hz and sample_rate_hz != known["sample_rate_hz"]:
        log.warning("ignoring --sample-rate: %s states its own", recording.name)
    if "sample_rate_hz" not in known.keys() | stated:
        raise InputError(f"{recording.name} does not state its sample rate (core:sample_rate); give --sample-rate")
    settings = resolve([preset, recording.header.settings or {}, *user, {"radio": known}])
    if "carrier_hz" not in known.keys() | stated:
        log.warning(
            "%s does not state its carrier; velocities assume radio.carrier_hz = %g",
            recording.name,
            settings.radio.carrier_hz,
        )
    return settings
