"""Every setting, with its type and limits. docs/settings.md explains them."""

import math
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from hardware.radio import SPEED_OF_LIGHT_MPS
from sim_backend.scene import Scene

MAX_PERIOD_SAMPLES = 1 << 16
MAX_PULSE_SAMPLES = 1 << 12
MAX_FRAME_SAMPLES = 1 << 23
MIN_COHERENT_PULSES, MAX_PULSES = 4, 1 << 16


class RadioSettings(Struct, frozen=True):
    sample_rate_hz: Annotated[float, Meta(ge=1e3, le=1e10)] = 4e6
    carrier_hz: Annotated[float, Meta(ge=1e6, le=3e11)] = 2.45e9
    tx_gain_db: Annotated[float, Meta(ge=-89.75, le=0)] = -30.0
    rx_gain_db: Annotated[float, Meta(ge=-3, le=73)] = 20.0
    bandwidth_hz: Annotated[float, Meta(ge=2e5, le=56e6)] | None = None
    capture: Literal["auto", "stream", "burst"] = "auto"
    max_stream_rate_hz: Annotated[float, Meta(ge=1e3, le=1e10)] = 4.5e6
    auto_level: bool = False
    swap_iq: bool = False
    channels: Annotated[int, Meta(ge=1, le=2)] = 1
    quadrature_tracking: bool = False
    dc_tracking: bool = True


class WaveformSettings(Struct, frozen=True):
    slots: Annotated[int, Meta(ge=3, le=8192)] = 64
    samples_per_slot: Annotated[int, Meta(ge=2, le=512)] = 16
    code: str | tuple[tuple[int, ...], ...] = "paper"
    """Once loaded, always the matrix."""

    @property
    def period(self) -> int:
        return self.slots * self.samples_per_slot

    @property
    def continuous(self) -> bool:
        """Whether the code fills the PRI and wraps around it."""
        return len(self.code) == self.slots


class DetectorSettings(Struct, frozen=True):
    mode: Literal["pulse", "coherent"] = "pulse"
    pulses: Annotated[int, Meta(ge=1)] = 1
    """Its upper limit depends on the PRI and the capture."""
    sync: Literal["leakage", "none"] = "leakage"
    refiner: Literal["ml", "sinc", "quadratic"] = "ml"
    false_alarm_rate: Annotated[float, Meta(ge=1e-30, le=0.5)] = 1e-6
    max_targets: Annotated[int, Meta(ge=1, le=128)] = 16
    max_speed_mps: Annotated[float, Meta(gt=0)] = 1000.0
    max_range_m: Annotated[float, Meta(gt=0)] = math.inf
    fixed_threshold: Annotated[float, Meta(ge=1e-100, le=1e100)] | None = None
    blanking: bool = False
    keep_static: bool = False
    range_offset_m: Annotated[float, Meta(ge=-1e4, le=1e4)] = 0.0
    filter_ripple: Annotated[float, Meta(ge=0, le=1)] = 0.06
    filter_span_samples: Annotated[float, Meta(ge=0, le=1000)] = 6.0
    workers: Annotated[int, Meta(ge=0, le=16)] | None = None

    @property
    def frame_pulses(self) -> int:
        return self.pulses if self.mode == "coherent" else 1


class TrackerSettings(Struct, frozen=True):
    acceleration_mps2: Annotated[float, Meta(ge=1e-3, le=1e4)] = 2.0
    confirm_hits: Annotated[int, Meta(ge=1, le=100)] = 3
    confirm_frames: Annotated[int, Meta(ge=1, le=100)] = 5
    coast_s: Annotated[float, Meta(ge=0, le=600)] = 4.0
    indoors: bool = False


class AntennaSettings(Struct, frozen=True):
    spacing_m: Annotated[float, Meta(ge=1e-4, le=100)] | None = None
    leakage_phase_deg: Annotated[float, Meta(ge=-360, le=360)] | None = None


_Distance = Annotated[float, Meta(ge=0, le=1e9)]
_Coordinate = Annotated[float, Meta(ge=-1e6, le=1e6)]
_Hold = Annotated[float, Meta(ge=0, le=86400)]


class PresenceSettings(Struct, frozen=True):
    hold_s: _Hold = 2.0


class ZoneSettings(Struct, frozen=True):
    name: str
    range_m: tuple[_Distance, _Distance] | None = None
    polygon_m: Annotated[tuple[tuple[_Coordinate, _Coordinate], ...], Meta(max_length=100)] | None = None
    ignore: bool = False
    hold_s: _Hold | None = None


class LinkSettings(Struct, frozen=True):
    data_pris: Annotated[int, Meta(ge=0, le=4)] = 0
    message: bytes | None = None
    """In files it is base64."""


class Settings(Struct, frozen=True):
    """Checked settings, as `load_settings` gives them."""

    radio: RadioSettings = RadioSettings()
    waveform: WaveformSettings = WaveformSettings()
    detector: DetectorSettings = DetectorSettings()
    tracker: TrackerSettings = TrackerSettings()
    scene: Scene = Scene()
    antennas: AntennaSettings = AntennaSettings()
    presence: PresenceSettings = PresenceSettings()
    zones: Annotated[tuple[ZoneSettings, ...], Meta(max_length=32)] = ()
    link: LinkSettings = LinkSettings()

    @property
    def spacing_m(self) -> float:
        """Between the receive antennas: half a wavelength, unless it is set."""
        return self.antennas.spacing_m or SPEED_OF_LIGHT_MPS / (2 * self.radio.carrier_hz)

    @property
    def frame_samples(self) -> int:
        return self.waveform.period * self.detector.frame_pulses

    @property
    def watched_samples(self) -> int:
        """How long a frame watches an echo, which sets the velocity resolution: all its PRIs, or its one pulse."""
        if self.detector.mode == "coherent":
            return self.frame_samples
        return len(self.waveform.code) * self.waveform.samples_per_slot


def to_json_tree(settings: Settings, *, with_scene: bool) -> dict[str, Any]:
    """The form that recordings store. JSON has no infinity, so that is the string "inf"."""
    tree = msgspec.to_builtins(settings)
    if not with_scene:
        tree["scene"] = {key: tree["scene"][key] for key in ("antenna_gain_dbi", "isolation_db")}  # The real antennas'.
    tree["detector"] = {key: "inf" if value == math.inf else value for key, value in tree["detector"].items()}
    return tree
