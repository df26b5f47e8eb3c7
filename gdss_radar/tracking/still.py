"""Gives still echoes to the tracks of people who have stopped."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from gdss_radar.detection.frame import StillEcho
from gdss_radar.messages import Detection
from gdss_radar.tracking.echoes import BEARING, RANGE, Echoes
from gdss_radar.tracking.life import FEWEST_MISSES, Life
from gdss_radar.tracking.motion import STOPPED, ImmState
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_GATE_CELLS = 0.7
_MOVING_LIKELIHOOD = 0.2  # Of a still echo from someone who has just set off.
_GAIN = 0.1  # In a frame.
_LEVEL_DB = 50.0  # A still echo says little of how strong its body is.
_DROWNED_CELLS = 2.0
_DROWNED_PATIENCE = 2.0, np.inf  # The second is for one that had a still echo before.


def owners(lives: list[Life], imm: ImmState, still: Sequence[StillEcho], sensor: SensorModel) -> dict[int, StillEcho]:
    """Each track's echo, by row. Tracks that are reported come first, and of those the ones that have stopped."""
    cost = np.array([0 if life.id else 2 if life.confirmed else 4 for life in lives])
    range_m, deviation_m = np.reshape([(echo.range_m, echo.range_std_m) for echo in still], (-1, 2)).T
    gates = np.abs(imm.overall[0][:, RANGE, None] - range_m) / (_GATE_CELLS * sensor.range_cell_m + deviation_m)
    total = np.where(gates < 1, gates + (cost + 0.5 * (1 - imm.stopped_chance))[:, None], 1e3)
    pairs = [(row, still[one]) for row, one in zip(*linear_sum_assignment(total), strict=True) if gates[row, one] < 1]
    drowned = _drowned(lives, imm, sensor)
    return {row: echo for row, echo in pairs if echo.breathes or (lives[row].confirmed and not drowned[row])}


def patience(lives: list[Life], imm: ImmState, sensor: SensorModel) -> RealArray:
    """How many times longer each track may go unseen."""
    return np.where(_drowned(lives, imm, sensor), [_DROWNED_PATIENCE[life.seated] for life in lives], 1.0)


def _drowned(lives: list[Life], imm: ImmState, sensor: SensorModel) -> BoolArray:
    """Which tracks stand where a walker hides their still echo, and can feign one."""
    range_m, stopped = imm.overall[0][:, RANGE], imm.stopped_chance > 0.5
    walking = ~stopped & np.array([life.confirmed and life.misses < FEWEST_MISSES for life in lives], bool)
    near = np.abs(range_m[:, None] - range_m) < _DROWNED_CELLS * sensor.range_cell_m
    return stopped & (np.count_nonzero(near & walking, axis=1) > 0)


def corrected(imm: ImmState, owned: dict[int, StillEcho]) -> ImmState:
    """A still echo errs the same way all the time, so it only draws in what lies outside its error."""
    weight, mean, covariance = imm.weight.copy(), imm.mean.copy(), imm.covariance.copy()
    for row, echo in owned.items():
        weight[row] *= np.where(STOPPED, 1, _MOVING_LIKELIHOOD)
        weight[row] /= weight[row].sum()
        echoes = _as_echoes(echo, mean.shape[-1] > BEARING)
        for column in (RANGE, BEARING)[: 1 + echoes.bearings]:
            offset, variance = echoes.place[:, column] - mean[row, STOPPED, column], echoes.variance[:, column]
            mean[row, STOPPED, column] += _GAIN * (offset - offset.clip(-np.sqrt(variance), np.sqrt(variance)))
            shrink = np.maximum(covariance[row, STOPPED, column, column] / variance, 1)[:, None] ** (-_GAIN / 2)
            covariance[row, STOPPED, column] *= shrink
            covariance[row, STOPPED, :, column] *= shrink
    return ImmState(weight, mean, covariance, imm.level_db)


def born(echo: StillEcho, bearings: bool, sensor: SensorModel) -> ImmState:
    imm = ImmState.born(_as_echoes(echo, bearings), sensor)
    weight = imm.weight * STOPPED
    return replace(imm, weight=weight / weight.sum(), level_db=np.full(len(weight), _LEVEL_DB))


def _as_echoes(echo: StillEcho, bearings: bool) -> Echoes:
    place = echo.range_m, 0, _LEVEL_DB, echo.range_std_m, 0.05, echo.bearing_deg, echo.bearing_std_deg
    return Echoes.of([Detection(0, 0, 0, *place)], bearings)
