"""Picks the peaks of a map that are surely no sidelobes of higher ones.

A peak of energy E is taken if   E > margin · Σ_m E_m · W(ν − ν_m) · C(τ − τ_m)   over the peaks m taken before it.
W is the envelope of the rows' weights along Doppler. C is 1 beside a peak, and the code's highest sidelobe elsewhere.
"""

import math

import numpy as np

from gdss_radar.detection.coherent.cfar import ResidualMap
from gdss_radar.detection.coherent.echo_model import MOVER, Movers
from gdss_radar.detection.coherent.grid import Grid, cells_apart, signed_bin, wrapped
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.lanes import LANES, highest, load
from hardware.arrays import RealArray

# Less gives fewer rounds, and more false candidates for the fit to throw out.
_SIDELOBE_MARGIN = 3.0
_MAIN_LOBE_CELLS = 1.5
# What a peak between grid points shows of its energy, at worst.
_LEAST_ON_GRID = 0.55
_MOST_PEAKS_SEEN = 2048


@kernel
def pick_peaks(grid: Grid, seen: ResidualMap, sidelobes: RealArray, least: float, most: int, channels: int) -> Movers:
    """Up to `most` candidates of `least` energy, highest first. `sidelobes` are the weights' along Doppler."""
    peaks, size = _local_peaks(grid, seen, least), len(sidelobes)
    taken, count = zeros(min(most, len(peaks)), MOVER), 0
    for peak in range(len(peaks)):
        if count == len(taken):
            break
        doppler, delay, energy = peaks[peak, 0], peaks[peak, 1], peaks[peak, 2] / channels
        shadow = 0.0
        for higher in taken[:count]:
            beside = abs(cells_apart(delay - higher.delay, float(grid.cycle))) < _MAIN_LOBE_CELLS * grid.delay_cell
            # A peak lies up to half a step off the grid, where the nulls of the sidelobes are not.
            k = int(abs(doppler - higher.doppler) / grid.doppler_step + 0.5) % size
            envelope = max(sidelobes[k - 1], sidelobes[k], sidelobes[(k + 1) % size])
            shadow += higher.energy * envelope * (1.0 if beside else grid.range_sidelobe)
        if energy > _SIDELOBE_MARGIN * shadow:
            taken[count].doppler, taken[count].delay, taken[count].energy = doppler, wrapped(grid, delay), energy
            count += 1
    return taken[:count]


@kernel
def _local_peaks(grid: Grid, seen: ResidualMap, least: float) -> RealArray:
    """Shape (n, 3): Doppler, delay and height of each maximum between grid points, highest first. Both axes wrap."""
    rows, energy, size, delays = seen.rows, seen.energy, len(seen.doppler_noise), len(grid.delay_factors)
    peaks, count = empty((_MOST_PEAKS_SEEN + 1, 3), np.float64), 0
    for index in range(len(rows)):
        doppler, following = signed_bin(rows[index], size) * grid.doppler_step, (index + 1) % len(rows)
        row_least = least * (1 if abs(doppler) <= grid.max_doppler + grid.doppler_cell else grid.outside_factor)
        for first in range(0, delays, LANES):
            if highest(load(energy, (index, first))) <= _LEAST_ON_GRID * row_least:
                continue
            for column in range(first, min(first + LANES, delays)):
                value = energy[index, column]
                if value <= _LEAST_ON_GRID * row_least:
                    continue
                left, right = energy[index, (column - 1) % delays], energy[index, (column + 1) % delays]
                below = energy[index - 1, column] * ((rows[index] - rows[index - 1]) % size <= 1)
                above = energy[following, column] * ((rows[following] - rows[index]) % size <= 1)
                if max(max(left, right), max(below, above)) > value:
                    continue
                row_offset, row_gain = _vertex(below, value, above)
                column_offset, column_gain = _vertex(left, value, right)
                height = value * row_gain * column_gain
                if height > row_least * grid.delay_factors[column]:
                    place = _make_room(peaks, count, height)
                    peaks[place, 0] = doppler + row_offset * grid.doppler_step
                    peaks[place, 1], peaks[place, 2] = (column + column_offset) * grid.delay_step, height
                    count = min(count + 1, _MOST_PEAKS_SEEN)
    return peaks[:count]


@lean_kernel
def _make_room(peaks: RealArray, place: int, height: float) -> int:
    """Moves down those before `place` that are lower, and gives the place that is then free."""
    while place and peaks[place - 1, 2] < height:
        for field in range(3):
            peaks[place, field] = peaks[place - 1, field]
        place -= 1
    return place


@lean_kernel
def _vertex(before: float, peak: float, after: float) -> tuple[float, float]:
    """The offset of a parabola through three magnitudes, and how many times the middle energy its top is."""
    low, high = math.sqrt(before / peak), math.sqrt(after / peak)
    offset = (high - low) / max(4 - 2 * (low + high), 1e-9)
    top = 1 + offset * (high - low) / 4
    return offset, top * top
