"""The messages that the radar publishes. docs/messages.md explains their fields."""

import sys
import uuid
from array import array
from collections import Counter
from typing import Annotated, Any, ClassVar, Literal

import msgspec
from msgspec import Meta, Struct

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"
ALL_ZONE = "all"
CLEANED_FLOOR_DB, CLEANED_STEP_DB = -20.0, 0.5
"""A byte b of `Map.cleaned` stands for floor + b · step, in dB over the noise."""

Kind = Literal["person", "vehicle", "unknown"]
_Count = Annotated[int, Meta(ge=0)]


class Detection(Struct, gc=False):
    """One target in one frame. Velocity is range rate: positive moves away."""

    delay_samples: float
    delay_s: float
    doppler_hz: float
    range_m: float
    velocity_mps: float
    snr_db: float
    range_std_m: float
    velocity_std_mps: float
    bearing_deg: float | None = None
    bearing_std_deg: float | None = None


class Track(Struct):
    """One target over time."""

    id: int
    range_m: float
    velocity_mps: float
    range_std_m: float
    velocity_std_mps: float
    age_s: float
    coasting: bool = False
    bearing_deg: float | None = None
    bearing_std_deg: float | None = None
    x_m: float | None = None
    y_m: float | None = None
    kind: Kind = "unknown"
    ground_speed_mps: float | None = None
    still: bool = False
    breaths_per_min: float | None = None
    breathing: float | None = None


class Message(Struct):
    """What every message carries. `seq` counts per topic within the run that `radar` names."""

    topic: ClassVar[str]
    schema: Literal[1]
    radar: str
    seq: _Count


class Detections(Message):
    """The targets in one frame, strongest first."""

    topic = "detections"
    frame: _Count
    time_s: float
    timestamp: float
    detections: list[Detection]


class Tracks(Message):
    """The confirmed tracks as of one frame."""

    topic = "tracks"
    frame: _Count
    time_s: float
    timestamp: float
    tracks: list[Track]


class Map(Message, dict=True):
    """One frame's range–velocity map. The axes are even, and given by their first and last values."""

    topic = "map"
    frame: _Count
    time_s: float
    timestamp: float
    detections: list[Detection]
    range_m: tuple[float, float]
    velocity_mps: tuple[float, float]
    shape: tuple[_Count, _Count]
    dtype: Literal["<f4"] = "<f4"
    velocity_resolution_mps: float | None = None
    # A field, because a new part or topic would also reach subscribers that do not expect it.
    cleaned: bytes | None = None
    duration_s: float | None = None

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name)!r}" for name in self.__struct_fields__ if name != "cleaned"]
        return f"Map({', '.join(shown)})"

    @property
    def data(self) -> bytes:
        """The third part: a row of `dtype` per velocity, in dB over the noise."""
        return self.__dict__.get("part", b"")

    def attach(self, data: bytes) -> None:
        if len(data) != 4 * self.shape[0] * self.shape[1] or not data:
            raise ValueError(f"{len(data)} bytes do not fill a map of shape {self.shape}")
        if self.cleaned is not None and 4 * len(self.cleaned) != len(data):
            raise ValueError(f"{len(self.cleaned)} bytes do not fill a cleaned map of shape {self.shape}")
        self.__dict__["part"] = data

    def rows(self) -> list[list[float]]:
        """The map as lists, for programs without NumPy."""
        values = array("f", self.data)
        if sys.byteorder == "big":
            values.byteswap()
        return self._split(values.tolist())

    def cleaned_rows(self) -> list[list[float]] | None:
        """Like `rows`, with each detection's sidelobes taken out. None if the radar sent no cleaned map."""
        if self.cleaned is None:
            return None
        return self._split([CLEANED_FLOOR_DB + CLEANED_STEP_DB * byte for byte in self.cleaned])

    def _split(self, values: list[float]) -> list[list[float]]:
        return [values[first : first + self.shape[1]] for first in range(0, len(values), self.shape[1])]


class ZonePresence(Struct):
    """Who is in one zone. All but its name is None while the radar cannot see."""

    name: str
    occupied: bool | None
    moving: bool | None
    count: _Count | None
    range_m: float | None
    breaths_per_min: float | None = None


class Presence(Message):
    """Every zone as of one frame. The first is always `all`."""

    topic = "presence"
    frame: _Count
    time_s: float
    timestamp: float
    zones: list[ZonePresence]


class Event(Message):
    """Someone has entered or left a zone."""

    topic = "events"
    time_s: float
    timestamp: float
    event: Literal["enter", "leave"]
    zone: str
    track: int
    kind: Kind


class Outline(Struct):
    """Where a zone is: a band of range, or a polygon."""

    name: str
    range_m: tuple[float, float] | None = None
    polygon_m: list[tuple[float, float]] | None = None
    ignore: bool = False


class Replay(Struct):
    """How far a recording has played: the Unix time at which that moment was recorded, its stream time, and 0 to 1."""

    timestamp: float
    position_s: float
    share: float


class Status(Message):
    """The radar's health. Counts run from the start."""

    topic = "status"
    state: str
    locked: bool
    frames_processed: _Count
    frames_dropped: _Count
    timestamp: float = 0.0
    detail: str = ""
    radio: str = ""
    simulated: bool = False
    mode: str = ""
    frame_rate_hz: float = 0.0
    frames_clipped: _Count = 0
    frames_blank: _Count = 0
    overflows: _Count = 0
    slips: _Count = 0
    reconnects: _Count = 0
    clipping: bool = False
    noise_db: float | None = None
    leakage_snr_db: float | None = None
    ring_fill: float = 0.0
    latency_s: float | None = None
    frames_interfered: _Count = 0
    interference_share: float = 0.0
    leakage_dbfs: float | None = None
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    warning: str = ""
    field_of_view_deg: float | None = None
    replay: Replay | None = None
    zones: list[Outline] = []


MESSAGE_TYPES: dict[str, type[Message]] = {
    kind.topic: kind for kind in (Detections, Status, Map, Tracks, Presence, Event)
}

encode = msgspec.json.Encoder().encode


class Envelopes:
    """Hands out the first three fields of one run's messages."""

    def __init__(self) -> None:
        self.radar = uuid.uuid4().hex[:12]
        self._sent: Counter[str] = Counter()

    def next(self, topic: str, count: int = 1) -> tuple[Literal[1], str, int]:
        """With a `count`, the sequence numbers after this one are taken too."""
        seq = self._sent[topic]
        self._sent[topic] = seq + count
        return 1, self.radar, seq


def json_schema() -> dict[str, Any]:
    """A JSON Schema that any message fits, with a definition for each kind."""
    references, definitions = msgspec.json.schema_components(MESSAGE_TYPES.values())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "gdss-radar messages",
        "anyOf": list(references),
        "$defs": definitions,
    }
