"""A bounded queue of captures whose writer never waits."""

import threading
from collections import deque
from dataclasses import replace

import numpy as np

from hardware.arrays import Pairs
from hardware.radio import Capture


class Ring:
    """Holds `slots` captures of up to `capture_samples`, for one writer and one reader.

    When it is full the oldest capture is overwritten. The reader sees that loss as a radio would report it.
    """

    def __init__(self, slots: int, capture_samples: int) -> None:
        self._slots = slots
        self._capture_samples = capture_samples
        self._changed = threading.Condition()
        self._queue: deque[tuple[Pairs, Capture]] = deque()
        self._free: list[Pairs] = []
        self._sample: tuple[int, np.dtype] | None = None
        self._held: Pairs | None = None
        self._closed = False
        self._lost_gap: Capture | None = None
        self._lost_samples = 0
        self.overwritten = 0

    @property
    def fill(self) -> float:
        return len(self._queue) / self._slots

    @property
    def finished(self) -> bool:
        """Whether it is closed and empty."""
        return self._closed and not self._queue

    def reserve(self, channels: int) -> None:
        """Before the first capture: takes the memory for 16-bit samples now, and not when a backlog first needs it."""
        self._allocate(2 * channels, np.dtype(np.int16))
        for slot in self._free:
            slot.fill(0)

    def put(self, capture: Capture) -> None:
        with self._changed:
            self._allocate(capture.samples.shape[1], capture.samples.dtype)
            slot = self._free.pop() if len(self._queue) < self._slots else self._overwrite_oldest()
        samples = slot[: len(capture.samples)]
        samples[:] = capture.samples
        with self._changed:
            self._queue.append((slot, replace(capture, samples=samples)))
            self._changed.notify()

    def get(self, timeout_s: float | None = None) -> Capture | None:
        """Waits for the oldest capture, which is valid until the next call. None on timeout, or once finished."""
        with self._changed:
            if self._held is not None:
                self._free.append(self._held)
                self._held = None
            self._changed.wait_for(lambda: self._queue or self._closed, timeout_s)
            if not self._queue:
                return None
            capture = self._queue[0][1]
            lost_gap, lost_samples = self._lost_gap, self._lost_samples
            self._lost_gap, self._lost_samples = None, 0
            if lost_gap is not None and not capture.gap:
                # The segment's start is announced all the same: frames are counted from there.
                self._lost_samples = capture.start - lost_gap.start
                return replace(lost_gap, samples=capture.samples[:0], lost_samples=lost_samples - self._lost_samples)
            self._held = self._queue.popleft()[0]
            return replace(capture, lost_samples=capture.lost_samples + lost_samples)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _allocate(self, columns: int, dtype: np.dtype) -> None:
        """Once, as a stream keeps its type and its channels. The reader holds the extra slot."""
        if self._sample != (columns, dtype):
            self._sample = columns, dtype
            self._free = list(np.empty((self._slots + 1, self._capture_samples, columns), dtype))

    def _overwrite_oldest(self) -> Pairs:
        slot, capture = self._queue.popleft()
        self.overwritten += 1
        self._lost_samples += capture.lost_samples + len(capture.samples)
        if capture.gap:
            self._lost_gap = capture
        return slot
