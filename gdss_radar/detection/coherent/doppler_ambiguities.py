"""Slow time gives Doppler only up to a multiple of the row rate. The shift within a pulse tells which.

The trials would swell the span, so they are matched with the whole residual y:

    ⟨e, y⟩ = Σ_n wⁿ/n! · ⟨fast_n, z_n⟩,      z_n = Σ_r slow_n*[r] · y[r, ·]
"""

import numpy as np

from gdss_radar.detection.coherent.echo_model import (
    MOST_WALK_CELLS,
    MOVER,
    MoverModel,
    Movers,
    fast_factors,
    slow_factors,
    walk_cells,
    walk_series,
)
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import ROW, RowArray, sample
from gdss_radar.numerics.matrices import add_product, energy_of, inner, squared
from gdss_radar.numerics.projections import remove_span

# In noise variances: how much better another fold must fit than the slowest. Less would misplace weak slow echoes.
_FOLD_EVIDENCE = 10.0
_DELAY_STEPS = 2
_LONGEST_STEP_CELLS = 0.4


@kernel
def unfold(model: MoverModel, residual: RowArray, candidates: Movers, noise: float) -> None:
    """Moves each candidate to the fold, and the delay there, that explains most of the `residual`."""
    grid = model.grid
    fastest = min(grid.max_doppler + grid.doppler_cell, MOST_WALK_CELLS / abs(walk_cells(grid, 1.0)))
    trials = empty(len(grid.folds), MOVER)
    for index in range(len(candidates)):
        count = best = 0
        for fold in range(len(trials)):
            trials[count] = candidates[index]
            trials[count].doppler += grid.folds[fold]
            count += fold == 0 or abs(trials[count].doppler) <= fastest
        if count > 1:
            _fit_alone(model, residual, trials[:count], noise)
            trials[0].significance += _FOLD_EVIDENCE * noise
            for trial in range(count):
                best = trial if trials[trial].significance > trials[best].significance else best
            candidates[index] = trials[best]


@kernel
def _fit_alone(model: MoverModel, residual: RowArray, trials: Movers, noise: float) -> None:
    """Steps each in delay as if the others were not there, and notes the energy that it will then explain."""
    first, weight = walk_series(model.grid, trials, noise)
    slow = slow_factors(model, trials, first, model.cancelled.still)
    channels, rows, blocks = residual.shape
    conjugates, summed = empty((len(slow), rows), np.complex64), zeros((channels, len(slow), blocks), ROW)
    for term in range(len(slow)):
        for row in range(rows):
            conjugates[term, row] = sample(slow[term], row).conjugate()
    for channel in range(channels):
        add_product(summed[channel], conjugates, residual[channel])
    for _ in range(_DELAY_STEPS):
        fast = fast_factors(model, trials, first)
        for index in range(len(trials)):
            start, end, matched, rise = first[index], first[index + 1], 0.0, 0.0
            for channel in range(channels):
                value = slope = 0j
                for term in range(start, end):
                    value += weight[term] * inner(fast[term], summed[channel, term])
                    slope += weight[term] * inner(fast[term + 1], summed[channel, term]) if term + 1 < end else 0j
                matched, rise = matched + squared(value), rise + (value.conjugate() * slope).real
            for order in range(2):
                remove_span(model.cancelled.basis[0], fast[start + order])
            own = energy_of(slow[start]) * energy_of(fast[start]) + 1e-9
            curvature = energy_of(slow[start]) * energy_of(fast[start + 1]) + 1e-9
            step_cells = min(max(rise * own / (matched * curvature + 1e-30), -_LONGEST_STEP_CELLS), _LONGEST_STEP_CELLS)
            trials[index].significance = matched / own * (1 + step_cells * step_cells * curvature / own)
            trials[index].delay += step_cells * model.grid.delay_cell
