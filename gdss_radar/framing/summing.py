"""One coherent frame's raw PRIs to presummed rows, or to the reason why there are none.

condition → measure → weight → derotate → presum
"""

import math
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing import derotation, interference
from gdss_radar.framing.calibration import Calibration
from gdss_radar.framing.conditioning import Conditioned, Raw, to_single
from gdss_radar.framing.continuity import Slip, follow
from gdss_radar.framing.data_pris import data_and_guard
from gdss_radar.framing.gain_steps import undo_gain_steps
from gdss_radar.framing.lock import Background, Lock
from gdss_radar.framing.measuring import Measured, measure
from gdss_radar.framing.options import Options
from gdss_radar.framing.presummed import Presummed, pulses_per_row, row_moments, sum_rows
from gdss_radar.framing.tally import Fault
from gdss_radar.profiling import stage
from gdss_radar.waveform.template import Template
from hardware.arrays import BoolArray, ComplexArray, Pairs, RealArray

_MOST_CLIPPED_SHARE = 0.02  # By the radar's own signal. Leaving out more would bias the rest, and hide a wrong gain.
_MOST_BLANK_SHARE = 0.5
_LEAST_WEIGHT_SHARE = 0.03  # 15 dB are lost, and the gaps' sidelobes begin to rival a mover's peak.
_LIGHTEST = 0.01  # A PRI of less weight adds nothing, and its noise is far from Gaussian.
_LOWEST_PROBE_SNR = 200.0  # With less, a PRI's phase is too noisy to turn it by.


@dataclass(frozen=True)
class Summed:
    presummed: Presummed
    lost: float
    """The share of the frame's weight that interference took."""
    gain_steps: int


class Presummer:
    def __init__(self, template: Template, options: Options, width: int, calibration: Calibration) -> None:
        self._options, self._calibration, self._width = options, calibration, width
        self._summed = pulses_per_row(options)
        self._centre = float(np.abs(template.period) ** 2 @ np.arange(options.period))

    @stage("presumming")
    def presum(self, raw: Raw, background: Background, lock: Lock | None) -> Summed | Slip | Fault:
        """With no `lock`, no PRI is turned."""
        values, known = _kernel_values(raw, background.scale)

        probe = lock.probe.weights if lock else np.zeros((2, self._width), np.complex64)
        measured = measure(values, background, probe, self._calibration.image)
        blank = ~((measured.peak.min(axis=0) > 0) & np.isfinite(measured.left.sum(axis=0)))
        if np.count_nonzero(blank) > _MOST_BLANK_SHARE * raw.count:
            return Fault.BLANK
        if data_pris := self._options.data_pris:
            blank |= data_and_guard(np.where(blank, math.inf, measured.left[0]), data_pris, self._width)
        peak = measured.peak.max(axis=0) / background.scale
        clipped = (known.clipped if known else raw.clipped(values[..., : 2 * self._width], peak)) & ~blank
        gain = undo_gain_steps(measured, blank | clipped, lock) if lock else None

        if isinstance(weighed := _weigh(measured, blank, clipped, background, lock), Fault):
            return weighed
        weight, noise = weighed
        # A step may fall inside a PRI, and turns the phase too.
        steps = np.flatnonzero(np.diff(gain).any(axis=0)) if gain is not None else np.zeros(0, np.intp)
        lost = float(np.count_nonzero(~blank) - weight.sum()) / raw.count
        weight[steps] = weight[steps + 1] = 0

        step_rad = follow(lock.probe, measured.amplitude[0], measured.slope[0], weight) if lock else 0.0
        if isinstance(step_rad, Slip):
            return step_rad
        phases = derotation.leakage_phases(measured.amplitude, weight)

        presummed = self._sum(values, weight, phases, gain, noise, lock, step_rad / (2 * np.pi * raw.period))
        return Summed(presummed, lost, int(np.count_nonzero(np.diff(steps, prepend=-2) > 1)))

    def _sum(
        self,
        values: Pairs,
        weight: RealArray,
        phases: ComplexArray,
        gain: RealArray | None,
        noise: RealArray,
        lock: Lock | None,
        offset: float,
    ) -> Presummed:
        """`offset` is the oscillators', in cycles per sample. Every channel is brought to the first one's noise."""
        calibration, weight = self._calibration, weight.reshape(-1, self._summed)
        phases, equaliser = phases.reshape(-1, *weight.shape), np.sqrt(noise[0] / noise)
        row_weight, time, spread = row_moments(weight, self._options.period)
        turns = phases * (weight / np.sqrt(row_weight + 1e-30)[:, None]).astype(np.float32)
        factors = equaliser[:, None, None] / (1 if gain is None else gain.reshape(turns.shape))
        rows = sum_rows(values, turns * factors.astype(np.float32), calibration.image, self._width)
        leakage = None
        if lock:
            leakage = lock.magnitude * lock.background.scale * equaliser
            mirrors = np.einsum("crp,crp->cr", turns, phases).conj()
            for own, mirror, magnitude in zip(rows, mirrors, leakage, strict=True):
                derotation.remove_image(own, row_weight, mirror, magnitude, noise[0], calibration.image_meter)
                derotation.remove_ramp(own, offset, self._centre)
                derotation.remove_beat(own, row_weight, lock.probe, noise[0])
        return Presummed(rows, row_weight, time, spread, calibration.shape, calibration.shape_change, leakage)


def _kernel_values(raw: Raw, scale: float) -> tuple[Pairs, Conditioned | None]:
    """Shape (channels, PRIs, 2 · P), times `scale`. 16 bits stay so, and all else becomes single precision.

    Once carriers are excised, the values no longer show which PRIs were clipped, so that is given too.
    """
    values, known = raw.by_channel(slice(None)), None
    if raw.exciser and raw.exciser.frequencies:
        known = raw.condition(slice(None), raw.period, np.zeros((len(values), 3), np.complex64), scale)
        excised = known.samples.view(np.float32)
        # Rounded again, they need no other kernels than a live run has compiled.
        values = np.rint(excised).clip(-32767, 32767).astype(np.int16) if values.dtype == np.int16 else excised
    else:
        values = values.view() if values.dtype == np.int16 else to_single(values, scale)
    values.setflags(write=False)  # As a file's are, which would otherwise be compiled for anew.
    return values, known


def _weigh(
    measured: Measured, blank: BoolArray, clipped: BoolArray, background: Background, lock: Lock | None
) -> tuple[RealArray, RealArray] | Fault:
    """Each PRI's weight, and a quiet one's noise variance in each channel."""
    channels, count = measured.left.shape
    left, between = measured.left.sum(axis=0) / channels, np.full(count + 1, math.inf)
    left[blank] = math.inf
    np.copyto(between[1:-1], measured.change[:, 1:].sum(axis=0) / channels, where=~(blank[1:] | blank[:-1]))
    quiet = interference.quiet_level(np.maximum(between, 1e-3), interference.chance_limit(background.profile.size))

    change, lightest = np.minimum(between[:-1], between[1:]), _LIGHTEST
    if np.count_nonzero(clipped) > _MOST_CLIPPED_SHARE * count:
        own_signal = (change < quiet.most_change) | interference.repeats(change, left)
        if np.count_nonzero(clipped & own_signal) > _MOST_CLIPPED_SHARE * count:
            return Fault.CLIPPING
    if lock:
        probe_snr = min(np.square(lock.probe.magnitude) / background.noise) / lock.probe.compressor.noise_gain
        lightest = min(max(_LIGHTEST, _LOWEST_PROBE_SNR / probe_snr), 1.0)
    weight = interference.inverse_noise_weights(left, change, quiet, lightest) * ~clipped
    if weight.sum() < _LEAST_WEIGHT_SHARE * count:
        return Fault.INTERFERENCE
    if channels > 1 and (spared := between[1:-1] <= quiet.most_change).any():
        return weight, background.noise * np.maximum(measured.change[:, 1:][:, spared].mean(axis=1), 1e-3)
    return weight, background.noise * quiet.noise
