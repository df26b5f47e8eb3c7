"""Sums delayed and shifted copies of a period.

    y[r, t, j] = Σ_k a[r, k, t] · s(j − τ[k, t]) · exp(2πi · ν[k] · (j − P/2))

for receiver r, period t and path k. The period s repeats, so an echo's end wraps to its start.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from hardware.arrays import ComplexArray, RealArray, phasors

MAX_DRIFT_SAMPLES = 0.15
"""How far a delay may stray from its mean in one call. Further would need more terms."""
_ERROR = 3e-5  # of each series here, against the echo's amplitude
_MAX_KNOTS = 64
_GROUP_SAMPLES = 1 << 16  # paths × P that are shaped at once, which bounds the memory


class Paths(NamedTuple):
    amplitude: ComplexArray
    """a, of shape (receivers, paths, T), at the middle of each period."""
    delay: RealArray
    """τ in samples, of shape (paths, T)."""
    doppler: RealArray
    """ν in cycles per sample, of shape (paths,)."""


def echo_periods(spectrum: ComplexArray, paths: Paths) -> ComplexArray:
    """y of shape (receivers, T, P), from the DFT of s (P,)."""
    # In a room, a thousand slow paths lie within a few samples.
    delays = _chebyshev_terms(np.pi * float(np.ptp(paths.delay)) / 2)
    shifts = _taylor_terms(np.pi * float(np.abs(paths.doppler).max()) * len(spectrum))
    if delays * shifts < len(paths.delay):
        return _by_series(spectrum, paths, delays, shifts)
    return _by_path(spectrum, paths)


def _by_series(spectrum: ComplexArray, paths: Paths, delays: int, shifts: int) -> ComplexArray:
    """All paths share a Chebyshev series in delay, and a Taylor series in Doppler shift."""
    length, points = len(spectrum), chebyshev.chebpts1(delays)
    middle, reach = (paths.delay.max() + paths.delay.min()) / 2, np.ptp(paths.delay) / 2 + 1e-9
    at_points = scipy.fft.ifft(spectrum * turned(-np.outer(middle + reach * points, np.fft.fftfreq(length))))
    shapes = np.linalg.solve(chebyshev.chebvander(points, delays - 1), at_points)
    turning = 2j * np.pi * (np.arange(length) - length / 2)
    shapes = np.array([shapes * turning**n / math.factorial(n) for n in range(shifts)], np.complex64)
    weights = paths.amplitude.swapaxes(1, 2)[:, :, None] * np.vander(paths.doppler, shifts, increasing=True).T
    by_delay = chebyshev.chebvander((paths.delay.T - middle) / reach, delays - 1)
    weights = (weights.real @ by_delay + 1j * (weights.imag @ by_delay)).astype(np.complex64)
    return weights.reshape(*weights.shape[:2], -1) @ shapes.reshape(-1, length)


def _by_path(spectrum: ComplexArray, paths: Paths) -> ComplexArray:
    """Each delay's drift is a Taylor series."""
    length = len(spectrum)
    frequency = np.fft.fftfreq(length)
    from_middle = np.arange(length) - length / 2
    mean_delay = paths.delay.mean(axis=1, keepdims=True)
    drift = paths.delay - mean_delay
    terms = _taylor_terms(np.pi * float(np.abs(drift).max()))
    slopes = np.array([spectrum * (-2j * np.pi * frequency) ** n / math.factorial(n) for n in range(terms)], "c8")
    powers = np.vander(drift.ravel(), terms, increasing=True).reshape(*drift.shape, terms)
    weights = (paths.amplitude[..., None] * powers).astype(np.complex64).swapaxes(1, 2)

    def summed(group: slice) -> ComplexArray:
        shapes = scipy.fft.ifft(turned(-frequency * mean_delay[group])[:, None] * slopes, overwrite_x=True)
        shapes *= turned(paths.doppler[group, None] * from_middle)[:, None]
        return weights[:, :, group].reshape(*weights.shape[:2], -1) @ shapes.reshape(-1, length)

    size = max(1, _GROUP_SAMPLES // length)
    total = summed(slice(size))
    for first in range(size, len(drift), size):
        total += summed(slice(first, first + size))
    return total


def knots(periods: int, most_turns_per_period: float) -> tuple[RealArray, RealArray | None]:
    """The periods (Q,), whole or not, at which to work y out, and the matrix (periods, Q) that gives the rest.

    Echoes that turn slowly are a polynomial in t, so a few Chebyshev points do. Others need every period.
    """
    count = _chebyshev_terms(math.pi * most_turns_per_period * periods)
    if count < min(periods // 2, _MAX_KNOTS):
        # Two more, for what changes without turning.
        return _chebyshev_knots(periods, count + 2)
    return np.arange(periods, dtype=float), None


def _taylor_terms(most_rad: float, error: float = _ERROR) -> int:
    """How many give exp(ix) for |x| up to `most_rad`."""
    log_rad, log_error = math.log(most_rad + 1e-300), math.log(error)
    return next(n for n in itertools.count(max(1, int(2 * most_rad))) if n * log_rad - math.lgamma(n + 1) < log_error)


def _chebyshev_terms(most_rad: float) -> int:
    return _taylor_terms(most_rad / 2, _ERROR / 2)


@lru_cache(maxsize=8)
def _chebyshev_knots(periods: int, count: int) -> tuple[RealArray, RealArray]:
    points = chebyshev.chebpts1(count)
    at_points, at_periods = (chebyshev.chebvander(x, count - 1) for x in (points, np.linspace(-1, 1, periods)))
    return (points + 1) * (periods - 1) / 2, at_periods @ np.linalg.inv(at_points)


def turned(turns: RealArray) -> ComplexArray:
    """Whole turns would use up single precision."""
    return phasors(turns - np.rint(turns))
