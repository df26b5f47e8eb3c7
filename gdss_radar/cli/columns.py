"""The columns in which detections and tracks are shown, and which of them fit a width."""

from collections.abc import Sequence
from dataclasses import dataclass

from gdss_radar.messages import Detection, Detections, Track, Tracks

Entry = Detection | Track


@dataclass(frozen=True)
class Column:
    heading: str
    field: str
    decimals: int
    rank: int
    """A narrow terminal loses the columns of the highest rank first, and never those of rank 0."""

    def cell(self, entry: Entry) -> str:
        value = getattr(entry, self.field)
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str):
            return value
        return "-" if value is None else f"{value:.{self.decimals}f}"


_MOTION = [
    Column("range (m)", "range_m", 2, 0),
    Column("± m", "range_std_m", 2, 5),
    Column("velocity (m/s)", "velocity_mps", 2, 0),
    Column("± m/s", "velocity_std_mps", 2, 5),
]
_BEARING = [Column("bearing (°)", "bearing_deg", 1, 1), Column("± °", "bearing_std_deg", 1, 5)]
_PLACE = [Column("x (m)", "x_m", 1, 4), Column("y (m)", "y_m", 1, 4), Column("speed (m/s)", "ground_speed_mps", 1, 4)]
_ALWAYS = {
    "detections": [*_MOTION, Column("SNR (dB)", "snr_db", 1, 2)],
    "tracks": [
        Column("track", "id", 0, 1),
        *_MOTION,
        Column("age (s)", "age_s", 1, 3),
        Column("coasting", "coasting", 0, 2),
        Column("kind", "kind", 0, 2),
        Column("still", "still", 0, 2),
        Column("breaths/min", "breaths_per_min", 0, 2),
    ],
}
_WITH_BEARING = {"detections": _BEARING, "tracks": _BEARING + _PLACE}


def entries_of(message: Detections | Tracks) -> Sequence[Entry]:
    return message.detections if isinstance(message, Detections) else message.tracks


def columns_for(topic: str, entries: Sequence[Entry]) -> list[Column]:
    has_bearing = any(entry.bearing_deg is not None for entry in entries)
    return _ALWAYS[topic] + (_WITH_BEARING[topic] if has_bearing else [])


def fitted_lines(topic: str, entries: Sequence[Entry], width: int) -> list[str]:
    """A heading and a line per entry. Whole columns give way to `width`, though range and velocity always stay."""
    cells = {column: [column.heading, *map(column.cell, entries)] for column in columns_for(topic, entries)}
    widths = {column: max(map(len, texts)) for column, texts in cells.items()}
    for rank in range(max(column.rank for column in cells), -1, -1):
        kept = [column for column in cells if column.rank <= rank]
        lines = [
            "  ".join(cells[column][row].rjust(widths[column]) for column in kept) for row in range(len(entries) + 1)
        ]
        if len(lines[0]) <= width:
            return lines
    return [" ".join(cells[column][row] for column in kept) for row in range(len(entries) + 1)]
