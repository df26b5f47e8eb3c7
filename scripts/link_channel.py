"""Two Plutos and the air between them, sharing no code with the simulator or the link: a second opinion.

    air = Air(buffer, 25e6, seed, snr_db=10, clock_ppm=50, carrier_ppm=50)
    captures = air.bursts(10, 2_000_000)

The receiver samples the sender's cyclic buffer at the times (1 + clock) · j + start. It reads them off a copy with
`_DENSITY` points to a sample, between which a straight line errs by under −55 dB.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from reference import CARRIER_HZ, Array, noise
from street_radio import POOL_SAMPLES, Faults, butterworth, oscillator_pool, phasors, wifi_packets

from hardware.radio import Capture

USB_RATE_HZ = 5e6
_DENSITY = 16
_NOISE_COUNTS = 6.0


@dataclass
class Air:
    """`snr_db` is the signal's mean power over the noise's, per sample, behind the receiver's filters."""

    buffer: Array
    rate_hz: float
    seed: int
    snr_db: float = 10.0
    clock_ppm: float = 50.0
    carrier_ppm: float = 50.0
    paths: tuple[tuple[float, float], ...] = ((150e-9, -6.0),)
    """Beside the direct one: each one's delay in s and level in dB."""
    faults: Faults = Faults()  # noqa: RUF009

    def __post_init__(self) -> None:
        self._random = random = np.random.default_rng(self.seed)
        frequency_hz = np.fft.fftfreq(len(self.buffer), 1 / self.rate_hz)
        response = np.ones(len(self.buffer), np.complex64)
        for delay_s, level_db in self.paths:
            response += 10 ** (level_db / 20) * phasors(2 * np.pi * (random.random() - frequency_hz * delay_s))
        if self.faults.analog_filters:
            bandwidth_hz = min(self.rate_hz, 20e6)
            response *= butterworth(frequency_hz, 0.8 * bandwidth_hz)
            response *= butterworth(frequency_hz + 1e-6 * self.carrier_ppm * CARRIER_HZ, 0.7 * bandwidth_hz)
        self._spectrum = scipy.fft.fft(self.buffer.astype(np.complex64)) * response
        power = np.sum(np.abs(self._spectrum) ** 2, dtype=float) / len(self.buffer) ** 2
        self._spectrum *= _NOISE_COUNTS * 10 ** (self.snr_db / 20) / np.sqrt(power + 1e-300) if power else 0
        steps = phasors(2 * np.pi * frequency_hz / self.rate_hz / _DENSITY)
        self._dense = np.empty((len(self.buffer), _DENSITY), np.complex64)
        for point in range(_DENSITY):
            self._dense[:, point] = scipy.fft.ifft(self._spectrum)
            self._spectrum *= steps
        noisy = self.faults.phase_noise or self.faults.spurs
        self._oscillator = oscillator_pool(random, self.rate_hz, self.faults) if noisy else None

    def samples(self, count: int, start: float | None = None) -> Array:
        """int16 of shape (count, 2), from `start` in the buffer or from a random place."""
        random, faults, index = self._random, self.faults, np.arange(count)
        start = random.uniform(0, len(self.buffer)) if start is None else start
        place = _DENSITY * (start + index * (1 + 1e-6 * self.clock_ppm))
        whole, dense = place.astype(np.intp), self._dense.ravel()
        received = dense.take(whole, mode="wrap")
        received += (dense.take(whole + 1, mode="wrap") - received) * (place - whole).astype(np.float32)
        turns = random.random() + index * (1e-6 * self.carrier_ppm * CARRIER_HZ / self.rate_hz)
        received *= phasors(2 * np.pi * (turns % 1))
        if self._oscillator is not None:  # Each radio has its own.
            for _ in range(2):
                received *= self._oscillator.take(index + random.integers(POOL_SAMPLES), mode="wrap")
        for first, packet in wifi_packets(random, count, self.rate_hz, faults):
            received[first : first + len(packet)] += _NOISE_COUNTS * packet
        received += _NOISE_COUNTS * noise(random, count)
        if faults.image_dbc is not None:
            received += 10 ** (faults.image_dbc / 20) * (0.6 + 0.8j) * received.conj()
        received += faults.dc_counts * (0.8 - 0.6j)
        return np.rint(received.view(np.float32).clip(-2048, 2047)).astype(np.int16).reshape(-1, 2)

    def bursts(self, count: int, samples: int) -> Iterator[Capture]:
        """Each is sampled, and then crosses USB."""
        for number in range(count):
            start = round(number * samples * (1 + self.rate_hz / USB_RATE_HZ))
            yield Capture(self.samples(samples), start, 1.8e9 + start / self.rate_hz, gap=True)

    def stream(self, count: int, samples: int) -> Iterator[Capture]:
        """One contiguous stretch, in captures. Only the radios' phases start anew in each."""
        first = self._random.uniform(0, len(self.buffer))
        for start in range(0, count * samples, samples):
            pairs = self.samples(samples, first + start * (1 + 1e-6 * self.clock_ppm))
            yield Capture(pairs, start, 1.8e9 + start / self.rate_hz, gap=not start)
