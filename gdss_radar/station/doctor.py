"""Checks the installation and a radio, and says how to mend what is wrong."""

import importlib.metadata
import math
import platform
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from gdss_radar.settings.schema import Settings
from gdss_radar.station.opening import is_pluto, live_radio
from gdss_radar.station.remedies import Check
from gdss_radar.station.tuning import band_advice, transmitted_period, tuning_for
from hardware import libiio
from hardware.arrays import ComplexArray, Pairs
from hardware.errors import InputError, RunError
from hardware.pluto import PlutoRadio
from hardware.pluto.address import check_address
from hardware.radio import Capture, Radio

_MEASURING_S = 1.5  # Three bursts or more, to compare with each other.
_LOOPBACK_SNR_DB = 40.0  # Whole counts alone give over 70 dB, and another waveform under 25.


def examine(radio_name: str | None, settings: Settings, *, may_lower_rate: bool = False) -> Iterator[Check]:
    if radio_name and is_pluto(radio_name):
        check_address(radio_name)
    yield Check("gdss-radar", f"{importlib.metadata.version('gdss-radar')} on Python {platform.python_version()}")
    try:
        iio, _ = libiio.load()
        yield Check("libiio", f"{iio.version[0]}.{iio.version[1]} with pylibiio {libiio.binding_version()}")
    except RunError as error:
        needed = radio_name is None or is_pluto(radio_name)
        yield Check("libiio", f"{error}. The simulator runs without it", "FAIL" if needed else "note")
        if needed:
            return
    if radio_name is None:
        yield Check("radio", "not checked; name one with --radio, which makes it transmit briefly", "note")
        return
    try:
        if is_pluto(radio_name):
            radio = live_radio(radio_name, settings, loopback=True, may_lower_rate=may_lower_rate)
            yield from _self_test(radio, settings)
        if warning := band_advice(settings):
            yield Check("band", warning, "note")
        yield from _on_the_air(live_radio(radio_name, settings, may_lower_rate=may_lower_rate), settings)
    except RunError as error:
        yield Check("radio", str(error), "FAIL")
    except InputError as error:
        if not is_pluto(radio_name):
            raise
        yield Check("limits", str(error), "FAIL")


def _self_test(radio: Radio, settings: Settings) -> Iterator[Check]:
    """Through the chip's digital loopback, with the transmitter muted."""
    with closing(radio):
        yield Check("radio", radio.open().name)
        if isinstance(radio, PlutoRadio):
            limits = (f"{key} {low:g} to {high:g}" for key, (low, high) in radio.limits.items())
            yield Check("limits", ", ".join(limits))
            yield from (Check("limits", note, "note") for note in radio.notes)
        captures, _ = _read_for(radio, 0)
    samples = max((capture.samples for capture in reversed(captures)), key=len)
    if len(samples) < settings.waveform.period:
        yield Check("self-test", "not made: the stream lost its samples", "note")
    elif (snr_db := _match_db(samples, transmitted_period(settings))) > _LOOPBACK_SNR_DB:
        yield Check("self-test", f"the waveform came back through the digital loopback at {snr_db:.0f} dB")
    else:
        yield Check("self-test", "the digital loopback did not return the waveform; restart the Pluto", "FAIL")


def _match_db(samples: Pairs, period: ComplexArray) -> float:
    """The energy of `period` in the first receiver's last PRI, at its best shift, over the variance of what is left."""
    received = samples[-len(period) :, :2] @ np.array([1, 1j])
    matched = np.fft.ifft(np.fft.fft(received) * np.fft.fft(period).conj())
    energy = np.abs(matched).max() ** 2 / np.vdot(period, period).real
    left = np.vdot(received, received).real - energy
    return 10 * math.log10(1 + energy * len(period) / max(left, 1.0))


def _on_the_air(radio: Radio, settings: Settings) -> Iterator[Check]:
    with closing(radio):
        info = radio.open()
        while settings.radio.auto_level and (first := radio.read()) and not (len(first.samples) or first.overflow):
            pass  # The gains are settling.
        captures, elapsed_s = _read_for(radio, _MEASURING_S)
    yield _throughput(captures, elapsed_s, settings)
    if captures := [capture for capture in captures if len(capture.samples)]:
        # Only now, because it loads the detector's compiler.
        from gdss_radar.station.reception import check_reception

        yield from check_reception(captures, info, settings)


def _throughput(captures: list[Capture], elapsed_s: float, settings: Settings) -> Check:
    rate = f"{sum(len(capture.samples) for capture in captures) / elapsed_s / 1e6:.2f} MS/s"
    rate += " from each receiver" if settings.radio.channels > 1 else ""
    if tuning_for(settings).burst:
        return Check("throughput", f"{rate}, in {len(captures) / elapsed_s:.1f} bursts a second")
    if any(capture.overflow for capture in captures):
        cure = 'set radio.capture = "burst" or lower radio.sample_rate_hz'
        return Check("throughput", f"only {rate}, and samples were lost; {cure}", "FAIL")
    return Check("throughput", f"{rate} streamed with no gap")


def _read_for(radio: Radio, duration_s: float) -> tuple[list[Capture], float]:
    """At least two captures, and the time that they took."""
    captures: list[Capture] = []
    start_s = time.monotonic()
    while (len(captures) < 2 or time.monotonic() - start_s < duration_s) and (capture := radio.read()):
        captures.append(replace(capture, samples=capture.samples.copy()))
    return captures, time.monotonic() - start_s
