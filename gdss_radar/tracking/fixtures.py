"""What one frame tells of things that move in place, such as fans and trees."""

from typing import NamedTuple, Self

import numpy as np

from gdss_radar.tracking.echoes import BEARING, RANGE, VELOCITY, Echoes, apart_either_way
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_SLOW_SHARE = 0.1  # An echo of which the cancellation takes this much is slow.
_ALIKE = np.array([0.5, 1.0, 8.0])  # In cells of range and speed, and dB.
_FEWEST_PAIRED = 3  # Two walkers who meet give two such echoes.
_FAN_REACH_CELLS = 2.0  # With its mirror echoes.


class Fixtures(NamedTuple):
    """Each is of shape (n,)."""

    paired: RealArray
    """How surely an echo is one of several fast ones that each have a like one going the other way: a fan's."""
    doubtful: BoolArray
    """Whether a fan, leaves, or a building seen from a swaying mast could give it."""

    @classmethod
    def of(cls, echoes: Echoes, sensor: SensorModel) -> Self:
        place, beside = echoes.place[:, :BEARING], sensor.beside(echoes)
        cancelled = sensor.cancelled_share(place[:, VELOCITY])
        widths = _ALIKE * (sensor.range_cell_m, sensor.velocity_cell_mps, 1)
        alike = np.exp(-(np.square(apart_either_way(place, place, widths)).sum(axis=0) ** 2))
        paired = np.max(alike * (place[:, VELOCITY, None] * place[:, VELOCITY] < 0), axis=1, initial=0)
        paired *= (cancelled < _SLOW_SHARE) & sensor.coherent
        paired *= beside @ paired > _FEWEST_PAIRED

        near = np.abs(place[:, RANGE, None] - place[:, RANGE]) < _FAN_REACH_CELLS * sensor.range_cell_m
        left_db = echoes.snr_db + 10 * np.log10(1.01 - cancelled)
        under_a_fan = np.any(near & (paired > 0.5) & (left_db[:, None] < echoes.snr_db), axis=1)
        in_a_tree = np.any(np.tril(beside) & echoes.masked, axis=1)
        return cls(paired, under_a_fan | ((cancelled > _SLOW_SHARE) | in_a_tree) & sensor.surroundings.leaves)
