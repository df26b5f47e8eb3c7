"""What both modes share in cutting a segment into frames: where the next one starts, and taking a lock."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from gdss_radar.framing.backlog import Backlog
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.fading import FadeGuard
from gdss_radar.framing.lock import Lock, Locker
from gdss_radar.framing.movers import MoverMemory
from gdss_radar.framing.options import Options
from gdss_radar.framing.tally import Fault, Tally
from gdss_radar.waveform.template import Template
from hardware.radio import Gains, RadioInfo


class Cutter(ABC):
    def __init__(self, template: Template, options: Options, width: int, radio: RadioInfo, tally: Tally) -> None:
        self.due = 0
        """Stream time of the next frame's first sample. Every frame before it has been counted."""
        self.zero_unix_s = 0.0
        self._options, self._tally, self._full_scale = options, tally, radio.full_scale
        self._locker = Locker(template, options, width)
        self._guard = FadeGuard(options, radio)
        self._gains: Gains | None = None
        self._lock: Lock | None = None

    def restart(self, start: int, gains: Gains | None) -> None:
        """A segment begins, with timing of its own."""
        self.due, self._gains, self._lock = start, gains, None
        self._locker.movers = MoverMemory()

    def skip_to(self, position: int) -> None:
        """Drops the frames that start before `position`. The others keep their places."""
        self._drop(max(0, -((self.due - position) // self._options.frame_samples)))

    @abstractmethod
    def cut(self, backlog: Backlog, at_end: bool) -> Iterator[Batch]:
        """The frames that `backlog` holds. `at_end` says that no samples will be added to it."""

    def note_carriers(self) -> None:
        options = self._options
        self._tally.carriers_hz = [
            options.carrier_hz + f * options.sample_rate_hz for f in self._locker.exciser.on_air()
        ]

    def _raw(self, backlog: Backlog, pris: int) -> Raw:
        return Raw(
            backlog.view(self.due, pris * self._options.period), self._options, self._full_scale, self._locker.exciser
        )

    def _drop(self, frames: int, fault: Fault | None = None) -> None:
        self.due += frames * self._options.frame_samples
        self._tally.drop(frames, fault)

    def _find_lock(self, raw: Raw) -> Lock | Fault:
        lock = self._locker.lock(raw)
        if isinstance(lock, Lock) and not self._guard.accepts(lock.magnitude[0], self._gains, self.due):
            return Fault.NO_LOCK
        return lock

    def _take(self, lock: Lock) -> None:
        self.due += lock.offset
        self._lock, tally = lock, self._tally
        tally.locked, tally.leakage_snr_db = True, lock.snr_db
        # The phase is arbitrary, so either of I and Q may carry the whole peak.
        tally.leakage_peak = max(lock.magnitude.tolist()) * self._locker.calibration.shape_peak
