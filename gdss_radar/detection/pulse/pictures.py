"""One PRI's map for the eye: as it is, and the residual's with the believed echoes drawn into it."""

import numpy as np
import scipy.fft

from gdss_radar.detection.findings import Picture
from gdss_radar.detection.fitting.echoes import Echoes, main_lobes
from gdss_radar.detection.pulse.grid import PulseGrid
from gdss_radar.numerics.grids import fast_length
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray

# Enough rows to look smooth, and few enough cells to draw ten times a second.
_FEWEST_ROWS, _MOST_ROWS = 33, 129
_MOST_CELLS = 1 << 21
_POINTS_PER_CELL = 2


class Painter:
    def __init__(self, grid: PulseGrid) -> None:
        self._grid, template, window = grid, grid.template, grid.window
        limit = max(window.max_doppler, 0.1 / template.duration)
        rows = int(np.clip(2 * _POINTS_PER_CELL * limit * template.duration, _FEWEST_ROWS, _MOST_ROWS))
        self._dopplers = np.linspace(-limit, limit, max(3, min(rows, _MOST_CELLS // window.width)))
        echoes = template.samples * np.exp(2j * np.pi * np.outer(self._dopplers, np.arange(template.length)))
        self._filters = scipy.fft.fft(echoes, fast_length(window.width + template.length)).conj().astype(np.complex64)
        self._delays = np.arange(max(2, min(int(window.max_delay) + 1, window.width)), dtype=float)

    @stage("pictures")
    def picture(
        self, before: ComplexArray, after: ComplexArray, echoes: Echoes, noise: float, zero_delay: float
    ) -> Picture:
        """From the PRI `before` and `after` its echoes were subtracted, and the believed ones."""
        spectra = scipy.fft.fft(np.array([before, after]), self._filters.shape[1])[:, None] * self._filters
        whole, left = np.abs(scipy.fft.ifft(spectra, overwrite_x=True)[..., : len(self._delays)]) ** 2 / noise
        height = echoes["energy"] * self._grid.window.visible(echoes["delay"]) / noise
        lobes = main_lobes(echoes, height, self._delays, self._dopplers, self._grid.axes)
        return Picture(self._delays - zero_delay, self._dopplers, whole, left + lobes)
