"""Which confirmed tracks are reported, and under which id."""

import itertools

import numpy as np

from gdss_radar.tracking.echoes import BEARING, RANGE, VELOCITY
from gdss_radar.tracking.images import image_log_ratio
from gdss_radar.tracking.kinds import IS_PERSON, JITTER_RAD, length_m
from gdss_radar.tracking.life import Life
from gdss_radar.tracking.mixture import Mixture
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_SAME_SPEED_CELLS = 0.4
_LOOK_S = 2.0  # Two tracks keep their likeness for about this long, so only then does another look count in full.
# Log odds of being an image.
_LEAST_IN_A_LOOK = -3.0
_LIMITS = -8.0, 4.0  # Wider ones take longer to change a verdict.
_IMAGE, _OBJECT = 2.5, -1.0
_NO_IMAGE = 1.0  # Taken off in the open, for each other person who has none.
_FADE_FRAMES = 8
_WAIT_S = 3.0  # For a tentative track to be confirmed, before its likely image is reported.
_NEAR_CELLS, _NEAR_ACROSS_M = 0.55, 5.0
_KNOWN_S = 10.0  # The nearest track is no image, once any body in front of it has had this long to be found.


class Identities:
    def __init__(self, sensor: SensorModel) -> None:
        self._ids, self._depth_m = itertools.count(1), sensor.surroundings.depth_m

    def update(self, lives: list[Life], mixture: Mixture, sensor: SensorModel, time_s: float, step_s: float) -> None:
        """Gives ids to confirmed tracks that are no images, and takes them from those that turn out to be."""
        range_m = mixture.state[:, RANGE]
        if sensor.coherent:
            no_wall = _without_images(lives, mixture) * _NO_IMAGE * (1 - sensor.surroundings.among_walls)
            _weigh_images(lives, image_log_ratio(mixture, self._depth_m, sensor) - no_wall, step_s)
        confirmed = [row for row in np.argsort(range_m) if lives[row].confirmed]
        for row in confirmed:
            life = lives[row]
            if row == confirmed[0] and not life.misses and time_s - life.born_s > _KNOWN_S:
                self._depth_m = max(self._depth_m, range_m[row])
            odds = max((odds for body, odds in life.image_of.items() if body.id), default=-np.inf)
            if odds > _IMAGE:
                life.id = None
            if life.id or life.misses or odds > _OBJECT:
                continue
            if time_s - life.born_s < _WAIT_S and any(
                o > 0 and not body.confirmed for body, o in life.image_of.items()
            ):
                continue
            apart_m = np.abs(range_m - range_m[row])
            near = (apart_m < _NEAR_CELLS * sensor.range_cell_m) & (_across_m(mixture)[row] < _NEAR_ACROSS_M)
            lost = near & [_has_lost(*other, life) for other in zip(lives, mixture.stopped_chance, strict=True)]
            if lost.any() and sensor.coherent:
                former = lives[np.argmin(np.where(lost, apart_m, np.inf))]
                life.id, life.born_s, former.id = former.id, former.born_s, None
                former.image_of[life] = _LIMITS[1]
            else:
                life.id = next(self._ids)


def seniority(lives: list[Life]) -> BoolArray:
    """Shape (T, T): whether the column's track would be kept before the row's."""
    keys = [(life.id or np.inf, not life.confirmed, -life.log_odds) for life in lives]
    rank = np.argsort(sorted(range(len(lives)), key=keys.__getitem__))
    return rank < rank[:, None]


def twins(lives: list[Life], mixture: Mixture, sensor: SensorModel) -> BoolArray:
    """Shape (T, T): which tracks follow one object."""
    apart = np.abs(mixture.state[:, None] - mixture.state)
    longest_m = length_m(mixture.kind, np.abs(mixture.state[:, VELOCITY]), sensor)
    same = np.hypot(apart[..., RANGE], _across_m(mixture)) < np.maximum(longest_m, longest_m[:, None])
    same &= apart[..., VELOCITY] < _SAME_SPEED_CELLS * sensor.velocity_cell_mps
    # Two who are known to be two stay so while they pass each other.
    for row, column in np.argwhere(same):
        same[row, column] = not _are_two(lives[row], lives[column])
    return same


def _across_m(mixture: Mixture) -> RealArray:
    """Shape (T, T): how far apart tracks surely are across the beam."""
    state = mixture.state
    apart_rad = np.abs(state[:, BEARING, None] - state[:, BEARING]) - mixture.kind @ JITTER_RAD
    return np.maximum(apart_rad, 0) * state[:, RANGE]


def _without_images(lives: list[Life], mixture: Mixture) -> RealArray:
    """Shape (T, T): how many other people have no image. A wall would mirror them too."""
    mirrored = {body for life in lives for body, odds in life.image_of.items() if odds > _IMAGE and not life.id}
    alone = np.array([bool(life.id) and life not in mirrored for life in lives]) * (mixture.kind @ IS_PERSON)
    return alone.sum() - alone - alone[:, None]


def _weigh_images(lives: list[Life], log_ratio: RealArray, step_s: float) -> None:
    real = {row: life for row, life in enumerate(lives) if life.existence > 0.5}
    for row, life in real.items():
        looks, known, life.image_of = step_s / _LOOK_S * life.history[-1], life.image_of, {}
        for column, body in real.items():
            if body is not life:
                ratio = float(log_ratio[row, column])
                faded = body in known and 0 < body.misses < _FADE_FRAMES  # Its speed is then a guess.
                odds = known.get(body, ratio) + looks * (not faded) * max(ratio, _LEAST_IN_A_LOOK)
                life.image_of[body] = min(max(odds, _LIMITS[0]), _LIMITS[1])


def _are_two(life: Life, other: Life) -> bool:
    return bool(life.id and other.id) and max(life.image_of.get(other, 0), other.image_of.get(life, 0)) < -_IMAGE


def _has_lost(former: Life, stopped_chance: float, life: Life) -> bool:
    """Whether `former` has let go of its object, or slid onto the object's image, and `life` has found it again."""
    return bool(former.id) and (stopped_chance > 0.5 or former.misses > 1 or former.image_of.get(life, 0) > 0)
