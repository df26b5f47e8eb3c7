"""The map of what the fit has left of a frame, and the noise that it shows.

The fit is Σ_q c_q[r] · Q_q[j] in the span, and the map is linear. With C_q the transform of c_q along slow time, and
M_q that of Q_q along fast time, no transform of the whole frame is needed again:

    A_left[k, d] = A[k, d] − Σ_q C_q[k] · M_q[d]
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.echo_model import MoverModel
from gdss_radar.detection.coherent.grid import signed_bin
from gdss_radar.detection.coherent.range_doppler import FirstMap, Shares, map_rows
from gdss_radar.detection.coherent.range_subspace import Span
from gdss_radar.detection.coherent.transforms import matched
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, load, power, sample, spread, store, total
from gdss_radar.numerics.matrices import add_product, blocks_of, copy_vector
from gdss_radar.numerics.matrix_fft import fourier
from gdss_radar.numerics.ranks import ranked
from hardware.arrays import BoolArray, IndexArray, RealArray

# Doppler rows on each side of zero in which the noise is measured, however narrow the window is.
_FEWEST_ROWS_ASIDE = 32
# A row beyond the window is mapped only if it stands this many deviations over the noise, and has this share
# of the loudest row: until then, the sidelobes of an echo there are not what hides anything.
_LOUD_SIGMAS = 6.0
_LOUD_SHARE = 0.01
_ROWS_BESIDE_A_PEAK = 3
# Presummed this many deviations over the median hold echoes, and are left out of the noise.
_QUIET_SIGMAS = 4.0


class ResidualMap(NamedTuple):
    rows: IndexArray
    """The Doppler rows that are mapped, rising."""
    energy: RealArray
    """Shape (rows, delays and up to a whole block), summed over the channels."""
    noise: float
    """The variance per sample."""
    doppler_noise: RealArray
    """The same as each Doppler row shows it, less what chance adds. Zero in those that are not mapped."""
    delay_noise: RealArray
    """Likewise for each delay."""


@kernel
def residual_map(model: MoverModel, shares: Shares, first: FirstMap, span: Span, fitted: RowArray) -> ResidualMap:
    """`fitted` (channels, rank, blocks of rows) is c."""
    plan, size = model.grid.transforms, len(first.power)
    transformed, row_power = _doppler_spectra(model, first, span, fitted)
    map_rows(model, first, _wanted_rows(model, row_power))
    rows, count = empty(size, np.intp), 0
    for k in range(size):
        rows[count] = k
        count += first.mapped[k]
    energy = zeros((count, len(shares.fast_weight)), np.float32)
    cells, weights = empty((2, first.cells.shape[2]), ROW), empty((2, fitted.shape[1]), np.complex64)
    for channel in range(len(fitted)):
        profiles = matched(plan, model.shape_spectrum, span.vectors[channel])
        for start in range(0, count, 2):
            pair = cells[: min(2, count - start)]
            for index in range(len(pair)):
                copy_vector(first.cells[channel, rows[start + index]], pair[index])
                for q in range(len(profiles)):
                    weights[index, q] = -sample(transformed[channel, q], rows[start + index])
            add_product(pair, weights, profiles)
            for index in range(len(pair)):
                for block in range(pair.shape[1]):
                    cell = start + index, block * LANES
                    store(energy, cell, load(energy, cell) + power(load(pair, (index, block))))
    return _weighed(model, shares, rows[:count], energy)


@kernel
def _doppler_spectra(model: MoverModel, first: FirstMap, span: Span, fitted: RowArray) -> tuple[RowArray, RealArray]:
    """C, and the residual's energy in every Doppler row. As Q is orthonormal, only its own series' part changes."""
    plan, gain, size = model.grid.transforms, model.cancelled.gain, len(first.power)
    channels, rank, blocks = fitted.shape
    transformed, row_power = empty((channels, rank, blocks_of(size)), ROW), zeros(blocks_of(size) * LANES, np.float32)
    weighted = empty((2 * rank, blocks), ROW)
    for channel in range(channels):
        for q in range(rank):
            for block in range(blocks):
                store(weighted, (q, block), load(fitted, (channel, q, block)) * load(gain, block * LANES))
                store(weighted, (rank + q, block), load(span.series, (channel, q, block)) * load(gain, block * LANES))
        spectra = fourier(weighted, plan.doppler_roots, plan.work)
        for q in range(rank):
            copy_vector(spectra[q], transformed[channel, q])
            for block in range(spectra.shape[1]):
                whole = load(spectra, (rank + q, block))
                change = power(whole - load(spectra, (q, block))) - power(whole)
                store(row_power, block * LANES, load(row_power, block * LANES) + change)
    for k in range(size):
        row_power[k] += first.power[k]
    return transformed, row_power[:size]


@kernel
def _wanted_rows(model: MoverModel, row_power: RealArray) -> BoolArray:
    """Those of the window, and those around any loud one beyond it."""
    grid, size = model.grid, len(row_power)
    aside = max(_FEWEST_ROWS_ASIDE, math.ceil(grid.max_doppler / grid.doppler_step) + _ROWS_BESIDE_A_PEAK)
    usual, loudest = ranked(row_power.copy(), size // 2), 0.0
    for k in range(size):
        loudest = max(loudest, row_power[k])
    values = (grid.width - grid.first_sample) * len(model.cancelled.samples)
    loud = usual + max(_LOUD_SIGMAS * usual / math.sqrt(values), _LOUD_SHARE * (loudest - usual))
    wanted = zeros(size, np.bool_)
    for k in range(size):
        from_zero = abs(signed_bin(k, size))
        wanted[k] |= from_zero <= aside
        if from_zero >= aside and row_power[k] > loud:
            for beside in range(k - _ROWS_BESIDE_A_PEAK, k + _ROWS_BESIDE_A_PEAK + 1):
                wanted[beside % size] = True
    return wanted


@kernel
def _weighed(model: MoverModel, shares: Shares, rows: IndexArray, energy: RealArray) -> ResidualMap:
    """Divides |A|² by both shares in place, and measures the noise."""
    grid, channels, size = model.grid, len(model.cancelled.samples), len(shares.slow)
    doppler_noise, delay_noise = zeros(size, np.float64), zeros(energy.shape[1], np.float32)
    sums, searched, count, slow_sum = empty(len(rows), np.float64), zeros(len(rows), np.float32), 0, 1e-9
    for index, k in enumerate(rows):
        row_sums = spread(0.0)
        for first in range(0, energy.shape[1], LANES):
            cells, weight = load(energy, (index, first)), load(shares.fast_weight, first)
            row_sums += cells
            store(delay_noise, first, load(delay_noise, first) + cells * weight)
            store(energy, (index, first), cells * weight * shares.slow_weight[k])
        sums[index] = total(row_sums) / shares.fast_sum
        searched[count] = doppler_noise[k] = sums[index] * shares.slow_weight[k]
        count += shares.slow_weight[k] > 0
        slow_sum += shares.slow[k]

    doppler_chance = 1 / math.sqrt(shares.fast_sum * grid.delay_step / grid.delay_cell)
    delay_chance = 1 / math.sqrt(channels * len(rows) * grid.rows / size)
    quiet = ranked(searched[: max(count, 1)], count // 2) * (1 + _QUIET_SIGMAS * doppler_chance)
    quiet_energy, quiet_share = 0.0, 1e-9
    for index, k in enumerate(rows):
        if doppler_noise[k] <= quiet:
            quiet_energy, quiet_share = quiet_energy + sums[index], quiet_share + shares.slow[k]
        doppler_noise[k] /= 1 + 3 * doppler_chance
    for delay in range(len(delay_noise)):
        delay_noise[delay] /= channels * slow_sum * (1 + 3 * delay_chance)
    noise = max(quiet_energy / quiet_share, model.cancelled.least_noise)
    return ResidualMap(rows, energy, noise, doppler_noise, delay_noise)
