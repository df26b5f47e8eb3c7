"""Samples to soft symbols, a cycle at a time. With Y_c a cycle's spectrum and S the pilot's:

    track       τ_c, φ_c where Σ_f Y_c · (H·S)* · exp(2πi·f·τ) peaks, and Y_c is turned back by both
    estimate    H, the few taps that best take S to the mean of the Y_c
    equalise    (Y_c − H·S) · H* / (|H|² + σ²/E), the minimum mean-square error, projected on each chip

Every cycle has its own delay and phase, so nothing is assumed of how two clocks drift apart.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from gdss_radar.link.grid import Grid
from gdss_radar.link.synchroniser import Sync
from gdss_radar.numerics.grids import fast_length, vertex
from hardware.arrays import ComplexArray, RealArray, phasors

_EARLIEST_S, _LATEST_S = 1e-6, 1.6e-6  # Paths around the strongest that are equalised.
_FILTER_TAPS = 6  # To each side of those, for the radios' filters.
_STEPS_PER_CELL = 4  # Of the search for a cycle's delay. A parabola then errs by under a hundredth of a cell.
_NEAR_CYCLES = 2  # Around the synchroniser's. The cleanest of these gives a first channel to track by.
_CLEAN_SHARE = 0.8  # Of the best cycles' match with the pilot. Those with less were hit, or lie beyond a gap.
_PRECISION = 1e-9  # Noise is taken to be at least this share of the signal.


class Equalised(NamedTuple):
    soft: ComplexArray
    """Shape (cycles, K): I and Q are log-likelihood ratios, but for one factor."""
    snr: float
    """Per sample, away from interference."""
    heard: tuple[int, int]
    """The samples at which the pilot was first and last found. Beyond them may lie a gap, and another timing."""


class Equaliser:
    """It follows cycles that lie up to `most_drift` samples from where the synchroniser would have them."""

    def __init__(self, grid: Grid, sample_rate_hz: float, most_drift: float) -> None:
        cycle, width = len(grid.pilot), grid.chips.shape[1]
        # Cycles are cut with the data in the middle, where the delay and the phase hold best.
        self._lead = (cycle - width) // 2
        self._pilot = scipy.fft.fft(np.roll(grid.pilot, self._lead)).astype(np.complex64)
        self._whole_over_pilot = 1 + float(np.linalg.norm(grid.chips) / np.linalg.norm(grid.pilot)) ** 2
        self._frequency = np.fft.fftfreq(cycle).astype(np.float32)
        step = grid.delay_cell / _STEPS_PER_CELL
        self._delays = step * np.arange(-math.ceil(most_drift / step) - 2, math.ceil(most_drift / step) + 3)
        self._advances = phasors(np.outer(self._frequency, self._delays))

        early, late = (
            min(_FILTER_TAPS + round(span_s * sample_rate_hz), self._lead // 4) for span_s in (_EARLIEST_S, _LATEST_S)
        )
        self._lags = np.arange(-early, late + 1)
        self._gram = scipy.linalg.toeplitz(scipy.fft.ifft(np.abs(self._pilot.astype(complex)) ** 2)[: len(self._lags)])

        self._data = slice(self._lead - early, self._lead + width + late)
        size = fast_length(early + width + late)
        chips = scipy.fft.fft(np.pad(grid.chips, [(0, 0), (early, 0)]), size, norm="ortho")
        self._chip_energy = float(np.vdot(chips[0], chips[0]).real)
        self._chip_spectra = (np.abs(chips) ** 2 / self._chip_energy).astype(np.float32)
        # The chips overlap, so each is measured with its dual, which is blind to the others.
        self._duals = np.linalg.solve(chips @ chips.conj().T, chips).conj().T.astype(np.complex64)

    def equalise(self, samples: ComplexArray, sync: Sync) -> Equalised | None:
        """Every cycle that `samples` (n,) touch. None if the pilot is not in two neighbouring ones."""
        cycle = len(self._pilot)
        before = (self._lead - sync.start) % cycle
        cycles = np.zeros((-(-(before + len(samples)) // cycle), cycle), np.complex64)
        np.subtract(samples, np.complex64(sync.dc), out=cycles.ravel()[before : before + len(samples)])
        cycles *= phasors(-sync.offset * np.arange(cycle) % 1)
        spectra = scipy.fft.fft(cycles, overwrite_x=True)

        found = (before + sync.start) // cycle
        near = spectra[max(0, found - _NEAR_CYCLES) : found + _NEAR_CYCLES + 1]
        heights = np.abs(self._correlation(near)).max(axis=1) / (np.linalg.norm(near, axis=1) + 1e-30)
        rough = self._taps(near[heights.argmax()], 1)
        match = self._track(spectra, self._response(rough, cycle) * self._pilot)
        match[[0, -1]] = 0  # These two are cut.
        clean = match > _CLEAN_SHARE * match.max()
        if not (pairs := clean[1:] & clean[:-1]).any():
            return None
        taps = self._taps(spectra[clean].mean(axis=0), int(clean.sum()))

        expected = self._response(taps, cycle) * self._pilot
        power = self._whole_over_pilot * float(np.vdot(expected, expected).real) / cycle**2
        spectra -= expected
        rest = scipy.fft.ifft(spectra, overwrite_x=True)
        change = np.diff(rest[:, : self._data.start], axis=0)[pairs]
        noise = max(float(np.median(np.mean(np.abs(change) ** 2, axis=1))) / 2, _PRECISION * power)
        data = rest[:, self._data]
        level = np.mean(np.abs(data) ** 2, axis=1)
        # What a cycle holds beyond the usual is interference, or a pilot that was not found.
        weight = noise / (noise + np.maximum(level - np.median(level[clean]), 0))
        soft, edges = self._symbols(data, taps, noise) * weight[:, None], np.flatnonzero(clean) * cycle - before
        return Equalised(soft, power / noise, (int(edges[0]), int(edges[-1]) + cycle))

    def _track(self, spectra: ComplexArray, expected: ComplexArray) -> RealArray:
        """Aligns the `spectra` with the `expected` one, in place. Gives the share of each that it explains."""
        power = np.abs((spectra * expected.conj()) @ self._advances).astype(float) ** 2
        best = power[:, 1:-1].argmax(axis=1) + 1
        later, _ = vertex(*power[np.arange(len(power)), best + np.array([[-1], [0], [1]])])
        delay = self._delays[best] + later * (self._delays[1] - self._delays[0])
        spectra *= phasors(np.outer(delay.astype(np.float32), self._frequency))
        amplitude = (spectra @ expected.conj()).astype(complex)
        spectra *= phasors(-np.angle(amplitude) / (2 * np.pi))[:, None]
        energy = np.vecdot(spectra, spectra).real.astype(float) * float(np.vdot(expected, expected).real)
        return np.abs(amplitude) ** 2 / (energy + 1e-300)

    def _correlation(self, spectra: ComplexArray) -> ComplexArray:
        return scipy.fft.ifft(spectra * self._pilot.conj())[..., self._lags]

    def _taps(self, mean: ComplexArray, cycles: int) -> ComplexArray:
        """Least squares, loaded with what the strongest tap leaves: where the pilot is weak, the taps stay small."""
        mean, energy = mean.astype(complex), self._gram[0, 0].real
        correlation = self._correlation(mean)
        explained = np.abs(correlation).max() ** 2 / energy + 1e-300
        left = max(np.vdot(mean, mean).real / len(mean) / explained - 1, _PRECISION)
        loading = energy * left * len(self._lags) / (len(mean) * cycles)
        return np.linalg.solve(self._gram + loading * np.eye(len(self._lags)), correlation)

    def _response(self, taps: ComplexArray, size: int) -> ComplexArray:
        placed = np.zeros(size, np.complex64)
        placed[self._lags] = taps
        return scipy.fft.fft(placed)

    def _symbols(self, data: ComplexArray, taps: ComplexArray, noise: float) -> ComplexArray:
        """Each is divided by its own mean-square error, which is larger where the channel fades."""
        size, floor = len(self._duals), noise / self._chip_energy
        response = self._response(taps, size)
        inverse = 1 / (np.abs(response) ** 2 + floor)
        symbols = (scipy.fft.fft(data, size, norm="ortho") * (response.conj() * inverse)) @ self._duals
        return symbols / (self._chip_spectra @ (floor * inverse))
