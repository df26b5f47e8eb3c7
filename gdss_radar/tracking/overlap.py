"""Bodies that share a cell give one echo. So a track may be hidden by another's, and its own is drawn toward them."""

import numpy as np
from scipy.special import expit

from gdss_radar.tracking.echoes import LEVEL, RANGE, VELOCITY, Echoes, long_tailed
from gdss_radar.tracking.kinds import FLICKER_DB, JITTER_M, JITTER_RAD, POINT
from gdss_radar.tracking.mixture import Mixture
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

_HIDING_CELLS, _HIDING_CELLS_PER_DB, _MOST_DB = 0.45, 0.025, 25.0  # An echo hides further if it is stronger.
_HIDES_STRONGER_DB, _EDGE_DB = 4.0, 3.0
_DRAWN = 0.05  # An echo's variance, over the square of the way to a neighbour and that neighbour's share of its power.
_HEAD_CELLS = 0.2  # How far a head's speed is from its body's.
_LIMB_POWER = 0.05
_OWN_POWER = 0.3  # Of an echo, so that one far stronger than all the tracks is drawn by none.


def hiding(prior: Mixture, snr_db: RealArray, echoes: Echoes, sensor: SensorModel) -> RealArray:
    """Shape (H, n): the chance that an echo, if it is another's, would swallow a hypothesis's of `snr_db` (H,)."""
    over_db = echoes.snr_db - snr_db[:, None]
    reach = (_HIDING_CELLS + _HIDING_CELLS_PER_DB * over_db.clip(0, _MOST_DB)) ** 2
    chance: RealArray = expit((over_db + _HIDES_STRONGER_DB) / _EDGE_DB)
    for column, cell in (RANGE, sensor.range_cell_m), (VELOCITY, sensor.velocity_cell_mps):
        width = reach + prior.covariance[:, column, column, None] / cell**2
        cells = (echoes.place[:, column] - prior.mean[:, column, None]) / cell
        chance *= np.sqrt(reach / width) * np.exp(-(cells**2) / (2 * width))
    return chance


def drawn(prior: Mixture, existence: RealArray, echoes: Echoes, sensor: SensorModel) -> RealArray:
    """Shape (T, n, 3 or 4): the variance that the other tracks' power adds to each track's echoes."""
    state, place = prior.state[:, : echoes.place.shape[1]], echoes.place
    range_cells = (place[:, RANGE] - state[:, RANGE, None]) / sensor.range_cell_m
    speed_cells = (place[:, VELOCITY] - state[:, VELOCITY, None]) / sensor.velocity_cell_mps
    limbs = _LIMB_POWER * (place[:, VELOCITY] * state[:, VELOCITY, None] > 0) * (1 - prior.kind[:, POINT, None])
    power = (10 ** (prior.snr_db / 10) * (1 - prior.stopped_chance))[:, None] * np.exp(-2 * range_cells**2)
    power *= np.exp(-2 * speed_cells**2) + limbs
    real = (existence > 0.5)[:, None]
    total = np.sum(real * power, axis=0) + ~real * power + _OWN_POWER * 10 ** (echoes.snr_db / 10)
    squares = (state - state[:, None]) ** 2 * (np.arange(state.shape[1]) != LEVEL)
    return _DRAWN * ((real * power).T @ squares) / total[..., None]


def rivals(prior: Mixture, existence: RealArray, echoes: Echoes, sensor: SensorModel) -> RealArray:
    """Shape (n, n): roughly, the intensity at the column's echo of the heads of tracks that do not own the row's."""
    state, columns = prior.state, echoes.place.shape[1]
    jitter = np.c_[
        prior.kind @ JITTER_M,
        np.full(len(state), _HEAD_CELLS * sensor.velocity_cell_mps),
        prior.kind @ FLICKER_DB,
        prior.kind @ JITTER_RAD,
    ]
    offset = echoes.place - state[:, None, :columns]
    offset[..., LEVEL] = echoes.snr_db - prior.snr_db[:, None]
    variance = (prior.variance[:, :columns] + jitter[:, :columns] ** 2)[:, None] + echoes.variance
    heads = (existence * (1 - prior.stopped_chance))[:, None] * long_tailed(offset, variance).prod(axis=-1)
    return (1 - heads / (heads.sum(axis=0) + 1e-30)).T @ heads
