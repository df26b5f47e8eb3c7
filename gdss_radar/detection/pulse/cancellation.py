"""Cancels DC and the leakage in PRIs, and measures the power that is left along them.

    DC = Σ_b w_b · mean_b / Σ_b w_b,      usual = 1 / mean(w_b),      w_b = 1 / (variance_b + floor)

The sums are over blocks of about a quarter of the pulse. Those that hold an echo so count for little in both.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.pulse.grid import LOCAL_BLOCKS, PulseGrid
from gdss_radar.numerics.kernels import callee, kernel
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
        self.floor, self.usual = np.empty((2, len(samples)))
        """The least that each one's noise variance is taken to be, and its power per sample away from echoes."""
        self.power, self.local, self.power_with_leakage = np.empty((3, len(samples), len(grid.block_edges) - 1))
        """Per sample in each block, and in the `LOCAL_BLOCKS` around it."""
        self._cancel(np.arange(len(samples)), untouched=True)
        self.power_with_echoes = self.power.copy()

    def stretches(self, frames: IndexArray, first: IndexArray) -> ComplexArray:
        """Shape (n, template's width): the samples of those `frames` from `first` on, with zeros beyond both ends."""
        columns = first[:, None] + np.arange(self.grid.template.width)
        inside = (columns >= 0) & (columns < self.samples.shape[1])
        return self.samples.take(columns + frames[:, None] * self.samples.shape[1], mode="clip") * inside

    def remove_dc(self, frames: IndexArray) -> None:
        """Also brings the powers of those `frames` up to date."""
        self._cancel(frames, untouched=False)

    @stage("cancellation")
    def _cancel(self, frames: IndexArray, untouched: bool) -> None:
        template, (basis, constant, _) = self.grid.template, self.leakage
        edges = self.grid.block_edges
        model = (
            edges,
            int(edges[:-1].searchsorted(basis.shape[1])),
            basis,
            constant,
            template.duration,
            template.model_floor,
        )
        results = self.floor, self.power_with_leakage, self.power, self.local, self.usual
        _cancel(self.samples, frames, untouched, *model, *results)


@kernel
def _cancel(
    samples: ComplexArray,
    frames: IndexArray,
    untouched: bool,
    edges: IndexArray,
    covered: int,
    basis: ComplexArray,
    constant: ComplexArray,
    duration: int,
    model_floor: float,
    floor: RealArray,
    with_leakage: RealArray,
    power: RealArray,
    local: RealArray,
    usual: RealArray,
) -> None:
    """PRI by PRI, while each is in the cache. A matrix product would also round differently for each size of batch.

    The leakage's `basis` reaches into the first `covered` blocks.
    """
    count, plain = len(edges) - 1, np.empty_like(constant)
    moments, sizes, neighbours = np.empty((3, count)), np.empty(count), np.empty(count)
    padded = np.zeros(count + LOCAL_BLOCKS - 1)
    for j in range(len(plain)):
        plain[j] = 1
    for block in range(count):
        sizes[block] = edges[block + 1] - edges[block]
        neighbours[block] = min(count, block + LOCAL_BLOCKS // 2 + 1) - max(0, block - LOCAL_BLOCKS // 2)
    for frame in frames:
        row, own = samples[frame], power[frame]
        energy = _sum_blocks(row, edges, count, moments)
        if untouched:
            floor[frame] = model_floor * energy + 1e-30
        usual[frame], dc = _weigh_blocks(moments, sizes, floor[frame], own)
        for block in range(count if untouched else 0):
            with_leakage[frame, block] = own[block]
        if untouched and len(basis):
            changed = _subtract(row, dc, plain, usual[frame] / duration)
            project_out(basis, row)
            _sum_blocks(row, edges, count if changed else covered, moments)
            usual[frame], dc = _weigh_blocks(moments, sizes, floor[frame], own)
        _subtract(row, dc, constant, usual[frame] / duration)
        for block in range(count):
            padded[block + LOCAL_BLOCKS // 2] = own[block]
        for block in range(count):
            whole = 0.0
            for other in range(LOCAL_BLOCKS):
                whole += padded[block + other]
            local[frame, block] = whole / neighbours[block]


@callee
def _sum_blocks(row: ComplexArray, edges: IndexArray, count: int, moments: RealArray) -> float:
    """Sums I, Q and I² + Q² over the first `count` blocks into `moments` (3, blocks), and gives their energy."""
    whole = 0.0
    for block in range(count):
        real = imag = energy = np.float32(0)
        for j in range(np.uintp(edges[block]), np.uintp(edges[block + 1])):
            x = row[j]
            real, imag, energy = real + x.real, imag + x.imag, energy + (x.real * x.real + x.imag * x.imag)
        moments[0, block], moments[1, block], moments[2, block] = real, imag, energy
        whole += float(energy)
    return whole


@callee
def _weigh_blocks(moments: RealArray, sizes: RealArray, floor: float, power: RealArray) -> tuple[float, complex]:
    """Gives the usual power and DC, and fills in each block's `power` without that DC."""
    weights = real = imag = 0.0
    for block in range(len(power)):
        share = 1 / sizes[block]
        i, q, whole = moments[0, block] * share, moments[1, block] * share, moments[2, block] * share
        power[block] = max(whole - i * i - q * q, _ROUNDING * whole)
        weight = 1 / (power[block] + floor)
        weights, real, imag = weights + weight, real + i * weight, imag + q * weight
    real, imag = real / weights, imag / weights
    for block in range(len(power)):
        share = 1 / sizes[block]
        power[block] += (moments[0, block] * share - real) ** 2 + (moments[1, block] * share - imag) ** 2
    return len(power) / weights, complex(real, imag)


@callee
def _subtract(row: ComplexArray, dc: complex, constant: ComplexArray, least: float) -> bool:
    """Whether it did. Under the `least` power, `dc` adds less to any echo than the noise does."""
    worthwhile = dc.real * dc.real + dc.imag * dc.imag > least
    for j in range(len(row) if worthwhile else 0):
        row[j] -= np.complex64(dc) * constant[j]
    return worthwhile
