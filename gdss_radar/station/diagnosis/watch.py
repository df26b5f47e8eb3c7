"""Keeps a recording from giving false targets in silence, by examining it where that matters."""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from gdss_radar.detection.frame import Frame
from gdss_radar.framing.tally import Tally
from gdss_radar.settings.schema import Settings
from gdss_radar.station.cautions import Cautions
from gdss_radar.station.diagnosis.causes import Diagnosis, diagnose, examine
from gdss_radar.station.diagnosis.readings import Reading, diagnose_format
from hardware.arrays import Pairs
from hardware.errors import InputError
from hardware.radio import Capture, Gains
from hardware.recording.reader import Recording

log = logging.getLogger(__name__)

_OPENING_BYTES = 1 << 21  # Longer than most bursts of Wi-Fi.
_PIPE_OPENING_BYTES = 1 << 17  # Nothing starts until these have come.
_KEPT_CAPTURES = 4
_STRONGER_DB = 6.0  # A detection too weak to tell by is followed up only by one this much stronger.
_PATIENCE_GROWTH = 4  # While no frame comes, the 4th, 16th, 64th … capture is examined.


def check_opening(recording: Recording, settings: Settings) -> None:
    """Refuses a recording whose first samples show that it would be misread."""
    first_bytes = recording.first_bytes(_PIPE_OPENING_BYTES if recording.is_pipe else _OPENING_BYTES)
    content, container = np.frombuffer(first_bytes, np.uint8), recording.container
    if container and container.planes > 1:
        return  # Its first bytes hold only one of its rows.
    stated = Reading(recording.datatype, recording.channels, recording.only_channel or 1)
    diagnosis = diagnose_format(content, stated, settings, has_header=bool(container))
    _refuse_if_misleading(recording.name, diagnosis or diagnose(stated.pairs(content), settings))


class Watch:
    """Examines the samples behind the first detections, or behind a lack of frames, until it has seen the waveform.

    It raises InputError if they would mislead, unless `forced`.
    """

    def __init__(self, name: str, settings: Settings, *, forced: bool) -> None:
        self._name, self._settings, self._forced = name, settings, forced
        self._recent: deque[Capture] = deque(maxlen=_KEPT_CAPTURES)
        self._gains: deque[Gains | None] = deque(maxlen=_KEPT_CAPTURES)
        self._cautions = Cautions(settings)
        self._noise_db: float | None = None
        self._settled = self._has_frames = False
        self._examined_snr_db = -math.inf
        self.diagnosis: Diagnosis | None = None

    def passing(self, captures: Iterable[Capture]) -> Iterator[Capture]:
        """The same captures, whose samples must stay valid."""
        due = _PATIENCE_GROWTH
        for count, capture in enumerate(captures, 1):
            self._gains.append(capture.gains)
            if not self._settled:
                self._recent.append(capture)
                if count == due and not self._has_frames:
                    due *= _PATIENCE_GROWTH
                    self._examine(capture.samples)
            yield capture

    def check(self, frames: list[Frame]) -> None:
        """Call it before the frames are printed."""
        self._noise_db = 10 * math.log10(max(frames[-1].noise_variance, 1e-300))
        self._has_frames = True
        if self._settled or not (detected := [frame for frame in frames if frame.detections]):
            return
        frame = max(detected, key=lambda frame: frame.detections[0].snr_db)
        if frame.detections[0].snr_db > self._examined_snr_db + _STRONGER_DB:
            self._examined_snr_db = frame.detections[0].snr_db
            self._examine(self._samples_of(frame))

    def check_range_zero(self, leakage_peak: float | None, full_scale: float | None) -> None:
        """And the reach. Frames lag captures, so after a change of gains it is not known whose levels these are."""
        if len(set(self._gains)) == 1:
            self._cautions.update(leakage_peak, full_scale, self._gains[0], self._noise_db)

    def check_air(self, tally: Tally) -> None:
        self._cautions.of_air(tally)

    def finish(self) -> None:
        if self._recent and self._examined_snr_db == -math.inf:
            self._examine(self._longest_recent())

    def _longest_recent(self) -> Pairs:
        return max((capture.samples for capture in reversed(self._recent)), key=len)

    def _samples_of(self, frame: Frame) -> Pairs:
        """Or the latest: if workers kept the frame for longer than its captures were, or to follow the leakage."""
        if self._settings.detector.sync == "leakage":
            return self._longest_recent()
        count = self._settings.frame_samples
        first = round(frame.time_s * self._settings.radio.sample_rate_hz - count / 2)
        pieces = [
            capture.samples[max(0, first - capture.start) : max(0, first + count - capture.start)]
            for capture in self._recent
        ]
        return np.concatenate(pieces) if sum(map(len, pieces)) == count else self._recent[-1].samples

    def _examine(self, samples: Pairs) -> None:
        as_expected, diagnosis = examine(samples, self._settings)
        self.diagnosis = diagnosis or self.diagnosis
        if not self._forced:
            _refuse_if_misleading(self._name, diagnosis)
        elif diagnosis and diagnosis.misleading:
            log.warning("%s: %s", self._name, diagnosis.text)
        if as_expected or diagnosis:
            self._settled = True
            self._recent.clear()


def _refuse_if_misleading(name: str, diagnosis: Diagnosis | None) -> None:
    if diagnosis and diagnosis.misleading:
        raise InputError(f"{name}: {diagnosis.text}")
