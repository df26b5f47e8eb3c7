"""Sharpens people's bearings by their limbs.

The trunks of two who walk the same way share a cell, and its bearing is neither's. Their feet swing at different
times, so a limb's echo is mostly one person's. Each is shared out by how well it suits a track, bearing included.
"""

from dataclasses import replace

import numpy as np

from gdss_radar.tracking.echoes import BEARING, LEVEL, RANGE, VELOCITY, Echoes, long_tailed, normal, outlier_factor
from gdss_radar.tracking.kinds import PERSON
from gdss_radar.tracking.mixture import Mixture
from hardware.arrays import RealArray

# All of a person's limbs, as one of the parts in `bodies`.
_EXTENT_M, _GAIN, _SPREAD_SHARE, _SPREAD_MPS, _LEVEL_DB, _LEVEL_SPREAD_DB = 0.5, 1.7, 0.8, 0.6, -11.0, 8.0
_MIXED_PER_RAD = 0.3  # The density of limb echoes whose bearing is no one's.
_STRAY_INTENSITY = 3e-7


def sharpened(mixture: Mixture, existence: RealArray, free: RealArray, echoes: Echoes) -> Mixture:
    """`free` (n,) is the chance that an echo is no track's head."""
    state, variance = mixture.state.T[..., None], mixture.variance.T[..., None]
    place, noise = echoes.place.T, echoes.variance.T
    limb = long_tailed(place[RANGE] - state[RANGE], _EXTENT_M**2 + variance[RANGE] + noise[RANGE])
    limb *= normal(place[VELOCITY] - _GAIN * state[VELOCITY], (_SPREAD_SHARE * state[VELOCITY]) ** 2 + _SPREAD_MPS**2)
    limb *= normal(place[LEVEL] - mixture.snr_db[:, None] - _LEVEL_DB, _LEVEL_SPREAD_DB**2)
    limb *= (existence * mixture.kind[:, PERSON])[:, None]
    offset, own = place[BEARING] - state[BEARING], noise[BEARING] + (_EXTENT_M / np.maximum(place[RANGE], 1)) ** 2
    suits = limb * long_tailed(offset, own + variance[BEARING])
    share = free * suits / (np.sum(suits + _MIXED_PER_RAD * limb, axis=0) + _STRAY_INTENSITY)
    precision = share / (own * outlier_factor(offset, own + variance[BEARING]) + (1 - share) * variance[BEARING])

    # Together they are one measurement for each track.
    track, total, column = mixture.track, precision.sum(axis=1) + 1e-9, mixture.covariance[:, BEARING]
    offset = (precision @ place[BEARING] / total)[track] - mixture.mean[:, BEARING]
    spread = column[:, BEARING] + 1 / total[track]
    gain = column / spread[:, None]
    mean, covariance = mixture.mean + gain * offset[:, None], mixture.covariance - gain[..., None] * column[:, None]
    return replace(mixture, mean=mean, covariance=covariance).weighed(long_tailed(offset, spread))
