"""Clutter and birth intensity: echoes of noise, of what moves in place, and of new objects.

A fan, a tree, or a building seen from a swaying mast comes toward the radar as much as it goes away, always at one
place and strength. So the echoes that no body explained are remembered, and clutter is as dense as they are at a speed
or at its opposite, whichever is less. Someone who has just arrived goes one way, and is not learned.

Intensities are per frame, metre, m/s and dB, and with bearings per radian.
"""

import numpy as np

from gdss_radar.tracking.echoes import BEARING, VELOCITY, Echoes, apart_either_way, long_tailed
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

# In a frame. Their ratio is a lone echo's odds of being an object: higher confirms sooner, and falsely more often.
_NEW_OBJECTS = 0.05
_FALSE_ECHOES = 0.3
_OBJECT_SPAN_DB = 40.0
_FALSE_SPAN_DB = 5.0
_MEMORY_FRAMES = 30
_FEWEST_FRAMES = 4  # With fewer, a new object is held against its own first echoes.
_FORGOTTEN = 0.1
_ONE_WAY_SHARE = 0.02  # For a spur of the radio. More would learn away someone who has no track yet.
# In cells of range and speed, dB and radians.
_KERNEL = np.array([0.09, 0.3, 2.2, 0.12])


class Intensities:
    def __init__(self, sensor: SensorModel) -> None:
        self._sensor, columns = sensor, BEARING + sensor.bearings
        units = np.array([sensor.range_cell_m, sensor.velocity_cell_mps, 1, 1])
        self._kernel = (_KERNEL * units)[:columns]
        self._anywhere = 1 / (sensor.range_span_m * sensor.velocity_span_mps * (np.pi if sensor.bearings else 1))
        self.birth = _NEW_OBJECTS * self._anywhere / _OBJECT_SPAN_DB
        self._place: RealArray = np.empty((0, columns))
        self._weight: RealArray = np.empty(0)
        self._frames = 0.0

    def clutter(self, echoes: Echoes) -> RealArray:
        """Shape (n,)."""
        # A false echo lies little over the threshold.
        by_level = 2 * long_tailed(np.maximum(echoes.snr_db - self._sensor.threshold_db, 0), _FALSE_SPAN_DB**2)
        distance = np.abs(apart_either_way(self._place, echoes.place, self._kernel)).sum(axis=0)
        receding = self._place[:, VELOCITY] > 0
        ways = self._weight * [receding, ~receding] @ np.exp(-distance)
        in_place = ways.min(axis=0) + _ONE_WAY_SHARE * np.where(echoes.place[:, VELOCITY] > 0, *ways)
        in_place /= np.prod(2 * self._kernel) * max(self._frames, _FEWEST_FRAMES)
        return _FALSE_ECHOES * self._anywhere * by_level + in_place

    def remember(self, echoes: Echoes, suspect: BoolArray, unexplained: RealArray) -> None:
        unexplained = unexplained * np.where(suspect, 1, self._sensor.surroundings.remembered_share)
        fading = 1 - 1 / _MEMORY_FRAMES
        weight, self._frames = np.append(self._weight * fading, unexplained), self._frames * fading + 1
        kept = weight > _FORGOTTEN
        self._place, self._weight = np.vstack([self._place, echoes.place])[kept], weight[kept]
