"""Takes a recording's frames down the chain as far as one topic needs, and prints that."""

from collections.abc import Iterable, Iterator, Sequence

from gdss_radar.cli.printers import Printer
from gdss_radar.detection.frame import Frame
from gdss_radar.detector import Detector
from gdss_radar.messages import Envelopes, Message
from gdss_radar.presence.feed import PresenceFeed
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.feed import TrackFeed
from hardware.radio import Capture


class TopicPrinter:
    def __init__(self, topic: str, settings: Settings, detector: Detector, printer: Printer) -> None:
        self._topic, self._settings, self._detector, self._printer = topic, settings, detector, printer
        self._envelopes = Envelopes()
        self._tracks = TrackFeed(settings, self._envelopes)
        self._presence: PresenceFeed | None = None
        self._last_frame_s = self._end_s = 0.0

    def passing(self, captures: Iterable[Capture]) -> Iterator[Capture]:
        """Notes when the recording begins and ends: the radar may have been blind at either."""
        for capture in captures:
            if self._presence is None and self._topic in ("presence", "events"):
                self._presence = PresenceFeed(self._settings, self._envelopes, capture.timestamp)
            self._end_s = (capture.start + len(capture.samples)) / self._settings.radio.sample_rate_hz
            yield capture

    def print(self, frames: list[Frame]) -> None:
        self._last_frame_s = frames[-1].time_s
        if self._topic == "detections":
            self._printer.print(self._detector.messages(frames, self._envelopes))
        elif self._presence:
            for tracks in self._tracks.messages(frames):
                self._print_own(self._presence.messages(tracks))
        else:
            self._printer.print(self._tracks.messages(frames))

    def close(self) -> None:
        if self._presence:
            silent_s = self._end_s - self._last_frame_s
            self._print_own([*self._presence.silence(silent_s), *self._presence.close(silent_s)])

    def _print_own(self, messages: Sequence[Message]) -> None:
        self._printer.print([message for message in messages if message.topic == self._topic])
