"""One cyclic period as a profile over delay: z(τ) = Σ_f W(f) · X(f) · exp(2πi·f·τ), with Σ W·S = 1.

X and S are the unitary spectra of the received and the transmitted period, so an echo's peak is its amplitude.
"""

from typing import TypeVar

import numpy as np
import scipy.fft

from gdss_radar.numerics.grids import vertex
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray, phasors

_BAND_OVER_NOMINAL = 1.06  # The outer subcarriers' skirts narrow the main lobe, and beyond them is only noise.
_NEWTON_STEPS = 6
_SETTLED_CELLS = 0.01  # Newton's next step would be under a ten-thousandth of a cell.

_Delay = TypeVar("_Delay", float, RealArray)


def spectra(samples: ComplexArray) -> ComplexArray:
    """Unitary, along the last axis."""
    return scipy.fft.fft(samples, norm="ortho")


def tones(turns: RealArray) -> ComplexArray:
    """exp(2πi·turns). Whole turns go first, as they would use up the single precision of `phasors`."""
    return phasors(turns - np.rint(turns))


class Band:
    """The transmitted period's spectrum. Bin zero is left out, because the receiver's DC offset lies there."""

    def __init__(self, template: Template) -> None:
        self.period = len(template.period)
        self.cell = template.delay_cell
        self.frequency = np.fft.fftfreq(self.period)
        self.spectrum = spectra(template.period) * (self.frequency != 0)
        self.power = np.abs(self.spectrum) ** 2
        self.level = float(self.power @ self.power)
        """The power of a usual bin inside the band."""
        self.centre = float(self.frequency @ self.power)
        self.position = (self.frequency - self.centre) * 2 * self.cell / _BAND_OVER_NOMINAL
        """Of each bin: −1 and 1 at the band's edges."""

    def advance(self, delay: float | RealArray) -> ComplexArray:
        """exp(2πi·f·τ), of shape (..., P) for delays (...)."""
        return tones(np.multiply.outer(delay, self.frequency))

    def wrapped(self, delay: _Delay) -> _Delay:
        """Into −P/2 … P/2."""
        return (delay + self.period / 2) % self.period - self.period / 2


class Compressor:
    """W ∝ kaiser(f) · S* / (|S|² + loading): the code's sidelobes are traded for noise and a wider main lobe.

    With no taper and a large loading it is the matched filter.
    """

    def __init__(self, band: Band, kaiser_beta: float, loading: float) -> None:
        self.band = band
        inside = np.maximum(1 - band.position**2, 0)
        taper = np.i0(kaiser_beta * np.sqrt(inside)) - 1 if kaiser_beta else 1.0
        weights = taper * band.spectrum.conj() / (band.power + loading * band.level)
        weights /= (weights @ band.spectrum).real
        response = (weights * band.spectrum).real
        centred = 2 * np.pi * (band.frequency - response @ band.frequency)
        self._curvature = float(response @ centred**2)
        slope = 1j * centred * weights / self._curvature
        self.weights = weights.astype(np.complex64)
        self._derivatives = np.array([weights, slope, 1j * centred * slope], np.complex64)
        self.noise_gain = float(np.vdot(weights, weights).real)
        """The variance of z over that of a sample."""
        self.delay_noise_gain = float(np.vdot(slope, slope).real) / 2
        """The variance of a peak's delay, times its SNR."""

    def profile(self, spectrum: ComplexArray, points_per_sample: int = 1) -> ComplexArray:
        """z at even steps from delay zero, for spectra (..., P)."""
        weighted = spectrum * self.weights
        if points_per_sample > 1:
            weighted = weighted[..., None, :] * self.band.advance(np.arange(points_per_sample) / points_per_sample)
            return scipy.fft.ifft(weighted, norm="forward").swapaxes(-1, -2).reshape(*spectrum.shape[:-1], -1)
        return scipy.fft.ifft(weighted, norm="forward")

    def peak_near(self, spectrum: ComplexArray, delay: float) -> float:
        """The delay at which |z| is highest, by Newton's method from `delay`."""
        for _ in range(_NEWTON_STEPS):
            value, slope, bend = (self._derivatives @ (spectrum * self.band.advance(delay))).tolist()
            if not value:
                break
            step = (slope / value).real / max(-(bend / value).real, 0.3)
            delay += min(max(step, -self.band.cell / 2), self.band.cell / 2)
            if abs(step) < _SETTLED_CELLS * self.band.cell:
                break
        return delay

    def probe(self, delay: float, width: int) -> ComplexArray:
        """Shape (2, width). Applied to samples, it gives z(`delay`), and z times how much later the peak lies."""
        whole = spectra(self._derivatives[:2] * self.band.advance(delay))
        # A whole period has no mean, as bin zero is left out.
        return whole if width == self.band.period else cut_out(whole, 0, width, 0.0)


def cut_out(periods: ComplexArray, first: int, width: int, rate: float) -> ComplexArray:
    """`width` samples of cyclic `periods` (n, P) from `first` on, turned by `rate` cycles a sample, less their mean."""
    out = periods.take(np.arange(first, first + width), axis=1, mode="wrap")
    if rate:
        out *= tones(rate * np.arange(width))
    return out - out.sum(axis=1, keepdims=True) / width


def peaks_of(power: RealArray, lowest: float) -> tuple[RealArray, RealArray]:
    """The positions and heights of a cyclic profile's maxima above `lowest`, strongest first."""
    at = np.flatnonzero(power > lowest)
    at = at[(power[at] > power[at - 1]) & (power[at] >= power[at + 1 - len(power)])]
    at = at[np.argsort(-power[at])]
    offset, height = vertex(power[at - 1], power[at], power[at + 1 - len(power)])
    return at + offset, height
