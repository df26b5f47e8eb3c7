"""The kinds of object, and the echoes that each gives beside its body's.

Those limb echoes are a Poisson process. For a body at (r, v) whose echoes sum to L dB, its intensity is

    λ(r', v', L') = Σ_parts count · t(r' − r; extent) · N(v' − gain·v; spread) · N(L' − L − level; level spread)

times a like factor for the bearing. Each width also holds the track's and the echo's own deviation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from gdss_radar.messages import Kind
from gdss_radar.tracking.echoes import BEARING, RANGE, VELOCITY, Echoes, long_tailed, normal
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

KINDS = POINT, PERSON, VEHICLE, MIRRORED = range(4)
"""The last is a person among walls, whose mirror echoes are parts like any other."""

# By kind. Larger figures make a track steadier and its deviations wider, and it tells neighbours apart later.
JITTER_M = np.array([0.0, 0.22, 0.9, 0.9])
"""How far the centre of an object's echoes strays from frame to frame."""
JITTER_SHARE = np.array([0.0, 0.068, 0.003, 0.09])
"""The same in velocity, as a share of the speed plus a cell."""
JITTER_SLOW_CELLS = np.array([0.0, 0.35, 0.0, 0.4])
"""And more at speeds that the cancellation takes most of."""
LATE_M = np.array([0.0, 0.0, 0.0, 0.55])
"""How much further than the body that centre lies, for mirror echoes are all later."""
SLOW_LATE = 3.0
"""That and its jitter grow by this factor at the slowest speeds, where an image often moves faster than the body."""
JITTER_RAD = np.array([0.0, 0.0, 0.0, 0.17])
"""How far walls turn its bearing."""
OFFSET_M = np.array([0.0, 0.08, 0.6, 0.9])
"""How far that centre stays from the object's middle. No filter averages this away."""
FLICKER_DB = np.array([2.0, 4.5, 4.5, 5.5])

_LENGTH_M = np.array([0.3, 1.2, 8.0, 2.0])
_FASTEST_PERSON_MPS = 7.0
_SLOWEST_VEHICLE_MPS = 4.0
_NEAREST_MIRROR_M = 3.0  # A nearer body loses much of its own echo to the cancellation of the leakage.
_POINTS_INDOORS = 0.01
_LIKELY = 0.6  # The chance at which a kind is named.


class _Part(NamedTuple):
    kind: int
    central: bool
    """Whether such echoes count toward the object's centre."""
    echoes: float
    echoes_per_cell: float
    """More echoes for each Doppler cell of the body's speed."""
    extent_m: float
    gain: float
    spread_share: float
    spread_cells: float
    level_db: float
    level_spread_db: float
    behind_m: float = 0.0
    """A mirror echo's, which is also weaker by the radar equation."""
    mirror_rad: float = 0.0
    """How far walls spread its bearing. Without them, its extent does."""


_PARTS = [
    _Part(POINT, False, 0.02, 0, 3.0, 1.0, 0.0, 3.0, -30, 8),  # what subtraction leaves of a strong echo
    _Part(PERSON, True, 0.7, 0.2, 0.6, 1.0, 0.25, 0.7, -7, 5),  # trunk, arms and thighs, split by the fit
    _Part(PERSON, True, 1.0, 0.7, 0.7, 1.7, 0.8, 0.8, -15, 7),  # shins and feet
    _Part(PERSON, False, 1.0, 0, 3.0, 1.0, 1.2, 2.5, -27, 8),  # left by subtraction
    _Part(VEHICLE, True, 1.2, 0, 2.5, 1.0, 0.0, 0.35, -8, 7),  # glints
    _Part(VEHICLE, False, 1.0, 1.0, 1.5, 1.0, 0.7, 1.0, -20, 7),  # wheels
    _Part(VEHICLE, False, 1.0, 0, 4.0, 1.0, 0.8, 3.0, -30, 8),  # left by subtraction
    _Part(MIRRORED, True, 0.5, 0.2, 1.0, 1.0, 0.25, 0.7, -7, 5, 0.0, 0.2),
    _Part(MIRRORED, True, 0.8, 0.7, 1.0, 1.7, 0.8, 0.8, -14, 7, 0.0, 0.25),
    _Part(MIRRORED, False, 1.0, 0, 3.0, 1.0, 1.2, 2.0, -27, 8, 0.0, 0.5),
    _Part(MIRRORED, False, 0.6, 0, 2.5, 0.5, 0.5, 0.9, -9, 7, 3.5, 0.5),  # by a wall at the side or behind
    _Part(MIRRORED, False, 0.7, 0, 6.0, 0.2, 0.8, 0.7, -8, 7, 13.0, 0.5),  # by the far wall, or by several
]
_COLUMNS = _Part(*np.array(_PARTS).T[..., None])
_PART_KINDS = np.array([part.kind for part in _PARTS])
_KIND_SUMS = np.equal.outer(KINDS, _PART_KINDS).astype(float)


def limbs(
    state: RealArray, variance: RealArray, level_db: RealArray, echoes: Echoes, sensor: SensorModel
) -> tuple[RealArray, RealArray, RealArray]:
    """λ at each echo (T, kinds, n), its central part, and the number of echoes expected over the floor (T, kinds).

    `state` and its `variance` have shape (T, 2 or 4).
    """
    part, cell_mps = _COLUMNS, sensor.velocity_cell_mps
    state, variance, level_db = state.T[..., None, None], variance.T[..., None, None], level_db[:, None, None]
    place, noise, speed_mps = echoes.place.T, echoes.variance.T, np.abs(state[VELOCITY])
    count = part.echoes + part.echoes_per_cell * np.minimum(speed_mps / cell_mps, 20)
    spread = (part.spread_share * speed_mps) ** 2 + (part.spread_cells * cell_mps) ** 2
    range_m, level_db = state[RANGE] + part.behind_m, level_db + part.level_db
    density = long_tailed(place[RANGE] - range_m, part.extent_m**2 + variance[RANGE] + noise[RANGE])
    density *= normal(place[VELOCITY] - part.gain * state[VELOCITY], spread + variance[VELOCITY] + noise[VELOCITY])
    further_db = (part.behind_m > 0) * loss_db(state[RANGE], place[RANGE])
    density *= normal(echoes.snr_db + further_db - level_db, part.level_spread_db**2)
    if echoes.bearings:
        extent_rad = np.where(part.mirror_rad, part.mirror_rad, part.extent_m / np.maximum(state[RANGE], part.extent_m))
        density *= long_tailed(place[BEARING] - state[BEARING], extent_rad**2 + variance[BEARING] + noise[BEARING])
    listed = ndtr((level_db - loss_db(state[RANGE], range_m) - sensor.floor_db(echoes)) / part.level_spread_db)
    return (
        _KIND_SUMS @ (count * density),
        _KIND_SUMS @ (part.central * count * density),
        (_KIND_SUMS @ (count * listed))[..., 0],
    )


def loss_db(near_m: RealArray, far_m: RealArray) -> RealArray:
    """What the radar equation takes from a mirror echo that lies further than its body."""
    return 40 * np.log10(np.maximum(far_m / np.maximum(near_m, _NEAREST_MIRROR_M), 1))


def length_m(kind_chance: RealArray, speed_mps: RealArray, sensor: SensorModel) -> RealArray:
    """Two tracks this near at one speed follow one object. A glint passes for a point, so what is fast may be long."""
    fast = sensor.coherent & (speed_mps > _SLOWEST_VEHICLE_MPS)
    return np.where(fast, _LENGTH_M[VEHICLE], kind_chance @ _LENGTH_M)


def kind_name(kind_chance: RealArray) -> Kind:
    """From one track's chance of each kind."""
    if kind_chance[PERSON] + kind_chance[MIRRORED] > _LIKELY:
        return "person"
    return "vehicle" if kind_chance[VEHICLE] > _LIKELY else "unknown"


def kind_prior(speed_mps: RealArray, sensor: SensorModel) -> RealArray:
    """The chance of each kind at first sight: shape (T, kinds). One pulse resolves no parts, so it sees points."""
    person = expit(2 * (_FASTEST_PERSON_MPS - speed_mps))
    vehicle = expit(4 * (speed_mps - _SLOWEST_VEHICLE_MPS))
    bodies = sensor.coherent * np.array([(1 - sensor.among_walls) * person, vehicle, sensor.among_walls * person])
    point = np.full_like(speed_mps, _POINTS_INDOORS if sensor.indoors and sensor.coherent else 1)
    weight = np.stack([point, *bodies], axis=-1)
    return weight / weight.sum(axis=-1, keepdims=True)
