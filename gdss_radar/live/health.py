"""Makes the `status` message, and tells the log when the radar's state or its warnings change."""

import logging
import time
from collections import deque
from typing import NamedTuple

import msgspec

from gdss_radar.framing.tally import Fault
from gdss_radar.live.acquisition import Acquisition
from gdss_radar.live.playback import Playback
from gdss_radar.live.ring import Ring
from gdss_radar.live.worker import Worker
from gdss_radar.messages import Envelopes, Outline, Status
from gdss_radar.settings.schema import Settings
from gdss_radar.station.cautions import Cautions
from gdss_radar.station.diagnosis.causes import Diagnosis, diagnose
from gdss_radar.station.levels import dbfs
from gdss_radar.station.plan import blind_window_warning
from gdss_radar.station.remedies import calibration_warning, field_of_view_deg, state_advice
from hardware.arrays import Pairs
from hardware.radio import Capture, Gains, RadioInfo

log = logging.getLogger(__name__)

_DIAGNOSED_SAMPLES = 1 << 19  # More would show weaker causes, and hold the status up for longer.
_RECENT_STATUSES = 3  # Fewer follow a change sooner, and a burst radar's figures then jump from frame to frame.


class _Counts(NamedTuple):
    time_s: float
    """By the monotonic clock: the time of day may be stepped."""
    processed: int
    frames: int
    lost: float
    """The frames' worth that interference took."""


def status_without_radio(settings: Settings, envelopes: Envelopes, state: str, detail: str) -> Status:
    """Until a radio has been opened."""
    mode, zones = settings.detector.mode, _outlines(settings)
    return Status(*envelopes.next("status"), state, False, 0, 0, time.time(), detail, mode=mode, zones=zones)


def _outlines(settings: Settings) -> list[Outline]:
    return msgspec.convert(settings.zones, list[Outline], from_attributes=True)


class Health:
    def __init__(
        self,
        radio: RadioInfo,
        settings: Settings,
        acquisition: Acquisition,
        ring: Ring,
        worker: Worker,
        playback: Playback | None = None,
    ) -> None:
        self._radio, self._settings, self._playback = radio, settings, playback
        self._acquisition, self._ring, self._worker = acquisition, ring, worker
        self._previous: Status | None = None
        self._recent = deque([_Counts(time.monotonic(), 0, 0, 0.0)], maxlen=_RECENT_STATUSES + 1)
        self._zones = _outlines(settings)
        self._cautions = Cautions(settings)
        self._of_settings = list(filter(None, (calibration_warning(settings), blind_window_warning(settings))))
        self._diagnosis: Diagnosis | None = None
        self._samples: Pairs | None = None

    def observe(self, capture: Capture) -> None:
        """From the acquisition thread. Keeps a copy of one capture in each spell with no lock."""
        if self._playback:
            self._playback.observe(capture)
        if self._worker.tally.state != Fault.NO_LOCK.value:
            self._samples = self._diagnosis = None
        elif self._samples is None:
            self._samples = capture.samples[:_DIAGNOSED_SAMPLES].copy()

    def status(self, envelopes: Envelopes, *, ending: str | None = None) -> Status:
        """The last one has an `ending`: why the run stopped, or empty if it was asked to."""
        worker, tally, previous = self._worker, self._worker.tally, self._previous
        trouble = None if ending is not None else self._acquisition.trouble
        state, detail = trouble or (tally.state, self._advice(tally.state))
        if detail and not trouble and (previous is None or previous.detail != detail):
            log.warning(detail)
        processed, gains, full_scale = worker.frames_processed, worker.gains, self._radio.full_scale
        leakage_peak = None if trouble else tally.leakage_peak
        now = _Counts(time.monotonic(), processed, tally.frames, tally.interference_lost)
        self._recent.append(now)
        then = self._recent[0]
        self._previous = Status(
            *envelopes.next("status"),
            state=state if ending is None else "stopped",
            locked=tally.locked and not trouble,
            frames_processed=processed,
            frames_dropped=tally.dropped,
            timestamp=time.time(),
            detail=detail if ending is None else ending,
            radio=self._radio.name,
            simulated=self._radio.simulated,
            mode=self._settings.detector.mode,
            frame_rate_hz=(processed - then.processed) / max(now.time_s - then.time_s, 1e-3),
            frames_clipped=tally.clipped,
            frames_blank=tally.blank,
            overflows=self._acquisition.overflows,
            slips=tally.slips,
            reconnects=self._acquisition.reconnects,
            clipping=state == "clipping" or tally.clipped > (previous.frames_clipped if previous else 0),
            noise_db=worker.noise_db,
            leakage_snr_db=tally.leakage_snr_db,
            ring_fill=self._ring.fill,
            latency_s=None if self._playback else worker.latency_s,
            frames_interfered=tally.interfered,
            interference_share=min(1.0, max(0.0, now.lost - then.lost) / max(1, now.frames - then.frames)),
            leakage_dbfs=dbfs(leakage_peak, full_scale) if leakage_peak and full_scale else None,
            tx_gain_db=gains.tx_db if gains else None,
            rx_gain_db=gains.rx_db if gains else None,
            warning=self._warning(leakage_peak, gains),
            field_of_view_deg=field_of_view_deg(self._settings, self._radio.carrier_hz),
            replay=self._playback.replay if self._playback else None,
            zones=self._zones,
        )
        return self._previous

    def _advice(self, state: str) -> str:
        if (samples := self._samples) is not None and len(samples):
            self._samples, self._diagnosis = samples[:0], diagnose(samples, self._settings)
        # A radio that states its gains is ours: it has one clock, and its timing is never given.
        found = self._diagnosis
        if state == Fault.NO_LOCK.value and found and (found.misleading or self._worker.gains is None):
            return found.text
        return state_advice(state, self._settings, self._radio)

    def _warning(self, leakage_peak: float | None, gains: Gains | None) -> str:
        cautions = self._cautions.update(leakage_peak, self._radio.full_scale, gains, self._worker.noise_db)
        cautions += self._cautions.of_air(self._worker.tally)
        if self._previous is None:
            for warning in self._of_settings:
                log.warning(warning)
        return ". ".join(filter(None, (*cautions, *self._of_settings, self._worker.tracks.warning)))
