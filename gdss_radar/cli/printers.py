"""Prints messages as JSON Lines, CSV or a table."""

import csv
import math
import sys
import time
from collections.abc import Iterable, Sequence

from msgspec.structs import astuple
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from gdss_radar.messages import Detection, Detections, Message, Status, encode

_COLUMNS = ("time (s)", "range (m)", "± m", "velocity (m/s)", "± m/s", "SNR (dB)")
_COLUMN_WIDTH = 15
_REDRAW_S = 0.2
_STALE_S = 2.5


class Printer:
    """JSON Lines. A printer is closed after use."""

    def print(self, messages: Sequence[Message]) -> None:
        sys.stdout.buffer.write(b"".join([encode(message) + b"\n" for message in messages]))
        sys.stdout.buffer.flush()

    def close(self) -> None:
        sys.stdout.flush()


class CsvPrinter(Printer):
    """A row per detection. Every field is a number."""

    def __init__(self) -> None:
        self._writer = csv.writer(sys.stdout, lineterminator="\n")
        self._writer.writerow(["frame", "time_s", "timestamp", *Detection.__struct_fields__])

    def print(self, messages: Sequence[Message]) -> None:
        for message in _detections(messages):
            self._writer.writerows(
                (message.frame, message.time_s, message.timestamp, *astuple(found)) for found in message.detections
            )
        sys.stdout.flush()


class PlainTablePrinter(Printer):
    """For a file or a pipe: a line per detection, in at most a frame every `interval_s` of stream time."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._last_s = -math.inf
        self._line(_COLUMNS)

    def print(self, messages: Sequence[Message]) -> None:
        for message in _detections(messages):
            if abs(message.time_s - self._last_s) >= self._interval_s:
                self._last_s = message.time_s
                for row in _rows(message):
                    self._line(row)
        sys.stdout.flush()

    def _line(self, cells: Iterable[str]) -> None:
        print("".join(cell.rjust(_COLUMN_WIDTH) for cell in cells))


class LiveTablePrinter(Printer):
    """For a terminal: the latest frame and the radar's health, redrawn in place."""

    def __init__(self) -> None:
        self._latest: Detections | None = None
        self._latest_s = self._drawn_s = 0.0
        self._health = "waiting for the radar"
        self._live = Live(console=Console(), auto_refresh=False, redirect_stderr=sys.stderr.isatty())
        self._live.start()

    def print(self, messages: Sequence[Message]) -> None:
        now_s = time.monotonic()
        for message in messages:
            if isinstance(message, Detections):
                self._latest, self._latest_s = message, now_s
            elif isinstance(message, Status):
                self._health = _health_line(message)
        if now_s - self._drawn_s >= _REDRAW_S:
            self._draw(now_s)

    def close(self) -> None:
        self._draw(time.monotonic())
        self._live.stop()

    def _draw(self, now_s: float) -> None:
        table = Table()
        for name in _COLUMNS:
            table.add_column(name, justify="right")
        for row in _rows(self._latest) if self._latest and now_s - self._latest_s < _STALE_S else []:
            table.add_row(*row)
        self._live.update(Group(table, Text(self._health)), refresh=True)
        self._drawn_s = now_s


def printer_for(name: str, table_interval_s: float = 0.0) -> Printer:
    if name == "table":
        return LiveTablePrinter() if sys.stdout.isatty() else PlainTablePrinter(table_interval_s)
    return CsvPrinter() if name == "csv" else Printer()


def _detections(messages: Sequence[Message]) -> list[Detections]:
    return [message for message in messages if isinstance(message, Detections)]


def _rows(message: Detections) -> list[list[str]]:
    return [
        [
            f"{message.time_s:.3f}",
            *(
                f"{value:.2f}"
                for value in (found.range_m, found.range_std_m, found.velocity_mps, found.velocity_std_mps)
            ),
            f"{found.snr_db:.1f}",
        ]
        for found in message.detections
    ]


def _health_line(status: Status) -> str:
    parts = [
        status.state,
        "simulated" if status.simulated else "",
        f"{status.frame_rate_hz:.1f} frames/s",
        f"{status.frames_processed} processed",
        f"{status.frames_dropped} dropped",
        status.detail,
    ]
    return "".join(filter(str.isprintable, " · ".join(filter(None, parts))))
