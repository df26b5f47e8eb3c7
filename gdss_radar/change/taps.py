"""A frame's response as taps along range, referred to the leakage so that frames can be compared.

A burst has a start, a phase and a gain of its own, so each order's spectrum is divided by the exp(a + b·f) that
gives the mean's, Y,

    Σ S*·Y = 1   and   Σ f·S*·Y = 0

for the transmitted spectrum S, with f counted from its centre. DC and the IQ image, whose phases are new in each
burst too, are fitted and taken out. A tapered matched filter then gives taps along delay.
"""

import math

import numpy as np
import scipy.fft

from gdss_radar.detection.frame import Response
from gdss_radar.settings.units import Units
from gdss_radar.waveform.pulse import make_period
from hardware.arrays import ComplexArray, RealArray

FARTHEST_M = 100.0
"""Further costs time, and a chest is then near the noise."""
_TAPS_PER_CELL, _MOST_TAPS = 1.2, 48
_IMAGE_TERMS = 3
_NEWTON_STEPS = 2
_TAPER_FLOOR = 0.1  # At the band's edges. Lower keeps distant things apart better, and blurs near ones.
_WEAKEST_BIN = 0.1  # of the usual power: weaker bins are not raised to the others' level


class TapMeter:
    def __init__(self, units: Units) -> None:
        waveform, self._sample_m = units.settings.waveform, units.metres_per_sample
        cell = waveform.samples_per_slot / len(waveform.code[0])
        self.cell_m = cell * self._sample_m
        cells = min(min(units.options().max_delay, FARTHEST_M / self._sample_m), waveform.period / 4) / cell
        delays = cell / _TAPS_PER_CELL * np.arange(-1, min(math.ceil(cells * _TAPS_PER_CELL) + 4, _MOST_TAPS))
        self.range_m = delays * self._sample_m
        """Of each tap, from the leakage."""
        period = make_period(np.array(waveform.code), waveform.samples_per_slot, waveform.slots)
        spectrum, frequency = scipy.fft.fft(period), np.fft.fftfreq(len(period))
        power = np.abs(spectrum) ** 2
        self._frequency = frequency - frequency @ power / power.sum()
        self._powers = np.vander(self._frequency, _IMAGE_TERMS, increasing=True).T
        self._probes = (self._powers[:2] * spectrum.conj()).T / power.sum()
        self._mirror = -np.arange(len(power))
        self._near_scenes = np.linalg.qr((spectrum * self._delayed(delays)).T)[0]
        taper = _TAPER_FLOOR + np.cos(np.pi * np.clip(self._frequency * cell, -0.5, 0.5))
        weight = taper * spectrum.conj() / np.maximum(power, _WEAKEST_BIN * (power @ power) / power.sum())
        self._filter = (weight * self._delayed(-delays)).T / (weight @ spectrum)
        self.noise_shape: ComplexArray = self._filter.T @ self._filter.conj() / np.sum(np.abs(self._filter[:, 0]) ** 2)
        """Shape (taps, taps): the taps' correlation in white noise."""

    def measure(self, response: Response) -> ComplexArray:
        """Shape (channels, orders, taps). The leakage's tap is about one."""
        return np.array([self._taps(moments, response.zero_delay) for moments in response.moments], np.complex64)

    def echoes(self, shape: ComplexArray, range_m: RealArray) -> ComplexArray:
        """What echoes at these ranges add to the taps, per unit of the leakage: shape (ranges, taps)."""
        spectrum = scipy.fft.fft(shape)
        spectrum /= spectrum @ self._probes[:, 0]
        return self._less_leakage(spectrum * self._delayed(range_m / self._sample_m), spectrum) @ self._filter

    def _taps(self, moments: ComplexArray, zero_delay: float) -> ComplexArray:
        spectra = scipy.fft.fft(np.vstack([moments, np.ones(moments.shape[1])]), len(self._frequency))
        faults = np.vstack([spectra[-1], self._powers * spectra[0, self._mirror].conj()])
        spectra, factor = spectra[:-1], self._delayed(np.array(-zero_delay))
        # The faults bias the referring, and that their fit, so both are done twice.
        for _ in range(2):
            factor = factor * self._referring(spectra[0] * factor)
            spectra, faults, factor = spectra * factor, faults * factor, np.ones(1, complex)
            # They are measured where no near scene could pass for them.
            clear = (faults - (faults @ self._near_scenes.conj()) @ self._near_scenes.T).conj()
            spectra -= np.linalg.solve(clear @ faults.T, clear @ spectra.T).T @ faults
        spectra[1:] = self._less_leakage(spectra[1:], spectra[0])
        return spectra @ self._filter

    def _delayed(self, delay: RealArray) -> ComplexArray:
        return np.exp(-2j * np.pi * delay[..., None] * self._frequency)

    def _referring(self, mean: ComplexArray) -> ComplexArray:
        """exp(−a − b·f), by Newton's method."""
        factor = np.full(len(mean), 1 / (mean @ self._probes[:, 0]))
        for _ in range(_NEWTON_STEPS):
            slopes = self._powers[:2] * (mean * factor) @ self._probes
            factor *= np.exp(np.linalg.solve(slopes.T, (1, 0) - slopes[0]) @ self._powers[:2])
        return factor

    def _less_leakage(self, spectra: ComplexArray, mean: ComplexArray) -> ComplexArray:
        """What is left of small changes (n, P) to `mean` once it has been referred again."""
        leakage = self._powers[:2] * mean
        return spectra - spectra @ self._probes @ np.linalg.inv(leakage @ self._probes) @ leakage
