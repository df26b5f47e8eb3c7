"""Narrowband excision: finds carriers that never pause, and subtracts them from every PRI.

    x ← x − Vᵀa,      a = (VᴴWV)⁻¹ · VᴴWx

V holds DC, and each carrier times 1, t and t². Every PRI has amplitudes a of its own, so a carrier may drift, fade and
have phase noise. W keeps the radar's own signal out of the fit, even where a carrier lies on one of its spectral lines.
"""

from abc import ABC, abstractmethod

import numpy as np
import scipy.linalg

from gdss_radar.framing.compression import Compressor, spectra, tones
from gdss_radar.numerics.grids import vertex
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray

_MOST_CARRIERS = 8  # Each takes three of a PRI's dimensions, and the time goes with their cube.
_ORDERS = 3
_RIDGE = 1e-6  # Carriers may lie close together, or close to DC.
# A carrier stands this far over the spectrum's median, overall and around it.
_OVER_MEDIAN = 20.0
_AROUND_SHARE = 1 / 16
_MODEL_SHARE = 1e-7  # Of a PRI's energy: what W may leave of the radar's own signal at one frequency.
_TRIAL_BINS, _TRIAL_STEP = np.linspace(-1, 1, 17, retstep=True)
_SAME_BINS = 2.0

_BLOCK_SAMPLES = 16
_USUAL_POWER = 3.0  # Times the median block's. Noise stays under it, and so keeps even weights.
_REWEIGHTINGS = 2
_EVEN_SHARE = 0.8  # Of the energy at a frequency, which one steady amplitude explains.
_PRIS_AT_ONCE = 256  # More would leave the cache.

_MOST_DELAYS, _MOST_DELAY_SHARE = 112, 1 / 3  # More take longer, and leave less to fit a carrier on.
_TAIL_DB_PER_SAMPLE = 1.5  # Taps that fall off faster cannot make a fractional delay.
_PROFILED_PRIS = 15


class _Weighting(ABC):
    """W, for some PRIs (n, width)."""

    @abstractmethod
    def amplitudes(self, pris: ComplexArray, shapes: ComplexArray) -> ComplexArray:
        """a, of shape (PRIs, shapes)."""

    @abstractmethod
    def applied(self, left: ComplexArray) -> ComplexArray:
        """W·x, for what the known carriers leave of the PRIs."""

    @abstractmethod
    def kept(self, left: ComplexArray, trials: ComplexArray) -> RealArray:
        """vᴴWv of each of the `trials`, for each PRI or for all alike."""

    def is_throughout(self, left: ComplexArray, carrier: ComplexArray) -> bool:
        """Whether what is left at the `carrier`'s frequency fills the PRIs evenly, as faint pulses do not."""
        return True


class _QuietBlocks(_Weighting):
    """For pulses: each block of samples counts less by its power beyond the usual, once the carriers are out."""

    def amplitudes(self, pris: ComplexArray, shapes: ComplexArray) -> ComplexArray:
        count, edges = len(shapes), np.arange(0, pris.shape[1], _BLOCK_SAMPLES)
        block_grams = np.add.reduceat(shapes.conj()[:, None] * shapes, edges, axis=2, dtype=complex)
        left = pris
        for _ in range(1 + _REWEIGHTINGS):
            weights = self._weights(left)
            gram = (weights[:, edges] @ block_grams.reshape(count**2, -1).T).reshape(-1, count, count)
            matched = ((pris * weights) @ shapes.conj().T)[..., None]
            amplitudes = np.linalg.solve(gram * (1 + _RIDGE * np.eye(count)), matched)[..., 0].astype(np.complex64)
            left = pris - amplitudes @ shapes
        return amplitudes

    def applied(self, left: ComplexArray) -> ComplexArray:
        return np.multiply(left, self._weights(left))

    def kept(self, left: ComplexArray, trials: ComplexArray) -> RealArray:
        return self._weights(left).sum(axis=1, keepdims=True)

    def is_throughout(self, left: ComplexArray, carrier: ComplexArray) -> bool:
        weights, edges = self._weights(left), np.arange(0, left.shape[1], 2 * _BLOCK_SAMPLES)
        sums = np.add.reduceat(left * weights * carrier.conj(), edges, axis=1)
        in_phase = (np.exp(-1j * np.angle(sums.sum(axis=1))) @ sums).real
        share = np.add.reduceat(weights.sum(axis=0), edges)
        return bool(in_phase.sum() ** 2 / share.sum() > _EVEN_SHARE * np.sum(in_phase**2 / (share + 1e-30)))

    def _weights(self, pris: ComplexArray) -> RealArray:
        power = np.add.reduceat(np.abs(pris) ** 2, np.arange(0, pris.shape[1], _BLOCK_SAMPLES), axis=1)
        ordered = np.sort(power)
        usual = _USUAL_POWER * ordered[:, power.shape[1] // 2, None] + _MODEL_SHARE * ordered[:, -1:] + 1e-30
        return np.square(usual / np.maximum(power, usual)).repeat(_BLOCK_SAMPLES, axis=1)[:, : pris.shape[1]]


class _EmptyDelays(_Weighting):
    """For a continuous code, which has no quiet blocks: its copies at the loudest delays are projected out."""

    def __init__(self, template: Template, sharp: Compressor, pris: ComplexArray) -> None:
        period, some = sharp.band.period, pris[:: -(-len(pris) // _PROFILED_PRIS)]
        power = np.median(np.abs(sharp.profile(spectra(some))) ** 2, axis=0)
        lags = np.arange(-period // 8, period // 8 + 1)[:, None]
        tails = power.take(np.arange(period) + lags, mode="wrap") * 10 ** (-_TAIL_DB_PER_SAMPLE / 10 * np.abs(lags))
        delays = np.argsort(-tails.max(axis=0))[: min(_MOST_DELAYS, round(_MOST_DELAY_SHARE * period))]
        copies = template.period.take(np.arange(period) - delays[:, None], mode="wrap")
        root = np.linalg.cholesky(copies @ copies.conj().T + _MODEL_SHARE * np.eye(len(copies)))
        self._basis = scipy.linalg.solve_triangular(root, copies, lower=True).astype(np.complex64)

    def amplitudes(self, pris: ComplexArray, shapes: ComplexArray) -> ComplexArray:
        seen = self.applied(shapes).conj()
        gram = seen.astype(complex) @ shapes.T * (1 + _RIDGE * np.eye(len(shapes)))
        return pris @ np.linalg.solve(gram, seen).T.astype(np.complex64)

    def applied(self, left: ComplexArray) -> ComplexArray:
        return left - left @ self._basis.conj().T @ self._basis

    def kept(self, left: ComplexArray, trials: ComplexArray) -> RealArray:
        return np.vecdot(trials, self.applied(trials)).real


class Exciser:
    def __init__(self, template: Template, sharp: Compressor) -> None:
        self.frequencies: list[float] = []
        """In cycles per sample, strongest first."""
        self._template, self._sharp = template, sharp

    def search(self, pris: ComplexArray) -> None:
        """Finds the `frequencies` anew, in a few whole `pris`. A carrier is in most of them, and a burst is not."""
        weighting, period, self.frequencies = self._weighting(pris), pris.shape[1], []
        floor, reach = _MODEL_SHARE * np.median(np.vecdot(pris, pris).real), max(8, round(_AROUND_SHARE * period))
        while len(self.frequencies) < _MOST_CARRIERS:
            shapes = self._shapes(period)
            left = pris - weighting.amplitudes(pris, shapes) @ shapes
            weighted = weighting.applied(left)
            power = np.sort(np.abs(spectra(weighted)) ** 2, axis=0)[(len(pris) - 1) // 2]
            peak = int(power.argmax())
            around = power.take(np.arange(peak - reach, peak + reach + 1), mode="wrap")
            if not power[peak] > _OVER_MEDIAN * max(np.median(power), np.median(around), floor):
                return
            trials = tones(np.outer(peak + _TRIAL_BINS, np.arange(period) / period))
            fit = np.median(np.abs(weighted @ trials.conj().T) ** 2 / weighting.kept(left, trials), axis=0)
            best = 1 + int(fit[1:-1].argmax())
            place = peak + _TRIAL_BINS[best] + _TRIAL_STEP * vertex(*fit[best - 1 : best + 2])[0]
            if not weighting.is_throughout(left, trials[best]):
                return
            self.frequencies.append(float((place / period + 0.5) % 1 - 0.5))

    def excise(self, pris: ComplexArray) -> None:
        """In place, from `pris` (n, width). A continuous code's are whole."""
        weighting, shapes = self._weighting(pris), self._shapes(pris.shape[1])
        for first in range(0, len(pris), _PRIS_AT_ONCE):
            some = pris[first : first + _PRIS_AT_ONCE]
            some -= weighting.amplitudes(some, shapes) @ shapes

    def on_air(self) -> list[float]:
        """The `frequencies` without those that only mend the fit of a stronger one, or are its IQ image."""
        found, near = self.frequencies, _SAME_BINS / self._sharp.band.period
        return [own for n, own in enumerate(found) if all(abs(abs(own) - abs(other)) > near for other in found[:n])]

    def _weighting(self, pris: ComplexArray) -> _Weighting:
        return _EmptyDelays(self._template, self._sharp, pris) if self._template.continuous else _QuietBlocks()

    def _shapes(self, count: int) -> ComplexArray:
        envelopes = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), _ORDERS - 1).T
        carriers = envelopes * tones(np.outer(self.frequencies, np.arange(count)))[:, None]
        return np.vstack([np.ones(count), *carriers], dtype=np.complex64)
