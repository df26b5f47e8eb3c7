"""A pulse's ambiguity function, and the figures by which pulses' codes are compared."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from gdss_radar.waveform.pulse import make_pulse
from hardware.arrays import IndexArray, RealArray

MAX_SINC_ERROR = 0.03
"""The screen's limit, between the paper's good code (0.025 on this grid) and its bad one (0.057)."""
_POINTS_PER_CELL = 8


@dataclass(frozen=True)
class Quality:
    sinc_error: float
    """Rms distance of |A| from the 2D sinc within one resolution cell of the peak."""
    peak_sidelobe_db: float
    """The highest |A| outside that cell."""
    papr_db: float
    """Peak power over the mean power of the code's N_t slots."""

    @property
    def passes_screen(self) -> bool:
        return self.sinc_error <= MAX_SINC_ERROR


class AmbiguityGrid:
    """|A| of codes of one shape, on a grid with the given points per resolution cell.

    Only delays from zero up are computed: |A(−τ, −ν)| = |A(τ, ν)|.
    """

    def __init__(self, shape: tuple[int, int], delay_points: int, doppler_points: int) -> None:
        rows, columns = shape
        # In units of cells the function does not depend on M, so M can set the delay grid.
        self._samples_per_slot = 2 * columns * -(-delay_points // 2)
        self._delay_step = self._samples_per_slot // (columns * delay_points)
        self._decimation = self._samples_per_slot // (2 * columns)
        self._fft_size = 2 * columns * rows * doppler_points
        self.delay_cells = np.arange((rows + 1) * columns * delay_points) / delay_points
        self.doppler_cells = np.fft.fftfreq(self._fft_size, 1 / self._fft_size) / doppler_points
        delay, doppler = np.meshgrid(self.delay_cells, self.doppler_cells, indexing="ij")
        self._main_lobe = np.nonzero((delay <= 1) & (np.abs(doppler) <= 1))
        self._sinc = (np.sinc(delay) * np.sinc(doppler))[self._main_lobe]
        self._weights = np.where(delay[self._main_lobe] == 0, 1, 2)

    def magnitude(self, code: IndexArray) -> RealArray:
        """Shape (delays, Dopplers), with a peak of 1."""
        pulse = make_pulse(code, self._samples_per_slot).astype(np.complex64)
        shifted = sliding_window_view(np.concatenate([pulse, np.zeros_like(pulse)]), len(pulse))
        delayed = shifted[:: self._delay_step, :: self._decimation][: len(self.delay_cells)]
        magnitude = np.abs(scipy.fft.fft(delayed * pulse[:: self._decimation].conj(), self._fft_size))
        return magnitude / magnitude[0, 0]

    def flaws(self, code: IndexArray) -> tuple[float, RealArray]:
        """The sinc error, and |A| with its main lobe set to zero."""
        magnitude = self.magnitude(code)
        sinc_error = np.sqrt(np.average((magnitude[self._main_lobe] - self._sinc) ** 2, weights=self._weights))
        magnitude[self._main_lobe] = 0
        return float(sinc_error), magnitude


def fine_grid(shape: tuple[int, int]) -> AmbiguityGrid:
    """The grid on which reported figures are measured."""
    return AmbiguityGrid(shape, _POINTS_PER_CELL, _POINTS_PER_CELL)


def measure(code: IndexArray) -> Quality:
    """The figures of a code of shape (N_t, N_f)."""
    sinc_error, sidelobes = fine_grid(code.shape).flaws(code)
    samples_per_slot = _POINTS_PER_CELL * code.shape[1]
    power = np.abs(make_pulse(code, samples_per_slot)) ** 2
    papr = power.max() * code.shape[0] * samples_per_slot / power.sum()
    return Quality(sinc_error, float(20 * np.log10(sidelobes.max())), float(10 * np.log10(papr)))
