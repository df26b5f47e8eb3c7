"""One coherent frame's raw PRIs to rows, or to the reason why there are none."""

import math
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing import derotation
from gdss_radar.framing.calibration import Calibration
from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.continuity import Slip, follow
from gdss_radar.framing.interference import Levels, first_levels, measured_levels, misweighted
from gdss_radar.framing.lock import Background, Lock
from gdss_radar.framing.options import Options
from gdss_radar.framing.presummed import Rows, pulses_per_row
from gdss_radar.framing.summing import Summer, Sums
from gdss_radar.framing.tally import Fault
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.waveform.template import Template
from hardware.arrays import RealArray

_MOST_CLIPPED_SHARE = 0.02  # By the radar's own signal. Leaving out more would bias the rest, and hide a wrong gain.
_MOST_BLANK_SHARE = 0.5
_LEAST_WEIGHT_SHARE = 0.03  # 15 dB are lost, and the gaps' sidelobes begin to rival a mover's peak.
_MOST_MISWEIGHTED_SHARE = 0.01  # More, and the frame is summed again with its own levels.


@dataclass(frozen=True)
class Summed:
    rows: Rows
    lost: float
    """The share of the frame's weight that interference took."""


class RowMaker:
    def __init__(self, template: Template, options: Options, width: int, calibration: Calibration) -> None:
        self._options, self._calibration = options, calibration
        summed = pulses_per_row(options)
        self._centre = float(np.abs(template.period) ** 2 @ np.arange(options.period))
        self._pris = np.arange(options.pulses)
        self._summer = Summer(options.channels, options.pulses // summed, summed, width)
        self._last_limit = 0.0

    def make(self, raw: Raw, background: Background, lock: Lock | None) -> Summed | Slip | Fault:
        sums, levels = self._weighted_sums(raw, background, lock)
        count = raw.count
        blank = count - np.count_nonzero(sums.peak)
        if blank / count > _MOST_BLANK_SHARE:
            return Fault.BLANK
        clipped = raw.clipped(self._pris, background.profile.shape[1], sums.peak / raw.gain)
        if np.count_nonzero(clipped) / count > _MOST_CLIPPED_SHARE:
            # What the radar's own signal clips repeats from PRI to PRI.
            change = np.minimum(sums.mean_change[:-1], sums.mean_change[1:])
            repeats = (change < (1 + levels.limit) * levels.quiet) | (change < 0.1 * sums.left)
            if np.count_nonzero(clipped & repeats) / count > _MOST_CLIPPED_SHARE:
                return Fault.CLIPPING
        weight = float(np.add.reduce(sums.weight))
        if weight < _LEAST_WEIGHT_SHARE * count:
            return Fault.INTERFERENCE
        step_rad = follow(lock.probe, sums.amplitude[0], sums.slope[0], sums.weight) if lock else 0.0
        if isinstance(step_rad, Slip):
            return step_rad
        noise = (background.noise * _quiet_change(sums, levels)).tolist()
        rows = self._rows(sums, noise, lock, step_rad / (2 * np.pi * self._options.period))
        return Summed(rows, float(count - blank - weight) / count)

    def _weighted_sums(self, raw: Raw, background: Background, lock: Lock | None) -> tuple[Sums, Levels]:
        """The lock's few PRIs usually give the quiet level well enough for one pass."""
        probe_snr, probe = math.inf, None
        if lock:
            probe, pairs = lock.probe.weights, zip(lock.probe.magnitude, background.noise.tolist(), strict=True)
            probe_snr = min(magnitude**2 / noise for magnitude, noise in pairs) / lock.probe.compressor.noise_gain
        assumed = first_levels(background.profile.size, probe_snr)
        arguments = raw, background, probe, self._calibration.image
        sums = self._summer.sum(
            *arguments, Levels(assumed.quiet, max(assumed.limit, self._last_limit), assumed.lightest)
        )
        levels = measured_levels(sums.mean_change, assumed)
        self._last_limit = levels.limit
        wrong, whole = misweighted(sums.left, sums.mean_change, sums.peak, raw.rail, sums.weight, levels)
        if wrong > _MOST_MISWEIGHTED_SHARE * whole:
            sums = self._summer.sum(*arguments, levels)
        return sums, levels

    def _rows(self, sums: Sums, noise: list[float], lock: Lock | None, offset: float) -> Rows:
        calibration, samples = self._calibration, sums.rows
        weight, time, spread = (np.empty(samples.shape[1]) for _ in range(3))
        _fill_moments(sums.weight, self._options.period, weight, time, spread)
        leakage = lock.magnitude * lock.background.scale if lock else np.zeros(len(noise))
        for channel, own_noise in enumerate(noise):
            rows = samples[channel]
            if channel:
                equaliser = math.sqrt(noise[0] / own_noise)
                rows *= equaliser
                leakage[channel] *= equaliser
            if lock:
                turned_by = derotation.Turns(sums.amplitude[channel], sums.weight)
                derotation.remove_image(rows, weight, turned_by, leakage[channel], noise[0], calibration.image_meter)
                derotation.remove_ramp(rows, offset, self._centre)
                derotation.remove_beat(rows, weight, lock.probe, noise[0])
        return Rows(
            samples, weight, time, spread, calibration.shape, calibration.shape_change, leakage if lock else None
        )


@lean_kernel
def _fill_moments(weights: RealArray, period: int, weight: RealArray, time: RealArray, spread: RealArray) -> None:
    """Those of `Rows`, from the `weights` of all PRIs."""
    summed = len(weights) // len(weight)
    for row in range(len(weight)):
        whole = first = second = 0.0
        for index in range(summed):
            own, within = weights[np.uintp(row * summed + index)], (index - (summed - 1) / 2) * period
            whole, first, second = whole + own, first + own * within, second + own * within * within
        lag = first / whole if whole else 0.0
        weight[row], time[row] = whole, (row * summed + (summed - len(weights)) / 2) * period + lag
        spread[row] = max(second / whole - lag * lag, 0.0) if whole else 0.0


def _quiet_change(sums: Sums, levels: Levels) -> RealArray | float:
    """Each channel's noise over what the lock measured."""
    if len(sums.change) == 1:
        return levels.quiet
    quiet = (sums.weight[:-1] + sums.weight[1:] == 2) & np.isfinite(sums.change[0, 1:-1])
    return np.maximum(sums.change[:, 1:-1][:, quiet].mean(axis=1) / 2, 1e-3) if quiet.any() else levels.quiet
