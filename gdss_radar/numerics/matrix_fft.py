"""Fourier transforms of a matrix's vectors: sixteen of them are turned into lanes, transformed, and turned back."""

from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.fft import fft_of_lanes
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, aligned_zeros, load, store, transpose
from gdss_radar.numerics.matrices import Matrix, blocks_of
from hardware.arrays import ComplexArray


def work_rows(longest: int) -> RowArray:
    """Room for a transform, for its last block to overrun, and for a block that is being turned."""
    return aligned_zeros(2 * longest + 2 * LANES)


@lean_kernel
def _turn(work: RowArray, source: int, target: int) -> None:
    transpose(work, source, target, 1)


@lean_kernel
def to_lanes(vectors: Matrix, size: int, work: RowArray) -> None:
    """Sample j of the first 16 vectors goes to row j of `work`, and zeros follow up to row `size`."""
    tile = len(work) - LANES
    for block in range(vectors.shape[1]):
        for lane in range(LANES):
            store(work, tile + lane, load(vectors, (min(lane, len(vectors) - 1), block)))
        _turn(work, tile, block * LANES)
    for row in range(vectors.shape[1] * LANES, size):
        store(work, row, 0.0)


@lean_kernel
def from_lanes(work: RowArray, first: int, size: int, vectors: Matrix) -> None:
    """The reverse, for `size` rows from `first` on, or as many as the vectors hold."""
    tile = len(work) - LANES
    for row in range(size, vectors.shape[1] * LANES):
        store(work, first + row, 0.0)
    for block in range(vectors.shape[1]):
        _turn(work, first + block * LANES, tile)
        for lane in range(min(LANES, len(vectors))):
            store(vectors, (lane, block), load(work, tile + lane))


@kernel
def fourier(vectors: Matrix, roots: ComplexArray, work: RowArray) -> Matrix:
    """Each vector's transform of `len(roots)` points, which it must not be longer than."""
    spectra = empty((len(vectors), blocks_of(len(roots))), ROW)
    for first in range(0, len(vectors), LANES):
        to_lanes(vectors[first:], len(roots), work)
        from_lanes(work, fft_of_lanes(work, roots, len(roots), 1, 0), len(roots), spectra[first:])
    return spectra
