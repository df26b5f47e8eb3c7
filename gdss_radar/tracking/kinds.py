"""The kinds of object, and how the centre of each one's echoes is measured."""

import numpy as np
from scipy.special import expit

from gdss_radar.messages import Kind
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

KINDS = POINT, PERSON, VEHICLE, MIRRORED = range(4)
"""The last is a person among walls, whose mirror echoes are parts like any other."""
IS_PERSON = np.array([0.0, 1.0, 0.0, 1.0])

# By kind. Larger figures make a track steadier and its deviations wider, and it tells neighbours apart later.
JITTER_M = np.array([0.0, 0.15, 0.9, 0.8])
"""How far the centre of an object's echoes strays from frame to frame."""
JITTER_SHARE = np.array([0.0, 0.06, 0.003, 0.08])
"""The same in velocity, as a share of the speed plus a cell."""
JITTER_SLOW_CELLS = np.array([0.0, 0.2, 0.0, 0.3])
"""And more at speeds that the cancellation takes most of."""
SLOW_EXCESS = np.array([0.0, 0.5, 0.0, 1.0])
"""The share of such a speed by which it is measured too high."""
LATE_M = np.array([0.0, 0.0, 0.0, 0.6])
"""How much further than the body that centre lies, for mirror echoes are all later."""
JITTER_RAD = np.array([0.0, 0.0, 0.0, 0.16])
"""How far walls turn its bearing."""
OFFSET_M = np.array([0.0, 0.08, 0.6, 0.5])
"""How far that centre stays from the object's middle. No filter averages this away."""
FLICKER_DB = np.array([1.0, 3.5, 4.0, 5.0])

_LENGTH_M = np.array([0.3, 1.2, 8.0, 2.0])
_FASTEST_PERSON_MPS = 7.0
_SLOWEST_VEHICLE_MPS = 4.0
_NEAREST_M = 2.0  # A nearer body fills the beam, and its echo grows little more.
_LIKELY = 0.6  # The chance at which a kind is named.


def loss_db(range_m: RealArray) -> RealArray:
    """What the radar equation takes from an echo, against one from a metre away."""
    return 40 * np.log10(np.maximum(range_m, _NEAREST_M))


def length_m(kind_chance: RealArray, speed_mps: RealArray, sensor: SensorModel) -> RealArray:
    """Two tracks this near at one speed follow one object. A glint passes for a point, so what is fast may be long."""
    fast = sensor.coherent & (speed_mps > _SLOWEST_VEHICLE_MPS)
    return np.where(fast, _LENGTH_M[VEHICLE], kind_chance @ _LENGTH_M)


def kind_name(kind_chance: RealArray) -> Kind:
    """From one track's chance of each kind."""
    if kind_chance @ IS_PERSON > _LIKELY:
        return "person"
    return "vehicle" if kind_chance[VEHICLE] > _LIKELY else "unknown"


def kind_prior(speed_mps: RealArray, sensor: SensorModel) -> RealArray:
    """The chance of each kind at first sight: shape (T, kinds). One pulse resolves no parts, so it sees points."""
    person = expit(2 * (_FASTEST_PERSON_MPS - speed_mps))
    vehicle = expit(4 * (speed_mps - _SLOWEST_VEHICLE_MPS))
    walls = sensor.surroundings.among_walls
    bodies = sensor.coherent * np.array([(1 - walls) * person, vehicle, walls * person])
    point = np.full_like(speed_mps, sensor.surroundings.points)
    weight = np.stack([point, *bodies], axis=-1)
    return weight / weight.sum(axis=-1, keepdims=True)
