"""Keeps a radio running, and reconnects when its link fails."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from hardware.errors import BusyError, LinkError
from hardware.radio import Capture, Radio, RadioInfo

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 1.0
_BUSY_PATIENCE_S = 10.0
_STALL_S = 1.0


class Acquisition:
    def __init__(self, radio: Radio, stop: threading.Event, progress: Callable[[], None]) -> None:
        self._radio = radio
        self._stop, self._progress = stop, progress
        self.failure: tuple[str, str] | None = None
        """The state and its cause, while the radio cannot be opened."""
        self._last_capture_s = time.monotonic()
        self._usual_wait_s = _STALL_S
        self._overflowing = False
        self.overflows = 0
        self.reconnects = 0
        self.adjustments: deque[Callable[[], None]] = deque(maxlen=1)
        """Any thread may append one. The latest is made to the radio before the next read."""

    @property
    def trouble(self) -> tuple[str, str] | None:
        """The state and its cause, while no samples are coming."""
        if failure := self.failure:
            return failure
        if time.monotonic() - self._last_capture_s > _STALL_S + self._usual_wait_s:
            return "stalled", "the radio has stopped sending samples; check its cable and its power"
        if self._overflowing:
            return "overflow", (
                "samples are being lost: the link or this computer is too slow for the stream; "
                'lower radio.sample_rate_hz, or set radio.capture = "burst"'
            )
        return None

    def open(self, *, wait: bool = False) -> RadioInfo | None:
        """None if stopped first. Unless it is to `wait`, an absent radio is an error.

        A busy one gets some time in any case: it may be freeing a killed run's buffers.
        """
        give_up_s = time.monotonic() + (math.inf if wait else _BUSY_PATIENCE_S)
        while True:
            self._progress()
            try:
                info = self._radio.open()
            except LinkError as error:
                if not (wait or isinstance(error, BusyError)) or time.monotonic() > give_up_s:
                    raise
                self._note(error)
                if self._stop.wait(_LONGEST_RETRY_S / 2):
                    return None
            else:
                self.failure, self._last_capture_s = None, time.monotonic()
                return info

    def run(self, deliver: Callable[[Capture], None]) -> None:
        """Until stopped or the recording ends."""
        retry_s = _FIRST_RETRY_S
        while not self._stop.is_set():
            self._progress()
            try:
                if self.failure:
                    self._radio.open()
                if self.adjustments:
                    self.adjustments.pop()()
                capture = self._radio.read()
            except LinkError as error:
                self._note(error)
                self._radio.close()
                self._stop.wait(retry_s)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
                continue
            if capture is None:
                return
            # A radio that is setting its gains gives empty captures. So does a silent pipe, but it states none.
            if len(capture.samples) or capture.overflow or capture.gains or self.failure:
                self._count(capture)
            if len(capture.samples):
                deliver(capture)
            retry_s = _FIRST_RETRY_S

    def _count(self, capture: Capture) -> None:
        now_s = time.monotonic()
        if self.failure:
            log.info("the radio is back")
            self.reconnects += 1
        elif len(capture.samples):
            self._usual_wait_s = now_s - self._last_capture_s
        self.failure, self._last_capture_s, self._overflowing = None, now_s, capture.overflow
        self.overflows += capture.overflow

    def _note(self, error: LinkError) -> None:
        failure = "busy" if isinstance(error, BusyError) else "reconnecting", str(error)
        if failure != self.failure:
            log.warning("%s; trying again", error)
        self.failure = failure
