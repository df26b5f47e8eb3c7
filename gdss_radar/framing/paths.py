"""The strong still paths in a mean period, as discrete echoes: X(f) = S(f) · Σ_k a_k · exp(−2πi·f·τ_k)."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from gdss_radar.framing.compression import Band, Compressor, peaks_of, spectra
from gdss_radar.framing.earliest import FILTER_SHARE, WEAKEST_SHARE, distinct, earliest
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template
from hardware.arrays import BoolArray, ComplexArray, RealArray

_MOST_PATHS = 12
_MOST_HIDDEN = 3  # Paths that show only once a stronger neighbour is subtracted.
_STEPS = 8
_SETTLED_CELLS = 2e-3
_UNRESOLVED_CELLS = 0.5
_SIGNIFICANT = 20.0  # Over the noise, which the highest of a thousand delays exceeds by about 8.
_MAIN_LOBE_CELLS = 2.5
_FILTERS_SHARE = 0.03  # Of a path's energy, which the ideal shape may leave unexplained.
_STILL_CELLS = 1 / 50  # Of Doppler, which the filters and weak clutter can feign.


@dataclass(frozen=True)
class Paths:
    delay: RealArray
    amplitude: ComplexArray

    @property
    def energy(self) -> RealArray:
        return np.abs(self.amplitude) ** 2


class PathFinder:
    def __init__(self, template: Template, options: Options, sharp: Compressor, matched: Compressor) -> None:
        self._options, self._sharp, self._matched = options, sharp, matched
        self._band: Band = sharp.band
        self._length = min(template.length, options.period)
        time, power = np.arange(options.period), np.abs(template.period) ** 2
        self._rms_duration = float(np.sqrt(power @ (time - power @ time) ** 2))
        self._doppler_slope = None if template.continuous else spectra(1j * (time - power @ time) * template.period)

    def find(self, spectrum: ComplexArray, noise: float, near: float) -> Paths | None:
        """The paths with the leakage first, which lies in the main lobe `near`; or None if that is no still echo."""
        band, options = self._band, self._options
        power = np.abs(self._sharp.profile(spectrum)) ** 2
        delay, energy = peaks_of(power, max(WEAKEST_SHARE * power.max(), _SIGNIFICANT * noise * self._sharp.noise_gain))
        apart = np.abs(band.wrapped(delay - near)) > band.cell
        delay = np.append(near, delay[apart & distinct(delay, energy, band, options)][: _MOST_PATHS - 1])
        paths, residual = self._fit(spectrum, delay)
        for _ in range(_MOST_HIDDEN):
            lowest = max(FILTER_SHARE / 4 * paths.energy[0], _SIGNIFICANT * noise)
            delay = peaks_of(np.abs(self._matched.profile(residual, 2)) ** 2, lowest)[0][:1] / 2
            if not len(delay):
                break
            trial, rest = self._fit(spectrum, np.append(paths.delay, delay))
            gaps = np.abs(band.wrapped(trial.delay[:, None] - trial.delay)) + band.period * np.eye(len(trial.delay))
            if gaps.min() < _UNRESOLVED_CELLS * band.cell or not distinct(trial.delay, trial.energy, band, options)[-1]:
                break
            paths, residual = trial, rest

        still = self._still(paths, residual, noise)
        # What is left of a mover's sidelobe, once the mover is fitted, is too weak to be leakage.
        strong = paths.energy > max(WEAKEST_SHARE / 2 * paths.energy.max(), _SIGNIFICANT * noise)
        chosen = np.flatnonzero(
            still & strong & (np.abs(band.wrapped(paths.delay - near)) < _MAIN_LOBE_CELLS * band.cell)
        )
        if not len(chosen):
            return None
        leakage = chosen[earliest(paths.delay[chosen], paths.energy[chosen], band, options)]
        explained = paths.amplitude[still] @ (band.advance(-paths.delay[still]) * band.spectrum)
        if not self._stands_out(spectrum - explained, explained, noise, paths.delay[leakage], paths.energy[leakage]):
            return None
        order = np.append(leakage, np.delete(np.arange(len(still)), leakage))
        return Paths(paths.delay[order], paths.amplitude[order])

    def _fit(self, spectrum: ComplexArray, delay: RealArray) -> tuple[Paths, ComplexArray]:
        """Gauss–Newton from `delay`. Gives the residual too."""
        band, count = self._band, len(delay)
        slope = (-2j * np.pi * (band.frequency - band.centre)).astype(np.complex64)
        shape = band.spectrum.astype(np.complex64)
        for _ in range(_STEPS):
            echoes = band.advance(-delay) * shape
            columns = np.vstack([echoes, echoes * slope, spectrum.astype(np.complex64)])
            gram = (columns.conj() @ columns.T).astype(complex)
            inverse = np.linalg.inv(gram[:count, :count] + 1e-6 * np.eye(count))
            amplitude = inverse @ gram[:count, -1]
            # The slopes and the data, with the echoes themselves projected out.
            rest = gram[count:, count:] - gram[count:, :count] @ inverse @ gram[:count, count:]
            curvature = (amplitude.conj()[:, None] * rest[:-1, :-1] * amplitude).real
            damping = (1e-6 * curvature.diagonal().max() + 1e-30) * np.eye(count)
            step = np.linalg.solve(curvature + damping, (amplitude.conj() * rest[:-1, -1]).real)
            if np.abs(step).max() < _SETTLED_CELLS * band.cell:
                break
            delay = delay + step.clip(-band.cell / 3, band.cell / 3)
        return Paths(delay, amplitude), spectrum - amplitude @ echoes

    def _still(self, paths: Paths, residual: ComplexArray, noise: float) -> BoolArray:
        """A mover whose Doppler shift is a multiple of the pulse rate seems still, except inside the pulse."""
        if self._doppler_slope is None:
            return np.ones(len(paths.delay), bool)
        band = self._band
        shapes = np.array([self._doppler_slope, band.spectrum, band.spectrum * (band.frequency - band.centre)])
        columns = (shapes[:, None] * band.advance(-paths.delay)).reshape(-1, band.period)
        gram = columns.conj() @ columns.T
        solution = np.linalg.solve(gram + 1e-6 * np.diag(gram.diagonal()), columns.conj() @ residual)
        rad_per_sample = (solution[: len(paths.delay)] * paths.amplitude.conj()).real / (paths.energy + 1e-30)
        chance = 4 * np.sqrt(noise / (2 * paths.energy + 1e-30)) / self._rms_duration
        limit = max(np.pi / band.period, 2 * np.pi * _STILL_CELLS / self._length)
        return np.abs(rad_per_sample) < limit + chance

    def _stands_out(
        self, rest: ComplexArray, explained: ComplexArray, noise: float, delay: float, energy: float
    ) -> bool:
        """Whether the path outweighs what nothing explains around it, as no sidelobe and no other code's does."""
        around = np.arange(self._length) + round(delay)
        samples = scipy.fft.ifft(np.array([rest, explained]), norm="ortho").take(around, axis=1, mode="wrap")
        unexplained, known = np.vecdot(samples, samples).real
        return bool(energy > unexplained - noise * self._length - _FILTERS_SHARE * known)
