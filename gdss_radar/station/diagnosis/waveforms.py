"""The waveforms that samples may hold in place of the one that the settings name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from msgspec.structs import replace

from gdss_radar.settings.link import why_no_room
from gdss_radar.settings.loading import PRESETS, load_settings
from gdss_radar.settings.schema import MAX_PERIOD_SAMPLES, Settings, WaveformSettings
from gdss_radar.waveform.codes import BUILT_IN, load_code
from gdss_radar.waveform.pulse import GUARD_SLOTS, make_period
from hardware.arrays import ComplexArray
from hardware.radio import SPEED_OF_LIGHT_MPS

_LARGEST_OFFSET_HZ = 125e3  # Two crystals 50 ppm apart at 2.45 GHz.


@dataclass(frozen=True)
class Suspect:
    period: ComplexArray
    name: str = ""
    """Empty for the settings' own waveform."""
    cure: str = ""


def own_waveform(settings: Settings) -> Suspect:
    return Suspect(_period(settings.waveform))


def resampled_waveforms(settings: Settings) -> list[Suspect]:
    """The settings' own, as a receiver at twice or half the rate would take it."""
    own, suspects = settings.waveform, []
    for samples, rate in (2 * own.samples_per_slot, "twice"), (own.samples_per_slot / 2, "half"):
        if samples % 1 == 0 and samples >= len(own.code[0]) and samples * own.slots <= MAX_PERIOD_SAMPLES:
            cure = f"record at the transmitter's rate, or pass --set waveform.samples_per_slot={samples:.0f}"
            period = _period(replace(own, samples_per_slot=int(samples)))
            suspects.append(Suspect(period, f"a waveform sampled at {rate} the transmitter's rate", cure))
    return suspects


def preset_waveforms(settings: Settings, presets: Sequence[str] = PRESETS) -> list[Suspect]:
    """Those that differ from the settings'. Of presets that share one, the nearest in sample rate is advised."""
    names: dict[WaveformSettings, list[str]] = {}
    rate_hz = settings.radio.sample_rate_hz
    for name in sorted(presets, key=lambda name: abs(math.log(_preset(name).radio.sample_rate_hz / rate_hz))):
        names.setdefault(_preset(name).waveform, []).append(name)
    names.pop(settings.waveform, None)
    return [
        Suspect(
            _period(waveform),
            f"the waveform of preset {' and '.join(sharing)}",
            f"use {' or '.join(f'--preset {name}' for name in sharing)}, with no waveform settings of your own",
        )
        for waveform, sharing in names.items()
    ]


def code_waveforms(settings: Settings) -> list[Suspect]:
    """The other built-in codes, in the settings' PRI."""
    own, suspects = settings.waveform, []
    for name in BUILT_IN:
        code = load_code(name)
        waveform = replace(own, code=tuple(map(tuple, code.tolist())))
        fits = (waveform.continuous or len(code) + GUARD_SLOTS <= own.slots) and code.shape[1] <= own.samples_per_slot
        if fits and waveform != own:
            suspects.append(Suspect(_period(waveform), f"the code {name}", f"pass --set waveform.code={name}"))
    return suspects


def doppler_span(settings: Settings) -> float:
    """How far off the carrier a path is looked for, in cycles per sample."""
    return max(_LARGEST_OFFSET_HZ, fastest_hz(settings)) / settings.radio.sample_rate_hz


def fastest_hz(settings: Settings) -> float:
    return 2 * settings.detector.max_speed_mps * settings.radio.carrier_hz / SPEED_OF_LIGHT_MPS


def presets_at(sample_rate_hz: float) -> list[str]:
    return [name for name in PRESETS if _preset(name).radio.sample_rate_hz == sample_rate_hz]


def presets_for_data() -> list[str]:
    return [name for name in PRESETS if not why_no_room(_preset(name))]


@lru_cache(len(PRESETS))
def _preset(name: str) -> Settings:
    return load_settings(name)


def _period(waveform: WaveformSettings) -> ComplexArray:
    return make_period(waveform.code, waveform.samples_per_slot, waveform.slots)
