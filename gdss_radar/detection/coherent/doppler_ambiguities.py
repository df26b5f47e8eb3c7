"""Slow time gives Doppler only up to a multiple of the row rate. The shift within a pulse tells which.

The trials would swell the range subspace, so they are matched with the whole residual y:

    ⟨e, y⟩ = Σ_n wⁿ/n! · ⟨fast_n, z_n⟩,      z_n = Σ_r slow_n*[r] · y[r, ·]
"""

import numpy as np

from gdss_radar.detection.coherent.echo_model import MOST_WALK_CELLS, EchoModel
from gdss_radar.detection.fitting.echoes import Echoes
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray

# In noise variances: how much better another trial must fit than the slowest. Less would misplace weak slow echoes.
_EVIDENCE = 10.0
_DELAY_STEPS = 2
_LONGEST_STEP_CELLS = 0.4


@stage("Doppler ambiguities")
def resolve_ambiguities(model: EchoModel, residual: ComplexArray, candidates: Echoes, noise: float) -> None:
    """Moves each candidate to the Doppler shift, and the delay there, that explains most of the `residual`."""
    grid = model.grid
    fastest = min(grid.max_doppler + grid.axes.doppler_cell, MOST_WALK_CELLS / abs(grid.walk_per_doppler))
    for index, doppler in enumerate(candidates["doppler"].tolist()):
        shifts = grid.ambiguities[(grid.ambiguities == 0) | (np.abs(doppler + grid.ambiguities) <= fastest)]
        if len(shifts) > 1:
            trials = candidates[index : index + 1].repeat(len(shifts))
            trials["doppler"] += shifts
            _fit_alone(model, residual, trials, noise)
            candidates[index] = trials[np.argmax(trials["significance"] + _EVIDENCE * noise * (shifts == 0))]


def _fit_alone(model: EchoModel, residual: ComplexArray, trials: Echoes, noise: float) -> None:
    """Steps each in delay as if the others were not there, and notes the energy that it will then explain."""
    terms, basis = model.terms(trials, noise), model.cancelled.basis[0]
    slow, first = model.slow(trials, terms), np.flatnonzero(terms.order == 0)
    summed, slow_energy = slow.conj() @ residual, np.vecdot(slow[first], slow[first]).real
    has_slope = np.roll(terms.order, -1) > 0
    for _ in range(_DELAY_STEPS):
        fast = model.fast(trials, terms)
        value = np.add.reduceat(terms.weight * np.vecdot(fast, summed), first, axis=1)
        slope = np.add.reduceat(terms.weight * has_slope * np.vecdot(np.roll(fast, -1, 0), summed), first, axis=1)
        matched, rise = np.vecdot(value.T, value.T).real, np.vecdot(value.T, slope.T).real
        seen = fast[np.array([first, first + 1])]
        seen -= seen @ basis.conj().T @ basis
        own, curvature = slow_energy * np.vecdot(seen, seen).real + 1e-9
        step_cells = np.clip(rise * own / (matched * curvature + 1e-30), -_LONGEST_STEP_CELLS, _LONGEST_STEP_CELLS)
        trials["significance"] = matched / own * (1 + step_cells**2 * curvature / own)
        trials["delay"] += step_cells * model.grid.axes.delay_cell
