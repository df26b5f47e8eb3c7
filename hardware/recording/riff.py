"""The chunks of a WAV file, and where its samples end when its recorder left the length wrong."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from hardware.recording.storage import Storage

log = logging.getLogger(__name__)

UNKNOWN_LENGTH_BYTES = 0x7FFF0000  # A program that writes to a pipe cannot know the length, and states 2³¹ or more.
_WRAP_BYTES = 1 << 32
_MOST_CHUNKS = 256


@dataclass(frozen=True)
class Chunk:
    name: bytes
    first_byte: int
    length: int


class Riff:
    """RIFF in either byte order, RF64, or Wave64, whose names take 16 bytes and whose lengths count them."""

    def __init__(self, storage: Storage, name: str) -> None:
        self._storage, self._name = storage, name
        self._start = storage.peek(0, 36)
        self._order: Literal["big", "little"] = "big" if self._start.startswith(b"RIFX") else "little"
        self._wave64 = self._start.startswith(b"riff")
        self._head_bytes, self._length_bytes, self._alignment = (24, 8, 8) if self._wave64 else (8, 4, 2)

    def chunks(self, offset: int | None = None) -> Iterator[Chunk]:
        """From `offset` or the first, for as long as they look like chunks."""
        offset = offset or (40 if self._wave64 else 12)
        for _ in range(_MOST_CHUNKS):
            offset += -offset % self._alignment
            if offset > (self._storage.size or offset):
                return
            head = self._storage.peek(offset, self._head_bytes)
            if len(head) < self._head_bytes or not re.match(rb"[ -~]{4}", head):
                return
            yield (chunk := Chunk(head[:4], offset + self._head_bytes, self._length(head)))
            offset = chunk.first_byte + chunk.length

    def content(self, name: bytes, most_bytes: int, end_byte: int | None) -> bytes:
        """Of the first chunk of this name, before the samples or after their `end_byte`. Empty if there is none."""
        for start in [None] if end_byte is None else [None, end_byte]:
            for chunk in self.chunks(start):
                if chunk.name == name:
                    return self._storage.peek(chunk.first_byte, min(chunk.length, most_bytes))
                if chunk.name == b"data":
                    break
        return b""

    def stated_bytes(self, first_byte: int) -> int:
        """Of the samples that start there."""
        if self._start[12:16] == b"ds64":
            return int.from_bytes(self._start[28:36], "little")
        return self._length(self._storage.peek(first_byte - self._head_bytes, self._head_bytes))

    def true_bytes(self, first_byte: int, size: int) -> int:
        """Of the samples in a file of `size`. More than it holds if it was cut off."""
        stated, held = self.stated_bytes(first_byte), max(0, size - first_byte)
        for length in range(stated, held + 1, _WRAP_BYTES):
            if self._ends_at(first_byte + length, size):
                break
        else:
            length = stated if held < stated < UNKNOWN_LENGTH_BYTES else held
        if length != stated:
            cause = (
                "its length passed the 4 GB that a WAV can state" if length >= _WRAP_BYTES else "it was not finished"
            )
            log.warning(
                "%s holds %d bytes of samples, not the %d that its header states: %s. Reading all that it holds",
                *(self._name, length, stated, cause),
            )
        return length

    def _ends_at(self, end: int, size: int) -> bool:
        """Whether padding, whole chunks or a tag follow, and no more samples."""
        if size - end <= -end % self._alignment:
            return True
        if re.match(rb"ID3[\x02-\x04]\0", self._storage.peek(end, 5)):
            return True
        if re.match(rb"RIFF.{4}WAVE", self._storage.peek(end, 12), re.DOTALL):
            log.warning("%s has another WAV joined to its end, which is not read", self._name)
            return True
        return any(0 <= size - chunk.first_byte - chunk.length < self._alignment for chunk in self.chunks(end))

    def _length(self, head: bytes) -> int:
        return max(0, int.from_bytes(head[-self._length_bytes :], self._order) - self._wave64 * self._head_bytes)
