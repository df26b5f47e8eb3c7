"""Things that move in place, such as fans and trees.

A fan's blades give fast echoes both ways, always at one range and strength, while feet go one way and move on. So the
fast echoes of the last frames are kept, and a fan gives as many as came toward the radar or went away, whichever is
fewer. That finds a fan which shows only an echo or two in a frame.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from gdss_radar.tracking.echoes import BEARING, LEVEL, RANGE, VELOCITY, Echoes, normal
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_SLOW_SHARE = 0.1  # An echo of which the cancellation takes this much is slow.
_FAST_MPS = 1.5  # Over a walker's trunk. Higher would miss a fan whose slow echoes are its strongest.
_MEMORY_FRAMES = 30
_SPREAD_M, _SPREAD_DB, _SPAN_MPS = 2.0, 5.0, 16.0  # Of a fan's echoes.
_BY_CHANCE, _BY_FEET = 0.5, 0.05  # Echoes each way that are no fan's: in all, and in a frame.
_LEAST_ECHOES = 0.4  # Each way in a frame, for a fan to be sure.
_REACH_M = 15.0  # With its mirror echoes.
_SLOW_OVER_DB, _MIRRORED_DB = 8.0, -3.0  # The most that its slow echoes and its mirror echoes have over its fast ones.


class Suspicions(NamedTuple):
    """Each is of shape (n,)."""

    fan_intensity: RealArray
    in_place: BoolArray
    """Whether a fan, leaves, or a building seen from a swaying mast could give an echo."""
    doubtful: BoolArray
    """The same, but for those that a fan's intensity already weighs."""


class Fixtures:
    """It takes one stream's frames, in order."""

    def __init__(self) -> None:
        self._fast: deque[RealArray] = deque(maxlen=_MEMORY_FRAMES)

    def suspicions(self, echoes: Echoes, sensor: SensorModel) -> Suspicions:
        place, frames = echoes.place[:, :BEARING], min(len(self._fast) + 1, _MEMORY_FRAMES)
        self._fast.append(
            place[sensor.coherent & (np.abs(place[:, VELOCITY]) > max(_FAST_MPS, sensor.velocity_cell_mps))]
        )
        fast, cancelled = np.vstack(self._fast), sensor.cancelled_share(place[:, VELOCITY])
        ways = np.array([fast[:, VELOCITY] > 0, fast[:, VELOCITY] < 0], float)

        def each_way(alike: RealArray | BoolArray) -> RealArray:
            """Echoes a frame, from (fast, n)."""
            return np.maximum(((ways @ alike).min(axis=0) - _BY_CHANCE) / frames - _BY_FEET, 0)

        behind_m = place[:, RANGE] - fast[:, RANGE, None]
        over_db = place[:, LEVEL] + 10 * np.log10(1.01 - cancelled) - fast[:, LEVEL, None]
        alike = each_way(np.exp(-np.abs(behind_m) / _SPREAD_M - (over_db / _SPREAD_DB) ** 2 / 2))
        near = np.abs(behind_m) < _REACH_M
        of_a_fan = each_way(near & (over_db < _SLOW_OVER_DB)) > _LEAST_ECHOES
        mirrored = each_way(near & (behind_m > _SPREAD_M) & (over_db < _MIRRORED_DB)) > _LEAST_ECHOES / 2

        in_a_tree = np.any(np.tril(sensor.beside(echoes)) & echoes.masked, axis=1)
        doubtful = mirrored | ((cancelled > _SLOW_SHARE) | in_a_tree) & sensor.surroundings.leaves
        intensity = alike * normal(np.zeros(1), _SPREAD_DB**2) / (_SPREAD_M * _SPAN_MPS)
        return Suspicions(intensity, of_a_fan | doubtful, doubtful)
