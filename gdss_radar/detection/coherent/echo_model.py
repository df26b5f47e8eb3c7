"""How point movers look in a frame's rows.

    e[r, j] = g_r · b_r · exp(2πi·ν·(t_r + j)) · s(j − τ − w·u_r)

Row r has the gain g_r and the time t_r, which is u_r frames from the middle. b_r is what summing its PRIs loses, s is
the measured shape, and w is the range walk over a frame. A Taylor series in the walk makes e a short sum of *terms*:

    e[r, j] = Σ_n wⁿ/n! · slow_n[r] · fast_n[j]
    slow_n = g · b · exp(2πi·ν·t) · uⁿ,      fast_n = ∂ⁿs/∂τⁿ · exp(2πi·ν·j)
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import factorial

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from gdss_radar.detection.coherent.grid import Grid
from gdss_radar.detection.fitting.echoes import Echoes
from gdss_radar.framing.presummed import Presummed
from hardware.arrays import ComplexArray, IndexArray, RealArray, phasors

MOST_WALK_CELLS = 6.0
"""Beyond this, so many terms are no echo at all, and far larger than one."""
# The series ends where what it leaves out has this share of the noise variance. Each term costs half an echo.
_WALK_ERROR = 0.3
_ORDERS = np.arange(24)
_FACTORIALS = factorial(_ORDERS)
# At the band's edge a derivative multiplies by π, and at the frame's end uⁿ is 2⁻ⁿ.
_TERM_ENERGIES = ((np.pi / 2) ** _ORDERS / (2 * _ORDERS + 1)) ** 2
# b is a sinc with the row's spread: these times 1, x, x² and x³, with x = spread · (2π·ν)².
_SINC_SERIES = np.array([1, -1 / 2, 3 / 40, -3 / 560])


class Terms(NamedTuple):
    """Each echo has at least two in a row, as its slopes need them."""

    echo: IndexArray
    order: IndexArray
    weight: RealArray
    """wⁿ/n!."""


class EchoModel:
    """For one frame."""

    def __init__(self, grid: Grid, frame: Presummed, cancelled: Cancelled) -> None:
        self.grid, self.cancelled, self.time = grid, cancelled, frame.time
        self.spectrum = grid.spectrum(frame.shape)
        band_centre, rate = grid.template.band_centre, grid.axes.doppler_period
        # Shifted about the band's centre, an echo keeps its phase.
        self._frequency = np.fft.fftfreq(grid.cycle) - band_centre
        self._slow_time = frame.time * (1 - band_centre * grid.delay_rate_per_doppler)
        self._fast_time = np.arange(grid.window.width) - grid.options.period / 2
        self._gain_series = _powers(frame.spread * (2 * np.pi * rate) ** 2, len(_SINC_SERIES)) * cancelled.gain
        self._frames = (frame.time * grid.axes.doppler_cell).astype(np.float32)
        self._slope = (-2j * np.pi * grid.axes.delay_cell * self._frequency).astype(np.complex64)

    def terms(self, echoes: Echoes, noise: float) -> Terms:
        weights = _powers(echoes["doppler"] * self.grid.walk_per_doppler, len(_ORDERS)).T / _FACTORIALS
        needed = echoes["energy"][:, None] * _TERM_ENERGIES * weights**2 >= _WALK_ERROR * noise
        needed[:, :2] = True
        echo, order = np.nonzero(np.logical_and.accumulate(needed, axis=1))
        return Terms(echo, order, weights[echo, order])

    def slow(self, echoes: Echoes, terms: Terms, cancel: bool = True) -> ComplexArray:
        """Shape (terms, rows). With `cancel`, they lack their still part, as the samples do."""
        series = _powers((echoes["doppler"] / self.grid.axes.doppler_period) ** 2, len(_SINC_SERIES)).T * _SINC_SERIES
        tones = phasors(echoes["doppler"][:, None] * self._slow_time)
        tones *= (series @ self._gain_series).astype(np.float32)
        slow = tones[terms.echo]
        slow *= _powers(self._frames, terms.order.max(initial=0) + 1)[terms.order]
        if cancel:
            slow -= (slow @ self.cancelled.still)[:, None] * self.cancelled.still
        return slow

    def fast(self, echoes: Echoes, terms: Terms) -> ComplexArray:
        """Shape (terms, width)."""
        spectra = phasors(-echoes["delay"][:, None] * self._frequency)[terms.echo]
        spectra *= (_powers(self._slope, terms.order.max(initial=0) + 1) * self.spectrum)[terms.order]
        tones = phasors(echoes["doppler"][:, None] * self._fast_time)
        tones[:, : self.grid.window.first] = 0
        return scipy.fft.ifft(spectra, overwrite_x=True)[:, : tones.shape[1]] * tones[terms.echo]

    def samples(self, echoes: Echoes, noise: float) -> ComplexArray:
        """Shape (channels, rows, width): their sum before any cancellation."""
        terms = self.terms(echoes, noise)
        weights = (echoes["amplitude"][terms.echo, : self.grid.options.channels].T * terms.weight).astype(np.complex64)
        return (self.slow(echoes, terms, cancel=False).T * weights[:, None]) @ self.fast(echoes, terms)


def _powers(values: RealArray | ComplexArray, count: int | np.integer) -> RealArray:
    """Shape (count, n): 1, the `values`, their squares, and so on."""
    powers = np.empty((count, len(values)), values.dtype)
    powers[0], powers[1:] = 1, values
    return powers.cumprod(axis=0)
