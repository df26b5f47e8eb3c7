"""The few directions of fast time in which a frame's movers lie.

The hundred fast terms of a street's limbs and leaves stand at a few ranges, so some twenty orthonormal vectors Q hold
them all to well under the noise. The samples are projected on each vector once, as it is added:

    series_q[r] = ⟨Q_q, y[r, ·]⟩,      fast = Σ_q coordinate_q · Q_q

and the whole fit then works on those series.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from hardware.arrays import ComplexArray, RealArray

# What single precision leaves of the energy of a vector that is not new.
_ROUNDING_SHARE = 1e-10
# A difference of two energies is good to this share of them.
_DIFFERENCE_SHARE = 1e-6


class Subspace(NamedTuple):
    vectors: ComplexArray
    """Shape (channels, rank, width): Q, which is orthogonal to what the cancellation took out."""
    series: ComplexArray
    """Shape (channels, rank, rows)."""


def empty_subspace(cancelled: Cancelled) -> Subspace:
    channels, rows, width = cancelled.samples.shape
    return Subspace(np.empty((channels, 0, width), np.complex64), np.empty((channels, 0, rows), np.complex64))


def spanning(
    subspace: Subspace, cancelled: Cancelled, fast: ComplexArray, allowed: RealArray
) -> tuple[Subspace, ComplexArray]:
    """The subspace, grown until it misses no more than the `allowed` energy of each of the `fast` terms.

    Also gives their coordinates, of shape (channels, terms, rank).
    """
    known = np.concatenate([cancelled.basis, subspace.vectors], axis=1)
    coordinates = fast @ known.conj().mT
    allowed = np.maximum(allowed, _ROUNDING_SHARE, dtype=np.float32)
    lost = (1 + _DIFFERENCE_SHARE) * np.vecdot(fast, fast).real - np.vecdot(coordinates, coordinates).real
    suspects = (lost.max(axis=0) > allowed).nonzero()[0]
    missed = (fast[suspects] - coordinates[:, suspects] @ known) * allowed[suspects, None] ** -0.5
    coordinates = coordinates[..., cancelled.basis.shape[1] :]
    if not (wanting := np.vecdot(missed, missed).real.max(axis=0) > 1).any():
        return subspace, coordinates

    # Pivoted QR is Gram–Schmidt that always takes the term that is missed worst.
    factors = [scipy.linalg.qr(own[wanting].T, mode="economic", pivoting=True, check_finite=False) for own in missed]
    rank = max(np.count_nonzero(np.abs(triangle.diagonal()) > 1) for _, triangle, _ in factors)
    new = np.array([vectors[:, :rank].T for vectors, _, _ in factors])
    new -= new @ known.conj().mT @ known  # One pass leaves nearly parallel vectors far from orthogonal.
    vectors, series = subspace.vectors, new.conj() @ cancelled.samples.mT
    grown = Subspace(np.concatenate([vectors, new], axis=1), np.concatenate([subspace.series, series], axis=1))
    return grown, np.concatenate([coordinates, fast @ new.conj().mT], axis=2)
