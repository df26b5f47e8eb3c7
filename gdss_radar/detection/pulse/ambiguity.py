"""Two ways to the ambiguity map, on grids just fine enough to find an echo.

    A[ℓ, k] = Σ_j r[j] · s*[j − ℓ] · exp(−2πi·k·j)

The pulse s has unit energy, so |A|² is an echo's energy at its peak and the noise variance elsewhere. Each scan
writes the highest |A|² at each delay to `peak`, and gives the mean over Doppler, summed over delay.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.fft import Plan, fast_length, fft, fft_of_lanes, plan, unit_roots
from gdss_radar.numerics.lanes import (
    LANES,
    RowArray,
    conj,
    larger,
    load,
    power,
    sample,
    spread,
    store,
    store_in_turn,
    to_rows,
    total,
)
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, IndexArray, RealArray

POINTS_PER_CELL = 4 / 3
"""An echo between points shows with 0.6 of its energy along each axis. A finer grid costs its square in time."""
GROUP = 2 * LANES
"""Delays that a `WideMap` works out at once."""


class NarrowMap(NamedTuple):
    """An FFT along delay for each Doppler row: the cheaper way when rows are few."""

    forward: Plan
    inverse: Plan
    """The pulse fills only part of the band. The inverse FFT of that part alone gives the coarser grid."""
    filters: RowArray
    """Shape (Dopplers, inverse's rows): the spectrum of each row's echo over that part."""
    first_rows: IndexArray
    """Shape (Dopplers,): where that part starts in the PRI's spectrum."""


class WideMap(NamedTuple):
    """An FFT along Doppler for each delay, no longer than the pulse: the cheaper way for wide windows.

    Every other delay is half a Doppler bin higher. Such a staggered grid needs a quarter fewer cells.
    """

    pulses: ComplexArray
    """Shape (2, FFT size): s* for even and odd delays, shifted so that bin 0 is the lowest Doppler."""
    roots: ComplexArray
    bins: int
    """Those within the window."""
    stride: int
    """Samples from one pair of delays to the next."""
    first_sample: int
    """Where the first pair's stretch starts."""


def narrow_map(
    template: Template, width: int, dopplers: RealArray, points_per_cell: float
) -> tuple[NarrowMap, RealArray]:
    """The map of `width` samples, and its delays. Given more samples, it holds only for delays from zero on."""
    forward = plan(width + template.length)
    size = len(forward.roots)
    inverse = plan(size * points_per_cell / template.delay_cell)
    count = len(inverse.roots)
    from_centre = np.arange(count) - count // 2
    centres = LANES * np.rint((template.band_centre + dopplers) * size / LANES).astype(np.intp)
    bins = (centres[:, None] + from_centre) % size
    echoes = template.samples * np.exp(2j * np.pi * np.outer(dopplers, np.arange(template.length)))
    spectra = np.take_along_axis(np.fft.fft(echoes, size), bins, axis=1)
    spectra *= (-size / 2 <= from_centre) & (from_centre < size / 2)
    spectra *= np.exp(2j * np.pi * bins * template.length / size)
    filters = to_rows(spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) * math.sqrt(size)))
    return NarrowMap(forward, inverse, filters, bins[:, 0] // LANES), np.arange(count) * size / count - template.length


def wide_map(template: Template, width: int, max_doppler: float) -> tuple[WideMap, RealArray]:
    """The map of `width` samples, and its delays."""
    size = fast_length(1.1 * template.duration)
    stride = max(1, int(2 * template.delay_cell / POINTS_PER_CELL))
    bins = size if max_doppler >= 0.5 else min(size, math.ceil(2 * max_doppler * size) + 2)
    trimmed = round(template.centre - size / 2)
    pulses = template.placed(np.array([0, stride / 2]) - trimmed, size)[:, 0]
    lowest = (np.array([[-0.25], [0.25]]) - (bins - 1) / 2) / size
    pulses = pulses * np.exp(2j * np.pi * lowest * np.arange(size))
    pulses = (pulses / np.linalg.norm(pulses, axis=1, keepdims=True)).conj().astype(np.complex64, order="C")
    groups = math.ceil((width + template.length) / (stride * LANES))
    delays = np.arange(groups * GROUP) * stride / 2 - template.length
    return WideMap(pulses, unit_roots(size), bins, stride, trimmed - template.length), delays


@lean_kernel
def narrow_spectrum(grid: NarrowMap, data: RowArray, work: RowArray) -> int:
    """Gives the row of `work` at which it starts. `work` holds twice the rows of both transforms."""
    for row in range(len(grid.forward.twiddles)):
        store(work, row, load(data, row) if row < len(data) else spread(0j))
    return fft(work, grid.forward)


@lean_kernel
def scan_row(grid: NarrowMap, work: RowArray, spectrum: int, doppler: int, peak: RealArray, keep: bool) -> float:
    """One Doppler row of that `spectrum`. With `keep`, higher cells that `peak` holds stay."""
    size, count = len(grid.forward.twiddles), len(grid.inverse.twiddles)
    product, sums, source = work[2 * size :], spread(0.0), grid.first_rows[doppler]
    # Conjugated, so that a forward transform serves for the inverse.
    for row in range(count):
        store(product, row, conj(load(work, spectrum + source)) * load(grid.filters, (doppler, row)))
        source = source + 1 if source + 1 < size else 0
    result = fft(product, grid.inverse)
    for row in range(count):
        cells = power(load(product, result + row))
        store(peak, row * LANES, larger(cells, load(peak, row * LANES)) if keep else cells)
        sums += cells
    return total(sums) / len(grid.filters)


@lean_kernel
def scan_wide(grid: WideMap, data: RowArray, group: int, work: RowArray, lines: ComplexArray, peak: RealArray) -> float:
    """One `GROUP` of delays, a pair in each lane. `lines` has shape (stride, FFT size / stride + 17)."""
    size, stride = len(grid.roots), grid.stride
    # Line p holds every stride-th sample from the p-th on, so that 16 in a row belong to 16 pairs.
    for line in range(np.uintp(stride)):
        index = grid.first_sample + group * LANES * stride + np.intp(line)
        for column in range(np.uintp(lines.shape[1])):
            lines[line, column] = sample(data, index) if 0 <= index < LANES * len(data) else np.complex64(0)
            index += stride
    sums, even, odd = spread(0.0), spread(0.0), spread(0.0)
    for half in range(2):
        for line in range(stride):
            for column, row in enumerate(range(line, size, stride)):
                store(work, row, load(lines, (line, column)) * grid.pulses[half, np.uintp(row)])
        result = fft_of_lanes(work, grid.roots, size, 1, 0)
        even, odd = odd, spread(0.0)
        for row in range(result, result + grid.bins):
            cells = power(load(work, row))
            odd, sums = larger(odd, cells), sums + cells
    store_in_turn(peak, group * GROUP, even, odd)
    return total(sums) / grid.bins
