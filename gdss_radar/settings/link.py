"""What room the settings have for data."""

from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from gdss_radar.link.grid import Grid, above_pulse, between_pris
from gdss_radar.settings.schema import Settings, WaveformSettings
from gdss_radar.waveform.room import CYCLE_PRIS, MOST_DOPPLER_SUBCARRIERS, data_subcarriers
from hardware.errors import InputError
from hardware.radio import SPEED_OF_LIGHT_MPS

_FEWEST_CYCLES = 4  # In a frame, to tell the data's PRIs from interference.


def why_no_room(settings: Settings) -> str | None:
    waveform, radio = settings.waveform, settings.radio
    if waveform.continuous:
        if not settings.link.data_pris:
            return "link.data_pris is 0; use --preset link, or add --set link.data_pris=2"
        if settings.detector.pulses < _FEWEST_CYCLES * CYCLE_PRIS:
            return f"it needs detector.pulses of at least {_FEWEST_CYCLES * CYCLE_PRIS}"
    elif settings.detector.mode == "coherent":
        return "in coherent mode it needs a continuous code; use --preset link"
    elif len(waveform.code) < 2:
        return "a pulse needs a code of two rows or more"
    elif waveform.samples_per_slot < (needed := 2 * data_subcarriers(len(waveform.code[0])).stop):
        return f"the subcarriers above this code need waveform.samples_per_slot of at least {needed}"
    else:
        most_hz = MOST_DOPPLER_SUBCARRIERS * radio.sample_rate_hz / waveform.samples_per_slot
        if settings.detector.max_speed_mps > (most_mps := int(most_hz * SPEED_OF_LIGHT_MPS / (2 * radio.carrier_hz))):
            return f"a faster echo shifts the data onto the code; lower detector.max_speed_mps to {most_mps}"
    if not _grid(waveform, settings.link.data_pris).longest_message_bytes:
        return "one packet would overfill a Pluto's buffer; lower waveform.slots"
    return None


def grid_of(settings: Settings) -> Grid:
    if cause := why_no_room(settings):
        raise InputError(f"these settings have no room for data: {cause}")
    return _grid(settings.waveform, settings.link.data_pris)


def check_link(settings: Settings) -> None:
    link = settings.link
    if link.data_pris and not settings.waveform.continuous:
        raise InputError("link.data_pris needs a continuous code; a pulse has its data on the subcarriers above it")
    if link.data_pris or link.message is not None:
        limit = grid_of(settings).longest_message_bytes
        if len(link.message or b"") > limit:
            raise InputError(f"the message is too long: with these settings the limit is {limit} bytes")


def with_message(settings: Settings, message: bytes | None) -> Settings:
    changed = replace(settings, link=replace(settings.link, message=message))
    check_link(changed)
    return changed


@lru_cache(maxsize=2)
def _grid(waveform: WaveformSettings, data_pris: int) -> Grid:
    code = np.array(waveform.code)
    if waveform.continuous:
        return between_pris(code, waveform.samples_per_slot, data_pris)
    return above_pulse(code, waveform.samples_per_slot, waveform.slots)
