"""How objects move: steadily, turning, or not at all. Each hypothesis branches into these three manners.

The state is polar, so that echoes measure it directly, but it moves in a straight line in x and y:

    r' · exp(iφ) = r + (v + iu)·t,   θ' = θ + φ,   v' + iu' = (v + iu) · exp(−iφ)

A vehicle or point that turns accelerates at random. A person forgets their velocity within a second, and takes another
that people have.
"""

import numpy as np

from gdss_radar.tracking.echoes import ACROSS, BEARING, LEVEL, RANGE, VELOCITY
from gdss_radar.tracking.kinds import IS_PERSON, kind_prior, loss_db
from gdss_radar.tracking.mixture import LEAST_WEIGHT, MANNERS, STEADY, STOPPED, TURNING, Mixture
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

# Shares of `tracker.acceleration_mps2`. A calmer steady manner averages longer, and sees a turn later.
_STEADY_SHARE, _TURNING_SHARE = 0.025, 0.9
_ACCELERATION_TIME_S = 1.0
_WALKING_MPS, _JOGGING_MPS = 0.8, 1.8  # The rms of someone's velocity along any one line.
_TURN_MPS = 1.4  # A person's turn lasts as long as this change of speed takes.
# How often a second an object goes from the manner of a row to that of a column.
_THINGS_HZ = np.array([[0, 1 / 22, 0], [1 / 2.5, 0, 0], [0, 1, 0]])
_SETTLES_HZ, _HALTS_HZ, _SETS_OFF_HZ = 1.0, 0.25, 1 / 4.5
_SHUFFLING_M2_PER_S = 0.03  # How fast the place of someone who has stopped grows unsure.
_LEVEL_DB2_PER_S = 1.5  # Higher follows a change of aspect sooner, and fading too.
_KIND_LASTS_S = 200.0  # Shorter recovers sooner from a wrong kind, and forgets sooner that a slow car is one.
_ACROSS_MPS = 1.0  # What a new object's speed across the beam may be, beside half of what it has along it.
_NEAREST_M = 1.0  # Nearer than this, a bearing is taken as if at this range.
_SPEEDS = [VELOCITY, ACROSS]


def born(centre: RealArray, variance: RealArray, kind: RealArray, manner: int = STEADY) -> Mixture:
    """A track for each measurement (T, 3 or 4), with the chances of its `kind`."""
    count, columns = centre.shape
    mean, spread = np.zeros((2, count, ACROSS + 1))
    mean[:, :columns], spread[:, :columns] = centre, 2 * variance
    mean[:, LEVEL] += loss_db(mean[:, RANGE])
    spread[:, ACROSS] = _ACROSS_MPS**2 + mean[:, VELOCITY] ** 2 / 4
    covariance = spread[..., None] * np.eye(ACROSS + 1)
    return Mixture(kind, np.arange(count), np.full(count, manner), np.ones(count), mean, covariance)


def predicted(before: Mixture, step_s: float, acceleration_mps2: float, sensor: SensorModel) -> Mixture:
    changed = -np.expm1(-step_s / _KIND_LASTS_S)
    speed_mps = np.hypot(*before.state[:, _SPEEDS].T)
    kind = (1 - changed) * before.kind + changed * kind_prior(speed_mps, sensor)
    person = (kind @ IS_PERSON)[before.track]
    things, people = _switches(step_s, sensor)[:, before.manner]
    weight = before.weight[:, None] * (things + person[:, None] * (people - things))
    parent, manner = np.nonzero(weight > LEAST_WEIGHT)
    track, person, mean = before.track[parent], person[parent], before.mean[parent]

    # The velocity keeps a share of itself, and gains a variance.
    by_acceleration = acceleration_mps2**2 * _ACCELERATION_TIME_S * step_s
    recalled = np.exp(-step_s * acceleration_mps2 / _TURN_MPS)
    anew = (1 - recalled**2) * np.clip(speed_mps[track] ** 2 / 2, _WALKING_MPS**2, _JOGGING_MPS**2)
    kept = np.choose(manner, [1, 1 + person * (recalled - 1), 0])
    turning = person * anew + (1 - person) * _TURNING_SHARE**2 * by_acceleration
    gained = np.choose(manner, [_STEADY_SHARE**2 * by_acceleration, turning, 0])
    on_the_way, at_the_end = np.ones((2, *mean.shape))
    on_the_way[:, _SPEEDS], at_the_end[:, _SPEEDS] = (1 + kept[:, None]) / 2, 2 * kept[:, None] / (1 + kept[:, None])
    mean, jacobian = _moved(mean * on_the_way, step_s)
    mean, jacobian = mean * at_the_end, jacobian * on_the_way[:, None] * at_the_end[..., None]

    block = gained[:, None, None] * np.array([[step_s**2 / 3, step_s / 2], [step_s / 2, 1]])
    block[manner == STOPPED, RANGE, RANGE] = _SHUFFLING_M2_PER_S * step_s
    per_metre = np.stack([1 / np.maximum(mean[:, RANGE], _NEAREST_M), np.ones(len(mean))], axis=-1)
    covariance = jacobian @ before.covariance[parent] @ jacobian.mT
    covariance[:, :LEVEL, :LEVEL] += block
    covariance[:, LEVEL, LEVEL] += _LEVEL_DB2_PER_S * step_s
    covariance[:, BEARING:, BEARING:] += block * per_metre[..., None] * per_metre[:, None]
    return Mixture(kind, track, manner, weight[parent, manner], mean, covariance).weighed()


def _switches(step_s: float, sensor: SensorModel) -> RealArray:
    """For things and for people, the chance of going from a manner to a manner: shape (2, 3, 3)."""
    around, people_hz = sensor.surroundings, np.zeros_like(_THINGS_HZ)
    people_hz[[STEADY, TURNING, STOPPED], [TURNING, STEADY, TURNING]] = around.turns_hz, _SETTLES_HZ, _SETS_OFF_HZ
    people_hz[[STEADY, TURNING], STOPPED] = np.array([around.stops_hz, _HALTS_HZ]) * sensor.sees_still
    rates_hz = np.array([_THINGS_HZ, people_hz])
    leaving_hz = rates_hz.sum(axis=-1, keepdims=True)
    changed = -np.expm1(-step_s * leaving_hz)
    return (1 - changed) * np.eye(len(MANNERS)) + changed * rates_hz / leaving_hz


def _moved(mean: RealArray, step_s: float) -> tuple[RealArray, RealArray]:
    """The states a step later, and their derivatives by the states now."""
    velocity = mean[:, VELOCITY] + 1j * mean[:, ACROSS]
    place = mean[:, RANGE] + velocity * step_s
    # What would pass through the antennas, or lies behind range zero, keeps its bearing.
    ahead = place.real > _NEAREST_M
    turn = np.where(ahead, np.angle(place), 0)
    back, range_m = np.exp(-1j * turn), np.where(ahead, np.abs(place), place.real)
    velocity, unit = velocity * back, np.eye(ACROSS + 1)
    moved = np.stack([range_m, velocity.real, mean[:, LEVEL], mean[:, BEARING] + turn, velocity.imag], axis=-1)
    d_velocity = back[:, None] * (unit[VELOCITY] + 1j * unit[ACROSS])
    d_place = back[:, None] * unit[RANGE] + d_velocity * step_s
    d_turn = d_place.imag / np.maximum(range_m, _NEAREST_M)[:, None]
    d_velocity -= 1j * velocity[:, None] * d_turn
    d_level = np.broadcast_to(unit[LEVEL], mean.shape)
    return moved, np.stack([d_place.real, d_velocity.real, d_level, d_turn + unit[BEARING], d_velocity.imag], axis=1)
