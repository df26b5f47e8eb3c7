"""The range–Doppler map of a frame, and of what a fit leaves of it.

    A[k, d] = Σ_r Σ_j g_r · y[r, j] · exp(−2πi·ν_k·t_r) · s*[j − τ_d]

The fit is Σ_q c_q[r] · Q_q[j], and the map is linear. With C_q the transform of c_q along slow time, and M_q that of
Q_q along fast time, no transform of the whole frame is needed again:

    A_left[k, d] = A[k, d] − Σ_q C_q[k] · M_q[d]
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.fit import Fit
from gdss_radar.numerics.kernels import kernel
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray, IndexArray, RealArray

# Doppler bins on each side of zero in which the noise is measured, however narrow the window is.
_FEWEST_BINS_ASIDE = 32
# A bin beyond the window is mapped only if it stands this many deviations over the noise, and has this share
# of the loudest bin: until then, the sidelobes of an echo there are not what hides anything.
_LOUD_SIGMAS = 6.0
_LOUD_SHARE = 0.01
_BESIDE_A_PEAK = np.arange(-3, 4)


class PowerMap(NamedTuple):
    bins: IndexArray
    """The Doppler bins that are mapped, rising."""
    power: RealArray
    """Shape (bins, delays): |A|², summed over the channels."""


def doppler_filter(model: EchoModel, series: ComplexArray, size: int, axis: int = -1) -> ComplexArray:
    """The transform along slow time, which is that `axis`, at `size` bins."""
    gain, shape = model.cancelled.gain, list(series.shape)
    shape[axis] = size
    padded = np.zeros(shape, np.complex64)
    np.multiply(series.swapaxes(axis, -1), gain, out=padded.swapaxes(axis, -1)[..., : len(gain)])
    return scipy.fft.fft(padded, axis=axis, overwrite_x=True)


def pulse_compression(model: EchoModel, vectors: ComplexArray, count: int) -> ComplexArray:
    """The matched filter along the last axis, at `count` even delays round the cycle.

    The code fills only a part of the band, and the inverse transform of that part alone gives fewer delays.
    """
    cycle = model.grid.cycle
    kept = min(count, cycle)
    lowest = min(
        max(round(model.grid.template.band_centre * cycle) - kept // 2, -(cycle // 2)), (cycle + 1) // 2 - kept
    )
    spectra, matched = scipy.fft.fft(vectors, cycle), model.matched
    band = np.zeros((*vectors.shape[:-1], count), np.complex64)
    np.multiply(spectra[..., : lowest + kept], matched[: lowest + kept], out=band[..., : lowest + kept])
    np.multiply(spectra[..., cycle + lowest :], matched[cycle + lowest :], out=band[..., count + lowest :])
    return scipy.fft.ifft(band, norm="forward", overwrite_x=True)


class RangeDopplerMap:
    """Only the window's Doppler bins are compressed in range, and those around any loud one beyond it."""

    @stage("range-Doppler map")
    def __init__(self, model: EchoModel) -> None:
        self._model, grid = model, model.grid
        self._spectrum = doppler_filter(model, model.cancelled.samples, grid.doppler_bins, axis=-2)
        self._bin_power = np.vecdot(self._spectrum, self._spectrum).real.sum(axis=0)
        aside = max(_FEWEST_BINS_ASIDE, math.ceil(grid.max_doppler / grid.doppler_step) + _BESIDE_A_PEAK[-1])
        self._beyond = np.abs(grid.dopplers) / grid.doppler_step > aside - 0.5
        self._mapped = np.abs(grid.dopplers) / grid.doppler_step < aside + 0.5
        self._cells = self._compressed(self._spectrum[:, self._mapped])
        self._series_spectra = np.empty((len(self._cells), 0, grid.doppler_bins), np.complex64)
        self._profiles = self._cells[:, :0]

    @stage("range-Doppler map")
    def residual(self, fit: Fit) -> PowerMap:
        """The fit's subspace holds the last one's vectors first."""
        (vectors, series), known, rank = fit.subspace, self._profiles.shape[1], fit.series.shape[1]
        if not rank:
            self._map_loud_bins(self._bin_power)
            return PowerMap(self._mapped.nonzero()[0], _power(self._cells, np.zeros(self._cells.shape, np.complex64)))
        both = np.concatenate([fit.series, series[:, known:]], axis=1)
        both = doppler_filter(self._model, both, self._model.grid.doppler_bins)
        if rank > known:
            self._series_spectra = np.concatenate([self._series_spectra, both[:, rank:]], axis=1)
            self._profiles = np.concatenate([self._profiles, self._compressed(vectors[:, known:])], axis=1)
            # As Q is orthonormal, only its own series' part of a bin's power changes.
            self._bin_power -= (np.abs(both[:, rank:]) ** 2).sum(axis=(0, 1))
        fitted = np.ascontiguousarray(both[:, :rank])
        self._map_loud_bins(self._bin_power + _power(self._series_spectra, fitted).sum(axis=0))
        bins = self._mapped.nonzero()[0]
        return PowerMap(bins, _power(self._cells, fitted.take(bins, axis=2).mT @ self._profiles))

    def _compressed(self, vectors: ComplexArray) -> ComplexArray:
        return pulse_compression(self._model, vectors, len(self._model.grid.delays))

    def _map_loud_bins(self, power: RealArray) -> None:
        grid, ordered = self._model.grid, np.sort(power)
        usual, values = ordered[len(power) // 2], (grid.window.width - grid.window.first) * grid.options.channels
        loud = power > usual + max(_LOUD_SIGMAS * usual / math.sqrt(values), _LOUD_SHARE * (ordered[-1] - usual))
        if not len(peaks := (loud & self._beyond).nonzero()[0]):
            return
        wanted = self._mapped.copy()
        wanted.put(peaks[:, None] + _BESIDE_A_PEAK, True, mode="wrap")
        if len(new := (wanted & ~self._mapped).nonzero()[0]):
            places = self._mapped.cumsum()[new]
            self._cells, self._mapped = (
                np.insert(self._cells, places, self._compressed(self._spectrum[:, new]), 1),
                wanted,
            )


def _power(cells: ComplexArray, fitted: ComplexArray) -> RealArray:
    """|cells − fitted|², summed over the channels, which are the first of three axes."""
    power = np.empty(cells.shape[1:], np.float32)
    _sum_squares(cells.reshape(len(cells), -1), fitted.reshape(len(cells), -1), power.reshape(-1))
    return power


@kernel
def _sum_squares(cells: ComplexArray, fitted: ComplexArray, power: RealArray) -> None:
    for channel in range(len(cells)):
        for j in range(len(power)):
            left = cells[channel, j] - fitted[channel, j]
            power[j] = (power[j] if channel else np.float32(0)) + left.real * left.real + left.imag * left.imag
