"""Decides which captures of a live run reach the disk."""

import logging
from dataclasses import replace
from typing import Protocol

from hardware.radio import Capture

log = logging.getLogger(__name__)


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
