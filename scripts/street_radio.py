"""What a Pluto and the neighbours' Wi-Fi add to the street's echoes."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy.fft
from reference import Array, noise

POOL_SAMPLES = 3 << 20
"""Noise is drawn once, and each burst takes its own stretch of it."""
_PHASE_NOISE_DBC_PER_HZ = {10: -83, 100: -89, 1e3: -95, 1e4: -104, 1e5: -106, 4e5: -110, 4e7: -150}
_WIFI_RATE_HZ = 20e6


@dataclass(frozen=True)
class Faults:
    """The defaults are the street's. `wifi` is a folder of .dat captures (20 MS/s, int16); without it, noise."""

    phase_noise: bool = True
    spurs: bool = True
    drift: bool = True
    image_dbc: float | None = -45.0
    analog_filters: bool = True
    dc_counts: float = 10.0
    wifi_airtime: float = 0.1
    wifi_over_noise_db: tuple[float, float] = (15.0, 45.0)
    wifi: Path | None = None
    levels: tuple[float, float] | None = None
    """The leakage's peak in dBFS, and the noise in counts in 40 MHz. By default, those of the waveform outdoors."""


INDOOR_LEVELS = -9.0, 3.3  # The whips' leakage forces a lower receive gain.
NO_FAULTS = Faults(False, False, False, None, False, 0.0, 0.0)


def butterworth(frequency_hz: Array, corner_hz: float) -> Array:
    """Third order, with its phase."""
    s = 1j * frequency_hz / corner_hz
    return 1 / ((1 + s) * (1 + s + s * s))


@cache
def noise_pool(rate_hz: float, corner_hz: float | None) -> Array:
    """Of unit variance before the receive filter."""
    pool = noise(np.random.default_rng(0), POOL_SAMPLES)
    if corner_hz is None:
        return pool
    response = butterworth(np.fft.fftfreq(POOL_SAMPLES, 1 / rate_hz), corner_hz).astype(np.complex64)
    return scipy.fft.ifft(pool * response, norm="ortho")


def oscillator_pool(random: np.random.Generator, rate_hz: float, faults: Faults) -> Array:
    """exp(iφ) per sample, with the measured phase noise and four spurs of −48 to −60 dBc."""
    step_hz = rate_hz / POOL_SAMPLES
    lines = np.zeros(POOL_SAMPLES // 2 + 1, np.complex64)
    if faults.phase_noise:
        offsets, levels_db = np.log(list(_PHASE_NOISE_DBC_PER_HZ)), list(_PHASE_NOISE_DBC_PER_HZ.values())
        level_db = np.interp(np.log(np.arange(1, len(lines)) * step_hz), offsets, levels_db)
        lines[1:] = noise(random, len(level_db)) * np.sqrt(step_hz) * 10 ** (level_db / 20)
    if faults.spurs:
        spurs_hz = np.exp(random.uniform(np.log([150, 400, 2e3, 1e4]), np.log([400, 2e3, 1e4, 5e4])))
        amplitudes = 10 ** (random.uniform(-60, -48, 4) / 20) * np.exp(2j * np.pi * random.random(4))
        lines[np.rint(spurs_hz / step_hz).astype(int)] += amplitudes
    return phasors(scipy.fft.irfft(lines, norm="forward"))


def phasors(angle_rad: Array) -> Array:
    result = np.empty(angle_rad.shape, np.complex64)
    angle_rad = angle_rad.astype(np.float32)
    result.real, result.imag = np.cos(angle_rad), np.sin(angle_rad)
    return result


@cache
def wifi_pool(folder: Path | None, rate_hz: float) -> Array:
    """Packets end to end at `rate_hz`, with unit mean power."""
    if folder is None:
        air = noise(np.random.default_rng(1), 1 << 18)
    else:
        air = np.concatenate([np.fromfile(path, "<i2") for path in sorted(folder.glob("*.dat"))])
        blocks = air[: len(air) // 160 * 160].astype(np.float32).view(np.complex64).reshape(-1, 80)
        power = np.mean(np.abs(blocks) ** 2, axis=1)
        air = blocks[power > power.mean() / 100].ravel()
    spectrum, wider = np.fft.fft(air), np.zeros(round(len(air) * rate_hz / _WIFI_RATE_HZ), complex)
    half = min(len(air), len(wider)) // 2
    wider[:half], wider[-half:] = spectrum[:half], spectrum[-half:]
    air = np.fft.ifft(wider)
    return (air / np.sqrt(np.mean(np.abs(air) ** 2))).astype(np.complex64)


def wifi_packets(random: np.random.Generator, samples: int, rate_hz: float, faults: Faults) -> list[tuple[int, Array]]:
    """Each packet's first sample, and its samples in units of the noise's rms. They last 0.1 to 2 ms."""
    if not faults.wifi_airtime:
        return []
    pool, packets = wifi_pool(faults.wifi, rate_hz), []
    shortest, longest = 1e-4 * rate_hz, 2e-3 * rate_hz
    mean_pause = (longest - shortest) / np.log(longest / shortest) * (1 / faults.wifi_airtime - 1)
    first = int(random.exponential(mean_pause))
    while first < samples:
        length = min(int(shortest * (longest / shortest) ** random.random()), samples - first)
        gain = np.complex64(10 ** (random.uniform(*faults.wifi_over_noise_db) / 20) * 1j ** random.uniform(0, 4))
        packets.append((first, gain * pool[random.integers(len(pool) - length) :][:length]))
        first += length + int(random.exponential(mean_pause))
    return packets
