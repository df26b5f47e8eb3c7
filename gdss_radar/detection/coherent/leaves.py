"""How leaves in wind look along slow time.

Their speeds have the spectrum exp(−β·|v|) (Billingsley), so at one range they add a signal with the covariance P · Σ,
where Σ(Δt) = 1 / (1 + (4π·Δt / βλ)²). Its two slowest eigenvectors are a ramp and a bow.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.numerics.allocation import zeros
from gdss_radar.numerics.compiled import kernel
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


class Leaves(NamedTuple):
    reach_cells: int
    """The Doppler shift beyond which they are harmless."""
    leaf_cells: float
    """That under which an echo may be of leaves."""
    time: RealArray
    """The nodes of a quadrature over the frame, in frames from its middle."""
    values: RealArray
    """Σ's eigenvalues without what stands still, largest first."""
    vectors: RealArray
    """Shape (nodes, values): its eigenvectors times the quadrature's weights."""
    ramp: RealArray
    """The first eigenvector itself."""


def leaves_for(search: CoherentSearch) -> Leaves:
    options = search.options
    cell_mps = search.grid.doppler_cell * options.sample_rate_hz * SPEED_OF_LIGHT_MPS / (2 * options.carrier_hz)
    leaf_mps = min(math.hypot(_LEAF_SPEED_MPS, _LEAF_SPEED_CELLS * cell_mps), _WALK_MPS)
    reach_cells = int(np.clip(math.ceil(_REACH_MPS / cell_mps), *_REACH_CELLS))
    nodes, weights = np.polynomial.legendre.leggauss(4 * reach_cells + 12)
    time, root = nodes / 2, np.sqrt(weights / 2)
    lag = 2 * np.pi / (_BETA_S_PER_M * cell_mps) * (time[:, None] - time)
    moving = np.eye(len(nodes)) - np.outer(root, root)
    values, vectors = np.linalg.eigh(moving @ (np.outer(root, root) / (1 + lag**2)) @ moving)
    values, vectors = np.maximum(values[::-1], 1e-14), moving @ vectors[:, ::-1]
    return Leaves(reach_cells, leaf_mps / cell_mps, time, values, root[:, None] * vectors, vectors[:, 0] / root)


@kernel
def unit_movers(leaves: Leaves, doppler_cells: RealArray) -> ComplexArray:
    """Shape (n, values): steady movers of unit energy, along the eigenvectors."""
    along = zeros((len(doppler_cells), len(leaves.values)), np.complex128)
    for mover in range(len(doppler_cells)):
        for node in range(len(leaves.time)):
            angle = 2 * math.pi * doppler_cells[mover] * leaves.time[node]
            cosine, sine = math.cos(angle), math.sin(angle)
            for order in range(len(leaves.values)):
                along[mover, order] += complex(cosine * leaves.vectors[node, order], sine * leaves.vectors[node, order])
    return along
