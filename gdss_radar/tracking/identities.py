"""Which confirmed tracks are reported, and under which id."""

import itertools

import numpy as np

from gdss_radar.tracking.echoes import BEARING, RANGE, VELOCITY
from gdss_radar.tracking.images import image_log_ratio
from gdss_radar.tracking.kinds import JITTER_RAD, MIRRORED, length_m
from gdss_radar.tracking.life import Life
from gdss_radar.tracking.motion import ImmState
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_SAME_SPEED_CELLS = 0.4
_LOOK_S = 2.0  # Two tracks keep their likeness for about this long, so only then does another look count in full.
# Log odds of being an image.
_LEAST_IN_A_LOOK = -3.0
_LIMITS = -8.0, 4.0  # Wider ones take longer to change a verdict.
_IMAGE, _OBJECT = 2.5, -1.0
_FADE_FRAMES = 8
_WAIT_S = 3.0  # For a tentative track to be confirmed, before its likely image is reported.
_NEAR_CELLS, _NEAR_ACROSS_M = 0.55, 5.0
_BLURRED_CELLS = 0.3, 0.9  # In range and speed. Among walls, one person can give two tracks this far apart.


class Identities:
    def __init__(self, sensor: SensorModel) -> None:
        self._sensor = sensor
        self._ids = itertools.count(1)

    def twins(self, lives: list[Life], imm: ImmState) -> BoolArray:
        """Which tracks follow the same object as a surer one, or an image too near it to be told from it."""
        state, sensor = imm.overall[0], self._sensor
        apart = state[:, None] - state
        apart_m, apart_mps = np.abs(apart[..., RANGE]), np.abs(apart[..., VELOCITY])
        merged = np.array([[life.image_of.get(other, 0) > _IMAGE for other in lives] for life in lives])
        merged &= apart_m < _NEAR_CELLS * sensor.range_cell_m
        apart_m = np.hypot(apart_m, self._across_m(state))
        longest_m = length_m(imm.kind_chance, np.abs(state[:, VELOCITY]), sensor)
        same = apart_m < np.maximum(longest_m, longest_m[:, None])
        same &= apart_mps < _SAME_SPEED_CELLS * sensor.velocity_cell_mps
        # Two who are known to be two stay so while they pass each other.
        same &= ~np.array([[_are_two(life, other) for other in lives] for life in lives])
        keys = [(life.id or np.inf, not life.confirmed, -life.log_odds) for life in lives]
        rank = np.argsort(sorted(range(len(lives)), key=keys.__getitem__))
        return np.count_nonzero((same | merged) & (rank < rank[:, None]), axis=1) > 0

    def update(self, lives: list[Life], imm: ImmState, time_s: float, step_s: float) -> None:
        """Gives ids to confirmed tracks that are no images, and takes them from those that turn out to be."""
        if self._sensor.coherent:
            self._weigh_images(lives, imm, step_s)
        state, sensor = imm.overall[0], self._sensor
        for row in np.argsort(state[:, RANGE]):
            life = lives[row]
            odds = max((odds for body, odds in life.image_of.items() if body.id), default=-np.inf)
            if life.id and odds > _IMAGE:
                life.id = None
            if life.id or life.misses or not life.confirmed or odds > _OBJECT:
                continue
            if time_s - life.born_s < _WAIT_S and any(
                o > 0 and not body.confirmed for body, o in life.image_of.items()
            ):
                continue
            cells = np.abs(state[:, :BEARING] - state[row, :BEARING]) / (sensor.range_cell_m, sensor.velocity_cell_mps)
            named = np.array([bool(other.id) for other in lives])
            near = named & (cells[:, RANGE] < _NEAR_CELLS) & (self._across_m(state)[row] < _NEAR_ACROSS_M)
            lost = near & ((imm.stopped_chance > 0.5) | [_has_lost(other, life) for other in lives])
            if lost.any() and sensor.coherent:
                self._hand_over(lives[np.argmin(np.where(lost, cells[:, RANGE], np.inf))], life)
            elif not (sensor.indoors and np.any(named & np.all(cells < _BLURRED_CELLS, axis=1))):
                life.id = next(self._ids)

    def _across_m(self, state: RealArray) -> RealArray:
        """Shape (T, T): how far apart tracks surely are across the beam."""
        if state.shape[1] <= BEARING:
            return np.zeros((len(state), len(state)))
        apart_rad = np.abs(state[:, BEARING, None] - state[:, BEARING]) - self._sensor.indoors * JITTER_RAD[MIRRORED]
        return np.maximum(apart_rad, 0) * state[:, RANGE]

    def _hand_over(self, former: Life, life: Life) -> None:
        life.id, life.born_s, former.id = former.id, former.born_s, None
        former.image_of[life] = _LIMITS[1]

    def _weigh_images(self, lives: list[Life], imm: ImmState, step_s: float) -> None:
        real = {row: life for row, life in enumerate(lives) if life.existence > 0.5}
        ratio = image_log_ratio(imm, self._sensor).tolist() if len(real) > 1 else []
        for row, life in real.items():
            looks, known, life.image_of = step_s / _LOOK_S * life.history[-1], life.image_of, {}
            for column, body in real.items():
                if body is not life:
                    faded = body in known and 0 < body.misses < _FADE_FRAMES  # Its speed is then a guess.
                    odds = known.get(body, ratio[row][column]) + looks * (not faded) * max(
                        ratio[row][column], _LEAST_IN_A_LOOK
                    )
                    life.image_of[body] = min(max(odds, _LIMITS[0]), _LIMITS[1])


def _are_two(life: Life, other: Life) -> bool:
    return bool(life.id and other.id) and max(life.image_of.get(other, 0), other.image_of.get(life, 0)) < -_IMAGE


def _has_lost(former: Life, life: Life) -> bool:
    """Whether `former` has let go of its object, or slid onto the object's image, and `life` has found it again."""
    return former.misses > 1 or former.image_of.get(life, 0) > 0
