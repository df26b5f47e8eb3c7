"""Plays a recording or a pipe back as a radio."""

import queue
import threading
import time
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from hardware.radio import Capture, RadioInfo, Tuning
from hardware.recording.reader import Recording

_LONGEST_PAUSE_S = 2.0
_SILENCE_S = 0.2  # How long a stop may wait on a silent pipe.
_PIPE_SPEED = 1.05  # Above one, so that a radio whose clock is ahead, or a late start, leaves no backlog in the pipe.


class ReplayRadio:
    """Hands out captures in real time, or as fast as they are read when not `paced`.

    A paced pipe is a live source: its captures bear the time at which they came, and are empty while it is silent.
    """

    def __init__(self, recording: Recording, tuning: Tuning, *, paced: bool) -> None:
        self._recording = recording
        self._tuning = tuning
        self._paced = paced
        self._live = paced and recording.is_pipe
        self._captures = recording.captures(tuning.sample_rate_hz, tuning.capture_samples)
        if self._live:
            self._captures = _never_waiting_long(self._captures)
        self._zero_monotonic_s: float | None = None

    def open(self) -> RadioInfo:
        recording, header = self._recording, self._recording.header
        return RadioInfo(
            name=recording.name if recording.is_pipe else f"recording {recording.name}",
            sample_rate_hz=self._tuning.sample_rate_hz,
            carrier_hz=self._tuning.carrier_hz,
            simulated=header.simulated,
            full_scale=header.full_scale,
            steady_gain=header.steady_gain,
            channels=1 if recording.only_channel else recording.channels,
        )

    def read(self) -> Capture | None:
        capture = next(self._captures, None)
        if capture is None or not self._paced or not len(capture.samples):
            return capture
        rate_hz = self._tuning.sample_rate_hz
        end_s = (capture.start + len(capture.samples)) / rate_hz / (_PIPE_SPEED if self._live else 1)
        now_s = time.monotonic()
        zero_s = self._zero_monotonic_s or now_s - capture.start / rate_hz
        # Moving the zero back cuts a long pause between segments short.
        self._zero_monotonic_s = min(zero_s, now_s + _LONGEST_PAUSE_S - end_s)
        time.sleep(max(0.0, self._zero_monotonic_s + end_s - now_s))
        return replace(capture, timestamp=time.time() - len(capture.samples) / rate_hz) if self._live else capture

    def close(self) -> None:
        self._captures.close()


def _never_waiting_long(captures: Generator[Capture]) -> Generator[Capture]:
    """Reads on a thread that can be left behind, because not every system can wait on a pipe with a timeout."""
    arrived: queue.Queue[Capture | Exception | None] = queue.Queue(1)
    closed = threading.Event()

    def read_all() -> None:
        try:
            with closing(captures):
                while not closed.is_set() and (capture := next(captures, None)):
                    arrived.put(capture)
        except Exception as error:
            arrived.put(error)
        if not closed.is_set():
            arrived.put(None)

    threading.Thread(target=read_all, name="pipe", daemon=True).start()
    end = 0
    try:
        while True:
            try:
                item = arrived.get(timeout=_SILENCE_S)
            except queue.Empty:
                item = Capture(np.empty((0, 2), np.int16), end, time.time())
            if item is None:
                return
            if isinstance(item, Exception):
                raise item
            end = item.start + len(item.samples)
            yield item
    finally:
        closed.set()
        with suppress(queue.Empty):
            arrived.get_nowait()
