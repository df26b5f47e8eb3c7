"""Makes the `status` message, and tells the log when the radar's state changes."""

import logging
import time

from gdss_radar.live.acquisition import Acquisition
from gdss_radar.live.ring import Ring
from gdss_radar.live.worker import Worker
from gdss_radar.messages import Envelopes, Status
from hardware.radio import RadioInfo

log = logging.getLogger(__name__)

ADVICE = {
    "clipping": "the receiver is clipping: lower radio.rx_gain_db or radio.tx_gain_db, or move the antennas apart",
    "no lock": "no leakage to lock to: check the antennas, the gains and waveform.code",
    "no signal": "the samples are zero or not numbers",
}


class Health:
    def __init__(self, radio: RadioInfo, mode: str, acquisition: Acquisition, ring: Ring, worker: Worker) -> None:
        self._radio, self._mode = radio, mode
        self._acquisition, self._ring, self._worker = acquisition, ring, worker
        self._previous: Status | None = None

    def status(self, envelopes: Envelopes, *, stopped: bool = False) -> Status:
        worker, tally, previous = self._worker, self._worker.tally, self._previous
        trouble = None if stopped else self._acquisition.trouble
        state, detail = trouble or (tally.state, ADVICE.get(tally.state, ""))
        if state in ADVICE and (previous is None or previous.state != state):
            log.warning(detail)
        now_unix_s, processed, rate_hz = time.time(), worker.frames_processed, 0.0
        if previous:
            rate_hz = (processed - previous.frames_processed) / max(now_unix_s - previous.timestamp, 1e-3)
        self._previous = Status(
            *envelopes.next("status"),
            state="stopped" if stopped else state,
            locked=tally.locked and not trouble,
            frames_processed=processed,
            frames_dropped=tally.dropped,
            timestamp=now_unix_s,
            detail=detail,
            radio=self._radio.name,
            simulated=self._radio.simulated,
            mode=self._mode,
            frame_rate_hz=rate_hz,
            frames_clipped=tally.clipped,
            frames_blank=tally.blank,
            overflows=self._acquisition.overflows,
            slips=tally.slips,
            reconnects=self._acquisition.reconnects,
            clipping=state == "clipping" or tally.clipped > (previous.frames_clipped if previous else 0),
            noise_db=worker.noise_db,
            leakage_snr_db=tally.leakage_snr_db,
            ring_fill=self._ring.fill,
            latency_s=worker.latency_s,
        )
        return self._previous
