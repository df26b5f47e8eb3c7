"""Notices a whole number of PRIs lost or repeated within a frame.

The leakage is the same in every PRI, so it cannot show that. But every mover's phase jumps at one moment, which no
body's does. For a mover with the tone e, the residual z along its range is tested for a step at each row b:

    G(b) = |⟨h_b, z⟩|² / (|h_b⊥|² · mean |z|²),      h_b[r] = e[r] for r < b, and 0 after it

h⊥ is what the fitted echoes at that range cannot mimic. In white noise, G has an exponential distribution. Limbs too
faint to be fitted raise it at every b, so it counts only against its own median, unless the range holds one point.
"""

import math

import numpy as np

from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.fit import Fit
from gdss_radar.profiling import stage
from hardware.arrays import BoolArray, RealArray, phasors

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
_ECHO_AND_SLOPE = np.arange(2)
# A break this near a frame's end does little harm, and there a body's fit is at its worst.
_EDGE_SHARE = 0.04
# What single precision leaves of a step that the echoes can mimic.
_LEAST_LEFT = 1e-4
# Keep the fits solvable when one side of a step has no weight, and when echoes are alike.
_STEP_RIDGE, _ECHO_RIDGE = 1e-4, 1e-10


@stage("phase breaks")
def is_broken(model: EchoModel, fit: Fit, believed: BoolArray) -> bool:
    rows, edge = model.grid.rows, max(1, round(_EDGE_SHARE * model.grid.rows))
    if not believed.any() or rows <= 2 * edge:
        return False
    lines = _strongest_ranges(model, fit, believed)
    evidence, needed = step_evidence(model, fit, lines), _EVIDENCE + _EVIDENCE_PER_RANGE * len(lines)
    total = evidence.sum(axis=0)[edge:-edge]
    if total.max() <= needed:
        return False
    row, medians = edge + int(total.argmax()), np.sort(evidence)[:, rows // 2]

    def counts(usual: float | RealArray) -> bool:
        return bool(np.sum(evidence[:, row] / np.maximum(1, medians / usual)) > needed)

    if not counts(_POINT_MEDIAN):
        return False
    return counts(
        np.where([_is_broken_point(model, fit, line[0], row) for line in lines], _POINT_MEDIAN, _NOISE_MEDIAN)
    )


def step_evidence(model: EchoModel, fit: Fit, lines: list[list[int]]) -> RealArray:
    """G (ranges, rows). Each of the `lines` lists the echoes at a range, and first the one that is tested."""
    still, tested = model.cancelled.still, fit.first_term[[line[0] for line in lines]]
    mimics = np.zeros((len(lines), 1 + 2 * max(map(len, lines)), len(still)), complex)
    mimics[:, 0] = still
    for own, line in zip(mimics, lines, strict=True):
        own[1 : 1 + 2 * len(line)] = fit.slow[(fit.first_term[line, None] + _ECHO_AND_SLOPE).ravel()]
    gram = mimics @ mimics.conj().mT + _ECHO_RIDGE * np.eye(mimics.shape[1])
    basis = np.linalg.inv(np.linalg.cholesky(gram)) @ mimics
    left = (fit.fast[0, tested].conj() @ (fit.subspace.series[0] - fit.series[0]))[:, None]
    # The fit left z orthogonal to whole echoes, which is not quite so along one range.
    left = (left - left @ basis.conj().mT @ basis)[:, 0]
    free = np.maximum(1, np.count_nonzero(still) - np.array([1 + 2 * len(line) for line in lines]))
    level, tone = np.vecdot(left, left).real / free + 1e-30, fit.slow[tested].conj()
    mimicked = (np.abs((basis * tone[:, None]).cumsum(axis=2)) ** 2).sum(axis=1)
    own = np.maximum((np.abs(tone) ** 2).cumsum(axis=1, dtype=float) - mimicked, _LEAST_LEFT)
    return np.abs((tone * left).cumsum(axis=1)) ** 2 / (own * level[:, None])


def _strongest_ranges(model: EchoModel, fit: Fit, believed: BoolArray) -> list[list[int]]:
    """The echoes at each, nearest in Doppler to its strongest first."""
    delay, doppler, reach = fit.echoes["delay"].tolist(), fit.echoes["doppler"].tolist(), model.grid.axes.delay_cell
    strength = fit.echoes["energy"] * fit.echoes["visible"] * believed
    lines: list[list[int]] = []
    for site in np.argsort(-strength)[: np.count_nonzero(believed)].tolist():
        if len(lines) < _MOST_RANGES and all(abs(delay[site] - delay[line[0]]) >= reach for line in lines):
            in_line = [
                (abs(doppler[n] - doppler[site]), n) for n in range(len(delay)) if abs(delay[n] - delay[site]) < reach
            ]
            lines.append([echo for _, echo in sorted(in_line)[:_MOST_IN_LINE]])
    return lines


def _is_broken_point(model: EchoModel, fit: Fit, site: int, row: int) -> bool:
    """Whether one tone with a step at `row` explains the range of echo `site` better than all its echoes do."""
    axes, echoes, still = model.grid.axes, fit.echoes, model.cancelled.still
    slow, fast = fit.slow[fit.first_term], fit.fast[0, fit.first_term]
    left = fast[site].conj() @ (fit.subspace.series[0] - fit.series[0])
    in_line = np.abs(echoes["delay"] - echoes["delay"][site]) < axes.delay_cell
    series = left + (in_line * echoes["amplitude"][:, 0] * (fast @ fast[site].conj())) @ slow
    trials = still * phasors(np.outer(echoes["doppler"][site] + _TRIAL_CELLS * axes.doppler_cell, model.time))
    before = np.arange(len(still)) < row
    halves = trials[:, None] * np.array([before, ~before], float)
    halves -= (halves @ still)[..., None] * still
    matched, gram = halves.conj() @ series, halves.conj() @ halves.mT + _STEP_RIDGE * np.eye(2)
    explained = np.vecdot(matched, np.linalg.solve(gram, matched[..., None])[..., 0]).real.max()
    return bool(np.vdot(series, series).real - explained < np.vdot(left, left).real)
