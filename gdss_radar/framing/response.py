"""The radio's filters, as the still paths show them.

    X(f) = S(f) · H(f) · Σ_k a_k · exp(−2πi·f·τ_k) + S(f) · C(f)

H = 1 + Σ h_n · b_n(f) is what every echo passes through. C is whatever stands just behind the leakage, too near or too
spread out to be a path. The two overlap, and are told apart by what filters do: a low-pass has an even magnitude and an
odd phase, both smooth, and an FIR's ripple lies as much before a path as after it, while clutter lies only after it.
Each term has an expected size, which the data then shrink where they do not need it. The weaker the leakage, the nearer
H stays to 1.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from gdss_radar.framing.compression import Compressor, peaks_of
from gdss_radar.framing.earliest import filter_reach
from gdss_radar.framing.options import Options
from gdss_radar.framing.paths import Paths
from hardware.arrays import ComplexArray, RealArray

# Expected sizes, relative to the leakage.
_LOW_PASS_SIZES = 0.03, 0.1, 0.1, 0.04, 0.02, 0.01, 0.005, 0.003  # Legendre terms from the first degree on
_ASYMMETRY = 0.1  # of those, for the terms that a real low-pass lacks
_RIPPLE_SIZE = 0.03
_PHASE_RIPPLE_SIZE = 0.015
_MOST_RIPPLE_LAGS = 32  # The time goes with their cube.
_CLUTTER_SIZE = 0.02
_CLUTTER_CELLS = np.arange(1.1, 12, 0.7)  # Fewer are faster, and let near trees bend H.
_FILTER_CELLS = 2.0  # Beyond this, what lies only on one side of the leakage is not the filters'.

_PRECISION = 10 ** (-72 / 10)
"""No term is fitted closer than this share of the leakage's energy, or large terms would explain small flaws."""
_WEAKEST_PATH = 10 ** (-50 / 10)
_MOST_PATHS = 20
_SEARCHES = 2
_SHRINKINGS = 5


@dataclass(frozen=True)
class FilterResponse:
    delay: float
    """Of the leakage: where the ideal period best fits it, as it then does every echo."""
    deviation: float
    magnitude: float
    spectrum: ComplexArray
    """Shape (P,): S·H at delay zero, with unit energy."""


class ResponseFitter:
    def __init__(self, whole_spectrum: ComplexArray, options: Options, sharp: Compressor, matched: Compressor) -> None:
        self._band = band = sharp.band
        self._whole_spectrum, self._sharp, self._matched = whole_spectrum, sharp, matched
        self._reach = filter_reach(band, options)
        self._bins = np.flatnonzero(band.power > 1e-5 * band.level)
        position = np.clip(band.frequency / (0.5 / band.cell + abs(band.centre)), -1.25, 1.25)
        terms, sizes = [], []
        for degree, size in enumerate(_LOW_PASS_SIZES, 1):
            terms.append(np.polynomial.Legendre.basis(degree)(position))
            sizes.append((size * _ASYMMETRY, size) if degree % 2 else (size, size * _ASYMMETRY))
        sizes[0] = _LOW_PASS_SIZES[0], 1e-6  # A slope in phase is a delay.
        step = max(1.0, band.cell / 2)
        for lag in step * np.arange(1, math.floor(min(max(options.filter_span / step, 4), _MOST_RIPPLE_LAGS)) + 1):
            terms += [np.cos(2 * np.pi * lag * band.frequency), np.sin(2 * np.pi * lag * band.frequency)]
            sizes += [(_RIPPLE_SIZE, _PHASE_RIPPLE_SIZE * (1 if lag <= _FILTER_CELLS * band.cell else 0.1))] * 2
        self._terms = np.array(terms)
        self._variance = np.array(sizes + [(_CLUTTER_SIZE, _CLUTTER_SIZE)] * len(_CLUTTER_CELLS)).T ** 2
        """Shape (2, terms + clutter taps): of each real and each imaginary part."""

    def fit(self, spectrum: ComplexArray, noise: float, paths: Paths) -> FilterResponse:
        """From a mean period's spectrum (P,), its noise variance, and its strong paths, the leakage first."""
        band, bins = self._band, self._bins
        data = spectrum * band.advance(paths.delay[0]) / paths.amplitude[0]
        delay, amplitude = band.wrapped(paths.delay - paths.delay[0]), paths.amplitude / paths.amplitude[0]
        noise = max(noise / paths.energy[0], _PRECISION / 10)
        coefficients = np.zeros(self._variance.shape[1], complex)
        residual = np.zeros(band.period, complex)
        for search in range(_SEARCHES + 2):
            delay, amplitude, coefficients, residual[bins], left = self._step(
                data[bins], noise, delay, amplitude, coefficients, search > _SEARCHES
            )
            if search < _SEARCHES:
                delay, amplitude = self._with_weak_paths(residual, noise, delay, amplitude)

        response = 1 + coefficients[: len(self._terms)] @ self._terms
        shift = self._matched.peak_near(band.spectrum * response, 0.0)
        shape = self._whole_spectrum * response * band.advance(shift)
        norm = float(np.linalg.norm(shape))
        return FilterResponse(
            delay=paths.delay[0] + delay[0] + shift,
            deviation=math.sqrt(left * self._matched.delay_noise_gain),
            magnitude=abs(paths.amplitude[0] * amplitude[0]) * norm,
            spectrum=shape / norm * np.exp(-1j * np.angle(np.vdot(self._whole_spectrum, shape))),
        )

    def _step(
        self,
        data: ComplexArray,
        noise: float,
        delay: RealArray,
        amplitude: ComplexArray,
        coefficients: ComplexArray,
        last: bool,
    ) -> tuple[RealArray, ComplexArray, ComplexArray, ComplexArray, float]:
        """One Gauss–Newton step: new delays, amplitudes and coefficients, the residual and its variance."""
        band, bins, count = self._band, self._bins, len(delay)
        terms, code = self._terms[:, bins], band.spectrum[bins]
        ideal = band.advance(-delay)[:, bins] * code
        response = 1 + coefficients[: len(terms)] @ terms
        # Until the search is over a reflector may be two, and H would be bent to explain the second.
        trusted = count if last else 1
        scene, others = amplitude[:trusted] @ ideal[:trusted], amplitude[trusted:] @ ideal[trusted:] * response
        slopes = ideal * (response * -2j * np.pi * (band.frequency[bins] - band.centre)) * amplitude[:, None]
        clutter = band.advance(-band.cell * _CLUTTER_CELLS)[:, bins] * (code * response)
        columns = np.vstack([terms * scene, clutter, ideal * response, slopes, data - scene - others])
        gram = scipy.linalg.blas.zherk(1.0, columns.T, trans=2)
        gram += np.triu(gram, 1).conj().T
        # Real and imaginary parts are unknowns of their own. A step in delay has no imaginary part.
        size = len(gram) - 1
        normal = np.block([[gram.real[:-1, :-1], -gram.imag[:-1, :-1]], [gram.imag[:-1, :-1], gram.real[:-1, :-1]]])
        normal, target = normal[:-count, :-count], np.append(gram.real[:-1, -1], gram.imag[:-1, -1])[:-count]
        free = np.abs(amplitude) ** 2
        expected = np.concatenate([self._variance[0], free, np.full(count, band.cell**2 / 4), self._variance[1], free])
        fitted = np.arange(len(coefficients))
        fitted = np.append(fitted, fitted + size)
        variance, left = expected.copy(), noise
        for done in range(-1, _SHRINKINGS if last else 1):
            covariance = np.linalg.inv(normal * (2 / left) + np.diag(1 / variance))
            solution = covariance @ target * (2 / left)
            misfit = gram.real[-1, -1] - solution @ (2 * target - normal @ solution)
            # What is not noise, such as a tree, may lie along any one term.
            left = noise + max(misfit - noise * (len(bins) + 2 * math.sqrt(len(bins))), 0)
            if done >= 0:
                # MacKay's rule: a term's variance is its square over the share of it that the data decide.
                decided = np.maximum(1 - covariance.diagonal() / variance, 1e-6)
                variance[fitted] = np.clip(solution**2 / decided, 1e-4 * expected, 4 * expected)[fitted]
        step = solution[:size] + 1j * np.pad(solution[size:], (0, count))
        moves = step[-count:].real.clip(-band.cell / 3, band.cell / 3)
        amplitude = (amplitude + step[-2 * count : -count]) * np.exp(2j * np.pi * band.centre * moves)
        residual = columns[-1] - step @ columns[:-1]
        return delay + moves, amplitude, step[: len(coefficients)], residual, max(noise, misfit / len(bins))

    def _with_weak_paths(
        self, residual: ComplexArray, noise: float, delay: RealArray, amplitude: ComplexArray
    ) -> tuple[RealArray, ComplexArray]:
        """Adds the residual's peaks, whose sidelobes would otherwise pass for the filters' work."""
        band, sharp = self._band, self._sharp
        power = np.abs(sharp.profile(residual)) ** 2
        found = band.wrapped(peaks_of(power, max(_WEAKEST_PATH, 15 * noise * sharp.noise_gain, 3e-3 * power.max()))[0])
        clear = (found < -self._reach) | (found > band.cell * _CLUTTER_CELLS[-1])
        clear &= np.abs(band.wrapped(found[:, None] - delay)).min(axis=1) > 0.6 * band.cell
        found = found[clear][: _MOST_PATHS - len(delay)]
        return np.append(delay, found), np.append(amplitude, band.advance(found) @ (residual * sharp.weights))
