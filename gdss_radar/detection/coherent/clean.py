"""Explains a frame as a sum of point movers: map, pick peaks, fit all together, subtract, and map again.

A body or a tree is no point, but a few points close together describe it well enough that its sidelobes go with it.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.cfar import ResidualMap, residual_map
from gdss_radar.detection.coherent.doppler_ambiguities import unfold
from gdss_radar.detection.coherent.echo_model import MOVER, MoverModel, Movers
from gdss_radar.detection.coherent.joint_step import joint_step
from gdss_radar.detection.coherent.peaks import pick_peaks
from gdss_radar.detection.coherent.probing import probed_residual
from gdss_radar.detection.coherent.range_doppler import new_first_map, shares_of
from gdss_radar.detection.coherent.range_subspace import Span, empty_span, left_over
from gdss_radar.detection.coherent.terms import combine, match, terms_of
from gdss_radar.detection.fitting.bar import Bar, height
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import RowArray
from gdss_radar.numerics.matrices import Matrix, new_matrix
from gdss_radar.numerics.references import by_reference
from hardware.arrays import ComplexArray, RealArray

# Fitted beyond `max_targets`, for limbs, leaves and echoes outside the window. The time grows with their square.
_SPARE_MOVERS = 48
_MOST_ROUNDS = 8
# An echo that walks many cells is smeared into dozens of points, each of many terms. Fitting more would take minutes.
_TERMS_PER_MOVER = 8
# Steps in a round, and steps times movers. Points settle in a few; a crowd of limbs never does, and has more rounds.
_MOST_STEPS = 5
_STEP_BUDGET = 32
# After a round that finds no echo of this many times the threshold, only a likely detection is worth another.
_FAINT_BARS = 4.0
# Shares of the threshold. Noise is overestimated until every echo is out, so the full one is applied only at the end.
_CANDIDATE_SHARE = 0.62
_LIKELY_SHARE = 0.85
_KEPT_SHARE = 0.5
# A fit has settled when its doubt is less than this many noise variances. More leaves residue for another round.
_SETTLED_NOISES = 0.2


class Explained(NamedTuple):
    movers: Movers
    slow: Matrix
    fast: ComplexArray
    """The factors of the `Terms` that they were last fitted with."""
    span: Span
    fitted: RowArray
    """The series of their sum in the span."""
    seen: ResidualMap
    whole: float
    """The share of an echo that the rows' weights leave."""
    probed: RealArray
    """As `probed_residual` gives."""


@kernel
def explain(given: MoverModel, bar: Bar, max_targets: int, probe: RealArray) -> Explained:
    """`probe` (rows,) is a slow signal along which the residual is wanted."""
    model = by_reference(given)
    grid, channels = model.grid, len(model.cancelled.samples)
    shares, first, span = shares_of(model), new_first_map(model), empty_span(model.cancelled)
    movers, fitted = zeros(0, MOVER), span.series
    slow, fast = new_matrix(0, grid.rows), empty((channels, 0, 0), np.complex64)
    seen, strongest = residual_map(model, shares, first, span, fitted), math.inf
    for _ in range(_MOST_ROUNDS):
        needed, known = height(bar, seen.noise), len(movers)
        least = needed * (_LIKELY_SHARE if strongest < _FAINT_BARS * needed else _CANDIDATE_SHARE)
        candidates = pick_peaks(
            grid, seen, shares.doppler_sidelobes, least, max_targets + _SPARE_MOVERS - known, channels
        )
        if not len(candidates):
            break
        if len(grid.folds) > 1:
            unfold(model, left_over(model.cancelled.samples, span, fitted), candidates, seen.noise)
        movers, steps = _joined(movers, candidates), min(_MOST_STEPS, _STEP_BUDGET // (known + len(candidates)))
        while True:
            span, terms = terms_of(model, span, movers, seen.noise)
            matched = match(terms, span.series)
            movers, coefficients, doubt = joint_step(grid, movers, terms, matched, seen.noise, _KEPT_SHARE * needed)
            settled, steps = doubt < _SETTLED_NOISES * seen.noise, steps - 1
            if settled or steps <= 0:
                break
        fitted, slow, fast = combine(terms, coefficients), terms.slow, terms.fast
        seen, strongest = residual_map(model, shares, first, span, fitted), candidates[0].energy * channels
        if (settled and len(movers) <= known) or len(slow) > _TERMS_PER_MOVER * (max_targets + _SPARE_MOVERS):
            break
    probed = probed_residual(model, span, fitted, probe, seen.noise)
    return Explained(movers, slow, fast, span, fitted, seen, shares.whole, probed)


@kernel
def _joined(first: Movers, second: Movers) -> Movers:
    both = empty(len(first) + len(second), MOVER)
    for index in range(len(both)):
        both[index] = first[index] if index < len(first) else second[index - len(first)]
    return both
