"""One receiver's own flaws: IQ image, DC offset, noise, and a 12-bit converter."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from hardware.arrays import ComplexArray, Pairs, RealArray
from hardware.converters import ADC_FULL_SCALE
from sim_backend.link_budget import QUANTISATION_VARIANCE
from sim_backend.scene import Scene

_PIECE_SAMPLES = 1 << 15  # Longer pieces leave the cache between the steps.


class Receiver:
    def __init__(self, scene: Scene, random: np.random.Generator) -> None:
        dc_phase, image_phase = np.exp(2j * np.pi * random.random(2)).tolist()
        self._dc_counts = scene.dc_offset_counts * dc_phase
        self._image = 0 if scene.image_dbc is None else 10 ** (scene.image_dbc / 20) * image_phase
        self._bits = np.random.SFC64(random.integers(1 << 62))

    def convert(self, samples: ComplexArray, noise_variance: float) -> Pairs:
        """round(x + image · conj(x) + dc + noise) as int16 of shape (n, 2). `samples` (n,) is used up."""
        # Looking up 16 random bits is four times as fast as drawing a Gaussian.
        quantiles = _gaussian_quantiles(math.sqrt((noise_variance - QUANTISATION_VARIANCE) / 2))
        pairs = np.empty((len(samples), 2), np.int16)
        for first in range(0, len(samples), _PIECE_SAMPLES):
            piece = slice(first, first + _PIECE_SAMPLES)
            pairs[piece] = self._levels(samples[piece], quantiles).reshape(-1, 2)
        return pairs

    def _levels(self, samples: ComplexArray, quantiles: RealArray) -> RealArray:
        if self._image:
            mirrored = samples.conj()
            mirrored *= self._image
            samples += mirrored
        if self._dc_counts:
            samples += self._dc_counts
        draws = self._bits.random_raw((len(samples) + 1) // 2).view(np.uint16)[: 2 * len(samples)]
        values = quantiles.take(draws, mode="wrap")
        values += samples.view(np.float32)
        return np.rint(values, out=values).clip(-ADC_FULL_SCALE - 1, ADC_FULL_SCALE, out=values)


@lru_cache(maxsize=2)
def _gaussian_quantiles(deviation: float) -> RealArray:
    return _unit_quantiles() * deviation


@cache
def _unit_quantiles() -> RealArray:
    quantiles = ndtri((np.arange(1 << 16) + 0.5) / (1 << 16))
    return (quantiles / quantiles.std()).astype(np.float32)
