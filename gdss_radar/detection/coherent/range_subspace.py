"""The few directions of fast time in which a frame's movers lie.

The hundred fast terms of a street's limbs and leaves stand at a few ranges, so some twenty orthonormal vectors Q hold
them all to well under the noise. The samples are projected on each vector once, as it is added:

    series_q[r] = ⟨Q_q, y[r, ·]⟩,      fast = Σ_q coordinate_q · Q_q

and the whole fit then works on those series.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from gdss_radar.numerics.kernels import kernel
from gdss_radar.numerics.vectors import inner, project_out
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
    known, faults = np.concatenate([cancelled.basis, subspace.vectors], axis=1), cancelled.basis.shape[1]
    coordinates = fast @ known.conj().mT
    allowed = np.maximum(allowed, _ROUNDING_SHARE, dtype=np.float32)
    lost = (1 + _DIFFERENCE_SHARE) * np.vecdot(fast, fast).real - np.vecdot(coordinates, coordinates).real
    suspects = (lost > allowed).any(axis=0)
    missed = fast.compress(suspects, axis=0) - coordinates.compress(suspects, axis=1) @ known
    grown = np.concatenate([known, missed], axis=1)
    rank = _orthonormalise(grown, known.shape[1], allowed.compress(suspects))
    if rank == known.shape[1]:
        return subspace, coordinates[..., faults:]
    new = grown[:, known.shape[1] : rank].conj()
    series = np.concatenate([subspace.series, new @ cancelled.samples.mT], axis=1)
    return Subspace(grown[:, faults:rank], series), np.concatenate([coordinates[..., faults:], fast @ new.mT], axis=2)


@kernel
def _orthonormalise(vectors: ComplexArray, known: int, allowed: RealArray) -> int:
    """Gram–Schmidt on `vectors` (channels, n, width), beyond the `known` ones, taking the worst missed first.

    Gives the rank at which none has more than its `allowed` energy left.
    """
    channels, count, width = vectors.shape
    for rank in range(known, count):
        worst, highest = -1, 1.0
        for channel in range(channels):
            for other in range(rank, count):
                own = vectors[channel, other]
                excess = inner(own, own, 0, width).real / allowed[other - known]
                if excess > highest:
                    worst, highest = other, excess
        if worst < 0:
            return rank
        allowed[worst - known] = allowed[rank - known]
        for channel in range(channels):
            new, displaced = vectors[channel, rank], vectors[channel, worst]
            for j in range(width):
                new[j], displaced[j] = displaced[j], new[j]
            project_out(vectors[channel][:rank], new)  # One pass leaves nearly parallel vectors far from orthogonal.
            factor = np.float32((inner(new, new, 0, width).real + 1e-30) ** -0.5)
            for j in range(width):
                new[j] *= factor
            for other in range(rank + 1, count):
                project_out(vectors[channel][rank : rank + 1], vectors[channel, other])
    return count
