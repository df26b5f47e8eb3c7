"""The SigMF fields that we read and write. Keys under `gdss:` are our optional extension."""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct, field

from hardware.errors import InputError
from hardware.radio import Gains
from hardware.recording.layout import MOST_CHANNELS

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

_PLACING_KEYS = "core:num_channels", "core:header_bytes"  # A guess at these would move every range.
_CARRIERS_HZ = 1e6, 3e11
_LATEST_UNIX_S = 1e10

_Count = Annotated[int, Meta(ge=0, le=2**60)]
_Hertz = Annotated[float, Meta(ge=0, le=1e13)]
_Decibels = Annotated[float, Meta(ge=-200, le=200)]


class Segment(Struct, omit_defaults=True):
    sample_start: _Count = field(name="core:sample_start")
    frequency_hz: _Hertz | None = field(name="core:frequency", default=None)
    global_index: _Count | None = field(name="core:global_index", default=None)
    datetime: str | None = field(name="core:datetime", default=None)
    header_bytes: _Count = field(name="core:header_bytes", default=0)
    lost_samples: _Count = field(name="gdss:lost_samples", default=0)
    same_timing: bool = field(name="gdss:same_timing", default=False)
    tx_gain_db: _Decibels | None = field(name="gdss:tx_gain_db", default=None)
    rx_gain_db: _Decibels | None = field(name="gdss:rx_gain_db", default=None)

    @property
    def gains(self) -> Gains | None:
        return None if self.tx_gain_db is None or self.rx_gain_db is None else Gains(self.tx_gain_db, self.rx_gain_db)

    @property
    def unix_s(self) -> float | None:
        try:
            moment = datetime.fromisoformat(self.datetime or "")
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


class Header(Struct, omit_defaults=True):
    datatype: str = field(name="core:datatype")
    sample_rate_hz: _Hertz | None = field(name="core:sample_rate", default=None)
    channels: Annotated[int, Meta(ge=1, le=2 * MOST_CHANNELS)] = field(name="core:num_channels", default=1)
    offset: _Count = field(name="core:offset", default=0)
    trailing_bytes: _Count = field(name="core:trailing_bytes", default=0)
    dataset: str | None = field(name="core:dataset", default=None)
    hardware: str | None = field(name="core:hw", default=None)
    format_version: int | None = field(name="gdss:format", default=None)
    settings: dict[str, Any] | None = field(name="gdss:settings", default=None)
    full_scale: Annotated[float, Meta(gt=0)] | None = field(name="gdss:full_scale", default=None)
    steady_gain: bool = field(name="gdss:steady_gain", default=False)
    simulated: bool = field(name="gdss:simulated", default=False)


class Metadata(Struct):
    header: Header = field(name="global")
    captures: list[Segment] = field(default_factory=list)


_Part = TypeVar("_Part", Header, Segment)


def parse_metadata(document: dict[str, Any], name: str) -> Metadata:
    """A malformed field is left out with a warning, unless the samples cannot be found without it."""
    reader, captures = _FieldReader(name), document.get("captures") or []
    header = reader.convert(document["global"], Header)
    _check_extensions(document["global"].get("core:extensions"), name)
    if (header.format_version or 0) > FORMAT_VERSION:
        raise InputError(f"{name} has gdss:format {header.format_version}; upgrade gdss-radar to read it")
    if not isinstance(captures, list) or not all(isinstance(entry, dict) for entry in captures):
        raise InputError(f'{name}: bad SigMF metadata: "captures" is not a list of objects')
    segments = [reader.convert(entry, Segment) for entry in captures]
    for segment in segments:
        if segment.datetime is not None and segment.unix_s is None:
            reader.ignore("core:datetime", segment.datetime, "not a time such as 2025-01-31T12:00:00Z")
        segment.frequency_hz = reader.carrier_hz("core:frequency", segment.frequency_hz)
    return Metadata(header, segments)


def first_segment(name: str, carrier_hz: float | None, unix_s: float | None) -> Segment:
    """From what a file's own header or name says."""
    segment = Segment(0, _FieldReader(name).carrier_hz("its carrier", carrier_hz))
    if unix_s and 0 < unix_s < _LATEST_UNIX_S:
        segment.datetime = datetime.fromtimestamp(unix_s, UTC).isoformat()
    return segment


def _check_extensions(declared: object, name: str) -> None:
    """One that is not optional may change what the samples mean."""
    for entry in declared if isinstance(declared, list) else []:
        required = isinstance(entry, dict) and str(entry.get("optional")).lower() in ("false", "0")
        if required and entry.get("name") != "gdss":
            raise InputError(
                f"{name} requires the SigMF extension {entry.get('name')!r:.40}, which gdss-radar does not know. "
                "If the samples mean the same without it, mark it as optional in core:extensions"
            )


class _FieldReader:
    def __init__(self, name: str) -> None:
        self._name = name
        self._ignored: set[str] = set()

    def convert(self, fields: dict[str, Any], kind: type[_Part]) -> _Part:
        with suppress(msgspec.ValidationError):
            return msgspec.convert(fields, kind, strict=False)
        values = {}
        for info in msgspec.structs.fields(kind):
            key, value = info.encode_name, fields.get(info.encode_name)
            if value is None and info.required:
                raise InputError(f"{self._name}: bad SigMF metadata: {key} is missing")
            try:
                values[info.name] = info.default if value is None else msgspec.convert(value, info.type, strict=False)
            except msgspec.ValidationError as error:
                reason = str(error).replace("Expected", "expected")
                if info.required or key in _PLACING_KEYS:
                    raise InputError(f"{self._name}: bad SigMF metadata: {key} = {value!r:.40}: {reason}") from None
                self.ignore(key, value, reason)
        return kind(**values)

    def carrier_hz(self, key: str, value: float | None) -> float | None:
        if value and not _CARRIERS_HZ[0] <= value <= _CARRIERS_HZ[1]:
            self.ignore(key, value, "not a radar's carrier in hertz")
            return None
        return value

    def ignore(self, key: str, value: object, reason: str) -> None:
        if key not in self._ignored:
            self._ignored.add(key)
            log.warning("%s: ignoring %s = %.40r: %s", self._name, key, value, reason)
