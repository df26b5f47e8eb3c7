"""Clutter cancellation (MTI, ECA): takes what stands still out of a frame's rows.

    y ← (1 − g·gᵀ/|g|²) · y · (1 − Bᴴ·B)

g (rows,) holds the roots of the rows' weights, so the left factor removes the weighted mean along slow time. The
orthonormal rows of B span what the radio's own faults move about in fast time: DC, and the static scene times slowly
changing gains. Echoes are fitted through the same two factors, so neither biases them.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.framing.presummed import Presummed
from gdss_radar.numerics.vectors import subtract_product
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray, RealArray

# Phase noise bends the leakage within a pulse. Each order that is cancelled takes a little from every echo, so only
# those are that carry this many times the noise.
_BEND_ORDERS = 4
_BEND_OVER_NOISE = 3.0
_NOISE_COLUMNS = 8
# Single precision leaves this share of the static scene's energy in each cell.
_ROUNDING_SHARE = 1e-12
# The model of an echo is no better than this share of its energy.
_MODEL_FLOOR = 1e-8


class Cancelled(NamedTuple):
    samples: ComplexArray
    """Shape (channels, rows, width)."""
    gain: RealArray
    """g, scaled so that a frame that has lost nothing has |g| = 1."""
    still: RealArray
    """The unit vector that was removed along slow time, or zeros."""
    basis: ComplexArray
    """Shape (channels, m, width): B."""
    static: ComplexArray
    """Shape (channels, width): the place's complex response, which was removed along `still`."""
    least_noise: float
    """No variance under this can be believed."""


@stage("clutter cancellation")
def cancel_clutter(grid: CoherentGrid, frame: Presummed, keep_still: bool = False) -> Cancelled:
    """With `keep_still`, the left factor is left out."""
    samples = frame.samples * grid.looked_at if grid.window.first else frame.samples
    gain = np.sqrt(frame.weight / grid.options.pulses, dtype=np.float32)
    still = gain * (0.0 if keep_still else float(gain @ gain) ** -0.5)
    static = still @ samples
    # Taken out first and alone, the strong still scene leaves no rounding in what follows.
    moving = np.multiply(still.astype(np.complex64)[:, None], -static[:, None])
    moving += samples
    basis = np.array([_fault_basis(grid, own, 0 if frame.leakage is None else 1 + _BEND_ORDERS) for own in static])
    along = moving @ basis.conj().mT
    if frame.leakage is not None:
        kept = 2 + _noisy_orders(grid, along[0, :, 2:], moving[0])
        basis, along = basis[:, :kept], along[..., :kept]
    for own, shares, vectors in zip(moving, along, basis, strict=True):
        subtract_product(own, shares, vectors)
    least_noise = (
        _ROUNDING_SHARE * np.vdot(static, static).real / len(gain) + _MODEL_FLOOR * np.vdot(moving, moving).real
    )
    return Cancelled(moving, gain, still, basis, static, float(least_noise) + 1e-30)


def _fault_basis(grid: CoherentGrid, static: ComplexArray, orders: int) -> ComplexArray:
    """DC, then the static scene times 1, t, t², …, made orthonormal by Gram–Schmidt: shape (1 + `orders`, width)."""
    basis = np.zeros((1 + orders, len(static)), np.complex64)
    basis[0] = grid.looked_at / math.sqrt(len(static) - grid.window.first)
    for order in range(1, 1 + orders):
        new = static if order == 1 else basis[order - 1] * grid.pulse_time
        new = new - np.vecdot(basis, new) @ basis
        basis[order] = new * (1 / math.sqrt(np.vdot(new, new).real + 1e-30))
    return basis


def _noisy_orders(grid: CoherentGrid, bends: ComplexArray, moving: ComplexArray) -> int:
    """How many of the `bends` (rows, orders) to cancel.

    Medians along Doppler see phase noise, and no movers. Some columns of `moving` show the noise in the same way.
    """
    step = max(1, (grid.window.width - grid.window.first) // _NOISE_COLUMNS)
    series = np.concatenate([bends.T, moving[:, grid.window.first + step // 2 :: step].T])
    levels = np.sort(np.abs(scipy.fft.fft(series, grid.doppler_bins)))[:, grid.doppler_bins // 2].tolist()
    noise = sorted(levels[_BEND_ORDERS:])[(len(levels) - _BEND_ORDERS) // 2]
    return max((n + 1 for n in range(_BEND_ORDERS) if levels[n] ** 2 > _BEND_OVER_NOISE * noise**2), default=0)
