"""Picks the peaks of a map that are surely no sidelobes of higher ones.

A peak of energy E is taken if   E > margin · Σ_m E_m · W(ν − ν_m) · C(τ − τ_m)   over the peaks m taken before it.
W is the envelope of the rows' weights along Doppler. C is 1 beside a peak, and the code's highest sidelobe elsewhere.
"""

import numpy as np

from gdss_radar.detection.coherent.cfar import NormalisedMap
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.fitting.echoes import ECHO, Echoes, shorter_way
from gdss_radar.numerics.grids import vertex
from gdss_radar.numerics.kernels import kernel
from gdss_radar.profiling import stage
from hardware.arrays import IndexArray, RealArray

# Less gives fewer rounds, and more false candidates for the fit to throw out.
_SIDELOBE_MARGIN = 3.0
_MAIN_LOBE_CELLS = 1.5
# What a peak between grid points shows of its energy, at worst.
_LEAST_ON_GRID = 0.55


@stage("peak picking")
def pick_peaks(grid: CoherentGrid, left: NormalisedMap, sidelobes: RealArray, least: float, most: int) -> Echoes:
    """Up to `most` candidates of `least` energy, highest first. `sidelobes` are the weights' along Doppler."""
    doppler, delay, height = local_maxima(grid, left, least)
    beside, cycle = _MAIN_LOBE_CELLS * grid.axes.delay_cell, grid.axes.delay_period
    taken = _unshadowed(height, doppler / grid.doppler_step, delay, sidelobes, grid.range_sidelobe, beside, cycle, most)
    echoes = np.zeros(len(taken), ECHO)
    echoes["doppler"], echoes["delay"] = doppler[taken], grid.wrapped(delay[taken])
    echoes["energy"] = height[taken] / grid.options.channels
    return echoes


def local_maxima(grid: CoherentGrid, left: NormalisedMap, least: float) -> tuple[RealArray, ...]:
    """The Doppler shift, delay and height of each between grid points, highest first. Both axes wrap."""
    outside = np.abs(doppler := grid.dopplers[left.bins]) > grid.max_doppler + grid.axes.doppler_cell
    lowest = least * np.where(outside, grid.window.outside_factor, 1.0)
    found = np.empty((left.energy.size // 2 + 1, 3))
    steps = grid.doppler_step, grid.delay_step
    count = _maxima(left.energy, left.bins, grid.doppler_bins, doppler, *steps, lowest, grid.delay_factors, found)
    return tuple(found[:count].T.take(found[:count, 2].argsort()[::-1], axis=1))


@kernel
def _maxima(
    energy: RealArray,
    bins: IndexArray,
    size: int,
    doppler: RealArray,
    doppler_step: float,
    delay_step: float,
    row_least: RealArray,
    column_factor: RealArray,
    found: RealArray,
) -> int:
    """Fills `found` (n, 3) with those higher than their row's least times their column's factor, and gives n."""
    (rows, columns), count = energy.shape, 0
    for row in range(rows):
        following, lowest, passing = (row + 1) % rows, np.float32(_LEAST_ON_GRID * row_least[row]), 0
        has_under, has_over = (bins[row] - bins[row - 1]) % size <= 1, (bins[following] - bins[row]) % size <= 1
        for column in range(columns):
            passing += energy[row, column] > lowest
        for column in range(columns if passing else 0):
            value = energy[row, column]
            if value > lowest:
                under, over = energy[row - 1, column] * has_under, energy[following, column] * has_over
                before, after = energy[row, column - 1], energy[row, column + 1 - columns]
                if (value > before) & (value >= after) & (value >= under) & (value >= over):
                    (across, top), (along, crest) = vertex(under, value, over), vertex(before, value, after)
                    found[count, 0], found[count, 1] = (
                        doppler[row] + across * doppler_step,
                        (column + along) * delay_step,
                    )
                    found[count, 2] = top / value * crest
                    count += found[count, 2] > row_least[row] * column_factor[column]
    return count


@kernel
def _unshadowed(
    height: RealArray,
    place: RealArray,
    delay: RealArray,
    sidelobes: RealArray,
    range_sidelobe: float,
    beside: float,
    cycle: float,
    most: int,
) -> IndexArray:
    """`place` is in Doppler bins."""
    taken, count, size = np.empty(len(height), np.intp), 0, len(sidelobes)
    for peak in range(len(height)):
        shadow = 0.0
        for higher in taken[:count]:
            # A peak lies up to half a step off the grid, where the nulls of the sidelobes are not.
            k = int(abs(place[peak] - place[higher]) + 0.5) % size
            envelope = max(max(sidelobes[k - 1], sidelobes[k]), sidelobes[k + 1 - size])
            in_line = abs(shorter_way(delay[peak] - delay[higher], cycle)) < beside
            shadow += height[higher] * envelope * (1.0 if in_line else range_sidelobe)
            if _SIDELOBE_MARGIN * shadow >= height[peak]:
                break
        taken[count] = peak
        count += height[peak] > _SIDELOBE_MARGIN * shadow and count < most
    return taken[:count]
