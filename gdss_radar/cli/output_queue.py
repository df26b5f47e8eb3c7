"""Stands between the radar and its standard output, which may be slow or blocked."""

import errno
import logging
import sys
import threading
from collections import deque
from collections.abc import Collection, Sequence
from contextlib import closing

from gdss_radar.cli.printers import Printer
from gdss_radar.messages import Message

log = logging.getLogger(__name__)

_MOST_BATCHES = 256


class OutputQueue:
    """Keeps the messages of the given topics for a printing thread, and drops the oldest when that lags."""

    def __init__(self, topics: Collection[str]) -> None:
        self._topics = topics
        self._batches: deque[Sequence[Message]] = deque()
        self._changed = threading.Condition()
        self._closed = False
        self.skipped = 0

    def offer(self, messages: Sequence[Message]) -> None:
        """`messages` all have one topic."""
        if messages and messages[0].topic in self._topics:
            with self._changed:
                if len(self._batches) == _MOST_BATCHES:
                    if not self.skipped:
                        log.warning("the output is not read fast enough; skipping messages")
                    self.skipped += len(self._batches.popleft())
                self._batches.append(messages)
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def print_all(self, printer: Printer) -> None:
        """Until closed and empty; then closes the printer. Raises BrokenPipeError if the reader has gone."""
        try:
            with closing(printer):
                while batch := self._next():
                    printer.print(batch)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # Its word for a closed pipe.
                raise BrokenPipeError from error
            raise

    def _next(self) -> Sequence[Message]:
        with self._changed:
            self._changed.wait_for(lambda: self._batches or self._closed)
            return self._batches.popleft() if self._batches else ()
