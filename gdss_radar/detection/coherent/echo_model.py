"""How point movers look in a frame's rows.

    e[r, j] = g_r · b_r · exp(2πi·ν·(t_r + j)) · s(j − τ − w·u_r)

Row r has the gain g_r and the time t_r, which is u_r frames from the middle. b_r is what summing its PRIs loses, s is
the measured shape, and w is the range walk over a frame. A Taylor series in the walk makes e a short sum of *terms*:

    e[r, j] = Σ_n wⁿ/n! · slow_n[r] · fast_n[j]
    slow_n = g · b · exp(2πi·ν·t) · uⁿ,      fast_n = ∂ⁿs/∂τⁿ · exp(2πi·ν·j)
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from gdss_radar.detection.coherent.grid import MOST_TERMS, CoherentGrid
from gdss_radar.detection.fitting.echoes import Echoes
from gdss_radar.framing.presummed import Presummed
from gdss_radar.numerics.kernels import callee, kernel
from gdss_radar.numerics.vectors import subtract_product
from hardware.arrays import ComplexArray, IndexArray, RealArray

MOST_WALK_CELLS = 6.0
"""Beyond this, so many terms are no echo at all, and far larger than one."""
# The series ends where what it leaves out has this share of the noise variance. Each term costs half an echo.
_WALK_ERROR = 0.3
_ORDERS = np.arange(MOST_TERMS)
# At the band's edge a derivative multiplies by π, and at the frame's end uⁿ is 2⁻ⁿ.
_TERM_ENERGIES = ((np.pi / 2) ** _ORDERS / (2 * _ORDERS + 1)) ** 2
# b is a sinc with the row's spread: these times 1, x, x² and x³, with x = spread · (2π·ν)².
_SINC_SERIES = np.array([1, -1 / 2, 3 / 40, -3 / 560], np.float32)
_SINC_ORDERS = np.arange(4, dtype=np.float32)
_TAYLOR = np.array([1 / math.factorial(n) for n in range(8, -1, -1)], np.float32)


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
        self._spectra = grid.spectra(frame.shape)
        self.matched = self._spectra[0].conj() / grid.cycle
        """The spectrum of the matched filter."""
        stretch = 1 - grid.template.band_centre * grid.delay_rate_per_doppler
        self._slow_time = (frame.time * stretch).astype(np.float32)
        spread = frame.spread * (2 * np.pi * grid.axes.doppler_period) ** 2
        self._gain_series = _powers(spread, len(_SINC_SERIES)) * _SINC_SERIES[:, None] * cancelled.gain
        self._frames, self._frame_powers = frame.time * grid.axes.doppler_cell, np.empty((0, 0), np.complex64)
        self._still = cancelled.still.astype(np.complex64)

    def terms(self, echoes: Echoes, noise: float) -> Terms:
        room = len(echoes) * MOST_TERMS
        echo, order, weight = np.empty(room, np.intp), np.empty(room, np.intp), np.empty(room)
        count = _expand(echoes, self.grid.walk_per_doppler, _WALK_ERROR * noise, echo, order, weight)
        return Terms(echo[:count], order[:count], weight[:count])

    def slow(self, echoes: Echoes, terms: Terms, cancel: bool = True) -> ComplexArray:
        """Shape (terms, rows). With `cancel`, they lack their still part, as the samples do."""
        if len(self._frame_powers) <= (highest := terms.order.max(initial=0)):
            self._frame_powers = _powers(self._frames, highest + 1).astype(np.complex64)
        doppler = echoes["doppler"].astype(np.float32)
        gain = (doppler[:, None] / self.grid.axes.doppler_period) ** (2 * _SINC_ORDERS) @ self._gain_series
        slow = _modulated(self._frame_powers, terms.order, doppler, self._slow_time, gain, terms.echo)
        if cancel:
            subtract_product(slow, (slow @ self._still)[:, None], self._still[None])
        return slow

    def fast(self, echoes: Echoes, terms: Terms) -> ComplexArray:
        """Shape (terms, width)."""
        grid, even = self.grid, np.ones((1, self.grid.cycle), np.float32)
        spectra = _modulated(self._spectra, terms.order, -echoes["delay"], grid.frequency, even, terms.echo)
        shapes = scipy.fft.ifft(spectra, overwrite_x=True)
        return _modulated(
            shapes, np.arange(len(shapes)), echoes["doppler"], grid.fast_time, grid.looked_at[None], terms.echo
        )

    def shapes(self, echoes: Echoes) -> ComplexArray:
        """Shape (echoes, width): the first fast term of each."""
        count = len(echoes)
        return self.fast(echoes, Terms(np.arange(count), np.zeros(count, np.intp), np.ones(count)))

    def samples(self, echoes: Echoes, noise: float) -> ComplexArray:
        """Shape (channels, rows, width): their sum before any cancellation."""
        terms = self.terms(echoes, noise)
        weights = (echoes["amplitude"][terms.echo, : self.grid.options.channels].T * terms.weight).astype(np.complex64)
        return (self.slow(echoes, terms, cancel=False).T * weights[:, None]) @ self.fast(echoes, terms)


@kernel
def _expand(
    echoes: Echoes, walk_per_doppler: float, least: float, echo: IndexArray, order: IndexArray, weight: RealArray
) -> int:
    """Fills the three arrays of `Terms` with each echo's, down to the `least` energy, and gives their number."""
    count = 0
    for index in range(len(echoes)):
        own = 1.0
        for n in range(MOST_TERMS):
            if n >= 2 and echoes[index]["energy"] * _TERM_ENERGIES[n] * own * own < least:
                break
            echo[count], order[count], weight[count] = index, n, own
            own *= echoes[index]["doppler"] * walk_per_doppler / (n + 1)
            count += 1
    return count


def _powers(values: RealArray, count: int) -> RealArray:
    """Shape (count, n), from the power zero."""
    powers = np.ones((count, len(values)), np.float32)
    for order in range(1, count):
        np.multiply(powers[order - 1], values, out=powers[order])
    return powers


def _modulated(
    shapes: ComplexArray, shape: IndexArray, rates: RealArray, times: RealArray, gain: RealArray, echo: IndexArray
) -> ComplexArray:
    """shapes[shape] · (gain · exp(2πi · rates ⊗ times))[echo]. The `gain` has a row for each echo, or one for all."""
    result = np.empty((len(echo) + 1, len(times)), np.complex64)
    _modulate(shapes, shape, rates.astype(np.float32), times, gain, echo, result[:-1], result[-1])
    return result[:-1]


@kernel
def _modulate(
    shapes: ComplexArray,
    shape: IndexArray,
    rates: RealArray,
    times: RealArray,
    gain: RealArray,
    echo: IndexArray,
    result: ComplexArray,
    tone: ComplexArray,
) -> None:
    for term in range(len(result)):
        rate, size, own = rates[echo[term]], gain[echo[term] % len(gain)], shapes[shape[term]]
        for j in range(len(times) if term == 0 or echo[term] != echo[term - 1] else 0):
            tone[j] = size[j] * _phasor(rate * times[j])
        for j in range(len(times)):
            result[term, j] = own[j] * tone[j]


@callee
def _phasor(turns: np.float32) -> complex:
    """exp(2πi·turns), as the fourth power of a Taylor series. The library's sine would take a tenth of CLEAN's time."""
    angle, cosine, sine = (turns - np.rint(turns)) * np.float32(np.pi / 2), np.float32(0), np.float32(0)
    for index in range(len(_TAYLOR)):
        cosine, sine = _TAYLOR[index] - sine * angle, cosine * angle
    half = complex(cosine, sine) * complex(cosine, sine)
    return half * half
