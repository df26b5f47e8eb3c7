"""Cuts coherent frames. Each is locked anew, on PRIs spread over its own length."""

from collections.abc import Iterator

import numpy as np

from gdss_radar.framing.backlog import Backlog
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.continuity import Slip
from gdss_radar.framing.cutter import Cutter
from gdss_radar.framing.lock import Lock
from gdss_radar.framing.options import Options
from gdss_radar.framing.summing import Presummer, Summed
from gdss_radar.framing.tally import Fault, Tally
from gdss_radar.waveform.template import Template
from hardware.radio import Gains, RadioInfo


class CoherentCutter(Cutter):
    def __init__(self, template: Template, options: Options, width: int, radio: RadioInfo, tally: Tally) -> None:
        super().__init__(template, options, width, radio, tally)
        self._presummer = Presummer(template, options, width, self._locker.calibration)
        self._aligned = False
        """Whether the last frame ended at `due`, with the leakage in its place."""

    def restart(self, start: int, gains: Gains | None) -> None:
        super().restart(start, gains)
        self._aligned = False

    def skip_to(self, position: int) -> None:
        super().skip_to(position)
        self._lock = None

    def cut(self, backlog: Backlog, at_end: bool) -> Iterator[Batch]:
        options = self._options
        while backlog.end - self.due >= options.frame_samples:
            raw = self._raw(backlog, options.pulses)
            if not options.lock_to_leakage:
                batch = self._with_given_timing(raw)
            elif lock := self._lock:
                self._lock = None
                batch = self._count(self._presummer.presum(raw, lock.background, lock), lock, lock.background.scale)
            else:
                self._align(raw)
                continue
            if batch:
                yield batch
        if at_end and self._lock:
            # There were samples for a frame, but too few of them after its first PRI's start.
            self._lock = None
            self._drop(1)

    def _align(self, raw: Raw) -> None:
        lock = self._find_lock(raw)
        if isinstance(lock, Fault):
            self._drop(1, lock)
            self._tally.unlock(lock)
            self._aligned = False
        else:
            self._tally.slips += bool(self._aligned and lock.offset)
            self._take(lock)

    def _with_given_timing(self, raw: Raw) -> Batch | None:
        """There may be no leakage, but any there is still shows the oscillators' phase and the radio's flaws."""
        lock = self._locker.lock(raw)
        if isinstance(lock, Lock) and not isinstance(
            result := self._presummer.presum(raw, lock.background, lock), Slip
        ):
            return self._count(result, None, lock.background.scale)
        background = self._locker.background(raw)
        if isinstance(background, Fault):
            return self._count(background, None, 1.0)
        return self._count(self._presummer.presum(raw, background, None), None, background.scale)

    def _count(self, result: Summed | Slip | Fault, lock: Lock | None, scale: float) -> Batch | None:
        """Moves past the frame."""
        tally = self._tally
        self._aligned = not isinstance(result, Slip)
        if isinstance(result, Slip):
            self.due += result.resume * self._options.period
            tally.drop(1)
            tally.slips += 1
            tally.unlock(Fault.NO_LOCK)
            return None
        if isinstance(result, Fault):
            self._drop(1, result)
            tally.state = result.value
            return None
        batch = Batch(
            samples=result.presummed.samples[0],
            scale=np.array([scale]),
            leakage=None,
            zero_delay=lock.fraction if lock else 0.0,
            zero_deviation=lock.deviation if lock else 0.0,
            numbers=np.array([tally.frames]),
            starts=np.array([self.due]),
            zero_unix_s=self.zero_unix_s,
            presummed=result.presummed,
        )
        self.due += self._options.frame_samples
        tally.frames += 1
        tally.interference_lost += result.lost
        tally.gain_steps += result.gain_steps
        tally.locked, tally.state = True, "running"
        return batch
