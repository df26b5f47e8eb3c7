"""How point movers look in a frame's rows.

    e[r, j] = g_r · b_r · exp(2πi·ν·(t_r + j)) · s(j − τ − w·u_r)

Row r has the gain g_r and the time t_r, which is u_r frames from the middle. b_r is what summing its PRIs loses, s is
the measured shape, and w is the range walk over a frame. A Taylor series in the walk makes e a short sum of products:

    e[r, j] = Σ_n wⁿ/n! · slow_n[r] · fast_n[j]
    slow_n = g · b · exp(2πi·ν·t) · uⁿ,      fast_n = ∂ⁿs/∂τⁿ · exp(2πi·ν·j)
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from gdss_radar.detection.coherent.grid import Grid
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.framing.presummed import Presummed
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.lanes import LANES, ROW, conj, from_rows, load, spread, store, times_i, total
from gdss_radar.numerics.matrices import Matrix, blocks_of, new_matrix, pack
from gdss_radar.numerics.matrix_fft import fourier
from gdss_radar.numerics.references import by_reference
from gdss_radar.numerics.tones import places_of, tone
from hardware.arrays import ComplexArray, IndexArray, RealArray

# The series ends where what it leaves out has this share of the noise variance. Each term costs half an echo.
_WALK_ERROR = 0.3
_MOST_TERMS = 24
MOST_WALK_CELLS = 6.0
"""Beyond this, so many terms are no echo at all, and far larger than one."""

MOVER = np.dtype(
    [
        ("delay", float),
        ("doppler", float),
        ("amplitude", complex, 2),  # In each channel. Its square is the echo's energy in a whole frame.
        ("energy", float),  # The mean of those energies, or a guess before the first fit.
        ("significance", float),  # The energy that it explains and no other can, summed over the channels.
        ("visible", float),  # The share of it that the cancellation has left.
        ("delay_variance", float),  # Per unit of noise variance, as are the next two: the Cramér–Rao bound.
        ("doppler_variance", float),
        ("amplitude_variance", float),
        ("first_term", np.intp),  # Where its terms begin, among those that it was last fitted with.
    ]
)
Movers = NDArray[Any]


class MoverModel(NamedTuple):
    """For one frame."""

    grid: Grid
    cancelled: Cancelled
    shape_spectrum: ComplexArray
    time: RealArray
    spread: RealArray
    """As in `Presummed`."""


def model_of(search: CoherentSearch, rows: Presummed, cancelled: Cancelled) -> MoverModel:
    return MoverModel(search.grid, cancelled, search.spectrum(rows.shape), rows.time, rows.spread)


def whole_echoes(model: MoverModel, movers: Movers, noise: float) -> ComplexArray:
    """Shape (channels, rows, width and up to a whole block): their sum before any cancellation."""
    first, weight, slow, fast = whole_factors(model, movers, noise)
    amplitude = np.repeat(movers["amplitude"][:, : len(model.cancelled.samples)], np.diff(first), axis=0).T
    return (from_rows(slow).T[: model.grid.rows] * (amplitude * weight)[:, None]).astype(np.complex64) @ from_rows(fast)


@kernel
def whole_factors(given: MoverModel, movers: Movers, noise: float) -> tuple[IndexArray, RealArray, Matrix, Matrix]:
    """The `walk_series`, and the slow and the fast factors with nothing cancelled."""
    model = by_reference(given)
    first, weight = walk_series(model.grid, movers, noise)
    slow = slow_factors(model, movers, first, zeros(len(model.cancelled.still), np.float32))
    return first, weight, slow, fast_factors(model, movers, first)


@lean_kernel
def walk_cells(grid: Grid, doppler: float) -> float:
    return doppler * grid.delay_rate_per_doppler / (grid.delay_cell * grid.doppler_cell)


@kernel
def walk_series(grid: Grid, movers: Movers, noise: float) -> tuple[IndexArray, RealArray]:
    """Each mover's first term (K + 1,), and wⁿ/n! of every term. There are at least two, for the slopes."""
    first, weight = zeros(len(movers) + 1, np.intp), empty(_MOST_TERMS * len(movers), np.float64)
    for index in range(len(movers)):
        term, walk = first[index], walk_cells(grid, movers[index].doppler)
        weight[term] = edge = 1.0
        for order in range(1, _MOST_TERMS):
            following = weight[term] * walk / order
            # At the band's edge a derivative multiplies by π, and at the frame's end uⁿ is 2⁻ⁿ.
            edge *= math.pi / 2
            rms = following * edge / (2 * order + 1)
            if order > 1 and movers[index].energy * rms * rms < _WALK_ERROR * noise:
                break
            term += 1
            weight[term] = following
        first[index + 1] = term + 1
    return first, weight[: first[-1]]


@kernel
def slow_factors(model: MoverModel, movers: Movers, first: IndexArray, still: RealArray) -> Matrix:
    """One for each term, without its part along `still`."""
    grid, gain = model.grid, model.cancelled.gain
    time = places_of(model.time, 1 - grid.band_centre * grid.delay_rate_per_doppler)
    frames, variance = zeros(len(gain), np.float32), zeros(len(gain), np.float32)
    for row in range(grid.rows):
        frames[row], variance[row] = model.time[row] * grid.doppler_cell, model.spread[row]
    slow, whole = empty((first[-1], blocks_of(grid.rows)), ROW), empty(blocks_of(grid.rows), ROW)
    for index in range(len(movers)):
        doppler = movers[index].doppler
        for block in range(len(whole)):
            # b: the series of a sinc with the row's spread.
            x = load(variance, block * LANES) * (4 * math.pi * math.pi * doppler * doppler)
            kept = 1 - 0.5 * x * (1 - 0.15 * x * (1 - x * (1 / 14)))
            store(whole, block, tone(doppler, time, block) * (load(gain, block * LANES) * kept))
        for term in range(first[index], first[index + 1]):
            sums = spread(0j)
            for block in range(len(whole)):
                sums += load(whole, block) * load(still, block * LANES)
            mean = total(sums)
            for block in range(len(whole)):
                store(slow, (term, block), load(whole, block) - load(still, block * LANES) * mean)
                store(whole, block, load(whole, block) * load(frames, block * LANES))
    return slow


@kernel
def fast_factors(model: MoverModel, movers: Movers, first: IndexArray) -> Matrix:
    """One for each term."""
    grid, shape = model.grid, new_matrix(1, model.grid.cycle)[0]
    pack(model.shape_spectrum, shape)
    # The forward transform of the conjugate is the inverse's conjugate.
    spectra = empty((first[-1], len(shape)), ROW)
    for index in range(len(movers)):
        for block in range(len(shape)):
            x = tone(movers[index].delay, grid.frequency, block) * conj(load(shape, block)) * (1 / grid.cycle)
            frequency = load(grid.frequency.offsets, block * LANES) + grid.frequency.starts[block]
            for term in range(first[index], first[index + 1]):
                store(spectra, (term, block), x)
                x = times_i(x) * (frequency * (2 * math.pi * grid.delay_cell))
    shapes = fourier(spectra, grid.transforms.cycle_roots, grid.transforms.work)
    fast = empty((len(shapes), blocks_of(len(grid.looked_at))), ROW)
    for index in range(len(movers)):
        for block in range(fast.shape[1]):
            turning = tone(movers[index].doppler, grid.fast_time, block) * load(grid.looked_at, block * LANES)
            for term in range(first[index], first[index + 1]):
                store(fast, (term, block), conj(load(shapes, (term, block))) * turning)
    return fast
