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

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.fitting.echoes import Echoes
from gdss_radar.framing.presummed import Presummed
from hardware.arrays import ComplexArray, IndexArray, RealArray, phasors

MOST_WALK_CELLS = 6.0
"""Beyond this, so many terms are no echo at all, and far larger than one."""
# The series ends where what it leaves out has this share of the noise variance. Each term costs half an echo.
_WALK_ERROR = 0.3
_ORDERS = np.arange(24)
# At the band's edge a derivative multiplies by π, and at the frame's end uⁿ is 2⁻ⁿ.
_TERM_ENERGIES = ((np.pi / 2) ** _ORDERS / (2 * _ORDERS + 1)) ** 2
# b is a sinc with the row's spread: these times 1, x, x² and x³, with x = spread · (2π·ν)².
_SINC_SERIES = np.array([1, -1 / 2, 3 / 40, -3 / 560])
_SINC_ORDERS = np.arange(4, dtype=np.float32)


class Terms(NamedTuple):
    """Each echo has at least two in a row, as its slopes need them."""

    echo: IndexArray
    order: IndexArray
    weight: RealArray
    """wⁿ/n!."""


class EchoModel:
    """For one frame."""

    def __init__(self, grid: CoherentGrid, frame: Presummed, cancelled: Cancelled) -> None:
        self.grid, self.cancelled, self.time = grid, cancelled, frame.time
        self.spectrum = grid.spectrum(frame.shape)
        self._slow_time = (frame.time * (1 - grid.template.band_centre * grid.delay_rate_per_doppler)).astype(
            np.float32
        )
        spread = frame.spread * (2 * np.pi * grid.axes.doppler_period) ** 2
        self._gain_series = (_SINC_SERIES[:, None] * spread ** _SINC_ORDERS[:, None] * cancelled.gain).astype(
            np.float32
        )
        self._frames = (frame.time * grid.axes.doppler_cell).astype(np.float32)
        self._still = cancelled.still.astype(np.complex64)

    def terms(self, echoes: Echoes, noise: float) -> Terms:
        weights = (echoes["doppler"][:, None] * self.grid.walk_per_doppler / _ORDERS[1:]).cumprod(axis=1)
        needed = np.ones((len(echoes), len(_ORDERS)), bool)
        needed[:, 2:] = echoes["energy"][:, None] * _TERM_ENERGIES[2:] * weights[:, 1:] ** 2 >= _WALK_ERROR * noise
        echo, order = np.logical_and.accumulate(needed, axis=1).nonzero()
        return Terms(echo, order, np.where(order, weights[echo, order - 1], 1.0))

    def slow(self, echoes: Echoes, terms: Terms, cancel: bool = True) -> ComplexArray:
        """Shape (terms, rows). With `cancel`, they lack their still part, as the samples do."""
        doppler = echoes["doppler"].astype(np.float32)[:, None]
        tones = phasors(doppler * self._slow_time)
        tones *= (doppler / self.grid.axes.doppler_period) ** (2 * _SINC_ORDERS) @ self._gain_series
        slow = _times_powers(tones, self._frames, terms)
        if cancel:
            slow -= (slow @ self._still)[:, None] * self._still
        return slow

    def fast(self, echoes: Echoes, terms: Terms) -> ComplexArray:
        """Shape (terms, width)."""
        grid = self.grid
        spectra = phasors(echoes["delay"].astype(np.float32)[:, None] * -grid.frequency)
        spectra *= self.spectrum
        shapes = scipy.fft.ifft(_times_powers(spectra, grid.delay_slope, terms), overwrite_x=True)
        tones = phasors(echoes["doppler"].astype(np.float32)[:, None] * grid.fast_time)
        tones[:, : grid.window.first] = 0
        return shapes[:, : grid.window.width] * tones.take(terms.echo, axis=0)

    def samples(self, echoes: Echoes, noise: float) -> ComplexArray:
        """Shape (channels, rows, width): their sum before any cancellation."""
        terms = self.terms(echoes, noise)
        weights = (echoes["amplitude"][terms.echo, : self.grid.options.channels].T * terms.weight).astype(np.complex64)
        return (self.slow(echoes, terms, cancel=False).T * weights[:, None]) @ self.fast(echoes, terms)


def _times_powers(own: ComplexArray, factor: RealArray | ComplexArray, terms: Terms) -> ComplexArray:
    """For each term, its echo's `own` (echoes, n) times `factor` (n,) to the power of its order."""
    powers = [np.ones(len(factor), np.complex64)]
    for _ in range(terms.order.max(initial=0)):
        powers.append(powers[-1] * factor)
    result = own.take(terms.echo, axis=0)
    result *= np.array(powers).take(terms.order, axis=0)
    return result
