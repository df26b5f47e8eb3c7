"""The pulse as the detector expects it, at any fractional delay."""

import numpy as np

from gdss_radar.waveform.pulse import make_period, make_pulse
from hardware.arrays import ComplexArray, IndexArray, RealArray

PAD = 4
"""Samples kept on each side of the pulse for the ringing of a fractional shift."""
POLYNOMIAL_TERMS = 8
"""Enough for single precision. Each costs time in every step of a fit."""
_LOWEST_MODEL_FLOOR = 1e-9  # What single precision leaves of an echo, with a margin.


class Template:
    """The unit-energy pulse of a code (N_t, N_f), shifted by band-limited interpolation."""

    def __init__(self, code: IndexArray, samples_per_slot: int, slots: int) -> None:
        period = make_period(code, samples_per_slot, slots)
        self.period = period / np.linalg.norm(period)
        """One PRI as it is transmitted, with unit energy."""
        self.continuous = len(code) == slots
        pulse = make_pulse(code, samples_per_slot)
        self.samples = pulse / np.linalg.norm(pulse)
        self.length = len(pulse)
        self.width = self.length + 2 * PAD
        self.duration = code.shape[0] * samples_per_slot
        self.delay_cell = samples_per_slot / code.shape[1]

        power = np.abs(self.samples) ** 2
        self.centre, self.rms_duration = _mean_and_spread(np.arange(self.length), power)
        self._energy_before = np.concatenate([[0], np.cumsum(power)])

        spectrum = np.fft.fft(np.pad(self.samples, (PAD, 3 * self.length)))
        frequency = np.fft.fftfreq(len(spectrum))
        self.band_centre, self.rms_bandwidth = _mean_and_spread(frequency, np.abs(spectrum) ** 2)

        # Each sample is a polynomial in the fraction (a Farrow filter), so a batch is one matrix product.
        nodes = np.polynomial.chebyshev.chebpts1(POLYNOMIAL_TERMS) / 2
        slope = -2j * np.pi * frequency
        shifted = spectrum * np.exp(np.outer(nodes, slope))
        values = np.fft.ifft(np.stack([shifted, shifted * slope * self.delay_cell], axis=1))
        kept = values[..., : self.width].reshape(len(nodes), -1)
        polynomials = np.linalg.solve(np.vander(nodes), kept)
        self.polynomials = polynomials.astype(np.complex64).reshape(POLYNOMIAL_TERMS, 2, self.width)
        """Highest power first, for the pulse and for its derivative per delay cell."""

        # A code that reaches the Nyquist frequency rings beyond the kept samples.
        lost_energy = float(np.sum(np.abs(values[0, 0, self.width :]) ** 2))
        self.model_floor = max(_LOWEST_MODEL_FLOOR, lost_energy / 10)
        """Noise is taken to be at least this share of a frame's energy: the template is no better."""

    def shifted(self, delay: RealArray) -> tuple[IndexArray, ComplexArray]:
        """For delays of shape (...): the first sample's index (...), and shapes (..., 2, width).

        The two shapes are the delayed pulse and its derivative per delay cell.
        """
        whole = np.rint(delay)
        powers = np.vander((delay - whole).ravel(), POLYNOMIAL_TERMS).astype(np.float32)
        # One product for each delay, as a single large one would round differently for each size of batch.
        shapes = (powers[:, None] @ self.polynomials.reshape(POLYNOMIAL_TERMS, -1).view(np.float32)).view(np.complex64)
        return whole.astype(np.intp) - PAD, shapes.reshape(*delay.shape, 2, self.width)

    def placed(self, delay: RealArray, count: int) -> ComplexArray:
        """Those two shapes over samples 0 to `count`: shape (..., 2, count)."""
        first, shapes = self.shifted(delay)
        columns = np.arange(count) - first[..., None, None]
        inside = (columns >= 0) & (columns < self.width)
        return np.take_along_axis(shapes, columns * inside, axis=-1) * inside

    def energy_within(self, delay: RealArray, first: int, end: int) -> RealArray:
        """The share of an echo's energy that falls in samples `first` to `end`, for delays of any shape."""
        edges = np.arange(self.length + 1)
        before = self._energy_before
        return np.interp(end - delay, edges, before) - np.interp(first - delay, edges, before)

    def samples_holding(self, share: float) -> float:
        """How many of the pulse's first samples hold this share of its energy."""
        return float(np.interp(share, self._energy_before, np.arange(self.length + 1)))


def _mean_and_spread(values: RealArray | IndexArray, weights: RealArray) -> tuple[float, float]:
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
