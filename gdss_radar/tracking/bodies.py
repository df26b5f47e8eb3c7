"""A frame's echoes as bodies.

A body's strongest echo is its head. The weaker ones, of limbs, wheels and mirrors, are a Poisson process. For a head
at (r, v) of L dB, their intensity is

    λ(r', v', L') = Σ_parts count · t(r' − r − behind; extent) · N(v' − gain·v; spread) · N(L' − L − level; spread)

times a like factor for the bearing. They hang on the head and not on a track, so they fade, turn and stop with it.
A body is measured at the centre of its echoes, weighted by power: every limb and wheel keeps its speed on average.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gdss_radar.tracking.echoes import BEARING, LEVEL, RANGE, VELOCITY, Echoes, long_tailed, normal
from gdss_radar.tracking.kinds import (
    FLICKER_DB,
    JITTER_M,
    JITTER_RAD,
    JITTER_SHARE,
    JITTER_SLOW_CELLS,
    KINDS,
    MIRRORED,
    PERSON,
    POINT,
    SLOW_EXCESS,
    VEHICLE,
    kind_prior,
    loss_db,
)
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_HEAD_INTENSITY = 1e-5  # Of objects in general, in the units of `intensity`.
_MOST_LOG_RATIO = 3.0  # That one frame's limbs give one kind over another.
_LEAST_COSINE = 0.4
_REACH_M = 40.0
_RESOLVED_M = 3.0  # A mirror echo further behind than this may be stronger than its head.

VIEWS = np.array([*KINDS, PERSON, MIRRORED])
"""The kind that each way to measure a body is for."""
BY_LIMB = np.arange(len(VIEWS)) >= len(KINDS)
# A person's strongest limb, against the body.
LIMB_GAIN, _LIMB_SPREAD_SHARE, _LIMB_SPREAD_CELLS = 1.9, 0.3, 0.42
_LIMB_DB, _LIMB_SPREAD_DB = -9.0, 5.0


class _Part(NamedTuple):
    kind: int
    central: bool
    """Whether such echoes count toward the object's centre."""
    echoes: float
    echoes_per_cell: float
    """More echoes for each Doppler cell of the head's speed."""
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
    _Part(PERSON, True, 0.3, 0.3, 0.5, 0.9, 0.35, 1.1, -6, 6),  # trunk, arms and thighs, split by the fit
    _Part(PERSON, True, 0.3, 0.8, 0.5, 1.9, 0.8, 1.0, -14, 6),  # shins and feet
    _Part(PERSON, False, 0.4, 0, 3.0, 1.0, 1.2, 2.5, -28, 9),  # left by subtraction
    _Part(VEHICLE, True, 1.2, 0, 3.0, 1.0, 0.0, 0.5, -6, 7),  # glints
    _Part(VEHICLE, False, 1.0, 1.0, 2.0, 1.0, 0.7, 1.0, -18, 7),  # wheels
    _Part(VEHICLE, False, 1.0, 0, 4.0, 1.0, 0.8, 3.0, -30, 8),  # left by subtraction
    _Part(MIRRORED, True, 0.3, 0.2, 1.1, 0.95, 0.25, 1.4, -9, 9, 0.0, 0.15),
    _Part(MIRRORED, True, 0.1, 0.6, 0.6, 2.1, 0.7, 0.6, -14, 6, 0.0, 0.12),
    _Part(MIRRORED, False, 0.9, 0.3, 2.3, 0.2, 0.6, 0.85, -6, 8, 5.5, 0.35),  # by a wall at the side or behind
    _Part(MIRRORED, False, 0.7, 0.7, 4.5, 0.3, 0.85, 0.6, -10, 10, 15.0, 0.3),  # by the far wall, or by several
]
_COLUMNS = _Part(*np.array(_PARTS).T[..., None])
_KIND_SUMS = np.equal.outer(KINDS, [part.kind for part in _PARTS]).astype(float)


class Bodies:
    """What each echo would be, as the head of each kind of object.

    `clutter` (n,) and `birth` are intensities. So is `rivals` (n, n), which keeps a neighbour's head out of a centre.
    """

    def __init__(
        self, echoes: Echoes, clutter: RealArray, birth: float, rivals: RealArray, sensor: SensorModel
    ) -> None:
        self.echoes, self.clutter, self.birth = echoes, clutter, birth
        self._limb, central, self._expected = _limbs(echoes, sensor)
        self.prior = kind_prior(np.abs(echoes.place[:, VELOCITY]), sensor)
        """Shape (n, kinds)."""
        self.heads = self.prior * (_HEAD_INTENSITY / (_HEAD_INTENSITY + self.background(self.prior)))[:, None]
        """Likewise: the chance of being a head of that kind, as far as the frame alone says."""
        owned = central / (self._limb + self._besides(self.heads, rivals)[:, None])
        by_head = _centres(echoes, owned + np.eye(len(clutter))[:, None], sensor)
        by_limb = _as_limbs(echoes, by_head[1][:, VIEWS[BY_LIMB]], sensor)
        self.centre, self.variance = map(np.hstack, zip(by_head, by_limb, strict=True))
        """Both of shape (n, views, 3 or 4)."""

    def at_first_sight(self, chosen: BoolArray) -> tuple[RealArray, RealArray, RealArray]:
        """The centre, its variance and the chance of each kind, if the chosen echoes are new objects' heads."""
        kind = self.prior[chosen]
        centre, variance = (
            np.sum(kind[..., None] * own[chosen][:, ~BY_LIMB], axis=1) for own in (self.centre, self.variance)
        )
        return centre, variance, kind

    def background(self, heads: RealArray) -> RealArray:
        """Shape (n,): the intensity of clutter, births and limbs, given the chances of `heads`."""
        return self.clutter + self.birth + np.tensordot(heads, self._limb, 2)

    def kind_likelihood(self, heads: RealArray, claimed: RealArray) -> RealArray:
        """Shape (n, kinds): how well each head's weaker echoes suit a kind. `claimed` (n,) is the tracks' intensity."""
        log_ratio = np.log1p(self._limb / self._besides(heads, claimed)[:, None]).sum(axis=-1)
        log_ratio -= np.log1p(self._expected) / 2  # Not the Poisson's, for any body may show no limbs for long.
        return np.exp(np.maximum(log_ratio - log_ratio.max(axis=1, keepdims=True), -_MOST_LOG_RATIO))

    def _besides(self, heads: RealArray, more: RealArray) -> RealArray:
        """Shape (n, n): the background without the row's limbs."""
        limb = np.einsum("jk,jkn->jn", heads, self._limb)
        return self.clutter + self.birth + more + np.maximum(limb.sum(axis=0) - limb, 0)


def _limbs(echoes: Echoes, sensor: SensorModel) -> tuple[RealArray, RealArray, RealArray]:
    """λ (heads, kinds, echoes), its central part, and the number of echoes expected over the floor (heads, kinds)."""
    part, place, cell_mps = _COLUMNS, echoes.place.T, sensor.velocity_cell_mps
    range_m, velocity_mps = place[RANGE], place[VELOCITY]
    count = part.echoes + part.echoes_per_cell * np.minimum(np.abs(velocity_mps) / cell_mps, 20)
    spread = (part.spread_share * velocity_mps) ** 2 + (part.spread_cells * cell_mps) ** 2
    behind_m, weaker = range_m - range_m[:, None], ~np.tri(len(range_m), dtype=bool)
    head, echo = np.nonzero((weaker | (behind_m > _RESOLVED_M)) & (np.abs(behind_m) < _REACH_M))
    apart, noise = place[:, echo] - place[:, head], (echoes.variance[echo] + echoes.variance[head]).T
    density = count[:, head] * long_tailed(apart[RANGE] - part.behind_m, part.extent_m**2 + noise[RANGE])
    density *= normal(velocity_mps[echo] - part.gain * velocity_mps[head], spread[:, head] + noise[VELOCITY])
    density *= (part.behind_m > 0) | weaker[head, echo]
    further_db = (part.behind_m > 0) * np.maximum(loss_db(range_m[echo]) - loss_db(range_m[head]), 0)
    density *= normal(apart[LEVEL] + further_db - part.level_db, part.level_spread_db**2)
    if echoes.bearings:
        extent_rad = np.where(part.mirror_rad, part.mirror_rad, part.extent_m / np.maximum(range_m, part.extent_m))
        density *= long_tailed(apart[BEARING], extent_rad[:, head] ** 2 + noise[BEARING])
    limb, central = np.zeros((2, len(range_m), len(KINDS), len(range_m)))
    limb[head, :, echo], central[head, :, echo] = (_KIND_SUMS @ density).T, (_KIND_SUMS @ (part.central * density)).T
    level_db = echoes.snr_db + part.level_db + loss_db(range_m) - loss_db(range_m + part.behind_m)
    return limb, central, (_KIND_SUMS @ (count * ndtr((level_db - sensor.floor_db(echoes)) / part.level_spread_db))).T


def _centres(echoes: Echoes, owned: RealArray, sensor: SensorModel) -> tuple[RealArray, RealArray]:
    """From each head's share of each echo (heads, kinds, echoes). The variance holds the kind's jitter."""
    power, cell_mps = owned * 10 ** (echoes.snr_db / 10), sensor.velocity_cell_mps
    total = power.sum(axis=-1, keepdims=True)
    centre, variance = power / total @ echoes.place, (power / total) ** 2 @ echoes.variance
    centre[..., LEVEL], variance[..., LEVEL] = 10 * np.log10(total[..., 0]), FLICKER_DB**2
    speed_mps, slow = np.abs(centre[..., VELOCITY]), sensor.cancelled_share(centre[..., VELOCITY])
    centre[..., VELOCITY] *= 1 - SLOW_EXCESS * slow**2
    variance[..., RANGE] += JITTER_M**2
    variance[..., VELOCITY] += (JITTER_SHARE * (speed_mps + cell_mps)) ** 2 + (JITTER_SLOW_CELLS * cell_mps * slow) ** 2
    if echoes.bearings:
        # In the open, limbs may be a neighbour's, so `bearings` weighs them track by track.
        centre[:, PERSON, BEARING], variance[:, PERSON, BEARING] = echoes.place[:, BEARING], echoes.variance[:, BEARING]
        by_walls = JITTER_RAD / np.maximum(np.cos(centre[..., BEARING]), _LEAST_COSINE)
        variance[..., BEARING] += np.where(JITTER_RAD, by_walls, JITTER_M / np.maximum(centre[..., RANGE], 1)) ** 2
    return centre, variance


def _as_limbs(echoes: Echoes, variance: RealArray, sensor: SensorModel) -> tuple[RealArray, RealArray]:
    """The centre of the person whose limb each echo would be, given the `variance` (n, 2, ...) of their own."""
    centre = np.repeat(echoes.place[:, None], variance.shape[1], axis=1)
    variance = variance + echoes.variance[:, None]
    centre[..., LEVEL] -= _LIMB_DB
    centre[..., VELOCITY] /= LIMB_GAIN
    variance[..., LEVEL] += _LIMB_SPREAD_DB**2
    spread_mps = _LIMB_SPREAD_CELLS * sensor.velocity_cell_mps
    variance[..., VELOCITY] = spread_mps**2 + (_LIMB_SPREAD_SHARE * centre[..., VELOCITY]) ** 2
    return centre, variance
