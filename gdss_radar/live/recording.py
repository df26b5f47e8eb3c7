"""Decides which captures of a live run reach the disk."""

import logging
import math
from collections import deque
from dataclasses import replace
from typing import Protocol

from hardware.radio import Capture

log = logging.getLogger(__name__)

_EVENT_DELAY_S = 3.0  # An event comes this long after its samples at most: as long as a backlog may be.
_CATCHING_UP = 2  # Captures written for each that comes. All at once would hold up those that follow.


class Writer(Protocol):
    def write(self, capture: Capture) -> None:
        """The samples are valid only during the call."""

    def close(self) -> None: ...


class Capped:
    """Writes `most_bytes` of samples, and lets the radar run on without the rest."""

    def __init__(self, writer: Writer, most_bytes: int) -> None:
        self._writer = writer
        self._room_bytes: int | None = most_bytes

    def write(self, capture: Capture) -> None:
        if self._room_bytes is None:
            return
        fitting = capture.samples[: self._room_bytes // (capture.samples.shape[1] * capture.samples.itemsize)]
        self._writer.write(replace(capture, samples=fitting))
        self._room_bytes -= fitting.nbytes
        if len(fitting) < len(capture.samples):
            self._room_bytes = None
            log.warning("the recording has reached --record-limit; the radar runs on without recording")

    def close(self) -> None:
        self._writer.close()


class AroundEvents:
    """Writes the captures within `around_s` of an event, and holds the latest in memory for that.

    Any thread may append stream times to `events_s`, in order.
    """

    def __init__(self, writer: Writer, sample_rate_hz: float, around_s: float, events_s: deque[float]) -> None:
        self._writer, self._sample_rate_hz = writer, sample_rate_hz
        self._around_s, self._events_s = around_s, events_s
        self._held: deque[Capture] = deque()
        self._skipped = False

    def write(self, capture: Capture) -> None:
        self._held.append(replace(capture, samples=capture.samples.copy()))
        self._release(capture.start / self._sample_rate_hz - self._around_s - _EVENT_DELAY_S, _CATCHING_UP)

    def close(self) -> None:
        try:
            self._release(math.inf, math.inf)
        finally:
            self._writer.close()

    def _release(self, too_old_s: float, most: float) -> None:
        while self._held and most:
            oldest = self._held[0]
            start_s, end_s = (
                index / self._sample_rate_hz for index in (oldest.start, oldest.start + len(oldest.samples))
            )
            while self._events_s and self._events_s[0] + self._around_s < start_s:
                self._events_s.popleft()
            if self._events_s and self._events_s[0] - self._around_s < end_s:
                self._writer.write(replace(oldest, gap=True, lost_samples=0) if self._skipped else oldest)
                self._skipped, most = False, most - 1
            elif self._events_s or end_s < too_old_s:
                self._skipped = True
            else:
                return
            self._held.popleft()
