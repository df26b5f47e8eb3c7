"""Takes a message through the second opinions' channels, to the receiver or the radar. The tests run fewer of these."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import street_scenes as scenes
from link_channel import USB_RATE_HZ, Air
from reference import Array, noise
from scipy.optimize import curve_fit
from scipy.special import expit
from street import Street
from street_radio import NO_FAULTS, Faults
from street_things import Point, Route

from gdss_radar import detect, load_settings
from gdss_radar.link.modulator import symbols_of
from gdss_radar.link.receiver import Receiver
from gdss_radar.settings.link import grid_of
from gdss_radar.settings.schema import Settings
from gdss_radar.station.tuning import transmitted_buffer, tuning_for
from hardware.radio import Capture

PATIENCE_S = 5.0
_LEAKAGE_SNR_DB = 65.0


def message_of(kind: str, size: int, seed: int = 0) -> bytes:
    return {"random": np.random.default_rng(seed).bytes(size), "zeros": bytes(size), "repetitive": b"U\xaa" * size}[
        kind
    ][:size]


def sending(preset: str, message: bytes | None, **more: Any) -> Settings:
    return load_settings(preset, overrides={"link.message": message} | more)


def receiver_for(settings: Settings) -> Receiver:
    return Receiver(grid_of(settings), settings.radio.sample_rate_hz, settings.radio.carrier_hz)


def seconds_to_deliver(settings: Settings, seed: int, snr_db: float, faults: Faults) -> float:
    """Infinite if that takes over `PATIENCE_S`. The seed also picks the signs of the two offsets of 50 ppm."""
    rate_hz, tuning, elapsed_s = settings.radio.sample_rate_hz, tuning_for(settings), 0.0
    air = Air(
        transmitted_buffer(settings), rate_hz, seed, snr_db, 50 * (-1) ** seed, 50 * (-1) ** (seed // 2), faults=faults
    )
    each_s = tuning.capture_samples * (1 / rate_hz + tuning.burst / USB_RATE_HZ)

    def captures() -> Iterator[Capture]:
        nonlocal elapsed_s
        for capture in (air.bursts if tuning.burst else air.stream)(int(PATIENCE_S / each_s), tuning.capture_samples):
            elapsed_s += each_s
            yield capture

    message = next(receiver_for(settings).messages(captures()), None)
    assert message in (None, settings.link.message), "a wrong message"
    return math.inf if message is None else elapsed_s


def bit_error_rate(settings: Settings, bit_snr_db: float, passes: int) -> tuple[float, int]:
    """Before decoding, in white noise and at 50 ppm, with the receiver's own timing and channel. And of how many bits.

    The energy of a bit is measured: it is all that the buffer holds beyond the pilot, over the bits that it carries.
    """
    grid, buffer = grid_of(settings), transmitted_buffer(settings)
    sent = symbols_of(grid, settings.link.message or b"")
    bit_energy = np.sum(np.abs(buffer.reshape(len(sent), -1) - grid.pilot) ** 2) / (2 * sent.size)
    snr_db = bit_snr_db + 10 * math.log10(np.mean(np.abs(buffer) ** 2) / bit_energy)
    air = Air(buffer, settings.radio.sample_rate_hz, 0, snr_db, paths=(), faults=NO_FAULTS)
    receiver, cycles, wrong, bits = receiver_for(settings), min(8 * grid.packet_cycles, len(sent)), 0, 0
    for first in [*range(0, len(sent) - cycles + 1, cycles)] * passes:
        found = receiver.demodulate(air.samples(cycles * len(grid.pilot), first * len(grid.pilot) + 0.3))
        assert found is not None
        # The first and the last cycle are cut.
        signs = found.soft[1 : cycles - 1].astype(complex).view(float) * sent[first + 1 : first + cycles - 1].view(
            float
        )
        wrong, bits = wrong + int(np.sum(signs <= 0)), bits + signs.size
    return wrong / bits, bits


def sensitivity_db(settings: Settings, faults: Faults, seeds: Iterable[int], frames: int) -> float:
    """The SNR at which half the echoes are found, by a logistic fit. It is what they would have with no data sent."""
    snrs_db, found = [], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        routes = [Route(range_m, random.choice([-1, 1]) * random.uniform(3, 5)) for range_m in range(70, 430, 15)]
        things = [*(Point(route, snr_db=random.uniform(11, 20)) for route in routes), *scenes.buildings(random)]
        for burst, frame in Street(settings, seed, things, faults).frames(frames):
            echoes = np.reshape([(one.range_m, one.velocity_mps) for one in frame.detections] if frame else [], (-1, 2))
            for true in burst.truth:
                snrs_db.append(true.snr_db)
                found.append((np.abs(echoes - (true.range_m, true.velocity_mps)) < (3.75, 0.4)).all(axis=1).any())
    return float(
        curve_fit(lambda snr_db, middle, width: expit((snr_db - middle) / width), snrs_db, found, (15, 1))[0][0]
    )


def paper_errors(settings: Settings, snr_db: float, seeds: Iterable[int], frames: int) -> tuple[Array, int]:
    """Pulse mode's RMSE in delay and Doppler, and its ghosts. The data's energy counts toward the echo's."""
    buffer, period, rate_hz = transmitted_buffer(settings), settings.waveform.period, settings.radio.sample_rate_hz
    spectrum = np.fft.fft(buffer / np.sqrt(period * np.mean(np.abs(buffer) ** 2)))
    index, errors, ghosts = np.arange((frames + 1) * period), [], 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        start, delay, doppler_hz = random.uniform([0, 128, -16e3], [period, 864, 16e3])
        samples = noise(random, len(index)).astype(complex)
        for level_db, later, shift_hz in (_LEAKAGE_SNR_DB, 0, 0), (snr_db, delay, doppler_hz):
            path = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.fft.fftfreq(len(buffer)) * (start + later)))
            turns = random.random() + shift_hz / rate_hz * index
            samples += 10 ** (level_db / 20) * path.take(index, mode="wrap") * np.exp(2j * np.pi * turns)
        found = [
            (each.delay_samples, each.doppler_hz) for frame in detect(samples, settings) for each in frame.detections
        ]
        apart = np.array(found) - (delay, doppler_hz)
        near = (np.abs(apart) < (1, rate_hz / 256)).all(axis=1)
        assert near.sum() >= 0.95 * frames
        errors.append(apart[near])
        ghosts += int(np.sum(~near))
    return np.sqrt(np.mean(np.vstack(errors) ** 2, axis=0)), ghosts
