"""The settings with which a recording is read."""

import logging

from gdss_radar.settings.loading import Tree, is_stated, resolve
from gdss_radar.settings.schema import Settings
from hardware.errors import InputError
from hardware.recording.reader import Recording

log = logging.getLogger(__name__)

_ALWAYS_STORED = {"radio", "waveform", "detector", "tracker"}


def settings_for(
    recording: Recording, preset: Tree, user: list[Tree], sample_rate_hz: float | None, channel: int | None = None
) -> Settings:
    """Stored settings come between the preset and the user's. SigMF's rate and carrier always win.

    `recording` is left set to give the channels that the settings expect: all, or `channel` (from 1) alone.
    """
    stored = recording.header.settings or {}
    # The radar stores every key that it knows, so one that is missing is newer, and its default is what was done.
    trees = [stored, *user] if stored.keys() >= _ALWAYS_STORED else [preset, stored, *user]
    facts = {"sample_rate_hz": _rate_hz(recording, sample_rate_hz), "carrier_hz": recording.carrier_hz}
    known = {key: value for key, value in facts.items() if value}
    missing = {key for key in facts.keys() - known.keys() if not is_stated(f"radio.{key}", user)}
    if "sample_rate_hz" in missing and not recording.container:
        raise InputError(f"{recording.name} does not state its sample rate (core:sample_rate); give --sample-rate")
    if not recording.is_sigmf and is_stated("radio.carrier_hz", user):
        known.pop("carrier_hz", None)  # A header or a name knows nothing of a converter in front of the radio.
    channels_stated = is_stated("radio.channels", user)
    if channel and not channels_stated:
        known["channels"] = 1
    settings = resolve([*trees, {"radio": known}])
    _match_channels(recording, settings.radio.channels, channels_stated, channel)
    name, radio = recording.name, settings.radio
    if (own_hz := recording.carrier_hz) and own_hz != radio.carrier_hz:
        log.warning("radio.carrier_hz = %g overrides the %g that %s states", radio.carrier_hz, own_hz, name)
    if "sample_rate_hz" in missing:
        log.warning(
            "%s does not state its sample rate; assuming the preset's --sample-rate %g", name, radio.sample_rate_hz
        )
    if "carrier_hz" in missing:
        log.warning("%s does not state its carrier; velocities assume radio.carrier_hz = %g", name, radio.carrier_hz)
    return settings


def _rate_hz(recording: Recording, given_hz: float | None) -> float | None:
    own_hz = recording.header.sample_rate_hz
    if recording.container and recording.container.rate_is_doubtful and not given_hz:
        raise InputError(
            f"{recording.name} has a damaged WAV header: its sample rate and its bytes per second disagree; "
            "give --sample-rate"
        )
    if own_hz and given_hz and own_hz != given_hz:
        # Programs that expect sound often put an audio rate in a WAV.
        if recording.container or not recording.is_sigmf:
            log.warning("--sample-rate %g overrides the %g that %s states", given_hz, own_hz, recording.name)
            return given_hz
        log.warning("ignoring --sample-rate: %s states its own", recording.name)
    return own_hz or given_hz


def _match_channels(recording: Recording, wanted: int, stated: bool, channel: int | None) -> None:
    if not recording.states_channels:
        recording.channels = wanted
    name, held = recording.name, recording.channels
    holds = f"{name} holds {held} channel{'s' * (held > 1)}"
    if channel and wanted > 1:
        raise InputError(f"--channel {channel} picks one channel, but radio.channels = {wanted}")
    if channel and channel > held:
        hint = "" if recording.states_channels else " unless --num-channels says otherwise"
        raise InputError(f"--channel {channel}: {holds}{hint}")
    if held < wanted:
        raise InputError(f"{holds}, but radio.channels = {wanted}; pass --set radio.channels=1")
    if held > wanted and not channel:
        if not stated or wanted > 1:
            both = ", or use both with --set radio.channels=2" if held == 2 else ""
            source = " (core:num_channels)" if recording.header.channels > 1 else ""
            raise InputError(f"{holds}{source}; pick one with --channel 1 to {held}{both}")
        log.warning("%s, but radio.channels = 1: using the first; --channel picks another", holds)
        channel = 1
    if held > 1:
        recording.only_channel = channel
