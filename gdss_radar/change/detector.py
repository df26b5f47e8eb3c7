"""Keeps the last responses, and lists what is there but goes nowhere."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from gdss_radar.change.breathing import Rhythm, rhythm_of
from gdss_radar.change.ranging import Place, Ranger
from gdss_radar.change.sources import Source, find_sources
from gdss_radar.change.taps import TapMeter
from gdss_radar.change.trace import Trace, trace_of
from gdss_radar.detection.frame import Response, StillEcho
from gdss_radar.profiling import stage
from gdss_radar.settings.units import Units
from hardware.arrays import ComplexArray

_HISTORY_S = 40.0  # Longer gives a finer rate, and follows a change in it later.
_INTERVAL_S = 0.3  # Frames that come faster are passed over.
_KEPT_TRACES = 8  # The latest of each source, for a few.
_NEAREST_DEVIATION_M = 0.3
_PHASE_DEVIATION_RAD = 0.03, 0.7  # In the open, and more among walls.
# The floor rises under what changes without moving as a body does, and falls at once.
_FLOOR_RISE_DB_PER_S = 0.4
_FIRST_FLOOR, _OVER_FLOOR = 0.3, 8.0


class ChangeDetector:
    """It takes one stream's frames, in order. How steady the radio is from burst to burst is learned, not assumed."""

    def __init__(self, units: Units) -> None:
        self._units, self._meter = units, TapMeter(units)
        self._frame_s = units.settings.frame_samples / units.sample_rate_hz
        self._history: deque[tuple[float, ComplexArray]] = deque()
        self._floor = np.full(len(self._meter.range_m), _FIRST_FLOOR)
        self._ranger: Ranger | None = None
        self._echoes: list[StillEcho] = []
        self._traces: deque[Trace] = deque(maxlen=_KEPT_TRACES)

    @stage("change detection")
    def update(self, time_s: float, response: Response) -> list[StillEcho]:
        history, cell_m = self._history, self._meter.cell_m
        step_s = time_s - history[-1][0] if history else _INTERVAL_S
        if step_s < _INTERVAL_S:
            return self._echoes
        history.append((time_s, self._meter.measure(response)))
        while history[0][0] < time_s - _HISTORY_S:
            history.popleft()
        times_s, taps = map(np.array, zip(*history, strict=True))
        self._echoes = []
        for source in find_sources(times_s, taps, self._meter.noise_shape, self._frame_s):
            rhythm = rhythm_of(source)
            if self._over_floor(source, rhythm, step_s):
                self._ranger = self._ranger or Ranger(self._meter, response.shape)
                echo = self._echo(source, rhythm, self._ranger.place(source.signature))
                if rhythm.breathes:
                    self._traces.append(trace_of(source, self._traces))
                    echo = replace(echo, breathing=self._traces[-1].get(time_s))
                alone = all(abs(echo.range_m - other.range_m) > cell_m for other in self._echoes)
                self._echoes += [echo] * (alone and echo.range_m <= self._units.settings.detector.max_range_m)
        return self._echoes

    def _over_floor(self, source: Source, rhythm: Rhythm, step_s: float) -> bool:
        tap = int(np.argmax(np.abs(source.signature).sum(axis=0)))
        floor = self._floor[max(tap - 2, 0) : tap + 3]
        if rhythm.moves is False:
            floor *= 10 ** (_FLOOR_RISE_DB_PER_S * min(step_s, _HISTORY_S) / 10)
        np.minimum(floor, source.recent_power, out=floor)
        return bool(rhythm.moves or source.recent_power > _OVER_FLOOR * floor.max())

    def _echo(self, source: Source, rhythm: Rhythm, place: Place) -> StillEcho:
        bearing_deg: list[float] = []
        if source.change.shape[1] > 1:
            phase_rad = np.angle([np.vdot(*source.change.T)])
            deviation_rad = np.array([_PHASE_DEVIATION_RAD[0] + _PHASE_DEVIATION_RAD[1] * place.among_walls])
            bearing_deg = [float(value[0]) for value in self._units.bearings_deg(phase_rad, deviation_rad)]
        range_m = place.range_m - self._units.settings.detector.range_offset_m
        deviation_m = math.hypot(place.deviation_m, _NEAREST_DEVIATION_M)
        return StillEcho(range_m, deviation_m, bool(rhythm.moves), rhythm.breathes, rhythm.per_min, *bearing_deg)
