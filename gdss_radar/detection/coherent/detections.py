"""The final figures of the movers that are believed."""

import math
from functools import partial

import numpy as np

from gdss_radar.detection.coherent.grid import Grid, visible_at
from gdss_radar.detection.coherent.movers import MoverModel, Movers
from gdss_radar.detection.coherent.pictures import patches
from gdss_radar.detection.coherent.pursuit import Explained
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.refiners import PAPER_REFINERS, refine
from gdss_radar.detection.fitting.threshold import EDGE_CELLS, EDGE_SIGMAS
from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.references import by_reference
from hardware.arrays import BoolArray, IndexArray, RealArray

_REFINER_ROWS_PER_CELL = 8
# When there are too many, echoes this near in range to a stronger one go first: a car's wheels before a far walker.
_SAME_BODY_CELLS = 1.0


def report(
    search: CoherentSearch,
    model: MoverModel,
    found: Explained,
    believed: BoolArray,
    noise: RealArray,
    zero_delay: float,
    scale: float,
) -> Findings:
    """`noise` is the variance at each mover. Delays are counted from `zero_delay`."""
    grid, options, max_delay = search.grid, search.options, float(search.window.max_delay)
    kept, figures = _inside(grid, found.movers, believed, noise, float(zero_delay), options.period, max_delay)
    if len(kept) > options.max_targets:
        best = _ranked(found.movers[kept], grid.delay_cell)[: options.max_targets]
        kept, figures = kept[best], figures[best]
    position, deviation = figures[:, :2], figures[:, 2:4]

    if options.refiner in PAPER_REFINERS and len(kept):
        movers, cell = found.movers[kept], np.array([grid.delay_cell, grid.doppler_cell])
        fitted = np.column_stack([movers["delay"], movers["doppler"]])
        step = np.array([1, cell[DOPPLER] / _REFINER_ROWS_PER_CELL])
        error = (
            refine(PAPER_REFINERS[options.refiner], partial(patches, model, found, movers), fitted, step, cell) - fitted
        )
        # These refiners are biased, and their distance from the exact fit shows by how much.
        position, deviation = position + error, np.hypot(deviation, error)

    phase_rad = phase_deviation_rad = None
    if options.channels == 2 and model.turned:
        phase_rad, phase_deviation_rad = _phases(found.movers[kept], noise[kept], grid.delay_cell)
    return Findings(
        frame=np.zeros(len(kept), np.intp),
        position=np.minimum(np.maximum(position, (0.0, -grid.max_doppler)), (max_delay, grid.max_doppler)),
        deviation=deviation,
        snr=figures[:, 4] / found.seen.noise,
        noise=found.seen.noise / scale / scale,
        phase_rad=phase_rad,
        phase_deviation_rad=phase_deviation_rad,
    )


@kernel
def _inside(
    given: Grid, movers: Movers, believed: BoolArray, noise: RealArray, zero_delay: float, period: int, max_delay: float
) -> tuple[IndexArray, RealArray]:
    """Those that may be in the window, and (n, 5): their positions, deviations, and energy in the samples."""
    grid, count = by_reference(given), 0
    kept, figures = empty(len(movers), np.intp), empty((len(movers), 5), np.float64)
    for index in range(len(movers)):
        mover, row = movers[index], figures[count]
        row[DELAY] = delay = mover.delay - zero_delay + period * (mover.delay < zero_delay - grid.delay_cell)
        row[DOPPLER] = mover.doppler
        row[2 + DELAY] = math.sqrt(mover.delay_variance * noise[index])
        row[2 + DOPPLER] = math.sqrt(mover.doppler_variance * noise[index])
        row[4], kept[count] = mover.energy * visible_at(grid, mover.delay), index
        count += (
            believed[index]
            and max(-delay, delay - max_delay) <= EDGE_SIGMAS * row[2 + DELAY] + EDGE_CELLS * grid.delay_cell
            and abs(mover.doppler) - grid.max_doppler <= EDGE_SIGMAS * row[2 + DOPPLER] + EDGE_CELLS * grid.doppler_cell
        )
    return kept[:count], figures[:count]


def _same_body(movers: Movers, delay_cell: float) -> BoolArray:
    """Shape (K, K): which echoes are near enough in delay to be one body's."""
    return np.abs(movers["delay"][:, None] - movers["delay"]) < _SAME_BODY_CELLS * delay_cell


def _phases(movers: Movers, noise: RealArray, delay_cell: float) -> tuple[RealArray, RealArray]:
    """Each echo's phase at the second receiver less that at the first, and its deviation.

    Limbs of two bodies that share a cell make one echo, whose phase is neither's. Its strengths at the two receivers
    then differ, by about as many nepers as its phase errs in radians.
    """
    amplitude = movers["amplitude"] + 1e-30
    log_ratio = np.log(amplitude[:, 1] / amplitude[:, 0])
    variance = movers["amplitude_variance"] * noise / 2 * (np.abs(amplitude) ** -2).sum(axis=1)
    in_company = np.sum(_same_body(movers, delay_cell), axis=1) > 1
    return log_ratio.imag, np.sqrt(np.maximum(variance, in_company * log_ratio.real**2))


def _ranked(movers: Movers, delay_cell: float) -> IndexArray:
    """Strongest first, but each body's first echo before any body's second, and so on."""
    energy, beside = movers["energy"], _same_body(movers, delay_cell)
    return np.lexsort((-energy, np.sum(beside & (energy > energy[:, None]), axis=1)))
