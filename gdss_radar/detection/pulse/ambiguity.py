"""Two ways to the ambiguity map of PRIs, on grids just fine enough to find an echo.

    A[ℓ, k] = Σ_j r[j] · s*[j − ℓ] · exp(−2πi·k·j)

The pulse s has unit energy, so |A|² is an echo's energy at its peak and the noise variance elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.numerics.grids import fast_length
from gdss_radar.numerics.kernels import callee, kernel
from gdss_radar.numerics.lane_fft import fft, unit_roots
from gdss_radar.numerics.lanes import LANES, load, store, tally_power
from gdss_radar.profiling import stage
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, IndexArray, RealArray

POINTS_PER_CELL = 4 / 3
"""An echo between points shows with 0.6 of its energy along each axis. A finer grid costs its square in time."""


class Scan(NamedTuple):
    peak: RealArray
    """Shape (PRIs, delays): the highest |A|² at each delay, times that delay's weight."""
    total: RealArray
    """Shape (PRIs,): the mean of |A|² over Doppler, summed over delay."""


class NarrowMap:
    """An FFT along delay for each Doppler shift: the cheaper way when those are few."""

    def __init__(self, template: Template, width: int, dopplers: RealArray) -> None:
        size = fast_length(width + template.length)
        # The pulse fills only part of the band. The inverse FFT of that part alone gives the coarser grid, and with
        # the bins listed downwards a forward one serves for it.
        count = fast_length(size * POINTS_PER_CELL / template.delay_cell)
        from_centre = count // 2 - np.arange(count)
        self._bins = (np.rint((template.band_centre + dopplers[:, None]) * size).astype(np.intp) + from_centre) % size
        echoes = template.samples * np.exp(2j * np.pi * np.outer(dopplers, np.arange(template.length)))
        spectra = np.take_along_axis(np.fft.fft(echoes, size), self._bins, axis=1)
        spectra *= (-size / 2 < from_centre) & (from_centre <= size / 2)
        spectra *= np.exp(2j * np.pi * self._bins * template.length / size)
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) * math.sqrt(size)
        self._filters, self._roots = spectra.conj().astype(np.complex64), (unit_roots(size), unit_roots(count))
        self.delays = np.arange(count) * size / count - template.length

    @stage("ambiguity map")
    def scan(self, residuals: ComplexArray, frames: IndexArray, weights: RealArray) -> Scan:
        """Of those `frames` of `residuals` (n, width). There is one of the `weights` for each delay."""
        peak, total = np.empty((len(frames), len(weights)), np.float32), np.empty(len(frames))
        _scan_narrow(residuals, frames, self._filters, self._bins, *self._roots, weights, peak, total)
        return Scan(peak, total / len(self._filters))


class WideMap:
    """An FFT along Doppler for each delay, no longer than the pulse: the cheaper way for wide windows.

    Every other delay is half a Doppler bin higher. Such a staggered grid needs a quarter fewer cells.
    """

    def __init__(self, template: Template, width: int, max_doppler: float) -> None:
        size = fast_length(1.1 * template.duration)
        self._stride = max(1, int(2 * template.delay_cell / POINTS_PER_CELL))
        self._bins = size if max_doppler >= 0.5 else min(size, math.ceil(2 * max_doppler * size) + 2)
        trimmed = round(template.centre - size / 2)
        pulses = template.placed(np.array([0, self._stride / 2]) - trimmed, size)[:, 0]
        lowest = (np.array([[-0.25], [0.25]]) - (self._bins - 1) / 2) / size
        pulses = pulses * np.exp(2j * np.pi * lowest * np.arange(size))
        self._pulses = (pulses / np.linalg.norm(pulses, axis=1, keepdims=True)).conj().astype(np.complex64, order="C")
        self._roots, self._first_sample = unit_roots(size), trimmed - template.length
        self.delays = np.arange(0, width + template.length, self._stride / 2) - template.length

    @stage("ambiguity map")
    def scan(
        self, residuals: ComplexArray, frames: IndexArray, weights: RealArray, later: IndexArray | int = 0
    ) -> Scan:
        """The same, for as many delays as there are `weights`, each frame's so many samples `later`."""
        peak, total = np.empty((len(frames), len(weights)), np.float32), np.empty(len(frames))
        starts = np.full(len(frames), self._first_sample) + later
        _scan_wide(residuals, frames, starts, self._pulses, self._roots, self._stride, self._bins, weights, peak, total)
        return Scan(peak, total / self._bins)


@kernel
def _scan_narrow(
    residuals: ComplexArray,
    frames: IndexArray,
    filters: ComplexArray,
    bins: IndexArray,
    roots: ComplexArray,
    inverse_roots: ComplexArray,
    weights: RealArray,
    peak: RealArray,
    total: RealArray,
) -> None:
    size, count = len(roots), len(inverse_roots)
    work, product = np.zeros((2 * size, 2 * LANES), np.float32), np.zeros((2 * count, 2 * LANES), np.float32)
    for first in range(0, len(frames), LANES):
        for lane in range(min(LANES, len(frames) - first)):
            _to_lane(residuals[frames[first + lane]], 0, work[:size], lane)
        spectrum, cells = fft(work, roots), np.zeros((count, 2 * LANES), np.float32)
        for doppler in range(len(filters)):
            for k in range(count):
                store(product, k, load(work, spectrum + bins[doppler, k]) * filters[doppler, k])
            result = fft(product, inverse_roots)
            for delay in range(count):
                store(cells, delay, tally_power(load(product, result + delay), load(cells, delay)))
        _from_lanes(cells, weights, first, peak, total)


@kernel
def _scan_wide(
    residuals: ComplexArray,
    frames: IndexArray,
    starts: IndexArray,
    pulses: ComplexArray,
    roots: ComplexArray,
    stride: int,
    bins: int,
    weights: RealArray,
    peak: RealArray,
    total: RealArray,
) -> None:
    size, count = len(roots), len(weights)
    data, work = (
        np.zeros((count // 2 * stride + size, 2 * LANES), np.float32),
        np.zeros((2 * size, 2 * LANES), np.float32),
    )
    for first in range(0, len(frames), LANES):
        for lane in range(min(LANES, len(frames) - first)):
            _to_lane(residuals[frames[first + lane]], starts[first + lane], data, lane)
        cells = np.zeros((count, 2 * LANES), np.float32)
        for delay in range(count):
            for j in range(size):
                store(work, j, load(data, delay // 2 * stride + j) * pulses[delay % 2, j])
            result, tally = fft(work, roots), load(cells, delay)
            for k in range(bins):
                tally = tally_power(load(work, result + k), tally)
            store(cells, delay, tally)
        _from_lanes(cells, weights, first, peak, total)


@callee
def _to_lane(samples: ComplexArray, start: int, rows: RealArray, lane: int) -> None:
    """Those from `start` on, with zeros beyond both ends."""
    real, imag = np.uintp(lane), np.uintp(LANES + lane)
    for row in range(len(rows)):
        value = samples[np.uintp(start + row)] if np.uintp(start + row) < np.uintp(len(samples)) else np.complex64(0)
        rows[row, real], rows[row, imag] = value.real, value.imag


@callee
def _from_lanes(cells: RealArray, weights: RealArray, first: int, peak: RealArray, total: RealArray) -> None:
    for lane in range(min(LANES, len(peak) - first)):
        own, highest, summed, whole = peak[first + lane], np.uintp(lane), np.uintp(LANES + lane), np.float32(0)
        for delay in range(len(cells)):
            own[delay] = cells[delay, highest] * weights[delay]
            whole += cells[delay, summed]
        total[first + lane] = whole
