"""Turns the ring's captures into messages."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence

from gdss_radar.detection.frame import Frame
from gdss_radar.detector import Detector, Tap
from gdss_radar.live.map_message import map_message
from gdss_radar.live.ring import Ring
from gdss_radar.messages import Envelopes, Message
from gdss_radar.presence.feed import PresenceFeed
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.feed import TrackFeed
from hardware.radio import Capture, Gains, RadioInfo

_MOST_DEFAULT_WORKERS = 2
# Under a backlog. Each batch has a fixed cost, so smaller ones never clear it on one core; larger ones take memory.
_BATCH_SAMPLES = 260_000
_MAP_INTERVAL_S = 0.1
_EXPIRY_INTERVAL_S = 0.1  # How late a track's end may be published while no frames come.

Send = Callable[[Sequence[Message]], None]


class Worker:
    """Once the run is `abandoned`, it leaves the backlog."""

    def __init__(
        self,
        settings: Settings,
        radio: RadioInfo,
        envelopes: Envelopes,
        send: Send,
        abandoned: Callable[[], bool],
        tap: Tap | None = None,
    ) -> None:
        # Pulse mode keeps a core busy, so there more threads stand by if the computer has cores to spare.
        workers = min(_spare_cores(), _MOST_DEFAULT_WORKERS) if settings.detector.mode == "pulse" else 0
        self._detector = Detector(settings, radio, self._wants_map, workers, abandoned, _BATCH_SAMPLES, tap=tap)
        self.tally, self.expect_data = self._detector.tally, self._detector.expect_data
        self.tracks = TrackFeed(settings, envelopes)
        self._presence = PresenceFeed(settings, envelopes, time.time())
        self._settings, self._radio, self._envelopes = settings, radio, envelopes
        self._send, self._abandoned = send, abandoned
        self._half_frame_s = settings.frame_samples / radio.sample_rate_hz / 2
        self._next_map_s = 0.0
        self._last_frame_s = time.monotonic()
        self.frames_processed = 0
        self.noise_db: float | None = None
        self.latency_s: float | None = None
        self.gains: Gains | None = None

    def run(self, ring: Ring, progress: Callable[[], None]) -> None:
        """Until the ring is finished."""
        try:
            self._detect(ring, progress)
        finally:
            silent_s = time.monotonic() - self._last_frame_s
            self._send_each([*self._presence.close(silent_s), *self._presence.blind(silent_s)])

    def _detect(self, ring: Ring, progress: Callable[[], None]) -> None:
        with self._detector:
            while not ring.finished and not self._abandoned():
                progress()
                if (capture := ring.get(_EXPIRY_INTERVAL_S)) is not None:
                    for frames in self._detector.process(self._while_waiting(capture, ring, progress), last=False):
                        self._publish(frames)
                self._tell_of_silence()
            for frames in self._detector.process([]):
                self._publish(frames)

    def _while_waiting(self, first: Capture, ring: Ring, progress: Callable[[], None]) -> Iterator[Capture]:
        """With a backlog, batches grow and overlap, which costs latency but less time per frame."""
        capture: Capture | None = first
        while capture is not None and not self._abandoned():
            self.gains = capture.gains
            yield capture
            progress()
            self._tell_of_silence()
            capture = ring.get(0)

    def _publish(self, frames: list[Frame]) -> None:
        last = frames[-1]
        self._send(self._detector.messages(frames, self._envelopes))
        self.frames_processed += len(frames)
        self.latency_s = time.time() - last.timestamp - self._half_frame_s
        self.noise_db = 10 * math.log10(max(last.noise_variance, 1e-300))
        for tracks in self.tracks.messages(frames):
            self._send_each([tracks, *self._presence.messages(tracks)])
        if last.map is not None:
            self._send([map_message(last, last.map, self._settings, self._radio, self._envelopes)])
        self._last_frame_s = time.monotonic()

    def _tell_of_silence(self) -> None:
        silent_s = time.monotonic() - self._last_frame_s
        if silent_s >= _EXPIRY_INTERVAL_S and (messages := self.tracks.expired(silent_s)):
            self._send(messages)
        self._send_each(self._presence.silence(silent_s))

    def _send_each(self, messages: Sequence[Message]) -> None:
        """What is sent together must have one topic."""
        for message in messages:
            self._send([message])

    def _wants_map(self) -> bool:
        now_s = time.monotonic()
        wanted = now_s >= self._next_map_s
        if wanted:
            # Frames that come at about this rate, but unevenly, all get a map.
            self._next_map_s = max(self._next_map_s, now_s - _MAP_INTERVAL_S / 2) + _MAP_INTERVAL_S
        return wanted


def _spare_cores() -> int:
    """Those that this process may use, less one for itself."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) - 1
