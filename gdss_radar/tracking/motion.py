"""Interacting multiple models (IMM): a Kalman filter for each kind of object and manner of moving.

The state is polar, so that echoes measure it directly, but it moves in a straight line in x and y:

    r' · exp(iφ) = r + (v + iu)·t,   θ' = θ + φ,   v' + iu' = (v + iu) · exp(−iφ)

Without bearings it is (r, v) alone, and r' = r + v·t.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from gdss_radar.tracking.echoes import ACROSS, BEARING, RANGE, VELOCITY, Echoes
from gdss_radar.tracking.kinds import (
    JITTER_M,
    JITTER_RAD,
    JITTER_SHARE,
    JITTER_SLOW_CELLS,
    KINDS,
    LATE_M,
    MIRRORED,
    PERSON,
    POINT,
    SLOW_LATE,
    VEHICLE,
    kind_prior,
)
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_STEADY, _TURNING, _STOPPED = range(3)
# Kind, manner, and share of `tracker.acceleration_mps2`. A calmer steady model averages longer, and sees a turn later.
_MODELS = [
    (POINT, _STEADY, 0.03),
    (POINT, _TURNING, 1.0),
    (PERSON, _STEADY, 0.02),
    (PERSON, _TURNING, 0.65),
    (PERSON, _STOPPED, 0.0),
    (VEHICLE, _STEADY, 0.03),
    (VEHICLE, _TURNING, 0.8),
    (MIRRORED, _STEADY, 0.04),
    (MIRRORED, _TURNING, 0.55),
    (MIRRORED, _STOPPED, 0.0),
]
KIND, _MANNER, _ACCELERATION_SHARE = map(np.array, zip(*_MODELS, strict=True))
STOPPED = _MANNER == _STOPPED
_ACCELERATION_TIME_S = 1.0
# For each kind: how often a second it goes to the manner of a row from that of a column.
_NEVER_STOPS = [[0, 1 / 2.5, 1], [1 / 22, 0, 0], [0, 0, 0]]
_MANNER_RATES_HZ = np.array(
    [
        _NEVER_STOPS,
        [[0, 1 / 2.5, 0], [1 / 22, 0, 1 / 8], [1 / 200, 1 / 8, 0]],
        _NEVER_STOPS,
        [[0, 1 / 2, 0], [1 / 10, 0, 1 / 6], [1 / 30, 1 / 5, 0]],
    ]
)
_MANNER_AT_BIRTH = np.array([0.9, 0.1, 1e-3])
_SHUFFLING_M2_PER_S = 0.03  # How fast the place of someone who has stopped grows unsure.
_KIND_LASTS_S = 200.0  # Shorter recovers sooner from a wrong kind, and forgets sooner that a slow car is one.
_ACROSS_MPS = 1.5  # What a new object's speed across the beam may be, beside as much as it has along it.
NEAREST_M = 1.0
"""Nearer than this, a bearing and the radar equation are taken as if at this range."""


@dataclass(frozen=True)
class ImmState:
    weight: RealArray
    """Shape (T, M), summing to one for each track."""
    mean: RealArray
    """Shape (T, M, 2 or 4)."""
    covariance: RealArray
    level_db: RealArray
    """Shape (T,): the SNR of all an object's echoes together, before any cancellation."""

    @classmethod
    def born(cls, echoes: Echoes, sensor: SensorModel) -> Self:
        """One from each echo."""
        mean = np.repeat(echoes.place[:, None], len(KIND), axis=1)
        variance = echoes.variance[:, None] + 4 * jitter(mean, sensor)
        mean[..., RANGE] -= late_m(mean, sensor)
        velocity_mps = echoes.place[:, VELOCITY]
        if echoes.bearings:
            mean = np.dstack([mean, np.zeros(mean.shape[:2])])
            variance = np.dstack([variance, _ACROSS_MPS**2 + mean[..., VELOCITY] ** 2])
        weight = kind_prior(np.abs(velocity_mps), sensor)[:, KIND] * _MANNER_AT_BIRTH[_MANNER]
        weight /= weight.sum(axis=1, keepdims=True)
        level_db = echoes.snr_db - sensor.kept_db(velocity_mps)
        return cls(weight, mean, variance[..., None] * np.eye(mean.shape[-1]), level_db)

    def only(self, kept: BoolArray) -> Self:
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))

    def joined(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    @cached_property
    def overall(self) -> tuple[RealArray, RealArray]:
        """Each track's mean and variances over its models: both of shape (T, 2 or 4)."""
        mean, covariance = blend(self.weight, self.mean, self.covariance)
        return mean, covariance.diagonal(axis1=1, axis2=2)

    @property
    def stopped_chance(self) -> RealArray:
        """Shape (T,)."""
        return self.weight @ STOPPED

    @property
    def kind_chance(self) -> RealArray:
        """Shape (T, kinds)."""
        return self.weight @ np.equal.outer(KIND, KINDS)

    def predicted(self, step_s: float, acceleration_mps2: float, sensor: SensorModel) -> Self:
        state = self.overall[0]
        joint = self.weight[:, None] * _switches(step_s, np.linalg.norm(state[:, VELOCITY::2], axis=1), sensor) + 1e-100
        weight = joint.sum(axis=-1)
        mean, covariance = blend(joint / weight[..., None], self.mean[:, None], self.covariance[:, None])
        going = np.ones(mean.shape[1:])
        going[STOPPED, VELOCITY::2] = 0
        mean, covariance = mean * going, covariance * going[:, None] * going[..., None]
        moved, jacobian = _moved(mean, step_s)
        block = np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]]) * _ACCELERATION_TIME_S
        block = block * (acceleration_mps2 * _ACCELERATION_SHARE[:, None, None]) ** 2
        block[STOPPED, RANGE, RANGE] = _SHUFFLING_M2_PER_S * step_s
        process = np.zeros_like(covariance)
        process[..., :BEARING, :BEARING] = block
        range_m = np.maximum(moved[..., RANGE], NEAREST_M)
        if mean.shape[-1] > BEARING:
            per_metre = np.stack([1 / range_m, np.ones_like(range_m)], axis=-1)
            process[..., BEARING:, BEARING:] = block * per_metre[..., None] * per_metre[..., None, :]
        farther = np.vecdot(weight, range_m) / np.maximum(state[:, RANGE], NEAREST_M)
        level_db = self.level_db - 40 * np.log10(farther)
        return type(self)(weight, moved, jacobian @ covariance @ jacobian.mT + process, level_db)


def late_m(mean: RealArray, sensor: SensorModel) -> RealArray:
    """How much too far off models at `mean` (T, M, ...) are measured: shape (T, M)."""
    return LATE_M[KIND] * (1 + (SLOW_LATE - 1) * sensor.cancelled_share(mean[..., VELOCITY]) ** 2)


def jitter(mean: RealArray, sensor: SensorModel) -> RealArray:
    """The variance that an object's extent adds to a measurement of models at `mean` (T, M, ...): (T, M, 2 or 3)."""
    along_m = JITTER_M[KIND] + late_m(mean, sensor) - LATE_M[KIND]
    cells = np.abs(mean[..., VELOCITY]) / sensor.velocity_cell_mps
    slow = JITTER_SLOW_CELLS[KIND] * sensor.cancelled_share(mean[..., VELOCITY])
    columns = [along_m, sensor.velocity_cell_mps * np.hypot(JITTER_SHARE[KIND] * (cells + 1), slow)]
    if mean.shape[-1] > BEARING:
        across_rad = JITTER_M[KIND] / np.maximum(mean[..., RANGE], NEAREST_M)
        columns.append(np.where(JITTER_RAD[KIND], JITTER_RAD[KIND], across_rad))
    return np.stack(columns, axis=-1) ** 2


def blend(weight: RealArray, mean: RealArray, covariance: RealArray) -> tuple[RealArray, RealArray]:
    """The mean and covariance of a mixture of Gaussians, whose `weight` (..., k) sums to one."""
    centre = np.sum(weight[..., None] * mean, axis=-2)
    offset = mean - centre[..., None, :]
    return centre, np.sum(weight[..., None, None] * (covariance + offset[..., None] * offset[..., None, :]), axis=-3)


def _switches(step_s: float, speed_mps: RealArray, sensor: SensorModel) -> RealArray:
    """The chance of going to a model from a model: shape (T, M, M)."""
    leaving_hz = _MANNER_RATES_HZ.sum(axis=1, keepdims=True)
    changed = -np.expm1(-step_s * leaving_hz)
    manner = (1 - changed) * np.eye(3) + changed * _MANNER_RATES_HZ / leaving_hz
    changed = -np.expm1(-step_s / _KIND_LASTS_S)
    kind = (1 - changed) * np.eye(len(KINDS)) + changed * kind_prior(speed_mps, sensor)[..., None]
    switches = kind[:, KIND[:, None], KIND] * manner[KIND[:, None], _MANNER[:, None], _MANNER]
    switches[:, STOPPED] *= 1 if sensor.sees_still else 1e-30
    return switches / switches.sum(axis=1, keepdims=True)


def _moved(mean: RealArray, step_s: float) -> tuple[RealArray, RealArray]:
    """The states a step later, and their derivatives by the states now."""
    if mean.shape[-1] <= BEARING:
        transition = np.array([[1, step_s], [0, 1]])
        return mean @ transition.T, transition
    velocity = mean[..., VELOCITY] + 1j * mean[..., ACROSS]
    place = mean[..., RANGE] + velocity * step_s
    # What would pass through the antennas, or lies behind range zero, keeps its bearing.
    ahead = place.real > NEAREST_M
    turn = np.where(ahead, np.angle(place), 0)
    back, range_m = np.exp(-1j * turn), np.where(ahead, np.abs(place), place.real)
    velocity = velocity * back
    moved = np.stack([range_m, velocity.real, mean[..., BEARING] + turn, velocity.imag], axis=-1)
    d_place = back[..., None] * np.array([1, step_s, 0, 1j * step_s])
    d_turn = d_place.imag / np.maximum(range_m, NEAREST_M)[..., None]
    d_velocity = back[..., None] * np.array([0, 1, 0, 1j]) - 1j * velocity[..., None] * d_turn
    return moved, np.stack([d_place.real, d_velocity.real, d_turn + np.eye(4)[BEARING], d_velocity.imag], axis=-2)
