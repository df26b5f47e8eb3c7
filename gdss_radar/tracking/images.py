"""Whether one track is the mirror image of another.

A wall's image of a person lasts, so it gets a track like anything else. It lies behind the body, is seldom stronger
than its range explains, and mostly goes the same way at much the same speed. Vehicles follow each other like that of
their own accord, so only people are taken to have images.
"""

import numpy as np
from scipy.special import expit

from gdss_radar.tracking.echoes import BEARING, LEVEL, RANGE, VELOCITY, long_tailed, normal
from gdss_radar.tracking.kinds import kind_name, loss_db
from gdss_radar.tracking.mixture import Mixture
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

_ALIKE_SPREAD_SHARE, _ALIKE_SPREAD_MPS = 0.1, 0.05
_LEAST_GAIN = 0.5
_UNLIKE_DB, _SPREAD_DB = -10.0, 6.0
_MOST_VARIANCE = 0.1  # Of a speed, in m²/s². A coasting track's is larger, and would make any two alike.
_OBJECT_SPAN_M, _OBJECT_SPAN_MPS = 25.0, 2.6
_OBJECTS_BEYOND_DEPTH = 0.01  # Against those nearer.


def image_log_ratio(mixture: Mixture, depth_m: float, sensor: SensorModel) -> RealArray:
    """Shape (T, T): how much likelier the row's track is as the column's image than as an object of its own."""
    state, variance, images = mixture.state, mixture.variance[:, VELOCITY], sensor.surroundings.images
    range_m, velocity_mps = state[:, RANGE], state[:, VELOCITY]
    behind_m, stronger_db = range_m[:, None] - range_m, state[:, LEVEL, None] - state[:, LEVEL]
    spread = np.minimum(variance[:, None] + variance, _MOST_VARIANCE)
    spread += (_ALIKE_SPREAD_SHARE * velocity_mps) ** 2 + _ALIKE_SPREAD_MPS**2
    gain = np.clip(1 - behind_m / np.maximum(range_m[:, None], 1), _LEAST_GAIN, 1) ** images.gain_power
    alike = long_tailed(velocity_mps[:, None] - gain * velocity_mps, spread)
    alike *= normal(stronger_db - _one_way_gain_db(range_m) - images.level_db, _SPREAD_DB**2)
    # A body that walks across the beam has images that come and go.
    unlike = normal(velocity_mps[:, None], velocity_mps**2 / 2 + 0.3) * normal(stronger_db - _UNLIKE_DB, _SPREAD_DB**2)
    image = images.per_person * (images.alike_share * alike + (1 - images.alike_share) * unlike)
    image *= np.exp(-np.abs(behind_m) / images.behind_m) / images.behind_m * (behind_m > 0)
    if sensor.bearings:
        apart_rad = np.abs(state[:, BEARING, None] - state[:, BEARING])
        image *= 2 * long_tailed(apart_rad, images.spread_rad**2) * (behind_m > images.nearest_wall_m * apart_rad)
    own = long_tailed(stronger_db, _SPREAD_DB**2) / np.maximum(_OBJECT_SPAN_MPS, 2 * np.abs(velocity_mps))
    own *= (_OBJECTS_BEYOND_DEPTH + expit(depth_m - range_m[:, None])) / _OBJECT_SPAN_M
    return np.log(image / own * [kind_name(chance) == "person" for chance in mixture.kind] + 1e-3)


def _one_way_gain_db(range_m: RealArray) -> RealArray:
    """Shape (T, T): an echo that meets a wall one way only has the legs r and 2R − r, which lose less than R and R."""
    image_m = np.maximum(range_m[:, None], range_m)
    return loss_db(image_m) - (loss_db(range_m) + loss_db(2 * image_m - range_m)) / 2
