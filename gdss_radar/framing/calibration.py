"""What the leakage has shown of the radio. It is kept from burst to burst while it explains each new one."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from gdss_radar.framing.compression import Band, Compressor, spectra
from gdss_radar.framing.conditioning import IMAGE_LAGS
from gdss_radar.framing.image import ImageMeter
from gdss_radar.framing.mean import Mean
from gdss_radar.framing.options import Options
from gdss_radar.framing.paths import PathFinder
from gdss_radar.framing.response import ResponseFitter
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray

_OUTLINE_CELLS = np.array([0, -1.6, -0.8, 0.6])  # Mostly before the peak, where trees and walkers do not reach.
_SAME = 10 ** (-48 / 10)
"""Changes of the leakage, its image or the shape under this share of the energy leave nothing beside a 60 dB car."""
_SAME_IN_PULSE_MODE = 10 ** (-40 / 10)  # It uses no measured shape, and its few PRIs do not average movers out.
_CHANCE = 8.0  # Times a change's variance from noise.


@dataclass(frozen=True)
class Zero:
    """The leakage in one mean period."""

    delay: float
    deviation: float
    magnitude: float


@dataclass(frozen=True)
class _Known:
    """The leakage relative to the peak in the sharp profile, which may hold near clutter too."""

    zero: Zero
    outline: list[complex]
    outline_variance: float
    image_probe: ComplexArray
    """Shape (channels, P): it gives what is left of ε, times the peak's height."""
    image_noise_gain: list[float]
    """Of each channel's probe."""


class Calibration:
    def __init__(self, template: Template, options: Options) -> None:
        self.band = band = Band(template)
        self.sharp = Compressor(band, kaiser_beta=6.0, loading=3e-3)
        """Its sidelobes are near −40 dB, for about 6 dB more noise and a main lobe of ±2 cells."""
        self.matched = Compressor(band, kaiser_beta=0.0, loading=1e3)
        self.image_meter = ImageMeter(self.sharp, min(template.length, options.period))
        self.image = np.zeros((options.channels, len(IMAGE_LAGS)), np.complex64)
        """ε's taps."""
        self.shape = self._ideal = template.period
        """The same array until it changes materially."""
        self.shape_change = 0.0
        """The norm of `shape` less the transmitted period."""
        self.shape_peak = float(np.abs(self.shape).max())
        self._finder = PathFinder(template, options, self.sharp, self.matched)
        self._fitter = ResponseFitter(spectra(template.period), options, self.sharp, self.matched)
        self._outliner = band.advance(band.cell * _OUTLINE_CELLS) * self.sharp.weights
        self._known: _Known | None = None
        self._same_outline = _SAME if options.coherent else _SAME_IN_PULSE_MODE

    def recognise(self, mean: Mean, noise: RealArray) -> Zero | None:
        """The leakage, if it and its image are as they were. `noise` (channels,) is that of one stretch."""
        known = self._known
        if known is None:
            return None
        height, outline, variance = self._outline(mean, noise)
        change = max(abs(now - before) ** 2 for now, before in zip(outline, known.outline, strict=True))
        if change > self._same_outline + _CHANCE * (variance + known.outline_variance):
            return None
        images = (known.image_probe * mean.gathered) @ mean.advance
        for image, own_noise, noise_gain in zip(images.tolist(), noise.tolist(), known.image_noise_gain, strict=True):
            if abs(image) ** 2 > _SAME * height**2 + _CHANCE * own_noise * mean.noise_share * noise_gain:
                return None
        spread = (variance + known.outline_variance) / self.sharp.noise_gain * self.sharp.delay_noise_gain
        deviation = math.sqrt(known.zero.deviation**2 + spread)
        return Zero(mean.peak + known.zero.delay, deviation, height * known.zero.magnitude)

    def learn(self, mean: Mean, noise: RealArray) -> tuple[Zero, Mean] | None:
        """The leakage, and the mean without what was left of its image; or None, with nothing learned."""
        meter, variance = self.image_meter, noise * mean.noise_share
        taps, scene, gathered = self.image.copy(), mean.scene.copy(), mean.gathered.copy()
        images = [meter.measure(*each, self.band.period) for each in zip(gathered, scene, variance, strict=True)]
        for channel, image in enumerate(images):
            if image.curve is not None:
                added = meter.taps(image.curve)
                taps[channel] += added
                scene[channel] -= image.curve * meter.mirrored(mean.gathered[channel])
                gathered[channel] -= added @ self.band.advance(-IMAGE_LAGS) * meter.mirrored(mean.scene[channel])
        peak = self.sharp.peak_near(scene[0], mean.peak)
        mean = replace(mean, scene=scene, gathered=gathered, peak=peak, advance=self.band.advance(peak))
        paths = self._finder.find(scene[0], variance[0], mean.peak)
        if paths is None:
            return None
        response = self._fitter.fit(scene[0], variance[0], paths)

        height, outline, outline_variance = self._outline(mean, noise)
        lead = float(self.band.wrapped(response.delay - mean.peak))
        relative = Zero(lead, response.deviation, response.magnitude / height)
        image_probe = np.array([image.probe for image in images]) * height * mean.advance.conj()
        noise_gain = np.vecdot(image_probe, image_probe).real.tolist()
        self._known = _Known(relative, outline, outline_variance, image_probe.astype(np.complex64), noise_gain)
        self.image = taps
        shape = scipy.fft.ifft(response.spectrum, norm="ortho")
        if np.sum(np.abs(shape - self.shape) ** 2) > _SAME / 10:
            self.shape, self.shape_change = shape, float(np.linalg.norm(shape - self._ideal))
            self.shape_peak = float(np.abs(shape).max())
        return Zero(mean.peak + lead, response.deviation, response.magnitude), mean

    def _outline(self, mean: Mean, noise: RealArray) -> tuple[float, list[complex], float]:
        """The peak's height, the profile around it over the peak's, and that ratio's variance."""
        peak, *around = (self._outliner @ (mean.scene[0] * mean.advance)).tolist()
        height = abs(peak) + 1e-30
        variance = float(noise[0]) * mean.noise_share * self.sharp.noise_gain / height**2
        return height, [value * peak.conjugate() / height / height for value in around], variance
