"""CLEAN with a joint fit (RELAX) explains a frame as point movers: pick peaks, fit all together, subtract, and repeat.

A body or a tree is no point, but a few points close together describe it well enough that its sidelobes go with it.
"""

import math
from typing import NamedTuple

from gdss_radar.detection.coherent.cfar import CoherentCfar, NormalisedMap
from gdss_radar.detection.coherent.doppler_ambiguities import resolve_ambiguities
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.fit import Fit, fit_jointly, nothing_fitted
from gdss_radar.detection.coherent.peaks import pick_peaks
from gdss_radar.detection.coherent.range_doppler import RangeDopplerMap
from gdss_radar.detection.fitting.echoes import joined

# Fitted beyond `max_targets`, for limbs, leaves and echoes outside the window. The time grows with their square.
_SPARE_ECHOES = 48
_MOST_ROUNDS = 8
# An echo that walks many cells is smeared into dozens of points, each of many terms. Fitting more would take minutes.
_TERMS_PER_ECHO = 8
# Steps in a round, and steps times echoes. Points settle in a few; a crowd of limbs never does, and has more rounds.
_MOST_STEPS = 5
_STEP_BUDGET = 16
# After a round that finds no echo of this many times the threshold, only a likely detection is worth another.
_FAINT_THRESHOLDS = 4.0
# Shares of the threshold. Noise is overestimated until every echo is out, so the full one is applied only at the end.
_CANDIDATE_SHARE = 0.62
_LIKELY_SHARE = 0.85
_KEPT_SHARE = 0.5
# A highest peak that a settled fit has changed by less than this is one that no round will explain.
_SAME_PEAK_SHARE = 0.02


class Cleaned(NamedTuple):
    fit: Fit
    left: NormalisedMap


def clean(model: EchoModel, range_doppler: RangeDopplerMap, cfar: CoherentCfar, scale: float) -> Cleaned:
    """`scale` is the factor that the samples were multiplied by."""
    grid, fit, strongest = model.grid, nothing_fitted(model), math.inf
    most = grid.options.max_targets + _SPARE_ECHOES
    left = cfar.normalise(range_doppler.residual(fit))
    for _ in range(_MOST_ROUNDS):
        threshold, known = grid.window.cfar_threshold(left.noise, scale), len(fit.echoes)
        least = threshold * (_LIKELY_SHARE if strongest < _FAINT_THRESHOLDS * threshold else _CANDIDATE_SHARE)
        candidates = pick_peaks(grid, left, cfar.doppler_sidelobes, least, most - known)
        before, strongest = strongest, candidates["energy"].max(initial=0) * grid.options.channels
        if not strongest or (fit.settled and math.isclose(strongest, before, rel_tol=_SAME_PEAK_SHARE)):
            break
        if len(grid.ambiguities) > 1:
            resolve_ambiguities(model, fit.residual(model.cancelled.samples), candidates, left.noise)
        echoes = joined(fit.echoes, candidates)
        steps = min(_MOST_STEPS, _STEP_BUDGET // len(echoes))
        fit = fit_jointly(model, fit.subspace, echoes, left.noise, _KEPT_SHARE * threshold, steps)
        left = cfar.normalise(range_doppler.residual(fit))
        if len(fit.slow) > _TERMS_PER_ECHO * most:
            break
    fit.echoes["noise"] = cfar.noise_at(left, fit.echoes)
    return Cleaned(fit, left)
