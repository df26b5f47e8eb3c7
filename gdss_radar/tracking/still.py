"""Gives still echoes to the tracks of people who have stopped."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gdss_radar.detection.frame import StillEcho
from gdss_radar.messages import Detection
from gdss_radar.tracking import motion
from gdss_radar.tracking.echoes import BEARING, LEVEL, RANGE, VELOCITY, Echoes
from gdss_radar.tracking.kinds import IS_PERSON, LATE_M, kind_prior
from gdss_radar.tracking.life import FEWEST_MISSES, Life
from gdss_radar.tracking.mixture import STOPPED, Mixture
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_GATE_CELLS = 0.7
_MOVING_LIKELIHOOD = 0.3  # Of a still echo from someone who has just set off.
_CHEST_CELLS = 0.6  # The speed that a chest's echoes seem to have, once cancellation has taken the rest.
_CREEPING_LIKELIHOOD = 1e-3  # Of breathing that is seen in someone who moves no faster than that.
_GAIN = 0.1  # In a frame.
_LEVEL_DB, _LEVEL_DEVIATION_DB = 50.0, 10.0  # A still echo says little of how strong its body is.
_DROWNED_CELLS = 2.0
_DROWNED_PATIENCE = 2.0, np.inf  # The second is for one that had a still echo before.


def owners(
    lives: list[Life], mixture: Mixture, still: Sequence[StillEcho], sensor: SensorModel
) -> dict[int, StillEcho]:
    """Each track's echo, by row. Tracks that are reported come first, and of those the ones that have stopped."""
    cost = np.array([0 if life.id else 2 if life.confirmed else 4 for life in lives])
    range_m, deviation_m = np.reshape([(echo.range_m, echo.range_std_m) for echo in still], (-1, 2)).T
    gates = np.abs(mixture.range_m[:, None] - range_m) / (_GATE_CELLS * sensor.range_cell_m + deviation_m)
    total, owned = gates + (cost + 0.5 * (1 - mixture.stopped_chance))[:, None], dict[int, StillEcho]()
    for row, one in np.argwhere(gates < 1)[np.argsort(total[gates < 1])].tolist():
        if row not in owned and still[one] not in owned.values():
            owned[row] = still[one]
    drowned = _drowned(lives, mixture, sensor)
    return {row: echo for row, echo in owned.items() if echo.breathes or (lives[row].confirmed and not drowned[row])}


def patience(lives: list[Life], mixture: Mixture, sensor: SensorModel) -> RealArray:
    """How many times longer each track may go unseen."""
    return np.where(_drowned(lives, mixture, sensor), [_DROWNED_PATIENCE[life.seated] for life in lives], 1.0)


def _drowned(lives: list[Life], mixture: Mixture, sensor: SensorModel) -> BoolArray:
    """Which tracks stand where a walker hides their still echo, and can feign one."""
    range_m, stopped = mixture.state[:, RANGE], mixture.stopped_chance > 0.5
    walking = ~stopped & np.array([life.confirmed and life.misses < FEWEST_MISSES for life in lives], bool)
    near = np.abs(range_m[:, None] - range_m) < _DROWNED_CELLS * sensor.range_cell_m
    return stopped & (np.count_nonzero(near & walking, axis=1) > 0)


def corrected(mixture: Mixture, owned: dict[int, StillEcho], sensor: SensorModel) -> Mixture:
    """A still echo errs the same way all the time, so it only draws in what lies outside its error."""
    mixture = _breathing(mixture, [row for row, echo in owned.items() if echo.breathes], sensor)
    mean, covariance = mixture.mean.copy(), mixture.covariance.copy()
    for row, echo in owned.items():
        own = (mixture.track == row) & (mixture.manner == STOPPED)
        echoes = _as_echoes(echo, mixture.kind[row], sensor)
        for column in (RANGE, BEARING)[: 1 + sensor.bearings]:
            offset, variance = echoes.place[:, column] - mean[own, column], echoes.variance[:, column]
            mean[own, column] += _GAIN * (offset - offset.clip(-np.sqrt(variance), np.sqrt(variance)))
            shrink = np.maximum(covariance[own, column, column] / variance, 1)[:, None] ** (-_GAIN / 2)
            covariance[own, column] *= shrink
            covariance[own, :, column] *= shrink
    moving = np.isin(mixture.track, list(owned)) & (mixture.manner != STOPPED)
    return replace(mixture, mean=mean, covariance=covariance).weighed(np.where(moving, _MOVING_LIKELIHOOD, 1))


def _breathing(mixture: Mixture, rows: list[int], sensor: SensorModel) -> Mixture:
    """What breathes is a person. A near chest also shows within frames, where it would pass for something slow."""
    kind = mixture.kind.copy()
    kind[rows] = (kind[rows] + 1e-9) * IS_PERSON
    slow = np.abs(mixture.mean[:, VELOCITY]) < _CHEST_CELLS * sensor.velocity_cell_mps
    creeping = np.isin(mixture.track, rows) & slow & (mixture.manner != STOPPED)
    person = replace(mixture, kind=kind / kind.sum(axis=1, keepdims=True))
    return person.weighed(np.where(creeping, _CREEPING_LIKELIHOOD, 1))


def born(echo: StillEcho, sensor: SensorModel) -> Mixture:
    kind = kind_prior(np.zeros(1), sensor) * IS_PERSON
    kind /= kind.sum()
    echoes = _as_echoes(echo, kind[0], sensor)
    echoes.variance[:, LEVEL] = _LEVEL_DEVIATION_DB**2
    return motion.born(echoes.place, echoes.variance, kind, STOPPED)


def _as_echoes(echo: StillEcho, kind: RealArray, sensor: SensorModel) -> Echoes:
    range_m = echo.range_m + float(kind @ LATE_M)
    place = range_m, 0, _LEVEL_DB, echo.range_std_m, 0.05, echo.bearing_deg, echo.bearing_std_deg
    return Echoes.of([Detection(0, 0, 0, *place)], sensor.bearings)
