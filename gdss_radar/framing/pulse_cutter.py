"""Cuts pulse mode's frames, many at a time. The lock is kept while every PRI's leakage confirms it."""

from collections.abc import Iterator

import numpy as np

from gdss_radar.framing.backlog import Backlog
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.cutter import Cutter
from gdss_radar.framing.lock import Lock
from gdss_radar.framing.options import Options
from gdss_radar.framing.pulses import PulseChecker
from gdss_radar.framing.tally import Fault, Tally
from gdss_radar.waveform.template import Template
from hardware.radio import Gains, RadioInfo

BATCH_SAMPLES = 1 << 20
"""Enough to spread the cost of the calls, and few enough to stay in the last cache."""
# The search starts afresh in each group of frames. Larger groups save time, and their frames wait for each other.
_GROUP_S, _LARGEST_GROUP = 0.004, 16
_EXCISED_PULSES = 64  # In a batch. Carriers are found anew in each, as they may drift.
_LOCK_PULSES = 32  # More give a finer range zero, and a later first frame.
_LONGEST_RETRY_PULSES = 256  # Failing to lock is slow, so it is tried less and less often.
_RENEWAL_PULSES = 2048  # The lock is then measured again, to follow drift and antennas that are being aimed.
_WORST_RENEWAL_DB = 6.0  # A renewal with that much less SNR may have been made inside a burst.


class PulseCutter(Cutter):
    def __init__(self, template: Template, options: Options, width: int, radio: RadioInfo, tally: Tally) -> None:
        super().__init__(template, options, width, radio, tally)
        self._checker = PulseChecker(width)
        group_samples = min(_GROUP_S * options.sample_rate_hz, BATCH_SAMPLES / 4)
        self._group = min(max(1, round(group_samples / options.period)), _LARGEST_GROUP)
        self._retry_at = self._renew_at = self._retry_pulses = 0
        self._fault = Fault.NO_LOCK
        self._confirmed = self._after_burst = False

    def restart(self, start: int, gains: Gains | None) -> None:
        super().restart(start, gains)
        self._retry_at, self._retry_pulses, self._after_burst = start, 0, False
        self._renew_at = min(self._renew_at, start + _RENEWAL_PULSES * self._options.period)

    def cut(self, backlog: Backlog, at_end: bool) -> Iterator[Batch]:
        period = self._options.period
        while (available := (backlog.end - self.due) // period) > 0:
            if self._options.lock_to_leakage and not self._lock:
                if self.due < self._retry_at:
                    self._drop(min(available, -((self.due - self._retry_at) // period)), self._fault)
                elif available >= _LOCK_PULSES or at_end:
                    self._try_lock(backlog, min(available, _LOCK_PULSES))
                else:
                    return
                continue
            # Locks are made at set places, so that the result does not depend on where captures end.
            if self.due >= self._renew_at:
                if available < _LOCK_PULSES and not at_end:
                    return
                self._renew(backlog, min(available, _LOCK_PULSES))
            # Samples lost late in a PRI show only in the next one's leakage, so that is awaited.
            ahead = int(self._lock is not None and not (at_end and available == 1))
            batch_samples = _EXCISED_PULSES * period if self._locker.exciser.frequencies else BATCH_SAMPLES
            batches = max(1, round(available * period / batch_samples))
            frames = min(-((ahead - available) // batches), self._until_renewal())
            if frames < available - ahead or not at_end:
                frames -= (frames - self._until_renewal()) % self._group
            if frames <= 0:
                return
            if batch := self._check(backlog, frames, ahead):
                yield batch

    def _until_renewal(self) -> int:
        """In frames. Groups are counted back from there."""
        return -((self.due - self._renew_at) // self._options.period)

    def _try_lock(self, backlog: Backlog, pris: int) -> None:
        period = self._options.period
        lock = self._find_lock(self._raw(backlog, pris))
        if isinstance(lock, Lock):
            self._take(lock)
            self._renew_at, self._retry_pulses, self._confirmed = self.due + _RENEWAL_PULSES * period, 0, False
            return
        if pris > 1:  # A last PRI alone says nothing new.
            self._fault = lock
        self._tally.unlock(self._fault)
        # The last PRI may begin what the next attempt needs.
        self._retry_at = self.due + max(pris - 1, 1, self._retry_pulses) * period
        self._retry_pulses = min(2 * max(pris, self._retry_pulses), _LONGEST_RETRY_PULSES) * (lock is Fault.NO_LOCK)

    def _renew(self, backlog: Backlog, pris: int) -> None:
        """With timing given, this only measures the IQ image, where there is leakage to show it."""
        self._renew_at = self.due + _RENEWAL_PULSES * self._options.period
        lock = self._find_lock(self._raw(backlog, pris))
        if (
            self._lock
            and isinstance(lock, Lock)
            and not lock.offset
            and lock.snr_db > self._lock.snr_db - _WORST_RENEWAL_DB
        ):
            self._take(lock)

    def _check(self, backlog: Backlog, frames: int, ahead: int) -> Batch | None:
        """Moves past up to `frames` frames, and gives the good ones."""
        tally, lock, period = self._tally, self._lock, self._options.period
        raw = self._raw(backlog, frames + ahead)
        if self._locker.exciser.frequencies:
            self._locker.search_carriers(raw)
        checked = self._checker.check(raw, lock, self._locker.calibration.image)
        good = ~np.logical_or.reduce(list(checked.faults.values()))
        slipped = checked.faults[Fault.NO_LOCK]
        if slip := bool(slipped.any()):
            frames = int(slipped.argmax()) + 1
            verified = np.flatnonzero(good[:frames])
            tally.slips += bool(self._confirmed or len(verified))
            good[verified[-1:]] = False
        numbers = np.flatnonzero(good[:frames])
        chosen = slice(frames) if len(numbers) == frames else numbers
        after_burst = np.append(self._after_burst, checked.faults[Fault.INTERFERENCE])
        self._after_burst = after_burst[frames]
        batch = Batch(
            samples=checked.samples[chosen],
            scale=checked.scale[chosen],
            leakage=None if checked.leakage is None else checked.leakage[chosen],
            zero_delay=lock.fraction if lock else 0.0,
            zero_deviation=lock.deviation if lock else 0.0,
            numbers=tally.frames + numbers,
            starts=self.due + numbers * period,
            zero_unix_s=self.zero_unix_s,
            groups=(numbers - self._until_renewal()) // self._group,
            after_burst=after_burst[numbers],
        )

        self.due += frames * period
        tally.frames += len(numbers)
        tally.locked, tally.state = True, "running"
        withheld = frames - len(numbers)
        for fault, marked in checked.faults.items() if withheld else ():
            tally.drop(count := int(marked[:frames].sum()), fault)
            withheld -= count
            # Bursts come and go within a batch, so they are the state only if they leave nothing.
            if marked[frames - 1] and not (fault is Fault.INTERFERENCE and len(numbers)):
                tally.state = fault.value
        tally.drop(withheld)
        self._confirmed |= bool(len(numbers))
        if slip:
            self._lock = None
            tally.unlock(Fault.NO_LOCK)
        return batch if len(numbers) else None
