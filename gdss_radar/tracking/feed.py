"""Frames in, `tracks` messages out: the same live and offline."""

from gdss_radar.detection.frame import Frame
from gdss_radar.messages import Envelopes, Tracks
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.tracker import Tracker

# Pulse mode has thousands of frames a second; the tracker needs few of them.
_TRACKER_INTERVAL_S = 0.05
_TRACKS_INTERVAL_S = 0.1


class TrackFeed:
    def __init__(self, settings: Settings, envelopes: Envelopes) -> None:
        self._tracker = Tracker(settings)
        self._envelopes = envelopes
        self._next_tracked_s = self._next_tracks_s = 0.0
        self._last: Frame | None = None

    def messages(self, frames: list[Frame]) -> list[Tracks]:
        messages = []
        for frame in frames:
            self._last = frame
            if frame.time_s < self._next_tracked_s:
                continue
            tracks = self._tracker.update(frame.time_s, frame.detections, frame.clutter_map)
            self._next_tracked_s = frame.time_s + _TRACKER_INTERVAL_S
            if frame.time_s >= self._next_tracks_s:
                self._next_tracks_s = frame.time_s + _TRACKS_INTERVAL_S
                envelope = self._envelopes.next("tracks")
                messages.append(Tracks(*envelope, frame.number, frame.time_s, frame.timestamp, tracks))
        return messages

    def expired(self, silent_s: float) -> list[Tracks]:
        """For when no frame has come for `silent_s`: a message if a track has ended since the last call."""
        if self._last is None:
            return []
        time_s, timestamp = self._last.time_s + silent_s, self._last.timestamp + silent_s
        tracks = self._tracker.expire(time_s)
        if tracks is None:
            return []
        return [Tracks(*self._envelopes.next("tracks"), self._last.number, time_s, timestamp, tracks)]
