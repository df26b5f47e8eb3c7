"""`radio.auto_level`: a radio that sets its own gains."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from gdss_radar.station.levels import AIMED_PEAK_DBFS, AIMED_REST_DBFS, Level, best_gains, measure_level, sensitivity_db
from hardware.arrays import ComplexArray, Pairs
from hardware.radio import Capture, Gains, LiveRadio, RadioInfo

_QUIET_START = Gains(tx_db=-40.0, rx_db=40.0)  # Safe on a bare cable, and two steps from any good level.
_FIRST_LOOK_PRIS = 1024  # The quiet start is hardly ever kept, so a whole burst of it would only delay the first frame.
_MOST_SETTLING_STEPS = 6  # A level that never holds still must not hold the samples back for ever.
# Every change costs a lock, so the level may stray this far, and this much SNR go unused, before one is made.
_TOLERATED_EXCESS_DB = 5.0
_TOLERATED_LOSS_DB = 2.0
_SETTLED_DB = 1.0  # Stands for both while settling, so that a run does not start at the edge of either.
# A rise of the leakage is certain and blinds the radar. All else may be a passer-by or a download.
_PEAK_PATIENCE_S = 0.4
_PATIENCE_S = 3.0
_CHANCE_PEAK_DB = 10.0  # Noise alone seems to repeat with a peak of up to about 5 dB over its rms.


def quiet_start(ceiling_db: float) -> Gains:
    return replace(_QUIET_START, tx_db=min(_QUIET_START.tx_db, ceiling_db))


class GainControl:
    """Decides on new gains from the levels since the last change."""

    def __init__(self, ceiling_db: float) -> None:
        self._ceiling_db = ceiling_db
        self._steps_left = _MOST_SETTLING_STEPS
        self._history: deque[tuple[float, Level]] = deque()
        self.gains = quiet_start(ceiling_db)
        """As last asked for."""

    @property
    def settling(self) -> bool:
        """At the start, and after clipping hid the true level, each measurement is acted on at once."""
        return self._steps_left > 0

    def update(self, level: Level, gains: Gains, time_s: float) -> bool:
        """Takes the `level` that `gains` gave. True if `self.gains` has changed."""
        cause = self._unsettled(level, gains) if self.settling else self._lasting(level, gains, time_s)
        wanted = best_gains(cause, gains, self._ceiling_db) if cause else self.gains
        if wanted == self.gains:
            self._steps_left = 0
            return False
        self._steps_left = self._steps_left - 1 if self.settling else level.clipped * _MOST_SETTLING_STEPS
        self.gains = wanted
        self._history.clear()
        return True

    def _unsettled(self, level: Level, gains: Gains) -> Level | None:
        return level if max(_excess_db(level), self._loss_db(level, gains)) > _SETTLED_DB else None

    def _lasting(self, level: Level, gains: Gains, time_s: float) -> Level | None:
        """The level to act on, if every measurement for long enough has asked for a change."""
        self._history.append((time_s, level))
        while len(self._history) > 1 and self._history[1][0] <= time_s - _PATIENCE_S:
            self._history.popleft()
        if (latest := self._spanning(_PEAK_PATIENCE_S)) and all(map(_peak_is_too_high, latest)):
            return level
        if not (latest := self._spanning(_PATIENCE_S)):
            return None
        peaks_dbfs, rests_dbfs = [each.peak_dbfs for each in latest], [each.rest_dbfs for each in latest]
        lowest, highest = Level(min(peaks_dbfs), min(rests_dbfs)), Level(max(peaks_dbfs), max(rests_dbfs))
        if _excess_db(lowest) > _TOLERATED_EXCESS_DB:
            return lowest
        return highest if self._loss_db(highest, gains) > _TOLERATED_LOSS_DB else None

    def _spanning(self, span_s: float) -> list[Level]:
        """The latest measurements that span this long, or none."""
        levels = []
        for time_s, level in reversed(self._history):
            levels.append(level)
            if self._history[-1][0] - time_s >= span_s:
                return levels
        return []

    def _loss_db(self, level: Level, gains: Gains) -> float:
        return sensitivity_db(best_gains(level, gains, self._ceiling_db)) - sensitivity_db(gains)


def _peak_is_too_high(level: Level) -> bool:
    return level.peak_dbfs > max(AIMED_PEAK_DBFS + _TOLERATED_EXCESS_DB, level.rest_dbfs + _CHANCE_PEAK_DB)


def _excess_db(level: Level) -> float:
    return max(level.peak_dbfs - AIMED_PEAK_DBFS, level.rest_dbfs - AIMED_REST_DBFS)


class SelfLevellingRadio:
    """Wraps a radio whose PRI is `period` samples. While the gains settle, its captures are empty."""

    def __init__(
        self,
        radio: LiveRadio,
        period: int,
        ceiling_db: float,
        measure: Callable[[Pairs, int], Level | None] = measure_level,
    ) -> None:
        self._radio = radio
        self._period, self._measure = period, measure
        self.control = GainControl(ceiling_db)
        self._sample_rate_hz = math.nan
        self._first = True

    def open(self) -> RadioInfo:
        self._radio.set_gains(self.control.gains)
        info = self._radio.open()
        self._sample_rate_hz = info.sample_rate_hz
        return replace(info, steady_gain=False)

    def read(self) -> Capture | None:
        first, self._first = self._first, False
        capture = self._radio.read(_FIRST_LOOK_PRIS * self._period) if first else self._radio.read()
        if capture is None:
            return None
        was_settling = self.control.settling
        withheld = (self._adjust(capture) and was_settling) or first
        return replace(capture, samples=capture.samples[:0]) if withheld else capture

    def set_period(self, period: ComplexArray) -> None:
        self._radio.set_period(period)

    def close(self) -> None:
        self._radio.close()

    def _adjust(self, capture: Capture) -> bool:
        """True if the gains were changed."""
        control, level = self.control, self._measure(capture.samples, self._period)
        if level and control.update(level, capture.gains or control.gains, capture.start / self._sample_rate_hz):
            self._radio.set_gains(control.gains)
            return True
        return False
