"""One PRI's map for the eye, as it is and cleaned.

    cleaned = |A of the residual|² / σ² + Σ SNR · 2^(−4·d²)

d is the distance from a believed echo in cells, so that its lobe is one cell wide at half power.
"""

import numpy as np

from gdss_radar.detection.findings import Picture
from gdss_radar.detection.fitting.window import Window
from gdss_radar.detection.pulse.ambiguity import NarrowMap, narrow_map, narrow_spectrum, scan_row
from gdss_radar.detection.pulse.echo_model import EchoArray
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.lanes import RowArray, aligned_zeros
from hardware.arrays import RealArray

# Enough rows to look smooth, and few enough cells to draw ten times a second.
_FEWEST_ROWS, _MOST_ROWS = 33, 129
_MOST_CELLS = 1 << 21
_POINTS_PER_CELL = 2


class Painter:
    def __init__(self, window: Window) -> None:
        self._window = window
        duration = window.template.duration
        limit = max(window.max_doppler, 0.1 / duration)
        rows = int(np.clip(2 * _POINTS_PER_CELL * limit * duration, _FEWEST_ROWS, _MOST_ROWS))
        self._dopplers = np.linspace(-limit, limit, max(3, min(rows, _MOST_CELLS // window.width)))
        self._map, self._delays = narrow_map(window.template, window.width, self._dopplers, _POINTS_PER_CELL)

    def picture(self, before: RowArray, after: RowArray, echoes: EchoArray, noise: float, zero_delay: float) -> Picture:
        """From the PRI `before` and `after` its echoes were subtracted, and the believed ones."""
        window, template = self._window, self._window.template
        delays = self._delays - zero_delay
        first = int(np.abs(delays).argmin())
        shown = slice(first, max(first + 2, int(np.searchsorted(delays, window.max_delay, "right"))))

        shifts = self._dopplers[:, None] - echoes["doppler"]
        along_doppler = _lobe((shifts - np.rint(shifts)) * template.duration)
        along_delay = _lobe((self._delays[shown] - echoes["delay"][:, None]) / template.delay_cell)
        heights = along_doppler * (echoes["energy"] * window.visible(echoes["delay"]) / noise)
        cleaned = self._power(after)[:, shown] / float(noise) + np.matmul(heights, along_delay, dtype=np.float32)
        return Picture(delays[shown], self._dopplers, self._power(before)[:, shown] / float(noise), cleaned)

    def _power(self, data: RowArray) -> RealArray:
        grid = self._map
        work = aligned_zeros(2 * (len(grid.forward.twiddles) + len(grid.inverse.twiddles)))
        power = np.empty((len(self._dopplers), len(self._delays)), np.float32)
        _fill_rows(grid, data, work, power)
        return power


@lean_kernel
def _fill_rows(grid: NarrowMap, data: RowArray, work: RowArray, power: RealArray) -> None:
    spectrum = narrow_spectrum(grid, data, work)
    for doppler in range(len(power)):
        scan_row(grid, work, spectrum, doppler, power[doppler], False)


def _lobe(cells: RealArray) -> RealArray:
    return np.exp2(-np.minimum(4 * cells**2, 100))
