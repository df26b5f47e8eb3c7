"""Notices a whole number of PRIs lost or repeated within a frame.

The leakage is the same in every PRI, so it cannot show that. But every mover's phase jumps at one moment, which no
body's does. For a mover with the tone e, the residual z along its range is tested for a step at each row b:

    G(b) = |⟨h_b, z⟩|² / (|h_b⊥|² · mean |z|²),      h_b[r] = e[r] for r < b, and 0 after it

h⊥ is what the fitted echoes at that range cannot mimic. In white noise, G has an exponential distribution. Limbs too
faint to be fitted raise it at every b, so it counts only against its own median, unless the range holds one point.
"""

import math

import numpy as np

from gdss_radar.detection.coherent.clean import Explained
from gdss_radar.detection.coherent.echo_model import MoverModel, Movers
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import ROW, from_rows, sample
from gdss_radar.numerics.matrices import Matrix, Vector, add_multiple, copy_vector, energy_of, set_sample, squared
from gdss_radar.numerics.projections import extend_basis, remove_span
from gdss_radar.numerics.tones import tones
from hardware.arrays import BoolArray, ComplexArray, IndexArray, RealArray

# The evidence that a frame needs, and what chance adds to it with each range. Less drops sound frames.
_EVIDENCE = 12.0
_EVIDENCE_PER_RANGE = 4.0
# The medians of G that noise gives, and that a break in a faint point gives. Higher ones take bodies for breaks.
_NOISE_MEDIAN = math.log(2)
_POINT_MEDIAN = 3.0
# Where a broken point's true Doppler shift is looked for, in cells from its strongest fitted echo.
_TRIAL_CELLS = np.arange(-1.5, 1.5, 1 / 32)
# More ranges, and more echoes at each, cost time.
_MOST_RANGES = 4
_MOST_IN_LINE = 10
_IN_LINE_CELLS = 1.0
# A break this near a frame's end does little harm, and there a body's fit is at its worst.
_EDGE_SHARE = 0.04
# What single precision leaves of a step that the echoes can mimic.
_LEAST_LEFT = 1e-4
# Keeps the fit of a step solvable when one side of it has no weight.
_RIDGE = 1e-4


def is_broken(model: MoverModel, found: Explained, believed: BoolArray) -> bool:
    grid, factors = model.grid, (found.slow, found.fast[0], found.span.series[0], found.fitted[0])
    evidence, sites = _step_evidence(
        found.movers, believed, grid.delay_cell, *factors, model.cancelled.still[: grid.rows]
    )
    edge = max(1, round(_EDGE_SHARE * grid.rows))
    total, needed = evidence.sum(axis=0)[edge:-edge], _EVIDENCE + _EVIDENCE_PER_RANGE * len(sites)
    if total.max(initial=0) <= needed:
        return False
    row, medians = edge + int(total.argmax()), np.sort(evidence)[:, grid.rows // 2]

    def counts(usual: float | RealArray) -> bool:
        return bool(np.sum(evidence[:, row] / np.maximum(1, medians / usual)) > needed)

    if not counts(_POINT_MEDIAN):
        return False
    return counts(
        np.array([_POINT_MEDIAN if _is_broken_point(model, found, site, row) else _NOISE_MEDIAN for site in sites])
    )


def _is_broken_point(model: MoverModel, found: Explained, site: int, row: int) -> bool:
    """Whether one tone with a step at `row` explains the range of mover `site` better than all its echoes do."""
    grid, movers = model.grid, found.movers
    still, first = model.cancelled.still[: grid.rows], movers["first_term"]
    slow, fast = from_rows(found.slow)[first, : grid.rows], found.fast[0, first]
    left = fast[site].conj() @ (from_rows(found.span.series[0]) - from_rows(found.fitted[0]))[:, : grid.rows]
    in_line = np.abs(movers["delay"] - movers["delay"][site]) < _IN_LINE_CELLS * grid.delay_cell
    series = left + (in_line * movers["amplitude"][:, 0] * (fast @ fast[site].conj())) @ slow
    trials = still * tones(movers["doppler"][site] + _TRIAL_CELLS * grid.doppler_cell, model.time)
    before = np.arange(grid.rows) < row
    halves = trials[:, None] * np.array([before, ~before], float)
    halves -= (halves @ still)[..., None] * still
    matched, gram = halves.conj() @ series, halves.conj() @ halves.mT + _RIDGE * np.eye(2)
    explained = np.vecdot(matched, np.linalg.solve(gram, matched[..., None])[..., 0]).real.max()
    return bool(np.vdot(series, series).real - explained < np.vdot(left, left).real)


@kernel
def _step_evidence(
    movers: Movers,
    believed: BoolArray,
    delay_cell: float,
    slow: Matrix,
    fast: ComplexArray,
    series: Matrix,
    fitted: Matrix,
    still: RealArray,
) -> tuple[RealArray, IndexArray]:
    """G (ranges, rows) at the strongest ranges, and the strongest mover at each."""
    evidence, sites, ranges = empty((_MOST_RANGES, len(still)), np.float64), empty(_MOST_RANGES, np.intp), 0
    weakness, distance = empty(len(movers), np.float64), empty(len(movers), np.float64)
    for mover in range(len(movers)):
        weakness[mover] = -movers[mover].energy * movers[mover].visible if believed[mover] else math.inf
    while ranges < _MOST_RANGES:
        site = _least(weakness)
        if site < 0:
            break
        for mover in range(len(movers)):
            in_line = abs(movers[mover].delay - movers[site].delay) < _IN_LINE_CELLS * delay_cell
            distance[mover] = abs(movers[mover].doppler - movers[site].doppler) if in_line else math.inf
            weakness[mover] = math.inf if in_line else weakness[mover]
        basis, size = zeros((2 * _MOST_IN_LINE + 2, slow.shape[1]), ROW), 1
        for row in range(len(still)):
            set_sample(basis[0], row, still[row] + 0j)
        while size < len(basis) - 1:
            nearest = _least(distance)
            if nearest < 0:
                break
            distance[nearest] = math.inf
            for order in range(2):
                copy_vector(slow[movers[nearest].first_term + order], basis[size])
                extend_basis(basis, size, 0.0)
                size += 1
        term, left = movers[site].first_term, basis[-1]
        for q in range(len(series)):
            add_multiple(left, fast[term, q].conjugate(), series[q])
            add_multiple(left, -fast[term, q].conjugate(), fitted[q])
        _fill_steps(slow[term], left, basis[:size], still, evidence[ranges])
        sites[ranges], ranges = site, ranges + 1
    return evidence[:ranges], sites[:ranges]


@kernel
def _least(values: RealArray) -> int:
    """Its index, or −1 if none is finite."""
    least = -1
    for index in range(len(values)):
        least = index if values[index] < (values[least] if least >= 0 else math.inf) else least
    return least


@kernel
def _fill_steps(tone: Vector, series: Vector, basis: Matrix, still: RealArray, evidence: RealArray) -> None:
    # The fit left z orthogonal to whole echoes, which is not quite so along one range.
    remove_span(basis, series)
    free, matched, own = -len(basis), 0j, 0.0
    for row in range(len(still)):
        free += still[row] != 0
    level, mimicked = energy_of(series) / max(1, free) + 1e-30, zeros(len(basis), np.complex128)
    for row in range(len(still)):
        turn = sample(tone, row).conjugate()
        matched += turn * sample(series, row)
        own += squared(turn)
        left = own
        for index in range(len(basis)):
            mimicked[index] = value = mimicked[index] + turn * sample(basis[index], row)
            left -= squared(value)
        evidence[row] = squared(matched) / (max(left, _LEAST_LEFT) * level)
