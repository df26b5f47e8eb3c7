"""Tells what moves in place, such as a fan or a tree, from people.

The detector's clutter map says where slow things move, but takes a slow person for leaves, and knows no fans. What
moves in place comes toward the radar as much as it goes away, at one range, all the time. So the recent frames are
cut into spans, and each span's echoes into approaching and receding. Where the strongest echoes of all these sets are
alike for much of the time, there is a fixture, and the weakest of them is its level.
"""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.special import expit

from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.tracking.echoes import RANGE, VELOCITY, Echoes
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import IndexArray, RealArray

_SPANS, _SPAN_FRAMES = 4, 4  # More are surer that it is no one, and learn a fixture later.
_STEPS_PER_CELL, _MOST_STEPS = 4, 2048
_FALL_DB = 20.0  # An echo counts this much less a cell away.
_FAST_CELLS = 1.5
_FEWEST_FAST = 2  # A fan has this many echoes each way. Two walkers who meet have one.
# For slow echoes and for fast ones. In a room, a slow person's mirror echoes go both ways, and leaves are rare.
_OVER_LEVEL_DB = np.array([12.0, 3.5])
_ALIKE_DB, _ALIKE_INDOORS_DB = np.array([[26.0], [8.0]]), np.array([[14.0], [8.0]])
_STEADY_SHARE, _STEADY_INDOORS_SHARE = 0.35, 0.5
_LEARNING_FRAMES, _FORGETTING_FRAMES = 30, 60  # The second must outlast a walker's passing.
_SINKING_DB_PER_FRAME = 1.0
_EDGE_DB = 1.5


class Fixtures:
    def __init__(self, sensor: SensorModel) -> None:
        self._sensor = sensor
        step_m = max(sensor.range_cell_m / _STEPS_PER_CELL, sensor.range_span_m / _MOST_STEPS)
        self._range_m = np.arange(0, sensor.range_span_m, step_m)
        self._frames: deque[RealArray] = deque(maxlen=_SPANS * _SPAN_FRAMES)
        self._count = 0
        # Each of shape (slow or fast, ranges).
        self._level_db, self._steady_db, self._steady_share = np.zeros((3, 2, len(self._range_m)))

    def learn(self, echoes: Echoes) -> None:
        indoors = self._sensor.indoors
        self._frames.append(self._strongest_db(echoes))
        spans = np.array_split(np.array(self._frames), max(1, len(self._frames) // _SPAN_FRAMES))
        slow_db, fast_db = np.sort(np.concatenate([span.max(axis=0) for span in spans], axis=1), axis=1)
        least_db = np.array([slow_db[0], fast_db[0]])
        # Someone who walks near a fan raises some of its sets.
        spread_db = np.array([slow_db[-1], fast_db[len(spans) - 1]]) - least_db
        alike_db = (_ALIKE_INDOORS_DB if indoors else _ALIKE_DB) * np.sqrt(len(spans) / _SPANS)
        steady = (least_db > _EDGE_DB) & (spread_db < alike_db)
        self._count += 1
        frames = np.minimum((self._count + 2) / 3, np.where(steady, _LEARNING_FRAMES, _FORGETTING_FRAMES))
        self._steady_share += (steady - self._steady_share) / frames
        self._steady_db = np.maximum(least_db * steady, self._steady_db - _SINKING_DB_PER_FRAME * steady)
        slow_db, fast_db = self._steady_db * (
            self._steady_share > (_STEADY_INDOORS_SHARE if indoors else _STEADY_SHARE)
        )
        # A fan has slow parts too.
        self._level_db = np.array([np.maximum(slow_db, fast_db - np.ptp(_OVER_LEVEL_DB)), fast_db])

    def chance(self, echoes: Echoes) -> RealArray:
        """Shape (n,): that a fixture could give each echo."""
        fast = self._fast(echoes)
        level_db = np.choose(fast, [np.interp(echoes.place[:, RANGE], self._range_m, own) for own in self._level_db])
        return expit((level_db + _OVER_LEVEL_DB[fast] - echoes.snr_db) / _EDGE_DB) * (level_db > _EDGE_DB)

    def trees(self, clutter_map: RangeVelocityMap) -> RangeVelocityMap:
        """The map without what people put into it."""
        level_db = np.interp(clutter_map.range_m, self._range_m, self._level_db[0])
        most_db = np.maximum(level_db + _OVER_LEVEL_DB[0] - self._sensor.threshold_db, 0)
        return replace(clutter_map, level_db=np.minimum(clutter_map.level_db, most_db))

    def _strongest_db(self, echoes: Echoes) -> RealArray:
        """Shape (slow or fast, approaching or receding, ranges)."""
        cells = (echoes.place[:, RANGE, None] - self._range_m) / self._sensor.range_cell_m
        sets = self._fast(echoes), (echoes.place[:, VELOCITY] > 0).astype(int)
        strongest_db, counts = np.zeros((2, 2, 2, len(self._range_m)))
        counted = sets[0] | self._sensor.is_slow(echoes)
        np.maximum.at(strongest_db, sets, (echoes.snr_db * counted)[:, None] - _FALL_DB * cells**2)
        np.add.at(counts, sets, 1.0 * (np.abs(cells) < 1))
        strongest_db[1] *= counts[1] >= _FEWEST_FAST
        return strongest_db

    def _fast(self, echoes: Echoes) -> IndexArray:
        return (np.abs(echoes.place[:, VELOCITY]) > _FAST_CELLS * self._sensor.velocity_cell_mps).astype(int)
