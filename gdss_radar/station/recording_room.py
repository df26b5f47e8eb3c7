"""What recording a live radar costs."""

import shutil
from pathlib import Path

from gdss_radar.settings.schema import Settings
from gdss_radar.station.tuning import frame_rate_hz

_SAMPLE_BYTES = 4


def recording_cost(settings: Settings, folder: Path) -> str:
    """Its rate, and the room left in `folder`."""
    hourly_bytes = 3600 * frame_rate_hz(settings) * settings.frame_samples * settings.radio.channels * _SAMPLE_BYTES
    free_bytes = shutil.disk_usage(folder).free
    hours = free_bytes / hourly_bytes
    lasts = f"{hours:.1f} hours" if hours >= 2 else f"{60 * hours:.1f} minutes"
    return f"{hourly_bytes / 1e9:.3g} GB an hour; the {free_bytes / 1e9:.1f} GB that are free last {lasts}"
