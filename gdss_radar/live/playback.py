"""How far a recording has played."""

from gdss_radar.messages import Replay
from hardware.radio import Capture


class Playback:
    def __init__(self, samples: int, sample_rate_hz: float) -> None:
        self._samples, self._sample_rate_hz = samples, sample_rate_hz
        self._played = 0
        self.replay: Replay | None = None

    def observe(self, capture: Capture) -> None:
        self._played += len(capture.samples)
        length_s = len(capture.samples) / self._sample_rate_hz
        position_s = capture.start / self._sample_rate_hz + length_s
        self.replay = Replay(capture.timestamp + length_s, position_s, self._played / self._samples)
