"""Streams the samples of a SigMF recording, a file with a header of its own, raw IQ or a pipe.

The `sigmf` package maps and hashes a whole file and refuses a cut-off one, so samples are read here.
"""

import logging
from collections.abc import Generator
from functools import cached_property
from pathlib import Path

import numpy as np

from hardware.arrays import Pairs
from hardware.radio import Capture
from hardware.recording.description import describe
from hardware.recording.files import STANDARD_INPUT, find_files
from hardware.recording.storage import Take
from hardware.recording.timeline import ENDLESS_BYTES, Extent, lay_out, timed, warn_cut_off

log = logging.getLogger(__name__)

_BLOCK_BYTES = 1 << 22  # Bounds what is held of the channels that are not wanted.
_MOST_TRAILER_BYTES = 1 << 16


class Recording:
    """Raw IQ needs its `datatype`, and may have several `channels`. Both also override SigMF metadata.

    Before any samples are asked for, `only_channel` (from 1) may be set, and `channels` if not `states_channels`.
    """

    def __init__(self, path: Path, datatype: str | None = None, channels: int | None = None) -> None:
        files = find_files(path)
        self.name = files.data_name if path == STANDARD_INPUT else str(path)
        self._description = description = describe(files, self.name, datatype, channels)
        self.header = description.metadata.header
        self.datatype = description.datatype
        self.container = description.layout
        """What the header says, if the file has one."""
        self._data = (self.container and self.container.unpacked) or files.data
        self.is_sigmf = files.metadata is not None
        self.states_channels = description.channels is not None
        self.channels = description.channels or 1
        self.only_channel: int | None = None
        self.carrier_hz = next((part.frequency_hz for part in description.metadata.captures if part.frequency_hz), None)
        self.is_pipe = files.data.size is None

    @property
    def samples(self) -> int:
        """In each channel. Zero for a pipe, whose length shows only at its end."""
        return 0 if self.is_pipe else sum(extent.samples for extent in self._extents)

    def first_bytes(self, count: int) -> bytes:
        """The first samples as they are stored. Of a pipe, ask for them before its captures."""
        if not self._extents:
            return b""
        return self._data.peek(self._extents[0].first_byte, min(count, self._extents[0].samples * self._sample_bytes))

    def captures(self, sample_rate_hz: float, capture_samples: int) -> Generator[Capture]:
        """Every sample, at most `capture_samples` at a time."""
        zero_unix_s = self._data.modified_unix_s - self.samples / sample_rate_hz
        own = self.header.format_version is not None
        with self._data.opened() as take:
            for extent, start, timestamp in timed(self._extents, sample_rate_hz, zero_unix_s, own=own):
                segment = extent.segment
                for done in range(0, extent.samples, capture_samples):
                    count = min(capture_samples, extent.samples - done)
                    samples = self._read(take, extent, done, count)
                    if len(samples):
                        yield Capture(
                            samples=samples,
                            start=start + done,
                            timestamp=timestamp + done / sample_rate_hz,
                            gap=done == 0 and not segment.same_timing,
                            lost_samples=0 if done else segment.lost_samples,
                            carrier_hz=(self.is_sigmf and segment.frequency_hz) or None,
                            gains=segment.gains,
                        )
                    if len(samples) < count:
                        return
            if (
                self.is_pipe
                and self.container
                and len(take(self._end_byte, _MOST_TRAILER_BYTES)) == _MOST_TRAILER_BYTES
            ):
                log.warning("%s goes on beyond the length in its header; name the file to have it all read", self.name)

    @property
    def _sample_bytes(self) -> int:
        return 2 * self.channels * self.datatype.value_bytes

    @cached_property
    def _end_byte(self) -> int:
        size = ENDLESS_BYTES if self._data.size is None else self._data.size
        if not self.container or self.container.samples is None:
            return size
        if size < self.container.end_byte and (size - self.container.first_byte) % self._sample_bytes == 0:
            warn_cut_off(self.name)  # A cut within a sample is reported with the extents.
        return min(size, self.container.end_byte)

    @cached_property
    def _extents(self) -> list[Extent]:
        return lay_out(self._description.metadata, self._end_byte, self._sample_bytes, self.name)

    def _read(self, take: Take, extent: Extent, first: int, count: int) -> Pairs:
        if not self.only_channel:
            return self._read_all_channels(take, extent, first, count)
        step, blocks = _BLOCK_BYTES // self._sample_bytes, []
        for done in range(0, count, step):
            block = self._read_all_channels(take, extent, first + done, min(step, count - done))
            blocks.append(block[:, 2 * self.only_channel - 2 : 2 * self.only_channel].copy())
            if len(block) < step:
                break
        return np.concatenate(blocks)

    def _read_all_channels(self, take: Take, extent: Extent, first: int, count: int) -> Pairs:
        planes = self.container.planes if self.container else 1
        stride, parts = self._sample_bytes // planes, []
        for plane in range(planes):
            content = take(extent.first_byte + (plane * extent.samples + first) * stride, count * stride)
            if len(content) < count * stride and (len(content) % stride or self._end_byte < ENDLESS_BYTES):
                warn_cut_off(self.name)
            parts.append(self.datatype.decode(content, 2 * self.channels // planes))
        return parts[0] if planes == 1 else np.hstack([part[: len(parts[-1])] for part in parts])
