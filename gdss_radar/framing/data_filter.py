"""Takes the data on the subcarriers above a pulse out of the stream, with a band-stop filter that has no delay.

It also stops the data's IQ image. Over the code's own band it is flat, so the template of an echo stays as it is.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from gdss_radar.framing.conditioning import USUAL_FULL_SCALES
from gdss_radar.framing.options import Options
from gdss_radar.framing.pulses import ZERO_RUN_SAMPLES
from gdss_radar.numerics.grids import fast_length
from gdss_radar.waveform.pulse import code_subcarriers
from gdss_radar.waveform.room import CLEARANCE_SUBCARRIERS, data_subcarriers
from hardware.arrays import BoolArray, Pairs, RealArray, as_pairs
from hardware.radio import Capture

_EDGE_SUBCARRIERS = 0.12  # The deviation of the Gaussian that smooths the band's edges. Sharper ones ring for longer.
_REACH_DEVIATIONS = 4.5


class DataFilter:
    """For one stream of one channel. It holds the last few samples back until it has those that follow them."""

    def __init__(self, columns: int, samples_per_slot: int, options: Options, full_scale: float | None) -> None:
        deviation = samples_per_slot / (2 * math.pi * _EDGE_SUBCARRIERS)
        self._reach = math.ceil(_REACH_DEVIATIONS * deviation)
        size = fast_length(20 * self._reach)
        subcarrier, data = np.fft.fftfreq(size) * samples_per_slot, data_subcarriers(columns)
        in_code_band = _near(subcarrier, code_subcarriers(columns))
        passed = in_code_band | ~_near(np.abs(subcarrier), data)
        lag = np.fft.fftfreq(size) * size
        taps = scipy.fft.ifft(passed) * np.exp(-0.5 * (lag / deviation) ** 2) * (np.abs(lag) <= self._reach)
        self._response = scipy.fft.fft(taps.conj() if options.swap_iq else taps).astype(np.complex64)
        self._rate_hz, self._full_scale = options.sample_rate_hz, full_scale
        self._held: Capture | None = None
        """Its samples begin `_reach` before its start."""

    def feed(self, capture: Capture) -> Iterator[Capture]:
        """The same stream, as floats."""
        held = self._held
        if held and not capture.gap and capture.start == held.start + len(held.samples) - self._reach:
            samples = np.concatenate([held.samples, capture.samples])
            timestamp = capture.timestamp - (capture.start - held.start) / self._rate_hz
            yield self._filtered(replace(capture, samples=samples, start=held.start, timestamp=timestamp))
        else:
            yield from self.flush()
            yield self._filtered(replace(capture, samples=np.pad(capture.samples, [(self._reach, 0), (0, 0)])))

    def flush(self) -> Iterator[Capture]:
        """Ends the segment."""
        if held := self._held:
            yield self._filtered(replace(held, samples=np.pad(held.samples, [(0, self._reach), (0, 0)])))
        self._held = None

    def _filtered(self, capture: Capture) -> Capture:
        raw, reach = capture.samples, self._reach
        count = max(0, len(raw) - 2 * reach)
        timestamp = capture.timestamp + count / self._rate_hz
        self._held = Capture(raw[count:].copy(), capture.start + count, timestamp, carrier_hz=capture.carrier_hz)
        size = len(self._response)
        hop = size - 2 * reach
        padded = np.zeros(((count // hop + 1) * hop + 2 * reach, 2), np.result_type(raw.dtype, np.float32))
        np.copyto(padded[: len(raw)], raw, where=np.isfinite(raw) if raw.dtype.kind == "f" else True)
        blocks = sliding_window_view(padded.view(np.result_type(padded.dtype, np.complex64))[:, 0], size)[::hop]
        spectra = scipy.fft.fft(blocks)
        spectra *= self._response
        samples = as_pairs(scipy.fft.ifft(spectra, overwrite_x=True)[:, reach:-reach].ravel()[:count])
        if count:
            self._keep_faults(samples, raw[reach : reach + count])
        return replace(capture, samples=samples)

    def _keep_faults(self, samples: Pairs, raw: Pairs) -> None:
        """Later stages know clipping, dropouts and NaN by their values, which the filter has blurred."""
        top = max(float(raw.max()), -float(raw.min()))
        if not math.isfinite(top):
            np.copyto(samples, raw, where=~np.isfinite(raw))
        rail = self._full_scale or (top - (top % 2 == 0) if top in USUAL_FULL_SCALES else math.inf)
        if not top < rail:
            np.copyto(samples, raw, where=(raw >= rail) | (raw <= -rail))
            samples.clip(-rail, rail, out=samples)
        whole = len(raw) - len(raw) % ZERO_RUN_SAMPLES
        runs = raw[:whole].reshape(-1, 2 * ZERO_RUN_SAMPLES)
        samples[:whole].reshape(runs.shape)[~runs.any(axis=1)] = 0


def _near(subcarrier: RealArray, band: range) -> BoolArray:
    return (band[0] - CLEARANCE_SUBCARRIERS < subcarrier) & (subcarrier < band[-1] + CLEARANCE_SUBCARRIERS)
