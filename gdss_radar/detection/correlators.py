"""Two ways to the ambiguity map, on grids just fine enough to find an echo.

    A[ℓ, k] = Σ_j r[j] · s*[j − ℓ] · exp(−2πi·k·j)

Both use a unit-energy pulse s, so |A|² is an echo's energy at its peak and the noise variance elsewhere.
"""

import math

import numpy as np
import scipy.fft

from gdss_radar.detection.template import Template, phasors, windows
from hardware.radio import Array

SEARCH_POINTS_PER_CELL = 4 / 3
_CHUNK_CELLS = 1 << 15  # Keeps the work in the processor's cache.


class RowCorrelator:
    """An FFT along delay for each Doppler row: the cheaper way when rows are few."""

    def __init__(self, template: Template, width: int, dopplers: Array, points_per_cell: float) -> None:
        self._fft_size = size = scipy.fft.next_fast_len(width + template.length, real=True)
        count = scipy.fft.next_fast_len(math.ceil(size * points_per_cell / template.delay_cell), real=True)
        self.delays = np.arange(count) * size / count - template.length
        self.dopplers = dopplers

        # The pulse fills only part of the band; an inverse FFT of that part alone gives the coarser grid.
        from_centre = np.arange(count) - count // 2
        shifts = np.rint((template.band_centre + dopplers) * size).astype(np.intp)
        self._bins = (shifts[:, None] + from_centre) % size
        echoes = template.samples * np.exp(2j * np.pi * np.outer(dopplers, np.arange(template.length)))
        spectra = np.take_along_axis(np.fft.fft(echoes, size), self._bins, axis=1)
        spectra *= (-size / 2 <= from_centre) & (from_centre < size / 2)
        spectra *= np.exp(2j * np.pi * self._bins * template.length / size)
        energy = np.sum(np.abs(spectra) ** 2, axis=1, keepdims=True) / size
        self._filters = (spectra.conj() * count / size / np.sqrt(energy)).astype(np.complex64)

    def correlate(self, samples: Array) -> Array:
        """Samples (n, width) to A of shape (n, Dopplers, delays), up to a phase per cell."""
        spectra = scipy.fft.fft(samples, self._fft_size).take(self._bins, axis=1)
        spectra *= self._filters
        return scipy.fft.ifft(spectra, overwrite_x=True)

    def scan(self, samples: Array) -> tuple[Array, Array]:
        """The highest |A|² at each delay (n, delays), and the mean over Doppler summed over delay (n,)."""
        peak = np.empty((len(samples), len(self.delays)), np.float32)
        total = np.empty(len(samples))
        step = max(1, _CHUNK_CELLS // self._bins.size)
        for first in range(0, len(samples), step):
            magnitude = np.abs(self.correlate(samples[first : first + step]))
            magnitude.max(axis=1, out=peak[first : first + step])
            cells = magnitude.reshape(len(magnitude), -1)
            total[first : first + step] = np.vecdot(cells, cells)
        return np.square(peak, out=peak), total / len(self.dopplers)


class DelayCorrelator:
    """An FFT along Doppler for each delay, no longer than the pulse: the cheaper way for wide windows.

    Every other delay is half a Doppler bin higher. Such a staggered grid needs a quarter fewer cells.
    """

    def __init__(self, template: Template, width: int, max_doppler: float) -> None:
        self._fft_size = size = scipy.fft.next_fast_len(math.ceil(1.1 * template.duration), real=True)
        self._stride = max(1, int(2 * template.delay_cell / SEARCH_POINTS_PER_CELL))
        self._rows = size if max_doppler >= 0.5 else min(size, math.ceil(2 * max_doppler * size) + 2)
        self._pairs = -(-(width + template.length) // self._stride)
        self.delays = np.arange(2 * self._pairs) * self._stride / 2 - template.length

        trimmed = round(template.centre - size / 2)
        self._first_sample = trimmed - template.length
        pulses = template.placed(np.array([0, self._stride / 2]) - trimmed, size)[:, 0]
        lowest = (np.array([[-0.25], [0.25]]) - (self._rows - 1) / 2) / size
        pulses = pulses * phasors(lowest * np.arange(size))
        self._pulses = (pulses / np.linalg.norm(pulses, axis=1, keepdims=True)).conj()

    def scan(self, padded: Array, margin: int, low: float, high: float) -> tuple[slice, Array, Array]:
        """Delays `low` to `high` of one frame, whose samples start at `margin` in `padded` (n,).

        Gives their slice of `delays`, and the highest and the mean |A|² at each.
        """
        first = int(max(0, (low - self.delays[0]) / self._stride))
        end = int(min(self._pairs, (high - self.delays[0]) / self._stride + 1))
        stretches = windows(padded[margin + self._first_sample :], self._fft_size)[:: self._stride, None]
        peak, total = np.empty((2, end - first, 2), np.float32)
        step = max(1, _CHUNK_CELLS // (2 * self._fft_size))
        for done in range(0, end - first, step):
            products = stretches[first + done : min(end, first + done + step)] * self._pulses
            magnitude = np.abs(scipy.fft.fft(products, overwrite_x=True))[..., : self._rows]
            magnitude.max(axis=2, out=peak[done : done + step])
            np.vecdot(magnitude, magnitude, out=total[done : done + step])
        return slice(2 * first, 2 * end), np.square(peak.ravel()), total.ravel() / self._rows
