"""A batch of single PRIs from which echoes are being subtracted."""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from gdss_radar.detection.correlators import RowCorrelator
from gdss_radar.detection.extraction import CANDIDATE_SHARE
from gdss_radar.detection.pulse_search import PulseSearch
from gdss_radar.detection.template import PAD, phasors, scatter, windows
from hardware.radio import Array

_LOCAL_BLOCKS = 5
# While echoes remain they inflate both measures of the noise; these bound the effect on the search.
_MOST_IN_BAND_EXCESS = 2.0
_LOCAL_ALLOWANCE = 2.0
_LOUD_SIGMAS = 7.0
_EXPLAINED_SHARE = 0.2


class PulseResidual:
    """`samples` (frames, width) were multiplied by `scale` (frames,). `leakage` is a `leakage_basis`."""

    def __init__(
        self, search: PulseSearch, samples: Array, scale: Array, leakage: tuple[Array, float] | None = None
    ) -> None:
        self._search = search
        self.scale = scale
        self.template = template = search.template
        self.window = window = search.window
        self.cell = np.array([template.delay_cell, 1 / template.duration])
        self.doppler_period = 1.0
        self.delay_limits = window.delay_limits
        self._time = (np.arange(template.width) - PAD - template.centre).astype(np.float32)
        self._doppler_slope = (2j * np.pi * self.cell[1] * self._time).astype(np.complex64)

        count = len(samples)
        self._padded = np.zeros((count, len(search.mask)), np.complex64)
        self.samples = self._padded[:, search.margin : -search.margin]
        self.samples[:, window.first :] = samples[:, window.first :]
        self._constant = search.mask[search.margin : -search.margin].astype(np.complex64)
        self._leakage = leakage[0] if leakage else None
        self._expected_total = search.visible_total - (leakage[1] if leakage else 0.0)
        self._changed = np.tile([-np.inf, np.inf], (count, 1))
        self._peak, self._mean = np.empty((2, count, len(search.delays)), np.float32)
        self._local = np.empty((count, search.block_count), np.float32)
        self.noise, self._variance = np.empty((2, count))
        self._floor = template.model_floor * np.vecdot(self.samples, self.samples).real + 1e-30
        if self._leakage is not None:
            self._remove_dc(np.arange(count))
            self._cancel_leakage(self.samples)
            self._cancel_leakage(self._constant)

    def candidates(self, frames: Array) -> tuple[Array, Array, Array]:
        search = self._search
        power = self._remove_dc(frames)
        local = uniform_filter1d(power, _LOCAL_BLOCKS, axis=1, mode="nearest")
        peak, total = self._scan(frames)
        self._local[frames] = local
        self._variance[frames] = variance = np.maximum(power.mean(axis=1), self._floor[frames])
        self.noise[frames] = noise = np.maximum(total / self._expected_total, self._floor[frames])

        overall = np.maximum(np.minimum(noise, _MOST_IN_BAND_EXCESS * variance), self._floor[frames])
        block_noise = np.maximum(overall[:, None], local / _LOCAL_ALLOWANCE)
        block_bar = self.window.bar(block_noise, self.scale[frames, None]).astype(np.float32)
        gate = (CANDIDATE_SHARE * block_bar).take(search.block_of_delay, axis=1)
        gate *= search.factors
        peak *= search.weights
        peak *= peak > gate
        rows, best = np.arange(len(frames)), peak.argmax(axis=1)
        delay, energy, bar = search.delays[best], peak[rows, best], gate[rows, best] / CANDIDATE_SHARE

        anywhere = np.zeros(len(frames), bool)
        if self.window.max_doppler < 0.5:
            for row, block in self._unexplained_blocks(power, local, energy):
                outside_delay, outside_energy = self._strongest_at_any_doppler(frames[row], block)
                outside_bar = block_bar[row, block] * self.window.outside_factor
                if outside_energy > max(outside_bar, 2 * energy[row]):
                    delay[row], energy[row], bar[row] = outside_delay, outside_energy, outside_bar
                    anywhere[row] = True
        found = energy > 0
        frames, delay = frames[found], delay[found]
        return frames, np.column_stack([delay, self._doppler_at(frames, delay, anywhere[found])]), bar[found]

    def gram(self, frames: Array, position: Array) -> tuple[Array, int]:
        start, vectors = self._seen_vectors(position)
        count, _, span = vectors.shape
        vectors = np.concatenate([vectors, windows(self._padded, span)[frames, start].reshape(count, 1, span)], 1)
        if vectors.shape[1] < 10:  # A matrix product this small is slower than its dot products.
            return np.vecdot(vectors[:, :, None], vectors[:, None]).astype(complex), span
        return (vectors.conj() @ vectors.swapaxes(1, 2)).astype(complex), span

    def add(self, frames: Array, origin: Array, coefficients: Array) -> None:
        start, vectors = self._seen_vectors(origin)
        span = vectors.shape[2]
        weights = coefficients.swapaxes(1, 2).reshape(len(frames), 1, -1).astype(np.complex64)
        windows(self._padded, span)[frames, start] += (weights @ vectors)[:, 0]
        first = start - self._search.margin
        self._changed[frames, 0] = np.minimum(self._changed[frames, 0], first)
        self._changed[frames, 1] = np.maximum(self._changed[frames, 1], first + span)

    def local_noise(self, position: Array) -> Array:
        """The noise variance around positions (frames, K, 2): higher under interference or a poor fit."""
        local = np.take_along_axis(self._local, self._search.block_at(position[..., 0]), axis=1)
        chance_excess = 1 + 2.5 / np.sqrt(_LOCAL_BLOCKS * self._search.block)
        return self.noise[:, None] * np.maximum(1, local / (self._variance[:, None] * chance_excess))

    def ambiguity(self, frames: Array, origin: Array, coefficients: Array, delays: Array, dopplers: Array) -> Array:
        """|A| of shape (n, a, b) at `delays` (n, a) and `dopplers` (n, b), with one whole echo put back."""
        first, vectors = self._vectors(origin)
        alone = windows(self._padded, self.template.width)[frames, first + self._search.margin]
        alone += (coefficients[:, None].astype(np.complex64) @ vectors)[:, 0]
        pulses = self.template.placed(delays - first[:, None], self.template.width)[:, :, 0]
        tones = phasors(-self._time[:, None] * dopplers[:, None].astype(np.float32))
        return np.abs((alone[:, None] * pulses.conj()) @ tones)

    def _vectors(self, position: Array) -> tuple[Array, Array]:
        """First sample (...) and the unit echo with its derivatives (..., 3, template width)."""
        first, shapes = self.template.shifted(position[..., 0])
        vectors = np.empty((*first.shape, 3, self.template.width), np.complex64)
        tones = phasors(position[..., 1:, None].astype(np.float32) * self._time)
        np.multiply(shapes, tones, out=vectors[..., :2, :])
        np.multiply(vectors[..., 0, :], self._doppler_slope, out=vectors[..., 2, :])
        return first, vectors

    def _seen_vectors(self, position: Array) -> tuple[Array, Array]:
        """The same as the data would hold them: a start in the padding (n,) and shape (n, 3K, span)."""
        search, width = self._search, self.template.width
        first, vectors = self._vectors(position)
        low, high = first.min(axis=1), first.max(axis=1) + width
        if self._leakage is not None:
            near = np.flatnonzero(low < self._leakage.shape[1])
            low[near], high[near] = np.minimum(low[near], 0), np.maximum(high[near], self._leakage.shape[1])
        span = int((high - low).max())
        cut = np.flatnonzero((first.min(axis=1) < self.window.first) | (high > self.window.width))
        if len(cut):
            vectors[cut] *= windows(search.mask, width)[first[cut] + search.margin][:, :, None]
        low = np.minimum(low, self.window.width + search.margin - span)
        if span > width:
            vectors = scatter(vectors, first - low[:, None], span)
        vectors = vectors.swapaxes(1, 2).reshape(len(position), -1, span)
        if self._leakage is not None and len(near):
            stretches = windows(vectors, self._leakage.shape[1])
            overlap = stretches[near, :, -low[near]]
            self._cancel_leakage(overlap)
            stretches[near, :, -low[near]] = overlap
        return low + search.margin, vectors

    def _cancel_leakage(self, samples: Array) -> None:
        assert self._leakage is not None
        overlap = samples[..., : self._leakage.shape[1]]
        rows = overlap.reshape(-1, overlap.shape[-1])
        overlap -= (rows @ self._leakage.conj().T @ self._leakage).reshape(overlap.shape)

    def _remove_dc(self, frames: Array) -> Array:
        """Also gives the mean power in each block of samples: shape (n, blocks)."""
        search = self._search
        rows = slice(None) if len(frames) == len(self.samples) else frames
        blocks = self.samples[rows, self.window.first :][:, : search.block_count * search.block]
        blocks = blocks.reshape(len(frames), -1, search.block)
        mean = blocks @ np.full(search.block, 1 / search.block, np.complex64)
        parts = blocks.view(np.float32)
        power = np.vecdot(parts, parts) / search.block
        spread = np.maximum(power - np.abs(mean) ** 2, 1e-6 * power)
        # Blocks that hold an echo count for little.
        weight = 1 / (spread + self._floor[frames, None])
        dc = (np.sum(mean * weight, axis=1) / weight.sum(axis=1)).astype(np.complex64)
        # A smaller offset is no more than the error of its own estimate.
        moved = np.flatnonzero(np.abs(dc) ** 2 * self.template.duration > search.block_count / weight.sum(axis=1))
        if len(moved):
            self.samples[frames[moved]] -= dc[moved, None] * self._constant
            self._changed[frames[moved]] = -np.inf, np.inf
        return spread + np.abs(mean - dc[:, None]) ** 2

    def _scan(self, frames: Array) -> tuple[Array, Array]:
        """The map's peak at each delay (n, delays) and its total (n,)."""
        correlator = self._search.correlator
        if isinstance(correlator, RowCorrelator):
            return correlator.scan(self.samples if len(frames) == len(self.samples) else self.samples[frames])
        for frame in frames:
            low, high = self._changed[frame]
            delays, peak, mean = correlator.scan(
                self._padded[frame], self._search.margin, low - self.template.length + 2 * PAD, high - 2 * PAD
            )
            self._peak[frame, delays], self._mean[frame, delays] = peak, mean
        self._changed[frames] = np.inf, -np.inf
        return self._peak[frames], self._mean[frames].sum(axis=1)

    def _unexplained_blocks(self, power: Array, local: Array, energy: Array) -> list[tuple[int, int]]:
        """Where frames hold energy that nothing in the Doppler window accounts for: an echo outside it."""
        samples = _LOCAL_BLOCKS * self._search.block
        usual = np.sort(power, axis=1)[:, power.shape[1] // 4]
        excess = (local.max(axis=1) - usual) * samples
        loud = excess > _LOUD_SIGMAS * np.sqrt(2 * samples) * usual
        rows = np.flatnonzero(loud & (energy < _EXPLAINED_SHARE * excess))
        return list(zip(rows, local[rows].argmax(axis=1), strict=True))

    def _strongest_at_any_doppler(self, frame: int, block: int) -> tuple[float, float]:
        search = self._search
        middle = self.window.first + (block + 0.5) * search.block - self.template.centre
        reach = self.template.length
        delays, peak, _ = search.everywhere.scan(self._padded[frame], search.margin, middle - reach, middle + reach)
        peak *= search.everywhere_weights[delays]
        return search.everywhere.delays[delays][peak.argmax()], peak.max()

    def _doppler_at(self, frames: Array, delay: Array, anywhere: Array) -> Array:
        search = self._search
        first, shapes = self.template.shifted(delay)
        products = windows(self._padded, self.template.width)[frames, first + search.margin] * shapes[:, 0].conj()
        magnitude = np.abs(scipy.fft.fft(products, len(search.doppler_grid)))
        magnitude *= search.doppler_inside | anywhere[:, None]
        return search.doppler_grid[magnitude.argmax(axis=1)]
