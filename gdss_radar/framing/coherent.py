"""One coherent frame's raw PRIs to rows, or to the reason why there are none."""

import math
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing import continuity, turning
from gdss_radar.framing.calibration import Calibration
from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.interference import Levels, fill_weights, first_levels, measured_levels
from gdss_radar.framing.lock import Background, Lock
from gdss_radar.framing.options import Options
from gdss_radar.framing.rows import Rows, pulses_per_row
from gdss_radar.framing.summing import Summer, Sums
from gdss_radar.framing.tally import Fault
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray

_MOST_CLIPPED_SHARE = 0.02  # By the radar's own signal. Leaving out more would bias the rest, and hide a wrong gain.
_MOST_BLANK_SHARE = 0.5
_LEAST_WEIGHT_SHARE = 0.03  # 15 dB are lost, and the gaps' sidelobes begin to rival a mover's peak.
_MOST_MISWEIGHTED_SHARE = 0.01  # More, and the frame is summed again with its own levels.


@dataclass(frozen=True)
class Summed:
    rows: Rows
    lost: float
    """The share of the frame's weight that interference took."""


@dataclass(frozen=True)
class Slip:
    resume: int
    """The PRI from which to lock again."""


class RowMaker:
    def __init__(self, template: Template, options: Options, width: int, calibration: Calibration) -> None:
        self._options, self._calibration, self._ideal = options, calibration, template.period
        self._summed = pulses_per_row(options)
        self._centre = float(np.abs(template.period) ** 2 @ np.arange(options.period))
        self._within = (np.arange(self._summed) - (self._summed - 1) / 2) * options.period
        middles = np.arange(0, options.pulses, self._summed) + (self._summed - options.pulses) / 2
        self._middles = middles * options.period
        self._summer = Summer(options.channels, len(middles), self._summed, width)
        self._last_limit = 0.0

    def make(self, raw: Raw, background: Background, lock: Lock | None) -> Summed | Slip | Fault:
        sums, levels = self._weighted_sums(raw, background, lock)
        weight, count = sums.weight, raw.count
        blank = sums.peak == 0
        clipped = raw.clipped(np.arange(count), background.profile.shape[1], sums.peak / raw.gain)
        if blank.mean() > _MOST_BLANK_SHARE:
            return Fault.BLANK
        if clipped.any():
            # What the radar's own signal clips repeats from PRI to PRI.
            change = sums.change.mean(axis=0)
            change = np.minimum(change[:-1], change[1:])
            repeats = (change < (1 + levels.limit) * levels.quiet) | (change < 0.1 * sums.left)
            if np.mean(clipped & repeats) > _MOST_CLIPPED_SHARE:
                return Fault.CLIPPING
        if weight.sum() < _LEAST_WEIGHT_SHARE * count:
            return Fault.INTERFERENCE
        offset = 0.0
        if lock:
            used = np.flatnonzero(weight)
            resume = continuity.resumption(lock.probe.holds(sums.amplitude[0, used], sums.slope[0, used]))
            if resume is not None:
                return Slip(int(used[min(resume, len(used) - 1)]))
            pairs = np.flatnonzero(weight[:-1] + weight[1:] == 2)
            steps = sums.amplitude[0, pairs + 1] * sums.amplitude[0, pairs].conj()
            turn = complex(steps.sum())
            if (jump := continuity.phase_jump(np.angle(steps * turn.conjugate()))) is not None:
                return Slip(int(pairs[jump]) + 1)
            offset = float(np.angle(turn)) / (2 * np.pi * self._options.period)
        noise = background.noise * _quiet_change(sums, levels)
        return Summed(self._rows(sums, noise, lock, offset), float(count - blank.sum() - weight.sum()) / count)

    def _weighted_sums(self, raw: Raw, background: Background, lock: Lock | None) -> tuple[Sums, Levels]:
        """The lock's few PRIs usually give the quiet level well enough for one pass."""
        probe_snr, probe = math.inf, None
        if lock:
            probe = lock.probe.weights
            probe_snr = np.min(lock.probe.magnitude**2 / background.noise) / lock.probe.compressor.noise_gain
        assumed = first_levels(background.profile.size, float(probe_snr))
        arguments = raw, background, probe, self._calibration.image
        sums = self._summer.sum(*arguments, assumed._replace(limit=max(assumed.limit, self._last_limit)))
        change = sums.change.mean(axis=0)
        levels = measured_levels(change, assumed)
        self._last_limit = levels.limit
        weight = np.empty(raw.count)
        fill_weights(sums.left, change, levels, weight)
        if np.abs(weight - sums.weight)[sums.peak < raw.rail].sum() > _MOST_MISWEIGHTED_SHARE * weight.sum():
            sums = self._summer.sum(*arguments, levels)
        return sums, levels

    def _rows(self, sums: Sums, noise: RealArray, lock: Lock | None, offset: float) -> Rows:
        calibration = self._calibration
        weights = sums.weight.reshape(-1, self._summed)
        weight = weights.sum(axis=1)
        inverse = (weight > 0) / np.maximum(weight, 1e-30)
        lag = weights @ self._within * inverse
        equaliser = np.sqrt(noise[0] / noise)
        samples = sums.rows
        samples[1:] *= equaliser[1:, None, None].astype(np.float32)
        leakage = None
        if lock:
            leakage = lock.magnitude * lock.background.scale * equaliser
            for rows, amplitude, level in zip(samples, sums.amplitude, leakage, strict=True):
                mirror = _mirror_phases(amplitude, weights) * np.sqrt(inverse)
                turning.remove_image(rows, weight, mirror, level, noise[0], calibration.image_meter)
                turning.remove_ramp(rows, offset, self._centre)
                turning.remove_beat(rows, weight, lock.probe, noise[0])
        return Rows(
            samples=samples,
            weight=weight,
            time=self._middles + lag,
            spread=np.maximum(weights @ self._within**2 * inverse - lag**2, 0),
            shape=calibration.shape,
            shape_change=float(np.linalg.norm(calibration.shape - self._ideal)),
            leakage=leakage,
        )


def _quiet_change(sums: Sums, levels: Levels) -> RealArray:
    """Shape (channels,): each one's noise over what the lock measured."""
    quiet = (sums.weight[:-1] + sums.weight[1:] == 2) & np.isfinite(sums.change[0, 1:-1])
    if len(sums.change) == 1 or not quiet.any():
        return np.full(len(sums.change), levels.quiet)
    return np.maximum(sums.change[:, 1:-1][:, quiet].mean(axis=1) / 2, 1e-3)


def _mirror_phases(amplitude: ComplexArray, weights: RealArray) -> ComplexArray:
    """Shape (rows,): Σ w_p · exp(−2i·φ_p)."""
    used = np.where(weights.ravel() > 0, amplitude, 1)
    return np.vecdot((used * used / (used.real**2 + used.imag**2 + 1e-30)).reshape(weights.shape), weights)
