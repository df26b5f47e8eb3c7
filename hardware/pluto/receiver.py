"""Reads a stream or bursts, and finds out when samples were lost."""

import errno
import time
from contextlib import suppress
from typing import Any

import numpy as np

from hardware import libiio
from hardware.arrays import Pairs
from hardware.pluto.clock import StreamClock
from hardware.pluto.link import ADC
from hardware.pluto.takeover import DEFAULT_KERNEL_BUFFERS
from hardware.radio import Capture, Tuning

STATUS_REGISTER = 0x80000088
OVERFLOW_BIT = 0x4
DMA_ALIGNMENT_BYTES = 8
# The kernel's default `max_block_size`, which only some firmware raises. It clamps a longer block without a word, and
# iiod fills the rest with whatever comes next, gap and all.
MAX_BLOCK_BYTES = 1 << 24
# More ride out a longer hiccup of the host, but let timestamps fall further behind when samples vanish unflagged.
_STREAM_KERNEL_BUFFERS = 12
# How wrong the host's clock may be about a segment's start before the segment is started again.
_PLACING_ERROR_S = 0.1


class Receiver:
    """Methods raise OSError when the link fails."""

    def __init__(self, context: Any, tuning: Tuning, clock: StreamClock) -> None:
        self._iio, _ = libiio.load()
        self._device = context.find_device(ADC)
        self._buffer: Any = None
        self._clock, self._burst, self._columns = clock, tuning.burst, 2 * tuning.channels
        self._tuned_samples = tuning.capture_samples
        # Blocks that are queued together follow each other with no gap.
        self._blocks = -(-2 * self._columns * tuning.capture_samples // MAX_BLOCK_BYTES) if self._burst else 1
        self._size_blocks(tuning.capture_samples)
        self._usual_opening_s = self._flag_read_s = 0.0
        for index in range(self._columns):
            self._device.find_channel(f"voltage{index}").enabled = True
        self._device.set_kernel_buffers_count(self._blocks if self._burst else _STREAM_KERNEL_BUFFERS)

    def read(self, most_burst_samples: int) -> Capture:
        if self._burst:
            self._size_blocks(min(self._tuned_samples, most_burst_samples))
        gap, clock = self._buffer is None, self._clock
        if gap:
            self._start_segment()
        # A refill queues a block, and the kernel then clears the flag (`axiadc_hw_submit_block`). So what
        # overflowed while the host was away shows only now.
        elif time.perf_counter() - self._flag_read_s > self._block_s and self._flagged():
            return self._overflow()
        blocks = [self._refill() for _ in range(self._blocks)]
        samples = (np.concatenate(blocks) if blocks[1:] else blocks[0])[: self._capture_samples]
        capture = Capture(samples, clock.position, clock.timestamp, gap)
        if self._burst:
            self.restart()
        # A pause just before the refill escapes the flag, but not the clock: the queue holds only so much.
        elif self._flagged() or clock.lag_s() > (_STREAM_KERNEL_BUFFERS - 1) * self._block_s:
            return self._overflow()
        elif clock.lag_s() < -_PLACING_ERROR_S:
            self.restart()  # The unit's crystal has gained on the host's.
        clock.position += len(samples)
        return capture

    def restart(self) -> None:
        """Drops what is queued. The next capture starts a segment."""
        self._buffer = None

    def close(self, *, link_alive: bool) -> None:
        if self._buffer is not None and not link_alive:
            self._buffer.cancel()
        self.restart()
        if link_alive:
            # iiod keeps the count for later clients. It refuses while another one shares the buffer.
            with suppress(OSError):
                self._device.set_kernel_buffers_count(DEFAULT_KERNEL_BUFFERS)

    def _size_blocks(self, samples: int) -> None:
        """The DMA would drop an odd sample. A burst takes one more and drops that; a stream must keep all it takes."""
        each = -(-samples // self._blocks)
        odd = each % max(1, DMA_ALIGNMENT_BYTES // (2 * self._columns))
        self._block_samples = each + (odd if self._burst else -odd)
        self._capture_samples = min(self._blocks * self._block_samples, samples)
        self._block_s = self._block_samples / self._clock.sample_rate_hz

    def _start_segment(self) -> None:
        """Sampling starts with the buffer. If the host paused while opening it, nobody knows when that was."""
        paused = True
        while paused:
            self.restart()
            asked_s = time.perf_counter()
            # Not pyadi-iio's rx(): it splits the channels and converts every sample to complex128.
            self._buffer = self._iio.Buffer(self._device, self._block_samples)
            opened_s = time.perf_counter()
            paused = opened_s - asked_s > self._usual_opening_s + _PLACING_ERROR_S
            self._usual_opening_s = opened_s - asked_s
        self._clock.start_segment(opened_s)

    def _refill(self) -> Pairs:
        try:
            self._buffer.refill()
        except OSError:
            self._buffer.cancel()  # Once cancelled, a buffer closes without waiting for the dead link.
            raise
        if self._buffer.step != 2 * self._columns:
            raise OSError(errno.EBUSY, "another client has added its channels to the shared buffer")
        return np.frombuffer(self._buffer.read(), "<i2").reshape(-1, self._columns)

    def _flagged(self) -> bool:
        self._flag_read_s = time.perf_counter()
        return bool(self._device.reg_read(STATUS_REGISTER) & OVERFLOW_BIT)

    def _overflow(self) -> Capture:
        """Nothing says which of the queued blocks holds the gap, so all are dropped."""
        self.restart()
        nothing = np.empty((0, self._columns), np.int16)
        return Capture(nothing, self._clock.position, self._clock.timestamp, overflow=True)
