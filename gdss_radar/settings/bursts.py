"""When a Pluto takes bursts, and how long a frame can then be."""

from gdss_radar.settings.schema import Settings
from hardware.radio import MAX_BUFFER_SAMPLES

SPARE_PRIS = 2  # One is lost to alignment, and one keeps a slip at the very end out of the frame.


def fits_a_stream(settings: Settings) -> bool:
    radio = settings.radio
    return radio.sample_rate_hz * radio.channels <= radio.max_stream_rate_hz


def takes_bursts(settings: Settings) -> bool:
    return settings.radio.capture == "burst" or (settings.radio.capture == "auto" and not fits_a_stream(settings))


def most_burst_pulses(settings: Settings) -> int:
    return MAX_BUFFER_SAMPLES // settings.waveform.period - SPARE_PRIS


def burst_limit(settings: Settings) -> str:
    return f"detector.pulses = {settings.detector.pulses}: a Pluto's burst holds at most {most_burst_pulses(settings)}"
