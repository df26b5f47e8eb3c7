"""Finds range zero from the transmitter's own leakage.

    quiet stretches → the earliest strong still path → their mean, turned by its phase → the calibration

Carriers are excised first. A few stretches do while the calibration recognises the leakage. Otherwise many are taken,
and it learns anew.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from gdss_radar.framing.calibration import Calibration, Zero
from gdss_radar.framing.compression import cut_out
from gdss_radar.framing.conditioning import Raw, unit_scale
from gdss_radar.framing.continuity import Probe
from gdss_radar.framing.excision import Exciser
from gdss_radar.framing.mean import MIN_LEAKAGE_SNR_DB, Mean, candidates, turned_mean
from gdss_radar.framing.movers import MoverMemory
from gdss_radar.framing.options import Options
from gdss_radar.framing.quiet import Quiet, pick_quiet
from gdss_radar.framing.tally import Fault
from gdss_radar.profiling import stage
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray

_FEW_PAIRS = 8  # At 40% airtime, all of them are hit in one burst of a thousand, and many are then taken.
_MANY_PAIRS = 128  # The shape is then good to about 20 dB beyond the leakage's SNR per PRI, less 10 for its terms.
_SHARP_PROBE_SNR = 1e3  # Under this, the sharp probe's noise would do more harm than the matched one's sidelobes.
_FURTHEST_KEPT_SAMPLES = 0.75  # Over a half, so that noise does not move the frames to and fro.
# Carriers are searched for while there are any, before anything is learned, when the noise has risen, and now and then.
_NOISIER_RMS, _LOCKS_PER_SEARCH = 1.2, 16
_SEARCHED_PRIS, _FEWEST_SEARCHED = 15, 5
_INTERFERED_NOISE = 10.0  # Times the last lock's, at which a failure is put down to interference.


@dataclass(frozen=True)
class Background:
    """What a quiet PRI holds, in samples times `scale`."""

    scale: float
    profile: ComplexArray
    """Shape (channels, width): the still scene, less its mean."""
    noise: RealArray
    """Shape (channels,): the variance of all that changes from one PRI to the next."""


@dataclass(frozen=True)
class Lock:
    offset: int
    """The sample at which a PRI starts."""
    fraction: float
    """How much later than that sample the leakage arrives."""
    deviation: float
    magnitude: RealArray
    """Shape (channels,): the leakage's amplitude per PRI, in the samples' own units."""
    snr_db: float
    """Per PRI."""
    probe: Probe
    background: Background


class Locker:
    def __init__(self, template: Template, options: Options, width: int) -> None:
        self.calibration = Calibration(template, options)
        self.exciser, self.movers = Exciser(template, self.calibration.sharp), MoverMemory()
        self._options, self._width = options, width
        self._probe_width = width if options.coherent else min(width, template.length)
        self._last_noise_rms, self._locks_to_search = math.inf, 0

    @stage("lock")
    def lock(self, raw: Raw) -> Lock | Fault:
        """It takes two PRIs. With timing given, only leakage at the first sample counts."""
        if raw.count < 2:
            return Fault.NO_LOCK
        scale, short, before_rms = unit_scale(raw.pris), raw.count < _MANY_PAIRS // 2, self._last_noise_rms
        self._locks_to_search -= 1
        if self._locks_to_search > 0 and not (short or self.exciser.frequencies):
            result = self._attempt(raw, _FEW_PAIRS, scale, last=False)
            if isinstance(result, Lock) and self._last_noise_rms < _NOISIER_RMS * before_rms:
                return result
        self.search_carriers(raw)
        if not short and isinstance(result := self._attempt(raw, _FEW_PAIRS, scale, last=False), Lock):
            return result
        return self._attempt(raw, _MANY_PAIRS, scale, last=True)

    def search_carriers(self, raw: Raw) -> None:
        """From PRIs spread over `raw`. Too few cannot tell a carrier from a burst, and change nothing."""
        self._locks_to_search = _LOCKS_PER_SEARCH
        if raw.count >= _FEWEST_SEARCHED:
            indices = np.unique(np.linspace(0, raw.count - 1, _SEARCHED_PRIS, dtype=np.intp))
            self.exciser.search(raw.condition(indices, raw.period, None, unit_scale(raw.pris)).samples[0])

    @stage("lock")
    def background(self, raw: Raw) -> Background | Fault:
        """For PRIs with no leakage to turn them by."""
        scale = unit_scale(raw.pris)
        quiet = pick_quiet(raw, _MANY_PAIRS // 4, self.calibration.image, scale)
        if isinstance(quiet, Fault):
            return quiet
        profile = quiet.samples[..., : self._width].mean(axis=(1, 2))
        return Background(scale, profile - profile.mean(axis=1, keepdims=True), quiet.variance(0, self._width))

    def _attempt(self, raw: Raw, pairs: int, scale: float, last: bool) -> Lock | Fault:
        calibration, options = self.calibration, self._options
        quiet = pick_quiet(raw, pairs, calibration.image, scale)
        if isinstance(quiet, Fault):
            return quiet
        noise = quiet.noise()
        for peak, energy in candidates(quiet, float(noise[0]), calibration.sharp, options, self.movers):
            if not options.lock_to_leakage and abs(calibration.band.wrapped(peak)) > calibration.band.cell:
                continue
            compressor = calibration.sharp if energy > _SHARP_PROBE_SNR * noise[0] else calibration.matched
            mean = turned_mean(quiet, peak, compressor, calibration.sharp, options)
            zero = calibration.recognise(mean, noise) if mean else None
            if not zero and not last:
                break
            if mean and not zero:
                zero, mean = calibration.learn(mean, noise) or (None, None)
            if zero and mean and (lock := self._assemble(quiet, mean, zero, noise, scale)):
                self._last_noise_rms, self.movers = math.sqrt(noise[0]) / scale, MoverMemory()
                return lock
        noisier = math.sqrt(noise[0] / _INTERFERED_NOISE) / scale > self._last_noise_rms
        return Fault.INTERFERENCE if noisier else Fault.NO_LOCK

    def _assemble(self, quiet: Quiet, mean: Mean, zero: Zero, noise: RealArray, scale: float) -> Lock | None:
        calibration, options, band = self.calibration, self._options, self.calibration.band
        delay = float(band.wrapped(zero.delay))
        whole = 0 if abs(delay) < _FURTHEST_KEPT_SAMPLES else round(delay)
        heights = np.abs(mean.scene @ (calibration.sharp.weights * mean.advance)).tolist()
        magnitude = [zero.magnitude * height / (heights[0] + 1e-300) for height in heights]
        snr = [own**2 / variance for own, variance in zip(magnitude, noise.tolist(), strict=True)]
        if min(snr) < 10 ** (MIN_LEAKAGE_SNR_DB / 10) or (whole and not options.lock_to_leakage):
            return None
        profile = cut_out(scipy.fft.ifft(mean.scene, norm="ortho"), whole, self._width, mean.offset)
        compressor = calibration.sharp if options.coherent and min(snr) > _SHARP_PROBE_SNR else calibration.matched
        return Lock(
            offset=whole % band.period,
            fraction=delay - whole,
            deviation=zero.deviation,
            magnitude=np.array([own / scale for own in magnitude]),
            snr_db=10 * math.log10(snr[0]),
            probe=Probe(compressor, mean.peak - whole, profile[:, : self._probe_width]),
            background=Background(scale, profile, quiet.variance(whole, self._width)),
        )
