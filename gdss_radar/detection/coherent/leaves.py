"""How leaves in wind look along slow time.

Their speeds have the spectrum exp(−β·|v|) (Billingsley), so at one range they add a signal with the covariance P · Σ,
where Σ(Δt) = 1 / (1 + (4π·Δt / βλ)²). Its two slowest eigenvectors are a ramp and a bow.
"""

import math

import numpy as np

from gdss_radar.detection.coherent.grid import CoherentGrid
from hardware.arrays import ComplexArray, RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

# That of a 10 m/s wind. Less would allow for a gale, and hide walkers beside trees in any weather.
_BETA_S_PER_M = 5.4
# Beyond this speed that spectrum has fallen by 80 dB.
_REACH_MPS = 3.5
_REACH_CELLS = 4, 64
# An echo faster than this is not learned from, so that someone pacing stays seen. Less would miss gusts.
# A fit spreads leaves over a part of a Doppler cell, which adds to that speed, but never up to a walk's.
_LEAF_SPEED_MPS, _LEAF_SPEED_CELLS, _WALK_MPS = 0.55, 0.6, 1.15


class Leaves:
    def __init__(self, grid: CoherentGrid) -> None:
        options = grid.options
        cell_mps = grid.axes.doppler_cell * options.sample_rate_hz * SPEED_OF_LIGHT_MPS / (2 * options.carrier_hz)
        self.reach_cells = int(np.clip(math.ceil(_REACH_MPS / cell_mps), *_REACH_CELLS))
        """The Doppler shift beyond which they are harmless."""
        self.leaf_cells = min(math.hypot(_LEAF_SPEED_MPS, _LEAF_SPEED_CELLS * cell_mps), _WALK_MPS) / cell_mps
        """That under which an echo may be of leaves."""
        # A quadrature over the frame, with time in frames from its middle.
        nodes, weights = np.polynomial.legendre.leggauss(4 * self.reach_cells + 12)
        self._time, root = nodes / 2, np.sqrt(weights / 2)
        lag = 2 * np.pi / (_BETA_S_PER_M * cell_mps) * (self._time[:, None] - self._time)
        moving = np.eye(len(nodes)) - np.outer(root, root)
        values, vectors = np.linalg.eigh(moving @ (np.outer(root, root) / (1 + lag**2)) @ moving)
        self.values, vectors = np.maximum(values[::-1], 1e-14), moving @ vectors[:, ::-1]
        """Σ's eigenvalues without what stands still, largest first."""
        self._weighted_vectors, self._ramp = root[:, None] * vectors + 0j, vectors[:, 0] / root

    def ramp(self, time: RealArray) -> RealArray:
        """The first eigenvector at `time`, in frames from the middle."""
        return np.interp(time, self._time, self._ramp)

    def unit_movers(self, doppler_cells: RealArray) -> ComplexArray:
        """Shape (n, values): steady movers of unit energy, along the eigenvectors."""
        return np.exp(2j * np.pi * doppler_cells[:, None] * self._time) @ self._weighted_vectors
