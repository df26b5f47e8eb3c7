"""Messages as rows of CSV."""

from collections.abc import Iterator
from typing import Any

from gdss_radar.messages import Detection, Message, Track, ZonePresence

_OF_FRAME = "frame", "time_s", "timestamp"
# By topic: the message's field that lists the rows, and the columns. `radar` names the run, as ids start again in
# each. It keeps its place when messages gain fields.
_LAYOUTS = {
    "detections": ("detections", Detection.__struct_fields__, "bearing_std_deg"),
    "tracks": ("tracks", Track.__struct_fields__, "breaths_per_min"),
    "presence": ("zones", ZonePresence.__struct_fields__, "breaths_per_min"),
}
_EVENT_COLUMNS = ["time_s", "timestamp", "event", "zone", "track", "kind", "radar"]
TOPICS = (*_LAYOUTS, "events")


def heading(topic: str) -> list[str]:
    if topic == "events":
        return _EVENT_COLUMNS
    _, fields, before_radar = _LAYOUTS[topic]
    place = fields.index(before_radar) + 1
    return [*_OF_FRAME, *fields[:place], "radar", *fields[place:]]


def rows(message: Message) -> Iterator[list[Any]]:
    columns = heading(message.topic)
    for entry in [message] if message.topic == "events" else getattr(message, _LAYOUTS[message.topic][0]):
        yield [_cell(getattr(entry if hasattr(entry, column) else message, column)) for column in columns]


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return int(value) if isinstance(value, bool) else value
