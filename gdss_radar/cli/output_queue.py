"""Stands between the radar and its standard output, which may be slow or blocked."""

import errno
import sys
from collections.abc import Collection, Sequence
from contextlib import closing

from gdss_radar.cli.printers import Printer
from gdss_radar.live.mailbox import Mailbox
from gdss_radar.messages import Message

_MOST_BATCHES = 256


class OutputQueue(Mailbox[Message]):
    """Keeps the messages of the given topics for a printing thread, and drops the oldest when that lags."""

    def __init__(self, topics: Collection[str]) -> None:
        super().__init__(topics, "the output", _MOST_BATCHES)

    def offer(self, messages: Sequence[Message]) -> None:
        """`messages` all have one topic."""
        if messages:
            self.put(messages[0].topic, messages, len(messages))

    def print_all(self, printer: Printer) -> None:
        """Until closed and empty; then closes the printer. Raises BrokenPipeError if the reader has gone."""
        try:
            with closing(printer):
                while batch := self.get():
                    printer.print(list(batch))
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # Its word for a closed pipe.
                raise BrokenPipeError from error
            raise
