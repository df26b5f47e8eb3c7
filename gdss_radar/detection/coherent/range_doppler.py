"""The range–Doppler map of a frame before anything is fitted, made only for the Doppler rows that are asked for.

    A[k, d] = Σ_r Σ_j g_r · y[r, j] · exp(−2πi·ν_k·t_r) · s*[j − τ_d]

Noise gives |A|² = σ² · v_k · v_d, where v is the share of an echo that the weights, the window and the cancellation
leave along each axis. So |A|² / (v_k · v_d) is the energy that an echo in that cell would explain.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.echo_model import MoverModel
from gdss_radar.detection.coherent.grid import visible_at
from gdss_radar.detection.coherent.transforms import doppler_transform, matched
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, load, power, store
from gdss_radar.numerics.matrices import blocks_of, copy_vector, energy_of, new_matrix
from gdss_radar.numerics.matrix_fft import fourier
from hardware.arrays import BoolArray, RealArray

# Where less of an echo than this is left, its place on the grid says too little about it to divide by the share.
_LEAST_SLOW_SHARE = 0.1
_LEAST_FAST_SHARE = 0.05
_HIDDEN_SHARE = 1e-3  # With less, a cell is not searched.


class Shares(NamedTuple):
    whole: float
    """The share of an echo that the rows' weights leave."""
    doppler_sidelobes: RealArray
    slow: RealArray
    """v_k."""
    slow_weight: RealArray
    """1 / v_k, within limits."""
    fast_weight: RealArray
    """1 / v_d, within limits, and with zeros up to a whole block."""
    fast_sum: float
    """Σ v_d over the delays and the channels."""


class FirstMap(NamedTuple):
    spectrum: RowArray
    """Shape (channels, Dopplers, blocks): the samples after the transform along slow time."""
    power: RealArray
    """Shape (Dopplers,): its energy in each row."""
    mapped: BoolArray
    """Shape (Dopplers,): the rows of `cells` that are filled."""
    cells: RowArray
    """Shape (channels, Dopplers, blocks of delays): A."""


@kernel
def shares_of(model: MoverModel) -> Shares:
    grid, cancelled, plan = model.grid, model.cancelled, model.grid.transforms
    channels, size, delays = len(cancelled.samples), len(plan.doppler_roots), len(plan.delay_roots)
    weights = new_matrix(2, grid.rows)
    for block in range(weights.shape[1]):
        gain = load(cancelled.gain, block * LANES)
        store(weights, (0, block), gain * gain)
        store(weights, (1, block), gain * load(cancelled.still, block * LANES))
    spectra = fourier(weights, plan.doppler_roots, plan.work)
    sidelobes, slow, slow_weight = _floats(size), _floats(size), _floats(size)
    for block in range(spectra.shape[1]):
        store(sidelobes, block * LANES, power(load(spectra, (0, block))))
        store(slow, block * LANES, power(load(spectra, (1, block))))
    whole = float(np.sqrt(sidelobes[0]))
    for k in range(size):
        sidelobes[k] /= whole * whole
        slow[k] = max(whole - slow[k], 0)
        slow_weight[k] = (slow[k] > _HIDDEN_SHARE) / max(slow[k], _LEAST_SLOW_SHARE * whole)

    hidden, fast_weight, fast_sum = _floats(delays), _floats(delays), 0.0
    for channel in range(channels):
        profiles = matched(plan, model.shape_spectrum, cancelled.basis[channel])
        for row in range(len(profiles)):
            for block in range(profiles.shape[1]):
                store(hidden, block * LANES, load(hidden, block * LANES) + power(load(profiles, (row, block))))
    for delay in range(delays):
        visible = visible_at(grid, delay * grid.delay_step)
        share = max(visible - hidden[delay] / channels, _LEAST_FAST_SHARE * visible)
        fast_weight[delay] = (visible > _HIDDEN_SHARE) / max(share, _HIDDEN_SHARE)
        fast_sum += channels * share
    return Shares(whole, sidelobes[:size], slow[:size], slow_weight[:size], fast_weight, fast_sum)


@kernel
def _floats(count: int) -> RealArray:
    return zeros(blocks_of(count) * LANES, np.float32)


@kernel
def new_first_map(model: MoverModel) -> FirstMap:
    """With no row mapped yet."""
    samples, plan = model.cancelled.samples, model.grid.transforms
    size = len(plan.doppler_roots)
    spectrum, row_power = empty((len(samples), size, samples.shape[2]), ROW), zeros(size, np.float32)
    for channel in range(len(samples)):
        doppler_transform(plan, samples[channel], model.cancelled.gain, spectrum[channel])
        for k in range(size):
            row_power[k] += energy_of(spectrum[channel, k])
    cells = empty((len(samples), size, blocks_of(len(plan.delay_roots))), ROW)
    return FirstMap(spectrum, row_power, zeros(size, np.bool_), cells)


@kernel
def map_rows(model: MoverModel, first: FirstMap, wanted: BoolArray) -> None:
    rows, count = empty(len(wanted), np.intp), 0
    for k in range(len(wanted)):
        rows[count] = k
        count += wanted[k] and not first.mapped[k]
        first.mapped[k] |= wanted[k]
    group = empty((LANES, first.spectrum.shape[2]), ROW)
    for channel in range(len(first.spectrum)):
        for start in range(0, count, LANES):
            some = rows[start : min(start + LANES, count)]
            for index in range(len(some)):
                copy_vector(first.spectrum[channel, some[index]], group[index])
            profiles = matched(model.grid.transforms, model.shape_spectrum, group[: len(some)])
            for index in range(len(some)):
                copy_vector(profiles[index], first.cells[channel, some[index]])
