"""Simulated samples together with their truth."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from gdss_radar.station.opening import simulator
from hardware.radio import Capture

Truth = list[dict[str, Any]]
"""The targets of one frame, as they are at its middle. For a person or a car, that is the body's mean motion."""
_KINDS = {"person": "person", "car": "vehicle"}  # As tracks name them.


class Simulation:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._radio = simulator(settings, paced=False)
        self.info = self._radio.open()
        self._units = Units(settings, self.info.sample_rate_hz, self.info.carrier_hz)

    def captures(self, frames: int) -> Iterator[tuple[Capture, list[Truth]]]:
        """Captures that hold exactly `frames` frames, each with the truth of the frames that it completes."""
        channel, frame_samples = self._radio.channel, self._settings.frame_samples
        due = 0
        while frames > 0:
            capture = self._radio.read()
            if capture.gap:
                due = capture.start + round(channel.period_start - capture.start) % self._settings.waveform.period
            count = min(frames, max(0, (capture.start + len(capture.samples) - due) // frame_samples))
            times_s = (due + frame_samples * (np.arange(count) + 0.5)) / self.info.sample_rate_hz
            due, frames = due + count * frame_samples, frames - count
            if not frames:
                # A few samples more, in case the detector rounds the start the other way.
                capture = replace(capture, samples=capture.samples[: due - capture.start + 2])
            yield capture, [self._truth(time_s) for time_s in times_s.tolist()]

    def _truth(self, time_s: float) -> Truth:
        units, truth = self._units, []
        for number, target in enumerate(self._settings.scene.targets, 1):
            course = target.course(np.array(time_s))
            range_m, velocity_mps = float(course.range_m), float(course.radial_mps)
            if range_m >= 0 and course.presence > 0.5:
                entry = {
                    "range_m": range_m,
                    "velocity_mps": velocity_mps,
                    "delay_samples": range_m / units.metres_per_sample,
                    "doppler_hz": -velocity_mps / units.mps_per_doppler * units.sample_rate_hz,
                    "snr_db": self._radio.channel.snr_db(target, range_m),
                }
                if self.info.channels > 1:
                    bearing_deg = float(target.bearing(np.array(time_s)))
                    entry["bearing_deg"] = bearing_deg
                    entry["x_m"] = range_m * math.sin(math.radians(bearing_deg))
                    entry["y_m"] = range_m * math.cos(math.radians(bearing_deg))
                truth.append(entry | {"id": number, "kind": _KINDS.get(target.kind, "unknown"), "time_s": time_s})
        return truth
