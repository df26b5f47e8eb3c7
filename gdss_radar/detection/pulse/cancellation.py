"""Cancels DC and the leakage in PRIs, and measures the power that is left along them.

    DC = Σ_b w_b · mean_b / Σ_b w_b,      usual = 1 / mean(w_b),      w_b = 1 / (variance_b + floor)

The sums are over blocks of about a quarter of the pulse. Those that hold an echo so count for little in both.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.pulse.grid import LOCAL_BLOCKS, PulseGrid
from gdss_radar.numerics.kernels import kernel
from gdss_radar.numerics.vectors import project_out
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray, IndexArray, RealArray

# Single precision leaves this share of a block's DC power behind when that is taken from its whole power.
_ROUNDING = 1e-6


class Leakage(NamedTuple):
    basis: ComplexArray
    """Shape (m, samples that it covers): orthonormal. With no leakage to cancel, m is 0."""
    constant: ComplexArray
    """Shape (width,): DC as it is once that is projected out."""
    noise_total: float
    """A scan's total for noise of unit variance, likewise."""


def leakage_at(grid: PulseGrid, delay: float | None) -> Leakage:
    """Beside the pulse, the basis covers its slopes and its nearest copies, which filters and reflections add."""
    template, width = grid.template, grid.window.width
    constant = (np.arange(width) >= grid.window.first).astype(np.complex64)
    if delay is None:
        return Leakage(np.zeros((0, 0), np.complex64), constant, grid.noise_total)
    count = min(template.width, width)
    copies = template.placed(delay + max(2.0, template.delay_cell) * np.linspace(-1, 1, 5), count)
    pulse, slope = copies[2]
    doppler_slope = pulse * (np.arange(count) - template.centre) / template.duration
    basis = np.linalg.qr(np.vstack([copies[:, 0], slope, doppler_slope]).T)[0].T.astype(np.complex64, order="C")
    constant[:count] -= constant[:count] @ basis.conj().T @ basis
    return Leakage(
        basis, constant, grid.noise_total - grid.map.scan(basis, np.arange(len(basis)), grid.weights).total.sum()
    )


class Residuals:
    """PRIs from which DC, the leakage and echoes are subtracted. They take over the memory of `samples` (n, width)."""

    def __init__(self, grid: PulseGrid, samples: ComplexArray, leakage: Leakage) -> None:
        self.grid, self.samples, self.leakage = grid, samples, leakage
        samples[:, : grid.window.first] = 0
        self.floor = grid.template.model_floor * np.vecdot(samples, samples).real.astype(float) + 1e-30
        """The least that each one's noise variance is taken to be."""
        self.usual = np.empty(len(samples))
        """Power per sample, away from echoes."""
        self.power, self.local = np.empty((2, len(samples), len(grid.block_edges) - 1))
        """Per sample in each block, and in the `LOCAL_BLOCKS` around it."""
        frames = np.arange(len(samples))
        self.remove_dc(frames, np.ones_like(leakage.constant) if len(leakage.basis) else None)
        self.power_with_leakage = self.power.copy()
        if len(leakage.basis):
            _cancel_leakage(samples, leakage.basis)
            self.remove_dc(frames)
        self.power_with_echoes = self.power.copy()

    def stretches(self, frames: IndexArray, first: IndexArray) -> ComplexArray:
        """Shape (n, template's width): the samples of those `frames` from `first` on, with zeros beyond both ends."""
        columns = first[:, None] + np.arange(self.grid.template.width)
        inside = (columns >= 0) & (columns < self.samples.shape[1])
        return self.samples.take(columns + frames[:, None] * self.samples.shape[1], mode="clip") * inside

    @stage("cancellation")
    def remove_dc(self, frames: IndexArray, constant: ComplexArray | None = None) -> None:
        """Also brings the powers of those `frames` up to date."""
        constant, grid = self.leakage.constant if constant is None else constant, self.grid
        results = self.power, self.local, self.usual
        _remove_dc(self.samples, frames, grid.block_edges, constant, self.floor, grid.template.duration, *results)


@kernel
def _cancel_leakage(samples: ComplexArray, basis: ComplexArray) -> None:
    """A matrix product would round differently for each size of batch."""
    for frame in range(len(samples)):
        project_out(basis, samples[frame])


@kernel
def _remove_dc(
    samples: ComplexArray,
    frames: IndexArray,
    edges: IndexArray,
    constant: ComplexArray,
    floor: RealArray,
    duration: int,
    power: RealArray,
    local: RealArray,
    usual: RealArray,
) -> None:
    count = len(edges) - 1
    means = np.empty(count, np.complex128)
    for frame in frames:
        row, weights, weighted = samples[frame], 0.0, 0j
        for block in range(count):
            real = imag = energy = np.float32(0)
            for j in range(np.uintp(edges[block]), np.uintp(edges[block + 1])):
                x = row[j]
                real, imag, energy = real + x.real, imag + x.imag, energy + (x.real * x.real + x.imag * x.imag)
            share = 1 / (edges[block + 1] - edges[block])
            means[block] = mean = complex(real * share, imag * share)
            variance = max(energy * share - (mean * mean.conjugate()).real, _ROUNDING * energy * share)
            power[frame, block], weight = variance, 1 / (variance + floor[frame])
            weights, weighted = weights + weight, weighted + mean * weight
        dc, usual[frame] = weighted * (1 / weights), count / weights
        # A smaller offset adds less to any echo than the noise does.
        for j in range(len(row) if (dc * dc.conjugate()).real * duration > usual[frame] else 0):
            row[j] -= np.complex64(dc) * constant[j]
        for block in range(count):
            power[frame, block] += ((means[block] - dc) * (means[block] - dc).conjugate()).real
        for block in range(count):
            first, end, whole = max(0, block - LOCAL_BLOCKS // 2), min(count, block + LOCAL_BLOCKS // 2 + 1), 0.0
            for other in range(first, end):
                whole += power[frame, other]
            local[frame, block] = whole / (end - first)
