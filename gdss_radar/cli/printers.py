"""Prints messages as JSON Lines, CSV or a table."""

import csv
import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence

import msgspec
from msgspec.structs import replace

from gdss_radar.cli import csv_rows, zone_lines
from gdss_radar.cli.columns import Column, Entry, columns_for, entries_of
from gdss_radar.cli.live_table import screen_lines
from gdss_radar.messages import Detections, Event, Map, Message, Presence, Status, Tracks
from hardware.errors import InputError

_LIVE_TABLE_TOPICS = {"tracks", "detections", "status"}
_COLUMN_WIDTH = 15
_REDRAW_S = 0.2
_STALE_S = 2.5

_encode_lines = msgspec.json.Encoder().encode_lines


class Printer:
    """JSON Lines. A printer is closed after use."""

    def print(self, messages: Sequence[Message]) -> None:
        if messages and isinstance(messages[0], Map):  # A batch has one topic. A map's pictures are not printed.
            messages = [replace(message, cleaned=None) for message in messages]
        sys.stdout.buffer.write(_encode_lines(messages))
        sys.stdout.buffer.flush()

    def close(self) -> None:
        sys.stdout.flush()


class CsvPrinter(Printer):
    """A row per detection, track, zone or event. A null is an empty field."""

    def __init__(self, topic: str = "detections") -> None:
        self._topic = topic
        self._writer = csv.writer(sys.stdout, lineterminator="\n")
        self._writer.writerow(csv_rows.heading(topic))

    def print(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if message.topic == self._topic:
                self._writer.writerows(csv_rows.rows(message))
        sys.stdout.flush()


class ZoneTablePrinter(Printer):
    """A dated line per event, or per zone whenever its state or count changes."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._shown: dict[str, tuple[str, int | None]] = {}
        print(zone_lines.HEADINGS[topic], flush=True)

    def print(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if isinstance(message, Event) and self._topic == "events":
                print(zone_lines.event_line(message))
            elif isinstance(message, Presence) and self._topic == "presence":
                shown = self._shown
                self._shown = {zone.name: (zone_lines.state_of(zone), zone.count) for zone in message.zones}
                for zone in message.zones:
                    if shown.get(zone.name) != self._shown[zone.name]:
                        print(zone_lines.zone_line(message, zone))
        sys.stdout.flush()


class PlainTablePrinter(Printer):
    """A line per detection or track, in at most a frame every `interval_s` of stream time."""

    def __init__(self, interval_s: float = 0.0, topic: str = "detections") -> None:
        self._interval_s = interval_s
        self._topic = topic
        self._last_s = -math.inf
        self._columns: list[Column] = []

    def print(self, messages: Sequence[Message]) -> None:
        for message in _of_topic(messages, self._topic):
            if (entries := entries_of(message)) and abs(message.time_s - self._last_s) >= self._interval_s:
                self._last_s = message.time_s
                self._head(entries)
                for entry in entries:
                    _print_cells([f"{message.time_s:.3f}", *(column.cell(entry) for column in self._columns)])
        sys.stdout.flush()

    def close(self) -> None:
        self._head([])
        super().close()

    def _head(self, entries: Sequence[Entry]) -> None:
        """The heading waits for the first entries, which show whether there are bearings."""
        if len(columns := columns_for(self._topic, entries)) > len(self._columns):
            self._columns = columns
            _print_cells(["time (s)", *(column.heading for column in columns)])


class LiveTablePrinter(Printer):
    """For a terminal: the latest tracks and detections and the radar's health, redrawn in place."""

    def __init__(self, topics: Sequence[str] = ("tracks", "detections")) -> None:
        from rich.console import Console  # Slow to import, and only a terminal needs it.
        from rich.live import Live

        self._latest: dict[str, tuple[Sequence[Entry], float]] = {topic: ([], 0.0) for topic in topics}
        self._status: Status | None = None
        self._drawn_s = 0.0
        self._live = Live(
            console=Console(), auto_refresh=False, redirect_stdout=False, redirect_stderr=sys.stderr.isatty()
        )
        self._live.start()
        # A hidden cursor would stay hidden after Ctrl-Z or a kill.
        self._live.console.show_cursor()

    def print(self, messages: Sequence[Message]) -> None:
        now_s = time.monotonic()
        for message in messages:
            if isinstance(message, Status):
                self._status = message
            elif isinstance(message, Detections | Tracks) and message.topic in self._latest:
                self._latest[message.topic] = entries_of(message), now_s
        if now_s - self._drawn_s >= _REDRAW_S:
            self._draw(now_s)

    def close(self) -> None:
        self._draw(time.monotonic())
        self._live.stop()

    def _draw(self, now_s: float) -> None:
        from rich.text import Text

        fresh = {topic: entries if now_s - at_s < _STALE_S else [] for topic, (entries, at_s) in self._latest.items()}
        lines = screen_lines(fresh, self._status, *self._live.console.size)
        self._live.update(Text(_printable("\n".join(lines))), refresh=True)
        self._drawn_s = now_s


def topics_to_print(name: str, topics: Sequence[str]) -> set[str]:
    """What the printer for a running radar is to be given, when the user asks for `topics`."""
    wanted = set(topics or ["detections"])
    if name != "jsonl" and (len(wanted) > 1 or not wanted <= set(csv_rows.TOPICS)):
        choices = ", ".join(csv_rows.TOPICS)
        raise InputError(f"--format {name} takes one --topic, out of {choices}; others need --format jsonl")
    return _LIVE_TABLE_TOPICS if name == "table" and wanted < _LIVE_TABLE_TOPICS else wanted


def printer_for(name: str, table_interval_s: float = 0.0, topics: Sequence[str] = ()) -> Printer:
    """For a running radar. With no topic, a terminal shows tracks and detections, and all else detections."""
    topic = topics[0] if topics else None
    if name == "table" and sys.stdout.isatty() and topic not in zone_lines.HEADINGS:
        return LiveTablePrinter([topic]) if topic else LiveTablePrinter()
    return listing_printer(name, topic or "detections", table_interval_s)


def listing_printer(name: str, topic: str, table_interval_s: float = 0.0) -> Printer:
    """One that never redraws. JSON Lines prints whatever it is given, and the others only `topic`."""
    if name == "table":
        return ZoneTablePrinter(topic) if topic in zone_lines.HEADINGS else PlainTablePrinter(table_interval_s, topic)
    return CsvPrinter(topic) if name == "csv" else Printer()


def _of_topic(messages: Sequence[Message], topic: str) -> Iterator[Detections | Tracks]:
    return (message for message in messages if isinstance(message, Detections | Tracks) and message.topic == topic)


def _print_cells(cells: Iterable[str]) -> None:
    print(_printable("".join(f" {cell:>{_COLUMN_WIDTH - 1}}" for cell in cells)))


def _printable(text: str) -> str:
    """In ASCII of the same width, where the output's encoding lacks our signs."""
    try:
        text.encode(sys.stdout.encoding)
    except UnicodeEncodeError:
        return text.translate(str.maketrans("±°·", "~o|")).encode("ascii", "replace").decode()
    return text
