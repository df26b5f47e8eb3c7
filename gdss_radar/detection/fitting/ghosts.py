"""Sidelobe and ghost rejection, for both modes: tells echoes from what only mends the model of a stronger one.

Filters and acceleration make a real echo differ from the template, and the fit explains the difference with faint
echoes beside it. So an echo is a ghost if the energy that it alone explains is less than

    Σ share(Δτ, Δν) · strength      over the stronger echoes of its frame
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.fitting.echoes import Axes, Echoes, pairs_within_frames, shorter_way
from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.profiling import stage
from hardware.arrays import BoolArray, RealArray

# All in cells. Wider limits would believe fewer ghosts, and fewer true neighbours.
UNRESOLVED_CELLS = 0.6
_NEAR_DELAY_CELLS, _NEAR_DOPPLER_CELLS = 2.0, 1.5
# How far apart two fits of one delay, or of one Doppler shift, may be: these cells and deviations.
_SAME_DELAY_CELLS, _SAME_DOPPLER_CELLS, _SAME_SIGMAS = 0.5, 0.05, 3.5


class Smear(NamedTuple):
    """How far the radio and the target's motion spread an echo. Shares are of its energy."""

    share: float
    filter_share: float
    filter_cells: float
    """Filters smear it along delay, at its own Doppler shift."""
    acceleration_cells: float
    """Acceleration smears it along Doppler. A limb also jerks, so its smear goes on, and falls with the square."""
    pulse_samples: int


@stage("ghost rejection")
def find_ghosts(echoes: Echoes, strength: RealArray, in_window: RealArray, axes: Axes, smear: Smear) -> BoolArray:
    """For `echoes` (n,) in order of their frames.

    `strength` is the energy of each, in all channels, that can leave residue, and `in_window` its share in the samples
    that are looked at.
    """
    ghost = np.zeros(len(echoes), bool)
    weak, strong = pairs_within_frames(echoes)
    delay, significance = echoes["delay"], echoes["significance"]
    apart = np.abs(shorter_way(delay[weak] - delay[strong], axes.delay_period))
    if in_window.min(initial=1) < MIN_VISIBLE:
        # A sliver of an echo at the samples' edge is fitted badly, so cut echoes beside it are suspect.
        cut = (in_window[weak] < 0.5) & (in_window[strong] < MIN_VISIBLE) & (apart < smear.pulse_samples)
        ghost[weak[cut & (significance[weak] < significance[strong])]] = True

    delay_slack = _SAME_DELAY_CELLS + _SAME_SIGMAS / axes.delay_cell * np.sqrt(
        echoes["delay_variance"] * echoes["noise"]
    )
    reach = np.maximum(delay_slack, max(_NEAR_DELAY_CELLS, smear.filter_cells + _SAME_DELAY_CELLS))
    beside = (strength[weak] < strength[strong]) & (apart <= axes.delay_cell * reach[weak])
    if not beside.any():
        return ghost
    weak, strong, along = weak[beside], strong[beside], apart[beside] / axes.delay_cell
    across = np.abs(shorter_way(echoes["doppler"][weak] - echoes["doppler"][strong], axes.doppler_period))
    across /= axes.doppler_cell
    ghost[weak[np.hypot(along, across) < UNRESOLVED_CELLS]] = True

    doppler_deviation = np.sqrt(echoes["doppler_variance"] * echoes["noise"]) / axes.doppler_cell
    same_delay = along <= delay_slack[weak]
    filtered = across <= _SAME_DOPPLER_CELLS + _SAME_SIGMAS * doppler_deviation[weak]
    filtered &= along <= smear.filter_cells + _SAME_DELAY_CELLS
    accelerated = same_delay & (across < smear.acceleration_cells)
    near = accelerated | ((along <= _NEAR_DELAY_CELLS) & (across <= _NEAR_DOPPLER_CELLS))
    is_limb = np.bincount(weak[accelerated], minlength=len(echoes)) > 0
    jerked = same_delay * is_limb[strong] * (smear.acceleration_cells / (across + 1e-9)) ** 2
    share = np.where(filtered, smear.filter_share, smear.share * np.where(near, 1, jerked))
    return ghost | (significance < np.bincount(weak, share * strength[strong], len(echoes)))
