"""Checks each message of a soak against the scene, as it comes."""

import sys
import time
from array import array
from typing import Any

import numpy as np

from gdss_radar.settings.schema import Settings
from gdss_radar.station.tuning import tuning_for

MOST_CLOCK_ERROR_S = 0.2
_DEVIATIONS = 7
_TRUTH_INTERVAL_S = 0.01  # The truth is worked out this often, because a frame can be as short as 0.25 ms.
_CLOCK_PRECISION_S = 0.005  # A range that tells the time less well than this is not used as a clock.


class Watch:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.messages = self.lost = self.wrong = 0
        self.arrivals_unix_s, self.latencies_s = array("d"), array("d")
        self.clock_error_s: float | None = None
        """The largest so far, by the ranges of targets that are fast enough to serve as a clock."""
        self.last: dict[str, Any] = {"frame": -1, "seq": -1}
        self.status: dict[str, Any] = {}
        self.states: set[str] = set()
        tuning = tuning_for(settings)
        self.transfer_s = tuning.burst * tuning.capture_samples * tuning.channels / settings.scene.link_rate_hz
        """The part of a frame's latency that no radar can avoid."""
        self._spans: list[list[list[float]]] = []
        self._spans_s = -1.0
        self._zero_unix_s: float | None = None

    def take(self, topic: bytes, message: dict[str, Any]) -> None:
        if topic == b"status":
            self.status = message
            self.states.add(message["state"])
            return
        half_frame_s = self.settings.frame_samples / self.settings.radio.sample_rate_hz / 2
        self.arrivals_unix_s.append(time.time())
        self.latencies_s.append(time.time() - message["timestamp"] - half_frame_s)
        self.lost += message["seq"] - self.last["seq"] - 1
        if message["time_s"] > self._spans_s + _TRUTH_INTERVAL_S:
            self._spans_s = message["time_s"]
            # The host's clock places each segment, so a target is looked for a little before and after.
            times_s = message["time_s"] + np.array([-MOST_CLOCK_ERROR_S, MOST_CLOCK_ERROR_S])
            self._spans = [np.sort(target.motion(times_s)).tolist() for target in self.settings.scene.targets]
            self._read_the_clock(message)
        if not all(any(_within(found, *span) for span in self._spans) for found in message["detections"]):
            self.wrong += 1
            print(f"wrong: {message}", file=sys.stderr)
        self.messages, self.last = self.messages + 1, message

    def _read_the_clock(self, message: dict[str, Any]) -> None:
        """A target moves in true time, so its range says when the frame was really sampled."""
        if self._zero_unix_s is None:
            self._zero_unix_s = message["timestamp"] - message["time_s"]
        stated_s = np.array([message["timestamp"] - self._zero_unix_s])
        for target, span in zip(self.settings.scene.targets, self._spans, strict=True):
            (range_m,), (velocity_mps,) = target.motion(stated_s)
            for found in message["detections"]:
                if _within(found, *span) and found["range_std_m"] < _CLOCK_PRECISION_S * abs(velocity_mps):
                    error_s = abs((found["range_m"] - range_m) / velocity_mps)
                    self.clock_error_s = max(self.clock_error_s or 0.0, error_s)


def _within(found: dict[str, float], ranges_m: list[float], velocities_mps: list[float]) -> bool:
    range_slack_m = _DEVIATIONS * (found["range_std_m"] + 0.05)
    velocity_slack_mps = _DEVIATIONS * (found["velocity_std_mps"] + 0.01)
    return (
        ranges_m[0] - range_slack_m <= found["range_m"] <= ranges_m[1] + range_slack_m
        and velocities_mps[0] - velocity_slack_mps <= found["velocity_mps"] <= velocities_mps[1] + velocity_slack_mps
    )
