"""Samples in memory, or mapped into it."""

import os
import time
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gdss_radar.framing.tally import Tally
from gdss_radar.offline.source import NoFrameError, Source
from gdss_radar.settings.schema import Settings
from gdss_radar.station.diagnosis.causes import diagnose
from gdss_radar.station.diagnosis.no_frame import why_no_frame
from hardware.arrays import ComplexArray, as_pairs
from hardware.errors import InputError
from hardware.radio import MAX_BUFFER_SAMPLES, Capture, RadioInfo


class ArraySource(Source):
    """`segments` are each contiguous, and begin at the stream times `starts_s`."""

    def __init__(self, segments: Sequence[ArrayLike], starts_s: Sequence[float], settings: Settings) -> None:
        radio = settings.radio
        self.settings = settings
        self.info = RadioInfo("array", radio.sample_rate_hz, radio.carrier_hz, channels=radio.channels)
        self._segments, self._starts_s = [_checked(segment, radio.channels) for segment in segments], starts_s
        self._zero_unix_s = time.time()

    def captures(self) -> Iterator[Capture]:
        """A piece at a time, so that a strided or big-endian array is never copied whole."""
        rate_hz = self.info.sample_rate_hz
        for segment, start_s in zip(self._segments, self._starts_s, strict=True):
            for done in range(0, len(segment), MAX_BUFFER_SAMPLES):
                piece = segment[done : done + MAX_BUFFER_SAMPLES].astype(segment.dtype.newbyteorder("="), copy=False)
                pairs, start = as_pairs(piece).reshape(len(piece), -1), round(start_s * rate_hz) + done
                yield Capture(pairs, start, self._zero_unix_s + start / rate_hz, gap=not done)

    def _finish(self, processed: int, tally: Tally) -> None:
        if not processed:
            first = next(self.captures(), None)
            diagnosis = diagnose(first.samples, self.settings) if first else None
            raise NoFrameError(f"the samples gave no frame: {why_no_frame(tally, diagnosis, self.settings, None)}")


def _checked(given: ArrayLike, channels: int) -> ComplexArray:
    if isinstance(given, str | os.PathLike):
        raise InputError(f"samples must be a complex array or a recording; for a file, pass load_recording({given!r})")
    try:
        samples = np.asarray(given)
    except ValueError:
        raise InputError("samples must be one complex array, not rows of unequal length") from None
    if samples.dtype.newbyteorder("=") not in (np.complex64, np.complex128):
        found = type(given).__name__ if samples.dtype == object else samples.dtype
        raise InputError(f"samples must be complex64 or complex128, not {found}")
    if samples.ndim == 0 or samples.shape[1:] != ((channels,) if channels > 1 else ()):
        raise InputError(
            f"samples of shape {samples.shape} do not go with radio.channels = {channels}: "
            "one channel has shape (n,), and two (n, 2)"
        )
    return samples
