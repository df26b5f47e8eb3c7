"""Takes what stands still out of a frame's rows.

    y ← (1 − g·gᵀ/|g|²) · y · (1 − Bᴴ·B)

g (rows,) holds the roots of the rows' weights, so the left factor removes the weighted mean along slow time. The
orthonormal rows of B span what the radio's own faults move about in fast time: DC, and the static scene times slowly
changing gains. Echoes are fitted through the same two factors, so neither biases them.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.grid import Grid
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.framing.presummed import Presummed
from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, load, power, sample, store
from gdss_radar.numerics.matrices import (
    Matrix,
    Vector,
    add_multiple,
    blocks_of,
    copy_vector,
    energy_of,
    inner_products,
    new_matrix,
    pack,
    set_sample,
)
from gdss_radar.numerics.matrix_fft import fourier
from gdss_radar.numerics.projections import extend_basis
from gdss_radar.numerics.ranks import ranked
from gdss_radar.numerics.references import by_reference
from hardware.arrays import ComplexArray, RealArray

# Phase noise bends the leakage within a pulse. Each order that is cancelled takes a little from every echo, so only
# those are that carry this many times the noise.
_BEND_ORDERS = 4
_BEND_OVER_NOISE = 3.0
_NOISE_COLUMNS = 8
# Single precision leaves this share of the static scene's energy in each cell.
_ROUNDING_SHARE = 1e-12
# The model of an echo is no better than this share of its energy.
_MODEL_FLOOR = 1e-8


class Cancelled(NamedTuple):
    samples: RowArray
    """Shape (channels, rows, blocks)."""
    gain: RealArray
    """g, with zeros up to a whole block. It is scaled so that a frame that has lost nothing has |g| = 1."""
    still: RealArray
    """Likewise: the unit vector that was removed along slow time, or zeros."""
    basis: RowArray
    """Shape (channels, m, blocks): B."""
    static: Matrix
    """Shape (channels, blocks): what was removed along slow time, per unit of `still`."""
    least_noise: float
    """No variance under this can be believed."""


def cancel_static(search: CoherentSearch, rows: Presummed, keep_still: bool = False) -> Cancelled:
    """With `keep_still`, the left factor is left out."""
    gain = np.zeros(len(rows.weight) + -len(rows.weight) % LANES, np.float32)
    gain[: len(rows.weight)] = np.sqrt(rows.weight / search.options.pulses)
    still = gain * (0.0 if keep_still else 1 / math.sqrt(gain @ gain))
    bends = 0 if rows.leakage is None else _BEND_ORDERS + 1
    samples, basis, static, least_noise = _cancel(
        search.grid, np.ascontiguousarray(rows.samples), still, search.pulse_time, bends
    )
    return Cancelled(samples, gain, still, basis, static, least_noise)


@kernel
def _cancel(
    given: Grid, samples: ComplexArray, still: RealArray, time: RealArray, bends: int
) -> tuple[RowArray, RowArray, Matrix, float]:
    grid = by_reference(given)
    channels, rows, width = samples.shape
    left, static = empty((channels, rows, blocks_of(width)), ROW), new_matrix(channels, width)
    kept, least_noise = min(2, 1 + bends), 1e-30
    basis = empty((channels, 0, blocks_of(width)), ROW)
    for channel in range(channels):
        _remove_still(samples[channel], still, grid.looked_at, left[channel], static[channel])
        faults = _fault_basis(static[channel], grid.looked_at, time, bends if channel == 0 else kept - 1)
        along = inner_products(left[channel], faults, False)
        if channel == 0:
            kept += _noisy_orders(grid, along, left[0]) if bends else 0
            basis = empty((channels, kept, blocks_of(width)), ROW)
        for order in range(kept):
            copy_vector(faults[order], basis[channel, order])
            for row in range(rows):
                add_multiple(left[channel, row], -along[row, order], faults[order])
        least_noise += _ROUNDING_SHARE * energy_of(static[channel]) / rows
        for row in range(rows):
            least_noise += _MODEL_FLOOR * energy_of(left[channel, row])
    return left, basis, static, least_noise


@lean_kernel
def _remove_still(samples: ComplexArray, still: RealArray, looked_at: RealArray, left: Matrix, static: Vector) -> None:
    for row in range(len(samples)):
        pack(samples[row], left[row])
        for block in range(len(static)):
            x = load(left, (row, block)) * load(looked_at, block * LANES)
            store(left, (row, block), x)
            store(static, block, load(static, block) + x * still[row])
    for row in range(len(samples)):
        add_multiple(left[row], -still[row], static)


@kernel
def _fault_basis(static: Vector, looked_at: RealArray, time: RealArray, bends: int) -> Matrix:
    """DC, then the static scene times 1, t, t², …, made orthonormal: 1 + `bends` vectors."""
    basis = new_matrix(1 + bends, len(looked_at))
    for order in range(1 + bends):
        for block in range(len(static)):
            if order == 0:
                store(basis, (0, block), load(looked_at, block * LANES))
            elif order == 1:
                store(basis, (1, block), load(static, block))
            else:
                store(basis, (order, block), load(basis, (order - 1, block)) * load(time, block * LANES))
        extend_basis(basis, order, 0.0)
    return basis


@kernel
def _noisy_orders(grid: Grid, along: ComplexArray, left: Matrix) -> int:
    """How many bends to cancel, of those in `along` (rows, 2 + bends).

    Medians along Doppler see phase noise, and no movers. Some columns of `left` show the noise in the same way.
    """
    plan, count = grid.transforms, grid.width - grid.first_sample
    series = new_matrix(_BEND_ORDERS + _NOISE_COLUMNS, len(left))
    for row in range(len(left)):
        for order in range(_BEND_ORDERS):
            set_sample(series[order], row, along[row, 2 + order])
        for column in range(_NOISE_COLUMNS):
            index = min(grid.first_sample + (2 * column + 1) * count // (2 * _NOISE_COLUMNS), grid.width - 1)
            set_sample(series[_BEND_ORDERS + column], row, sample(left[row], index))
    spectra, size = fourier(series, plan.doppler_roots, plan.work), len(plan.doppler_roots)
    levels, powers = empty(len(series), np.float32), empty(spectra.shape[1] * LANES, np.float32)
    for index in range(len(series)):
        for block in range(spectra.shape[1]):
            store(powers, block * LANES, power(load(spectra, (index, block))))
        levels[index] = ranked(powers[:size], size // 2)
    noise, orders = ranked(levels[_BEND_ORDERS:], _NOISE_COLUMNS // 2), _BEND_ORDERS
    while orders and levels[orders - 1] <= _BEND_OVER_NOISE * noise:
        orders -= 1
    return orders
