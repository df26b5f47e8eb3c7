"""One coherent frame from which echoes are being subtracted.

A mover is a short sum of products of a slow-time and a fast-time factor: one product for each of a few delays
along its range walk, between which it is interpolated. Both factors pass through the same cancellation as the
data, and inner products of whole echoes follow from those of the factors.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent_search import CoherentSearch
from gdss_radar.detection.extraction import CANDIDATE_SHARE
from gdss_radar.detection.fit import fit_echoes
from gdss_radar.detection.template import phasors
from hardware.radio import Array

_WALK_ERROR = 3e-4
_MOST_NODES = 24
_FOLD_EVIDENCE = 10.0


class CoherentResidual:
    """`rows` (rows, width) of summed pulses, from each of which the rows of `cancelled` are projected out."""

    def __init__(self, search: CoherentSearch, rows: Array, scale: Array, cancelled: Array) -> None:
        self._search = search
        self.scale = scale
        self.template, self.window = search.template, search.window
        self.cell = np.array([self.template.delay_cell, search.doppler_cell])
        self.doppler_period = search.doppler_period
        self.delay_limits = self.window.delay_limits
        self._fast_time = np.arange(self.window.width, dtype=np.float32)
        self._doppler_slope = (2j * np.pi * search.doppler_cell * search.slow_time).astype(np.complex64)
        self._basis = np.linalg.qr(cancelled.T)[0].T.astype(np.complex64)
        self._basis_adjoint = self._basis.conj().T.copy()

        rounding = 1e-12 * np.vdot(rows[0], rows[0]).real
        self.samples = self._cancel(rows - rows.mean(axis=0))
        self._energy = np.vdot(self.samples, self.samples).real
        self._floor = 10 * self.template.model_floor * self._energy + rounding + 1e-30
        hidden = np.sum(np.abs(search.correlator.correlate(self._basis)[:, 0]) ** 2, axis=0)
        visible = np.maximum(search.visible - hidden, search.visible / 20)
        self._delay_weights = self.window.search_weights(search.delays, visible)
        self._visible_total = float(visible.sum())
        self.noise = np.zeros(1)

    def candidates(self, frames: Array) -> tuple[Array, Array, Array]:
        search = self._search
        matched = search.correlator.correlate(self.samples)[:, 0]
        power = np.abs(scipy.fft.fft(matched, len(search.dopplers), axis=0))
        power *= power
        self._row_noise = power.sum(axis=1) / (search.rows * self._visible_total)
        self._column_noise = power.sum(axis=0) / (search.rows * search.doppler_visible.sum())
        self.noise[0] = max(self._row_noise.sum() / search.doppler_visible.sum(), self._floor)

        power *= self._delay_weights / search.delay_factors
        row_peaks = power.max(axis=1) * search.doppler_weights / search.doppler_factors / search.rows
        row = row_peaks.argmax()
        column = power[row].argmax()
        bar = self.window.bar(self.noise, self.scale)
        if not row_peaks[row] > CANDIDATE_SHARE * bar[0]:
            return frames[:0], np.empty((0, 2)), bar[:0]
        position = self._unfolded(search.delays[column], search.dopplers[row])
        return frames, position[None], bar * max(search.delay_factors[column], search.doppler_factors[row])

    def gram(self, frames: Array, position: Array) -> tuple[Array, int]:
        slow, fast = self._seen_factors(position)
        count, vectors, nodes, _ = slow.shape
        slow, fast = slow.reshape(count, vectors * nodes, -1), fast.reshape(count, vectors * nodes, -1)
        fast_conjugate = fast.conj()
        products = (slow.conj() @ slow.swapaxes(1, 2)) * (fast_conjugate @ fast.swapaxes(1, 2))
        with_data = np.vecdot(slow, fast_conjugate @ self.samples.T).reshape(count, vectors, nodes).sum(axis=2)
        gram = np.empty((count, vectors + 1, vectors + 1), complex)
        gram[:, :-1, :-1] = products.reshape(count, vectors, nodes, vectors, nodes).sum(axis=(2, 4))
        gram[:, :-1, -1], gram[:, -1, :-1], gram[:, -1, -1] = with_data, with_data.conj(), self._energy
        return gram, self.samples.size

    def add(self, frames: Array, origin: Array, coefficients: Array) -> None:
        self.samples += _combine(*self._seen_factors(origin), coefficients)
        self._energy = np.vdot(self.samples, self.samples).real

    def whole(self, origin: Array, coefficients: Array) -> Array:
        """Echoes (1, K, ...) as they were before cancellation: shape (rows, width)."""
        return _combine(*self._factors(origin), coefficients)

    def local_noise(self, position: Array) -> Array:
        """The noise variance at positions (1, K, 2): higher along a ridge in the map, such as a spur's."""
        search = self._search
        row = np.rint(position[..., 1] / search.dopplers[1]).astype(np.intp) % len(search.dopplers)
        along_delay = self._row_noise[row] / (1 + 3 / math.sqrt(self.window.width / self.cell[0]))
        column_noise = np.interp(position[..., 0], search.delays, self._column_noise)
        return np.maximum(self.noise[0], np.maximum(along_delay, column_noise / (1 + 3 / math.sqrt(search.rows))))

    def ambiguity(self, frames: Array, origin: Array, coefficients: Array, delays: Array, dopplers: Array) -> Array:
        """|A| of shape (n, a, b) at `delays` (n, a) and `dopplers` (n, b), with one whole echo put back."""
        patches = []
        for index, doppler in enumerate(origin[:, 1]):
            alone = self.samples + self.whole(origin[None, None, index], coefficients[None, None, index])
            pulses = self.template.placed(delays[index], self.window.width)[:, 0] * phasors(doppler * self._fast_time)
            tones = np.exp(-2j * np.pi * np.outer(self._search.slow_time, dopplers[index]))
            patches.append(np.abs(pulses.conj() @ alone.T @ tones))
        return np.array(patches)

    def _unfolded(self, delay: float, doppler: float) -> Array:
        """Slow time gives Doppler only up to a multiple of the pulse rate. The shift within a pulse tells which."""
        dopplers = doppler + self._search.folds
        dopplers = dopplers[(np.abs(dopplers) <= self.window.max_doppler + self.cell[1]) | (dopplers == doppler)]
        starts = np.column_stack([np.full(len(dopplers), delay), dopplers])
        if len(starts) == 1:
            return starts[0]
        fits = fit_echoes(self, np.zeros(len(starts), np.intp), starts[:, None])
        evidence = fits.significance[:, 0] - _FOLD_EVIDENCE * self.noise[0] * (dopplers != doppler)
        return fits.position[evidence.argmax(), 0]

    def _factors(self, position: Array) -> tuple[Array, Array]:
        """Slow (n, 3K, nodes, rows) and fast (n, 3K, nodes, width) factors of echoes and their derivatives."""
        search = self._search
        delay, doppler = position[..., :1], position[..., 1:]
        half_walk = doppler * (search.delay_rate_per_doppler * search.slow_time[-1])
        nodes, interpolation = _walk_nodes(_node_count(np.abs(half_walk).max() / self.cell[0]), search.rows)
        turns_per_pulse = doppler * search.period
        summing_loss = np.sinc(turns_per_pulse * search.summed) / np.sinc(turns_per_pulse) if search.summed > 1 else 1
        tones = np.exp(2j * np.pi * doppler * search.slow_time) * (summing_loss / math.sqrt(search.rows))
        slow = tones.astype(np.complex64)[:, :, None] * interpolation
        shapes = self.template.placed(delay + half_walk * nodes, self.window.width)
        shapes = shapes * phasors(doppler.astype(np.float32) * self._fast_time)[:, :, None, None]
        shapes[..., : self.window.first] = 0
        pulses, slopes = shapes[..., 0, :], shapes[..., 1, :]
        return np.hstack([slow, slow, slow * self._doppler_slope]), np.hstack([pulses, slopes, pulses])

    def _seen_factors(self, position: Array) -> tuple[Array, Array]:
        slow, fast = self._factors(position)
        slow -= slow.sum(axis=-1, keepdims=True) / slow.shape[-1]
        return slow, self._cancel(fast)

    def _cancel(self, samples: Array) -> Array:
        rows = samples.reshape(-1, samples.shape[-1])
        return (rows - rows @ self._basis_adjoint @ self._basis).reshape(samples.shape)


def _combine(slow: Array, fast: Array, coefficients: Array) -> Array:
    weighted = slow[0] * coefficients[0].T.reshape(-1, 1, 1).astype(np.complex64)
    return weighted.reshape(-1, slow.shape[-1]).T @ fast.reshape(-1, fast.shape[-1])


def _node_count(half_walk_cells: float) -> int:
    """Enough for Chebyshev interpolation to follow the band's edge over the walk."""
    half_phase_rad = 0.55 * math.pi * half_walk_cells
    enough = (n for n in range(1, _MOST_NODES) if 2 * half_phase_rad**n / math.factorial(n) < _WALK_ERROR)
    return next(enough, _MOST_NODES)


@lru_cache(maxsize=64)
def _walk_nodes(count: int, rows: int) -> tuple[Array, Array]:
    """Nodes (count,) in −1 … 1, and each one's weight in every row: shape (count, rows)."""
    chebyshev = np.polynomial.chebyshev
    nodes = chebyshev.chebpts1(count)
    at_rows = chebyshev.chebvander(np.linspace(-1, 1, rows), count - 1)
    return nodes, np.linalg.solve(chebyshev.chebvander(nodes, count - 1).T, at_rows.T).astype(np.float32)
