"""The final figures of the movers that are believed."""

from dataclasses import replace
from functools import partial

import numpy as np

from gdss_radar.detection.coherent.clean import Explained
from gdss_radar.detection.coherent.echo_model import MoverModel, Movers
from gdss_radar.detection.coherent.grid import Grid, visible_at
from gdss_radar.detection.coherent.pictures import patches
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.figures import COLUMNS, SNR, Edges, findings_of, is_inside, set_deviations
from gdss_radar.detection.fitting.refiners import PAPER_REFINERS, refine
from gdss_radar.framing.presummed import Presummed
from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.references import by_reference
from hardware.arrays import BoolArray, IndexArray, RealArray

_REFINER_ROWS_PER_CELL = 8
# When there are too many, echoes this near in range to a stronger one go first: a car's wheels before a far walker.
_SAME_BODY_CELLS = 1.0


def report(
    search: CoherentSearch,
    rows: Presummed,
    model: MoverModel,
    found: Explained,
    believed: BoolArray,
    noise: RealArray,
    zero_delay: float,
    scale: float,
) -> Findings:
    """`noise` is the variance at each mover. Delays are counted from `zero_delay`."""
    grid, options, variance = search.grid, search.options, found.seen.noise
    edges = Edges((float(search.window.max_delay), grid.max_doppler), (float(grid.delay_cell), grid.doppler_cell))
    kept, figures = _inside(grid, edges, found.movers, believed, noise, variance, float(zero_delay), options.period)
    if len(kept) > options.max_targets:
        best = _ranked(found.movers[kept], grid.delay_cell)[: options.max_targets]
        kept, figures = kept[best], figures[best]
    biased = options.refiner in PAPER_REFINERS and len(kept)
    bias = _refiners_bias(options.refiner, model, found, found.movers[kept]) if biased else None
    findings = findings_of(figures, np.zeros(len(kept), np.intp), edges, variance / scale / scale, bias)
    if options.channels == 1 or rows.leakage is None:
        return findings
    phase_rad, deviation_rad = _phases(found.movers[kept], noise[kept], grid.delay_cell)
    return replace(findings, phase_rad=phase_rad, phase_deviation_rad=deviation_rad)


@kernel
def _inside(
    given: Grid,
    edges: Edges,
    movers: Movers,
    believed: BoolArray,
    noise: RealArray,
    overall_noise: float,
    zero_delay: float,
    period: int,
) -> tuple[IndexArray, RealArray]:
    """Those that may be in the window, and their `figures`."""
    grid, count = by_reference(given), 0
    kept, figures = empty(len(movers), np.intp), empty((len(movers), COLUMNS), np.float64)
    for index in range(len(movers)):
        mover, row = movers[index], figures[count]
        row[DELAY] = mover.delay - zero_delay + period * (mover.delay < zero_delay - grid.delay_cell)
        row[DOPPLER] = mover.doppler
        set_deviations(row, mover.delay_variance, mover.doppler_variance, noise[index])
        row[SNR], kept[count] = mover.energy * visible_at(grid, mover.delay) / overall_noise, index
        count += believed[index] and is_inside(edges, row)
    return kept[:count], figures[:count]


def _refiners_bias(refiner: str, model: MoverModel, found: Explained, movers: Movers) -> RealArray:
    fitted = np.column_stack([movers["delay"], movers["doppler"]])
    cell = np.array([model.grid.delay_cell, model.grid.doppler_cell])
    step = np.array([1, cell[DOPPLER] / _REFINER_ROWS_PER_CELL])
    return refine(PAPER_REFINERS[refiner], partial(patches, model, found, movers), fitted, step, cell) - fitted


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
