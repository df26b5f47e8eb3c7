"""Clutter and birth intensity: echoes of noise, of `fixtures`, of the radio's spurs, and of new objects.

Intensities are per frame, metre, m/s and dB, and with bearings per radian.
"""

import numpy as np

from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.tracking.echoes import RANGE, VELOCITY, Echoes, long_tailed, normal
from gdss_radar.tracking.sensor import SensorModel, raised_db
from hardware.arrays import RealArray

# In a frame. Their ratio is a lone echo's odds of being an object: higher confirms sooner, and falsely more often.
_NEW_OBJECTS = 0.05
_FALSE_ECHOES = 0.3
_OBJECT_SPAN_DB = 40.0
_FALSE_SPAN_DB = 5.0
# In a cell. More keeps tree residue from tracks, and a walker among trees from one too.
_OVER_MAP_ECHOES, _MASKED_ECHOES = 0.01, 0.01
_FIXTURE_ECHOES_PER_DB = 0.12
_MEMORY_FRAMES = 30
_FEWEST_FRAMES = 5  # With fewer, a new object is held against its own first echoes.
_MEMORY_CELLS = np.array([0.22, 0.3])
_MEMORY_DB = 6.0
_MEMORY_WEIGHT = 0.3  # More would learn away someone pacing.
_INDOOR_SHARE = 0.2
_FORGOTTEN = 0.02


class Intensities:
    """It remembers unexplained echoes, for what is too sparse for the clutter map or `fixtures`: a spur, a far bush."""

    def __init__(self, sensor: SensorModel) -> None:
        self._sensor = sensor
        self._place: RealArray = np.empty((0, 2))
        self._snr_db: RealArray = np.empty(0)
        self._weight: RealArray = np.empty(0)
        self._frames = 0.0

    def birth(self, echoes: Echoes) -> RealArray:
        """Shape (n,)."""
        return np.full(len(echoes.snr_db), _NEW_OBJECTS * self._anywhere() * _per_radian(echoes) / _OBJECT_SPAN_DB)

    def clutter(self, echoes: Echoes, clutter_map: RangeVelocityMap | None, fixed: RealArray) -> RealArray:
        """Shape (n,). `fixed` is the chance that a fixture could give each echo."""
        sensor, raised = self._sensor, raised_db(clutter_map, echoes.place)
        cell = sensor.range_cell_m * sensor.velocity_cell_mps
        # A false echo lies little over the threshold at its place.
        by_level = 2 * long_tailed(np.maximum(echoes.snr_db - sensor.threshold_db - raised, 0), _FALSE_SPAN_DB**2)
        false = (_FALSE_ECHOES * self._anywhere() + _OVER_MAP_ECHOES / cell * (raised > 1)) * by_level
        in_place = (echoes.masked * (_MASKED_ECHOES / _OBJECT_SPAN_DB) + fixed * _FIXTURE_ECHOES_PER_DB) / cell
        return (false + in_place + self._remembered(echoes)) * _per_radian(echoes)

    def remember(self, echoes: Echoes, unexplained: RealArray) -> None:
        # In a room, someone comes back to the same range and speed all the time.
        unexplained = unexplained * (_INDOOR_SHARE if self._sensor.indoors else 1)
        fading = 1 - 1 / _MEMORY_FRAMES
        weight = np.append(self._weight * fading, unexplained * ~echoes.masked * _MEMORY_WEIGHT)
        kept = weight > _FORGOTTEN
        self._place = np.vstack([self._place, echoes.place[:, [RANGE, VELOCITY]]])[kept]
        self._snr_db, self._weight = np.append(self._snr_db, echoes.snr_db)[kept], weight[kept]
        self._frames = self._frames * fading + 1

    def _anywhere(self) -> float:
        return 1 / (self._sensor.range_span_m * self._sensor.velocity_span_mps)

    def _remembered(self, echoes: Echoes) -> RealArray:
        """Branches swing both ways, so each past echo counts half at the opposite speed."""
        range_m, velocity_mps = echoes.place[:, RANGE, None], echoes.place[:, VELOCITY, None]
        widths = (_MEMORY_CELLS * (self._sensor.range_cell_m, self._sensor.velocity_cell_mps)) ** 2
        kernel = sum(long_tailed(velocity_mps - way * self._place[:, VELOCITY], widths[VELOCITY]) for way in (1, -1))
        kernel = kernel / 2 * long_tailed(range_m - self._place[:, RANGE], widths[RANGE])
        kernel *= normal(echoes.snr_db[:, None] - self._snr_db, _MEMORY_DB**2)
        return kernel @ self._weight / max(self._frames, _FEWEST_FRAMES)


def _per_radian(echoes: Echoes) -> float:
    return 1 / np.pi if echoes.bearings else 1.0
