"""Slow time gives Doppler only up to a multiple of the row rate. The shift within a pulse tells which."""

from gdss_radar.detection.coherent.movers import MOVER, MoverModel, Movers
from gdss_radar.detection.coherent.span import Span, left_over
from gdss_radar.detection.coherent.terms import Terms, match, terms_of
from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.lanes import RowArray
from gdss_radar.numerics.matrices import energy_of, squared
from hardware.arrays import ComplexArray

# In noise variances: how much better another fold must fit than the slowest. Less would misplace weak slow echoes.
_FOLD_EVIDENCE = 10.0
_DELAY_STEPS = 2
_LONGEST_STEP_CELLS = 0.4


@kernel
def unfold(model: MoverModel, span: Span, fitted: RowArray, candidates: Movers, noise: float) -> None:
    """Moves each candidate to the fold, and the delay there, that explains most of what the `fitted` series leave."""
    grid = model.grid
    trials = empty(len(grid.folds), MOVER)
    for index in range(len(candidates)):
        for fold in range(len(trials)):
            trials[fold] = candidates[index]
            trials[fold].doppler += grid.folds[fold]
        grown = span
        for _ in range(_DELAY_STEPS):
            grown, terms = terms_of(model, grown, trials, noise)
            _step_alone(trials, terms, match(terms, left_over(grown, fitted)), grid.delay_cell)
        best = 0
        trials[0].significance += _FOLD_EVIDENCE * noise
        for fold in range(1, len(trials)):
            inside = abs(trials[fold].doppler) <= grid.max_doppler + grid.doppler_cell
            best = fold if inside and trials[fold].significance > trials[best].significance else best
        candidates[index] = trials[best]


@lean_kernel
def _step_alone(trials: Movers, terms: Terms, matched: ComplexArray, delay_cell: float) -> None:
    """A step in delay for each, as if the others were not there, and the energy that it will then explain."""
    for index in range(len(trials)):
        term, own, curvature, energy, slope = terms.first[index], 1e-9, 1e-9, 0.0, 0.0
        slow = energy_of(terms.slow[term])
        for q in range(terms.fast.shape[2]):
            own += slow * squared(terms.fast[0, term, q])
            curvature += slow * squared(terms.fast[0, term + 1, q])
        for channel in range(len(matched)):
            energy += squared(matched[channel, index]) / own
            slope += (matched[channel, index].conjugate() * matched[channel, len(trials) + index]).real
        step_cells = min(max(slope / (energy * curvature + 1e-30), -_LONGEST_STEP_CELLS), _LONGEST_STEP_CELLS)
        trials[index].significance = energy * (1 + step_cells * step_cells * curvature / own)
        trials[index].delay += step_cells * delay_cell
