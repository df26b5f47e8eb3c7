"""Packs a frame's maps into the `map` message."""

import numpy as np

from gdss_radar.detection.frame import Frame, RangeVelocityMap
from gdss_radar.messages import CLEANED_FLOOR_DB, CLEANED_STEP_DB, Envelopes, Map
from gdss_radar.settings.schema import Settings
from hardware.radio import SPEED_OF_LIGHT_MPS, RadioInfo


def map_message(
    frame: Frame, levels: RangeVelocityMap, settings: Settings, radio: RadioInfo, envelopes: Envelopes
) -> Map:
    message = Map(
        *envelopes.next("map"),
        frame=frame.number,
        time_s=frame.time_s,
        timestamp=frame.timestamp,
        detections=frame.detections,
        range_m=(float(levels.range_m[0]), float(levels.range_m[-1])),
        velocity_mps=(float(levels.velocity_mps[0]), float(levels.velocity_mps[-1])),
        shape=(len(levels.velocity_mps), len(levels.range_m)),
        velocity_resolution_mps=_velocity_resolution_mps(settings, radio),
        duration_s=settings.watched_samples / radio.sample_rate_hz,
        cleaned=None if frame.cleaned_map is None else _as_bytes(frame.cleaned_map),
    )
    message.attach(levels.level_db.astype("<f4", copy=False).tobytes())
    return message


def _as_bytes(levels: RangeVelocityMap) -> bytes:
    steps = np.rint((levels.level_db - CLEANED_FLOOR_DB) / CLEANED_STEP_DB)
    return np.fmin(np.fmax(steps, 0), 255).astype(np.uint8).tobytes()


def _velocity_resolution_mps(settings: Settings, radio: RadioInfo) -> float:
    """λ / 2T, where T is how long a frame watches an echo."""
    carrier_hz = radio.carrier_hz or settings.radio.carrier_hz
    return SPEED_OF_LIGHT_MPS / carrier_hz * radio.sample_rate_hz / (2 * settings.watched_samples)
