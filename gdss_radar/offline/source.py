"""Takes samples through the chain, and says why if they give no frame."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from gdss_radar.detection.frame import Frame
from gdss_radar.detector import Detector
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.tally import Tally
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from gdss_radar.station.diagnosis.no_frame import why_no_frame
from gdss_radar.station.diagnosis.watch import Watch
from gdss_radar.station.remedies import calibration_warning
from gdss_radar.station.tuning import replay_tuning
from hardware.errors import InputError
from hardware.radio import Capture, RadioInfo
from hardware.recording import reader
from hardware.recording.replay import ReplayRadio

log = logging.getLogger(__name__)


class NoFrameError(InputError):
    """The samples gave no frame at all."""


class Source(ABC):
    settings: Settings
    info: RadioInfo

    def frames(self, detector: Detector, captures: Iterable[Capture] | None = None) -> Iterator[list[Frame]]:
        """`captures` are its own, for a caller who wants to see them pass."""
        processed = 0
        for frames in detector.process(captures or self.captures()):
            self._check(frames, detector.tally)
            processed += len(frames)
            yield frames
        self._finish(processed, detector.tally)

    def batches(self) -> Iterator[tuple[Units, Batch]]:
        """Frames as they are before detection."""
        processed = 0
        with Detector(self.settings, self.info) as detector:
            for units, _, batch in detector.batches(self.captures()):
                self._check([], detector.tally)
                processed += len(batch.numbers)
                yield units, batch
        self._finish(processed, detector.tally)

    @abstractmethod
    def captures(self) -> Iterator[Capture]: ...

    def _check(self, frames: list[Frame], tally: Tally) -> None:  # noqa: B027
        """Before they are passed on."""

    @abstractmethod
    def _finish(self, processed: int, tally: Tally) -> None:
        """Raises NoFrameError if none was."""


class FileSource(Source):
    """Unless `forced`, it refuses samples that would mislead. `preset` is the one that the settings stand on."""

    def __init__(self, file: reader.Recording, settings: Settings, preset: str | None, forced: bool) -> None:
        self.file, self.settings = file, settings
        self._preset = None if file.header.settings else preset
        self._radio = ReplayRadio(file, replay_tuning(settings, paced=False), paced=False)
        self.info = self._radio.open()
        self._watch = Watch(file.name, settings, forced=forced)

    def captures(self) -> Iterator[Capture]:
        if warning := calibration_warning(self.settings):
            log.warning(warning)
        try:
            yield from self._watch.passing(iter(self._radio.read, None))
        finally:
            self._radio.close()

    def _check(self, frames: list[Frame], tally: Tally) -> None:
        if frames:
            self._watch.check(frames)
        self._watch.check_range_zero(tally.leakage_peak, self.info.full_scale)
        self._watch.check_air(tally)

    def _finish(self, processed: int, tally: Tally) -> None:
        self._watch.finish()
        _sum_up(processed, tally)
        diagnosis = self._watch.diagnosis
        if not processed:
            cause = why_no_frame(tally, diagnosis, self.settings, self._preset)
            raise NoFrameError(f"{self.file.name} gave no frame: {cause}")
        if diagnosis and diagnosis.doubtful:
            log.warning("results may be wrong: %s", diagnosis.text)


def _sum_up(processed: int, tally: Tally) -> None:
    reasons = {"NaN or zeros": tally.blank, "clipping": tally.clipped, "interference": tally.interfered}
    reasons["gaps or no lock"] = tally.dropped - sum(reasons.values())
    skipped = "".join(f", {count} skipped for {reason}" for reason, count in reasons.items() if count > 0)
    lost = tally.interference_lost / max(1, processed + tally.dropped)
    share = f"; {lost:.0%} of the signal was lost to interference" if round(lost, 2) else ""
    log.log(logging.WARNING if skipped else logging.INFO, "%d frames processed%s%s", processed, skipped, share)
