"""The noise estimate of the constant-false-alarm-rate (CFAR) threshold, from the map that CLEAN has left.

Noise gives |A|² = σ² · v_k · v_d, where v is the share of an echo that the weights, the window and the cancellation
leave along each axis. So |A|² / (v_k · v_d) is the energy that an echo in that cell would explain. σ² is the mean
over the Doppler bins that hold no echo, or the mean along a cell's own bin or delay where that is higher.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.range_doppler import PowerMap, doppler_filter, pulse_compression
from gdss_radar.detection.fitting.echoes import Echoes
from gdss_radar.profiling import stage
from hardware.arrays import IndexArray, RealArray

# Where less of an echo than this is left, its place on the grid says too little about it to divide by the share.
_LEAST_SLOW_SHARE = 0.1
_LEAST_FAST_SHARE = 0.05
_HIDDEN_SHARE = 1e-3  # With less, a cell is not searched.
# Bins this many deviations over the median hold echoes, and are left out of the noise.
_QUIET_SIGMAS = 4.0
# A ridge counts only by what it has beyond this many deviations.
_RIDGE_SIGMAS = 3.0


class NormalisedMap(NamedTuple):
    bins: IndexArray
    energy: RealArray
    """Shape (bins, delays): |A|² / (v_k · v_d), summed over the channels."""
    noise: float
    """The variance per sample."""
    bin_noise: RealArray
    """The same as each of the `bins` shows it."""


class CoherentCfar:
    @stage("CFAR")
    def __init__(self, model: EchoModel) -> None:
        self._grid = grid = model.grid
        cancelled, visible = model.cancelled, grid.delay_visible
        self._least_noise = cancelled.least_noise
        self.whole = float(cancelled.gain @ cancelled.gain)
        """The share of an echo that the rows' weights leave."""
        lobe, notch = np.abs(doppler_filter(model, np.array([cancelled.gain, cancelled.still]), grid.doppler_bins)) ** 2
        self.doppler_sidelobes = lobe / self.whole**2
        self._slow_share = np.maximum(self.whole - notch, 0)
        self._slow_weight = (self._slow_share > _HIDDEN_SHARE) / np.maximum(
            self._slow_share, _LEAST_SLOW_SHARE * self.whole
        )
        hidden = (np.abs(pulse_compression(model, cancelled.basis, len(grid.delays))) ** 2).sum(axis=(0, 1))
        fast_share = np.maximum(visible - hidden / grid.options.channels, _LEAST_FAST_SHARE * visible)
        self._fast_weight = (visible > _HIDDEN_SHARE) / np.maximum(fast_share, _HIDDEN_SHARE)
        self._fast_sum = grid.options.channels * float(fast_share.sum())
        self._bin_chance = 1 / math.sqrt(self._fast_sum * grid.delay_step / grid.axes.delay_cell)

    @stage("CFAR")
    def normalise(self, power_map: PowerMap) -> NormalisedMap:
        """Takes over the map's memory."""
        bins, energy = power_map
        weight, sums = self._slow_weight[bins], energy @ np.full(energy.shape[1], 1 / self._fast_sum, np.float32)
        bin_noise = sums * weight
        searched = np.sort(bin_noise[weight > 0])
        quiet = bin_noise <= searched[len(searched) // 2 :][:1].sum() * (1 + _QUIET_SIGMAS * self._bin_chance)
        noise = float(sums @ quiet) / (float(self._slow_share[bins] @ quiet) + 1e-9)
        energy *= self._fast_weight
        energy *= weight[:, None]
        return NormalisedMap(bins, energy, max(noise, self._least_noise), bin_noise)

    @stage("CFAR")
    def noise_at(self, left: NormalisedMap, echoes: Echoes) -> RealArray:
        """The variance at each echo. It is higher along a ridge in the map, such as a spur's or an unfitted body's."""
        grid, share = self._grid, self._slow_share[left.bins]
        if grid.rows == 1:
            return np.full(len(echoes), left.noise)
        along_bin = np.zeros(grid.doppler_bins)
        along_bin[left.bins] = left.bin_noise / (1 + _RIDGE_SIGMAS * self._bin_chance)
        chance = 1 / math.sqrt(grid.options.channels * len(left.bins) * grid.rows / grid.doppler_bins)
        along_delay = (
            share @ left.energy / (grid.options.channels * (share.sum() + 1e-9) * (1 + _RIDGE_SIGMAS * chance))
        )
        own_bin = along_bin.take(np.rint(echoes["doppler"] / grid.doppler_step).astype(np.intp), mode="wrap")
        own_delay = along_delay.take(np.rint(echoes["delay"] / grid.delay_step).astype(np.intp), mode="wrap")
        return np.maximum(np.maximum(own_bin, own_delay), left.noise)
