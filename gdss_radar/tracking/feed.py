"""Frames in, `tracks` messages out: the same live and offline."""

import logging
from collections import deque

from gdss_radar.change.detector import ChangeDetector
from gdss_radar.detection.frame import Frame
from gdss_radar.messages import Envelopes, Track, Tracks
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from gdss_radar.tracking.tracker import Tracker

# Pulse mode has thousands of frames a second; the tracker needs few of them.
_TRACKER_INTERVAL_S = 0.05
_TRACKS_INTERVAL_S = 0.1
_CROWD_FRAMES = 10

log = logging.getLogger(__name__)


class TrackFeed:
    def __init__(self, settings: Settings, envelopes: Envelopes) -> None:
        self._tracker = Tracker(settings)
        self._units = Units(settings, settings.radio.sample_rate_hz, settings.radio.carrier_hz)
        self._changes: ChangeDetector | None = None
        self._full: deque[bool] = deque(maxlen=_CROWD_FRAMES)
        self.warning = ""
        self._envelopes = envelopes
        self._next_tracked_s = self._next_tracks_s = 0.0
        self._last: Frame | None = None

    def messages(self, frames: list[Frame]) -> list[Tracks]:
        messages = []
        for frame in frames:
            self._last = frame
            if frame.time_s < self._next_tracked_s:
                continue
            tracks = self.tracks(frame)
            self._next_tracked_s = frame.time_s + _TRACKER_INTERVAL_S
            if frame.time_s >= self._next_tracks_s:
                self._next_tracks_s = frame.time_s + _TRACKS_INTERVAL_S
                envelope = self._envelopes.next("tracks")
                messages.append(Tracks(*envelope, frame.number, frame.time_s, frame.timestamp, tracks))
        return messages

    def tracks(self, frame: Frame) -> list[Track]:
        self._watch_for_crowd(frame)
        still_echoes = None
        if frame.response:
            self._changes = self._changes or ChangeDetector(self._units)
            still_echoes = self._changes.update(frame.time_s, frame.response)
        return self._tracker.update(frame.time_s, frame.detections, frame.masked, still_echoes)

    def _watch_for_crowd(self, frame: Frame) -> None:
        most = self._units.settings.detector.max_targets
        self._full.append(len(frame.detections) >= most)
        if not any(self._full):
            self.warning = ""
        elif 2 * sum(self._full) > _CROWD_FRAMES and not self.warning:
            self.warning = (
                f"frames are full at detector.max_targets = {most}, so the weakest echoes are dropped "
                "and some objects may have no track; raise it, or narrow the range and speed windows"
            )
            log.warning(self.warning)

    def expired(self, silent_s: float) -> list[Tracks]:
        """For when no frame has come for `silent_s`: a message if a track has ended since the last call."""
        if self._last is None:
            return []
        time_s, timestamp = self._last.time_s + silent_s, self._last.timestamp + silent_s
        tracks = self._tracker.expire(time_s)
        if tracks is None:
            return []
        return [Tracks(*self._envelopes.next("tracks"), self._last.number, time_s, timestamp, tracks)]
