"""Decides which of a frame's fitted movers are echoes, and which only mend the model of a stronger one."""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.cfar import ResidualMap
from gdss_radar.detection.coherent.clean import Explained
from gdss_radar.detection.coherent.echo_model import Movers
from gdss_radar.detection.coherent.grid import Grid, cells_apart, visible_at
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.fitting.bar import Bar, height
from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.references import by_reference
from hardware.arrays import BoolArray, RealArray

# Two echoes nearer than this are one. Within the next two, in delay and Doppler, a faint one is residue.
_UNRESOLVED_CELLS = 0.6
_NEAR_DELAY_CELLS, _NEAR_DOPPLER_CELLS = 2.0, 1.5
# How far apart two fits of one delay, or of one Doppler shift, may be: these cells and deviations.
_SAME_DELAY_CELLS, _SAME_DOPPLER_CELLS, _SAME_SIGMAS = 0.5, 0.05, 3.5
# How far acceleration smears an echo along Doppler. More hides slow limbs and neighbours. A limb also jerks, so its
# smear goes on beyond this, and falls with the square of the distance.
_ACCELERATION_CELLS = 4.0


class _Limits(NamedTuple):
    bar: Bar
    least_visible: float
    channels: int
    filter_share: float
    """Filters smear an echo along delay by up to this share of it, and over so many cells."""
    filter_cells: float
    smear_share: float
    """Acceleration does so along Doppler."""
    pulse_samples: int


def believe(search: CoherentSearch, found: Explained, bar: Bar, shape_change: float) -> tuple[BoolArray, RealArray]:
    """Whether each mover is an echo that reaches the `bar`, and the noise variance at it."""
    options, ripple = search.options, search.options.filter_ripple
    limits = _Limits(
        bar,
        0.9 * MIN_VISIBLE * found.whole,
        options.channels,
        float(max(ripple, shape_change)) ** 2,
        options.filter_span / search.grid.delay_cell,
        float(ripple) ** 2,
        search.template.duration,
    )
    return _believe(search.grid, found.movers, found.seen, limits)


@kernel
def _believe(given: Grid, movers: Movers, seen: ResidualMap, limits: _Limits) -> tuple[BoolArray, RealArray]:
    grid, count = by_reference(given), len(movers)
    believed, noise = empty(count, np.bool_), empty(count, np.float64)
    for index in range(count):
        mover = movers[index]
        # The noise is higher along a ridge in the map, such as a spur's or an unfitted body's.
        row = int(np.rint(mover.doppler / grid.doppler_step)) % len(seen.doppler_noise)
        column = int(np.rint(mover.delay / grid.delay_step)) % len(grid.delay_factors)
        noise[index] = max(seen.noise, max(seen.doppler_noise[row], float(seen.delay_noise[column])))
        believed[index] = (
            mover.significance > height(limits.bar, noise[index])
            and mover.visible >= limits.least_visible
            and not _is_edge_residue(grid, movers, index, limits.pulse_samples)
        )
    _doubt_residue(grid, movers, noise, limits, believed)
    return believed, noise


@kernel
def _doubt_residue(grid: Grid, movers: Movers, noise: RealArray, limits: _Limits, believed: BoolArray) -> None:
    """An echo is residue if the energy that it alone explains is less than the stronger ones' smear together."""
    count = len(movers)
    is_limb, order, energy = zeros(count, np.bool_), empty(count, np.intp), empty(count, np.float64)
    for index in range(count):
        energy[index], place = movers[index].energy * movers[index].visible, index
        while place and energy[order[place - 1]] < energy[index]:
            order[place], place = order[place - 1], place - 1
        order[place] = index
    for rank in range(count):
        faint, smear = order[rank], 0.0
        mover = movers[faint]
        delay_cells = (
            _SAME_DELAY_CELLS + _SAME_SIGMAS * math.sqrt(mover.delay_variance * noise[faint]) / grid.delay_cell
        )
        doppler_deviation = math.sqrt(mover.doppler_variance * noise[faint]) / grid.doppler_cell
        for higher in range(rank):
            strong = order[higher]
            along = abs(cells_apart(mover.delay - movers[strong].delay, float(grid.cycle))) / grid.delay_cell
            across = abs(cells_apart(mover.doppler - movers[strong].doppler, grid.doppler_period)) / grid.doppler_cell
            same_delay = along <= delay_cells
            same_doppler = across <= _SAME_DOPPLER_CELLS + _SAME_SIGMAS * doppler_deviation
            near = along <= _NEAR_DELAY_CELLS and across <= _NEAR_DOPPLER_CELLS
            is_limb[faint] |= same_delay and across <= _ACCELERATION_CELLS
            if same_doppler and along <= limits.filter_cells + _SAME_DELAY_CELLS:
                smear += limits.filter_share * energy[strong]
            elif near or (same_delay and across <= _ACCELERATION_CELLS):
                smear += limits.smear_share * energy[strong]
            elif same_delay and is_limb[strong]:
                fall = _ACCELERATION_CELLS / across
                smear += limits.smear_share * energy[strong] * fall * fall
            believed[faint] &= math.hypot(along, across) >= _UNRESOLVED_CELLS
        believed[faint] &= mover.significance / limits.channels >= smear


@lean_kernel
def _is_edge_residue(grid: Grid, movers: Movers, index: int, pulse_samples: int) -> bool:
    """A sliver of an echo at the samples' edge is fitted badly, so cut echoes beside it are suspect."""
    mover = movers[index]
    for other in range(len(movers) if visible_at(grid, mover.delay) < 0.5 else 0):
        sliver = movers[other]
        beside = abs(mover.delay - sliver.delay) < pulse_samples and mover.significance < sliver.significance
        if beside and visible_at(grid, sliver.delay) < MIN_VISIBLE:
            return True
    return False
