"""Point echoes beside a leakage, written out from the signal model."""

import numpy as np
from reference import C_MPS, noise

from gdss_radar.station.tuning import transmitted_period

LEAKAGE = 3000.0
"""The root of its energy in a PRI, where the noise has unit variance."""


def stream(settings, pris, points, start=100.3, leakage_rad=1.0, seed=0):
    """`points` are (amplitude, range as a function of seconds). The first PRI begins at sample `start`."""
    period, radio = transmitted_period(settings), settings.radio
    frequency = np.fft.fftfreq(len(period))
    spectrum = np.fft.fft(period / np.linalg.norm(period))
    time_s = np.arange(pris * len(period)).reshape(pris, -1) / radio.sample_rate_hz
    samples = noise(np.random.default_rng(seed), *time_s.shape).astype(complex)
    samples += LEAKAGE * np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency * start))
    for amplitude, range_at in points:
        delay = start + 2 * np.mean(range_at(time_s[:, 0])) / C_MPS * radio.sample_rate_hz
        shape = np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency * delay))
        samples += amplitude * shape * np.exp(-4j * np.pi * radio.carrier_hz / C_MPS * range_at(time_s))
    return (samples * np.exp(1j * leakage_rad)).ravel().astype(np.complex64)
