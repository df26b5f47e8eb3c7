"""The options with which `run` records."""

import os
import re
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

from gdss_radar.cli.option_groups import as_group
from gdss_radar.cli.options import PATH, PositiveNumber, overwrite_option
from gdss_radar.messages import ALL_ZONE, Event, Message
from hardware.errors import InputError

if TYPE_CHECKING:
    from gdss_radar.live.recording import Writer
    from gdss_radar.settings.schema import Settings
    from hardware.radio import RadioInfo

START = "{start}"
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) ?([kmgt])(i?)b?", re.IGNORECASE)


def _size_bytes(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if match := _SIZE.fullmatch(text.strip()):
        number, prefix, binary = match.groups()
        if size_bytes := round(float(number) * (1024 if binary else 1000) ** ("kmgt".index(prefix.lower()) + 1)):
            return size_bytes
    raise click.BadParameter(f"{text}: write a size above zero with its unit, such as 500MB or 2.5GB")


@dataclass(frozen=True)
class RecordOptions:
    record: Path | None
    record_limit: int | None
    around_s: float | None
    overwrite: bool

    def recorder(self, settings: "Settings", radio_name: str) -> "Recorder | None":
        if self.record is None and (self.record_limit or self.around_s):
            raise InputError("--record-limit and --record-around need --record PATH")
        return None if self.record is None else Recorder(self.record, self, settings, radio_name)


class Recorder:
    """Refuses at once a recording that could not be written. Call it with the opened radio for the writer."""

    def __init__(self, path: Path, options: RecordOptions, settings: "Settings", radio_name: str) -> None:
        from hardware.recording.files import base_name
        from hardware.recording.writer import check_destination

        self.path = Path(str(path).replace(START, time.strftime("%Y%m%d-%H%M%S")))
        self._options, self._settings, self._simulated = options, settings, radio_name == "sim"
        own, played = (os.path.realpath(base_name(each)) for each in (self.path, Path(radio_name)))
        if own == played and not self._simulated:
            raise InputError(f"--record {path} is the recording that is being played")
        check_destination(self.path, options.overwrite)
        self._events_s: deque[float] = deque()

    def note(self, messages: Sequence[Message]) -> None:
        """Takes all that the radar sends. `all` says nothing of the places that the user asked about, if any."""
        event = messages[0] if messages and self._options.around_s else None
        if isinstance(event, Event) and (event.zone != ALL_ZONE or all(zone.ignore for zone in self._settings.zones)):
            self._events_s.append(event.time_s)

    def __call__(self, info: "RadioInfo") -> "Writer":
        from gdss_radar.live.recording import AroundEvents, Capped
        from gdss_radar.settings.schema import to_json_tree
        from hardware.recording.writer import RecordingWriter

        taken = replace(self._settings, radio=replace(self._settings.radio, sample_rate_hz=info.sample_rate_hz))
        stored = to_json_tree(taken, with_scene=self._simulated)
        writer: Writer = RecordingWriter(self.path, info, stored, overwrite=self._options.overwrite)
        if self._options.record_limit:
            writer = Capped(writer, self._options.record_limit)
        if self._options.around_s:
            writer = AroundEvents(writer, info.sample_rate_hz, self._options.around_s, self._events_s)
        return writer


with_record_options = as_group(
    "record_options",
    RecordOptions,
    click.option("--record", type=PATH, help=f"Write the samples to a SigMF recording. {START} stands for the time."),
    click.option("--record-limit", callback=_size_bytes, metavar="SIZE", help="Record at most this, such as 10GB."),
    click.option(
        "--record-around",
        "around_s",
        type=PositiveNumber(60),
        metavar="S",
        help="Keep only this long around events.",
    ),
    overwrite_option,
)
