"""Echoes of a buffer that is too long to be taken as one period: a convolution, block by block (overlap-save).

    y[r, b, j] = Σ_k a[r, k, b] · exp(2πi · ν[k] · j) · x(b·BLOCK + j − τ[k, b])

Within a block the Doppler factors have a low rank, Σ_q U[k, q] · V[q, j]. So a block takes one filter for each q, and
not one for each path.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from hardware.arrays import ComplexArray, IndexArray
from sim_backend.echoes import Paths, echo_periods, turned

BLOCK_SAMPLES = 3072
MARGIN_SAMPLES = 96
"""For the ringing of the filters and of a fractional delay, on each side."""
_ERROR = 3e-6  # against the strongest path
_FLAT = 0.45  # of the sample rate


def short_ringing(size: int) -> ComplexArray:
    """A response (size,) that falls to zero at half the sample rate, where a fractional delay's would jump."""
    return np.cos(np.pi / 2 * np.maximum(np.abs(np.fft.fftfreq(size)) - _FLAT, 0) / (0.5 - _FLAT)) ** 2 + 0j


def block_spectra(buffer: ComplexArray, firsts: IndexArray, size: int) -> ComplexArray:
    """Of `size` samples of a cyclic `buffer` from each of `firsts`."""
    return scipy.fft.fft(buffer.take(firsts[:, None] % len(buffer) + np.arange(size), mode="wrap"), overwrite_x=True)


def echo_blocks(
    buffer: ComplexArray, first: int, response: Callable[[int], ComplexArray], paths: Paths
) -> ComplexArray:
    """y of shape (receivers, blocks, BLOCK_SAMPLES), where x begins at `first` in the cyclic `buffer`.

    `response` gives the radio's, as a DFT of any length.
    """
    receivers, _, blocks = paths.amplitude.shape
    taps = scipy.fft.next_fast_len(math.ceil(paths.delay.max()) + 2 * MARGIN_SAMPLES)
    size = scipy.fft.next_fast_len(BLOCK_SAMPLES + taps)
    by_path, by_sample = _doppler_factors(paths)
    amplitude = (paths.amplitude[:, None] * by_path.T[:, :, None]).reshape(-1, len(by_path), blocks)
    still = Paths(amplitude, paths.delay + MARGIN_SAMPLES, np.zeros(len(by_path)))
    filters = scipy.fft.fft(echo_periods(response(taps) * short_ringing(taps), still), size)
    filters *= block_spectra(buffer, first + MARGIN_SAMPLES - taps + BLOCK_SAMPLES * np.arange(blocks), size)
    parts = scipy.fft.ifft(filters, overwrite_x=True)[..., taps : taps + BLOCK_SAMPLES]
    parts *= np.tile(by_sample, (receivers, 1))[:, None]
    return parts.reshape(receivers, -1, blocks, BLOCK_SAMPLES).sum(axis=1)


def _doppler_factors(paths: Paths) -> tuple[ComplexArray, ComplexArray]:
    """U and V, from the singular values of a few of a block's samples."""
    from_middle = np.arange(BLOCK_SAMPLES) - BLOCK_SAMPLES / 2
    few = np.linspace(from_middle[0], from_middle[-1], 8 + math.ceil(4 * np.ptp(paths.doppler) * BLOCK_SAMPLES))
    strength = np.abs(paths.amplitude).max(axis=(0, 2)) + 1e-30
    coarse = np.exp(2j * np.pi * np.outer(paths.doppler, few))
    left, values, right = np.linalg.svd(strength[:, None] * coarse, full_matrices=False)
    kept = values > _ERROR * values[0]
    mix = left[:, kept].conj().T * strength / values[kept, None]
    return coarse @ right[kept].conj().T, (mix @ turned(np.outer(paths.doppler, from_middle))).astype(np.complex64)
