"""Whether one track is the mirror image of another.

A wall's image of a person lasts, so it gets a track like anything else. It lies behind the body, is seldom stronger
than its range explains, and mostly goes the same way at much the same speed. Vehicles follow each other like that of
their own accord, so only people are taken to have images.
"""

import numpy as np

from gdss_radar.tracking.echoes import BEARING, RANGE, VELOCITY, long_tailed, normal
from gdss_radar.tracking.kinds import MIRRORED, kind_name, loss_db
from gdss_radar.tracking.motion import ImmState
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

# For a body in the open, which may still be beside one wall, and for one among walls.
_IMAGES_PER_OBJECT = np.array([0.25, 1.5])[:, None, None]
_MEAN_BEHIND_M = np.array([6.0, 12.0])[:, None, None]
_ALIKE_SHARE = np.array([0.98, 0.65])[:, None, None]
_ALIKE_SPREAD_SHARE, _ALIKE_SPREAD_MPS = 0.1, 0.05
_GAIN_POWER, _LEAST_GAIN = (0.8, 0.15), 0.5  # Outdoors and indoors.
_ALIKE_DB, _UNLIKE_DB, _SPREAD_DB = np.array([-1.0, -4.0])[:, None, None], -10.0, 6.0
_MOST_VARIANCE = 0.1  # Of a speed, in m²/s². A coasting track's is larger, and would make any two alike.
_OBJECT_SPAN_M, _OBJECT_SPAN_MPS = 25.0, 2.6
_OWN_WALLS = 0.3  # Outdoors, a body that seems to be among walls may as well be among other people.
_BEARING_SPREAD_RAD = 0.25
_NEAREST_WALL_M = 2.0  # Outdoors. An image lies behind its body by about its wall's distance times their angle.


def image_log_ratio(imm: ImmState, sensor: SensorModel) -> RealArray:
    """Shape (T, T): how much likelier the row's track is as the column's image than as an object of its own."""
    state, variance = imm.overall
    range_m, velocity_mps = state[:, RANGE], state[:, VELOCITY]
    behind_m = range_m[:, None] - range_m
    by_range = np.exp(-np.abs(behind_m) / _MEAN_BEHIND_M) / _MEAN_BEHIND_M * (behind_m > 0) * _OBJECT_SPAN_M
    stronger_db = imm.level_db[:, None] - imm.level_db + loss_db(range_m, range_m[:, None])
    spread = np.minimum(variance[:, VELOCITY, None] + variance[:, VELOCITY], _MOST_VARIANCE)
    spread += (_ALIKE_SPREAD_SHARE * velocity_mps) ** 2 + _ALIKE_SPREAD_MPS**2
    # Along a wall, r · v is the same for the image as for the body. Toward one, v is.
    gain = (
        np.maximum(1 - np.maximum(behind_m, 0) / np.maximum(range_m[:, None], 1), _LEAST_GAIN)
        ** _GAIN_POWER[sensor.indoors]
    )
    alike = long_tailed(velocity_mps[:, None] - gain * velocity_mps, spread)
    alike = alike * normal(stronger_db - _ALIKE_DB, _SPREAD_DB**2)
    # A body that walks across the beam has images that come and go.
    unlike = normal(velocity_mps[:, None], velocity_mps**2 / 2 + 0.3) * normal(stronger_db - _UNLIKE_DB, _SPREAD_DB**2)
    own = long_tailed(stronger_db, _SPREAD_DB**2) / np.maximum(_OBJECT_SPAN_MPS, 2 * np.abs(velocity_mps))
    in_the_open, among_walls = (
        _IMAGES_PER_OBJECT * by_range * (_ALIKE_SHARE * alike + (1 - _ALIKE_SHARE) * unlike) / own
    )
    if state.shape[1] > BEARING:
        apart_rad = np.abs(state[:, BEARING, None] - state[:, BEARING])
        in_the_open *= 2 * long_tailed(apart_rad, _BEARING_SPREAD_RAD**2) * (behind_m > _NEAREST_WALL_M * apart_rad)
    walls = sensor.among_walls if sensor.indoors else _OWN_WALLS * imm.kind_chance[:, MIRRORED]
    person = [sensor.indoors or kind_name(chance) == "person" for chance in imm.kind_chance]
    return np.log(((1 - walls) * in_the_open + walls * among_walls) * person + 1e-3)
