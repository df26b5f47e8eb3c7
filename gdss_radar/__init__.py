"""A real-time Gaussian-pulse (GDSS) radar for the ADALM-Pluto.

The names in `__all__` are the public API. They load on first use, so that a subscriber never imports NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gdss_radar.client import AsyncClient, Client
    from gdss_radar.imaging.ambiguity import ambiguity
    from gdss_radar.imaging.complex_map import RangeDoppler
    from gdss_radar.imaging.micro_doppler import Spectrogram
    from gdss_radar.messages import Detection, Detections, Event, Map, Presence, Status, Track, Tracks
    from gdss_radar.notebook import detect, plot_map, range_doppler, simulate, spectrogram, track
    from gdss_radar.offline.recording import Recording, load_recording
    from gdss_radar.radar import Radar
    from gdss_radar.settings.loading import load_settings
    from gdss_radar.waveform.codes import load_code
    from gdss_radar.waveform.pulse import make_pulse
    from hardware.errors import InputError, RunError

__all__ = [
    "AsyncClient",
    "Client",
    "Detection",
    "Detections",
    "Event",
    "InputError",
    "Map",
    "Presence",
    "Radar",
    "RangeDoppler",
    "Recording",
    "RunError",
    "Spectrogram",
    "Status",
    "Track",
    "Tracks",
    "ambiguity",
    "detect",
    "load_code",
    "load_recording",
    "load_settings",
    "make_pulse",
    "plot_map",
    "range_doppler",
    "simulate",
    "spectrogram",
    "track",
]

_HOMES = {
    "gdss_radar.client": ["AsyncClient", "Client"],
    "gdss_radar.imaging.ambiguity": ["ambiguity"],
    "gdss_radar.imaging.complex_map": ["RangeDoppler"],
    "gdss_radar.imaging.micro_doppler": ["Spectrogram"],
    "gdss_radar.messages": ["Detection", "Detections", "Event", "Map", "Presence", "Status", "Track", "Tracks"],
    "gdss_radar.notebook": ["detect", "plot_map", "range_doppler", "simulate", "spectrogram", "track"],
    "gdss_radar.offline.recording": ["Recording", "load_recording"],
    "gdss_radar.radar": ["Radar"],
    "gdss_radar.settings.loading": ["load_settings"],
    "gdss_radar.waveform.codes": ["load_code"],
    "gdss_radar.waveform.pulse": ["make_pulse"],
    "hardware.errors": ["InputError", "RunError"],
}


def _load(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one that this gives.
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
