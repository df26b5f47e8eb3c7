"""A radio with no hardware behind it."""

import math
import time
from dataclasses import replace

import numpy as np

from hardware.arrays import ComplexArray, Pairs
from hardware.converters import ADC_FULL_SCALE, dac_samples
from hardware.radio import MAX_BUFFER_SAMPLES, Capture, Gains, RadioInfo
from sim_backend.channel import Channel

# How far the reader or the link may fall behind before samples are lost.
_BACKLOG_S = 1.0
# A stream in real time is made this far ahead, as half the cost of a short capture is the same for a long one.
_AHEAD_SAMPLES = 1 << 17


class LoopbackRadio:
    """Sends `period` (complex, shape (P,)) through a channel: in real time, or at once if not `paced`.

    With no period it only listens.
    """

    def __init__(self, channel: Channel, period: ComplexArray | None, *, paced: bool = True) -> None:
        self.channel = channel
        self._period = None if period is None else dac_samples(period)
        self._paced = paced
        self._zero_monotonic_s: float | None = None
        self._next_start = 0
        self._delivered_s = 0.0
        self._making_s_per_sample = math.inf
        self._made: list[Pairs] = []
        self._running = False
        self._retuned = False

    def open(self) -> RadioInfo:
        self.channel.transmit(self._period)
        self.channel.power_on()
        tuning = self.channel.tuning
        return RadioInfo(
            name="simulator",
            sample_rate_hz=tuning.sample_rate_hz,
            carrier_hz=tuning.carrier_hz,
            simulated=True,
            full_scale=ADC_FULL_SCALE,
            steady_gain=True,
            channels=tuning.channels,
        )

    def set_gains(self, gains: Gains) -> None:
        self.channel.tuning = replace(self.channel.tuning, tx_gain_db=gains.tx_db, rx_gain_db=gains.rx_db)
        self._retuned = True

    def set_period(self, period: ComplexArray) -> None:
        self._period, self._retuned = dac_samples(period), True
        self.channel.transmit(self._period)

    def set_carrier(self, carrier_hz: float) -> None:
        self.channel.tuning = replace(self.channel.tuning, carrier_hz=carrier_hz)
        self._retuned = True

    def read(self, most_burst_samples: int = MAX_BUFFER_SAMPLES) -> Capture:
        tuning = self.channel.tuning
        if self._zero_monotonic_s is None:
            self._zero_monotonic_s, self._zero_unix_s = time.monotonic(), time.time()
        now_s = time.monotonic() - self._zero_monotonic_s if self._paced else self._delivered_s
        start = self._next_start
        count = min(tuning.capture_samples, most_burst_samples) if tuning.burst else tuning.capture_samples
        behind = now_s - start / tuning.sample_rate_hz > _BACKLOG_S
        gap = tuning.burst or not self._running or self._retuned or behind
        if gap:
            start = max(start, round(now_s * tuning.sample_rate_hz)) if start else 0
            self.channel.restart(start)
        lost_samples = 0 if tuning.burst else start - self._next_start
        overflow = lost_samples > 0 and (behind or not self._retuned)
        self._running, self._retuned, self._next_start = True, False, start + count

        sampled_s = self._next_start / tuning.sample_rate_hz
        transfer_s = count * tuning.channels / self.channel.scene.link_rate_hz
        # A stream crosses the link while it is sampled; a burst only afterwards.
        link_free_s = sampled_s if tuning.burst else self._delivered_s
        self._delivered_s = max(sampled_s, link_free_s + transfer_s)
        if gap or not self._made:
            # Made just in time, so as not to compete with the detector while it works on the previous capture.
            captures = max(1, _AHEAD_SAMPLES // count) if self._paced and not gap else 1
            expected_s = self._making_s_per_sample * captures * count
            making_since_s = self._wait_until(self._zero_monotonic_s + self._delivered_s - expected_s)
            self._made = np.split(self.channel.receive(start, captures * count), captures)
            making_s = min(1.2 * expected_s + 1e-3, time.monotonic() - making_since_s)
            self._making_s_per_sample = making_s / (captures * count)
        samples = self._made.pop(0)
        self._wait_until(self._zero_monotonic_s + self._delivered_s)
        timestamp = self._zero_unix_s + start / tuning.sample_rate_hz
        gains = Gains(tuning.tx_gain_db, tuning.rx_gain_db)
        return Capture(samples, start, timestamp, gap, lost_samples, tuning.carrier_hz, overflow, gains)

    def close(self) -> None:
        self.channel.transmit(None)
        self._running = False

    def _wait_until(self, monotonic_s: float) -> float:
        if self._paced and (remaining_s := monotonic_s - time.monotonic()) > 0:
            time.sleep(remaining_s)
        return time.monotonic()
