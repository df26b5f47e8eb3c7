"""The places that a recording's bytes come from: a file, an archive's member or a pipe."""

import mmap
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import IO, Protocol

import numpy as np
from numpy.typing import NDArray

from hardware.errors import InputError

Bytes = NDArray[np.uint8]
Take = Callable[[int, int], Bytes]
"""Gives a count of bytes from an offset, or fewer at the end. They stay valid for as long as they are held."""

_WINDOW_BYTES = 1 << 22  # A smaller mapping costs as much as a copy; a larger one only takes memory.
_PIPE_BYTES = 1 << 20  # The most that Linux grants: 65 ms at 4 MS/s, for which a reader may be late.


class Storage(Protocol):
    size: int | None
    """None for a pipe, which is read once and only forwards."""
    modified_unix_s: float

    def peek(self, offset: int, count: int) -> bytes:
        """Looks near the start without using it up."""

    def opened(self) -> AbstractContextManager[Take]: ...


class Seekable:
    """Anything that opens as a binary file."""

    def __init__(self, opener: Callable[[], AbstractContextManager[IO[bytes]]], size: int, modified_unix_s: float):
        self.as_file = opener
        self.size: int | None = size
        self.modified_unix_s = modified_unix_s

    def peek(self, offset: int, count: int) -> bytes:
        with self.as_file() as file:
            file.seek(offset)
            return file.read(count)

    @contextmanager
    def opened(self) -> Iterator[Take]:
        with self.as_file() as file:
            yield self._taker(file)

    def _taker(self, file: IO[bytes]) -> Take:
        def take(offset: int, count: int) -> Bytes:
            file.seek(offset)
            return np.frombuffer(bytearray(file.read(count)), np.uint8)

        return take


class DiskFile(Seekable):
    """Mapped a window at a time: nothing is copied, and a window is given back with its last array."""

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb"):
                status = path.stat()
        except OSError as error:
            raise InputError(f"cannot read the samples in {path}: {error.strerror}") from None
        super().__init__(lambda: path.open("rb"), status.st_size, status.st_mtime)

    def _taker(self, file: IO[bytes]) -> Take:
        copy = super()._taker(file)
        window, first = np.empty(0, np.uint8), 0

        def take(offset: int, count: int) -> Bytes:
            nonlocal window, first
            # Asked each time: touching a mapping beyond the end of a file that has shrunk ends the process.
            size = os.fstat(file.fileno()).st_size
            count = max(0, min(count, size - offset))
            if not first <= offset <= first + len(window) - count:
                start = offset - offset % mmap.ALLOCATIONGRANULARITY
                length = min(size, offset + max(count, _WINDOW_BYTES)) - start
                try:
                    mapping = mmap.mmap(file.fileno(), length, offset=start, access=mmap.ACCESS_COPY)
                except (OSError, ValueError, OverflowError):  # Not every file system maps.
                    return copy(offset, count)
                window, first = np.frombuffer(mapping, np.uint8), start
            return window[offset - first : offset - first + count]

        return take


class Pipe:
    """Standard input if there is no `path`."""

    def __init__(self, path: Path | None) -> None:
        if path is None and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("- stands for samples piped into standard input, but nothing is piped in")
        try:
            # Unbuffered, because a thread that waits on a buffered file holds a lock that Python needs to exit.
            self._file = FileIO(path) if path else FileIO(sys.stdin.fileno(), closefd=False)
        except OSError as error:
            raise InputError(f"cannot read the samples in {path or 'standard input'}: {error.strerror}") from None
        if sys.platform == "linux":
            import fcntl

            os.set_blocking(self._file.fileno(), True)
            with suppress(OSError):
                fcntl.fcntl(self._file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._peeked = b""
        self.size: int | None = None
        self.modified_unix_s = time.time()

    def peek(self, offset: int, count: int) -> bytes:
        more = np.empty(max(0, offset + count - len(self._peeked)), np.uint8)
        self._peeked += more[: self._fill(more)].tobytes()
        return self._peeked[offset : offset + count]

    @contextmanager
    def opened(self) -> Iterator[Take]:
        def take(offset: int, count: int) -> Bytes:
            content, known = np.empty(count, np.uint8), self._peeked[offset : offset + count]
            content[: len(known)] = np.frombuffer(known, np.uint8)
            return content[: len(known) + self._fill(content[len(known) :])]

        with self._file:
            yield take

    def _fill(self, content: Bytes) -> int:
        """How many bytes came: fewer than fit only at the end. A pipe splits samples anywhere."""
        done = 0
        while done < len(content) and (count := self._file.readinto(content.data[done:])):
            done += count
        return done
