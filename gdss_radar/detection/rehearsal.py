"""A made-up stream that takes the chain down each of its paths, so that every kernel is ready before the real one."""

from collections.abc import Iterator

import numpy as np

from hardware.arrays import ComplexArray, as_pairs
from hardware.radio import Capture

_LEAKAGE_PEAK = 1000
_NOISE = 2.0
_MOVERS = (3, 0.02, 0.11), (7, 0.005, -0.004), (11, 0.01, 0.016)  # samples, amplitude, turns per PRI
_FAST_AMPLITUDE = 0.05
_SPARE_PULSES = 48
_CAPTURE_SAMPLES = 1 << 16


def rehearsal(period: ComplexArray, pulses: int, channels: int) -> Iterator[Capture]:
    """At least one frame of `pulses` PRIs: the leakage of `period` (P,), movers, noise and a burst of interference."""
    random, total = np.random.default_rng(0), pulses + _SPARE_PULSES
    leakage = period * (_LEAKAGE_PEAK / np.abs(period).max())
    step = max(1, _CAPTURE_SAMPLES // len(period))
    for first in range(0, total, step):
        index = np.arange(first, min(first + step, total))[:, None]
        signal = leakage + sum(
            amplitude * np.exp(2j * np.pi * turns * index) * np.roll(leakage, delay)
            for delay, amplitude, turns in _MOVERS
        )
        if pulses == 1:  # Pulse mode searches in another way for an echo beyond its speed window.
            signal += _FAST_AMPLITUDE * np.roll(leakage * np.resize([1, 1j, -1, -1j], len(period)), len(period) // 4)
        noise = random.standard_normal((*signal.shape, 2 * channels), np.float32)
        noise *= _NOISE * np.where(index == total // 2, 10, 1)[..., None]
        samples = np.rint(np.tile(as_pairs(signal), channels) + noise).astype(np.int16)
        yield Capture(samples.reshape(-1, 2 * channels), first * len(period), 0.0, gap=first == 0)
