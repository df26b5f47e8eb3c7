"""The few directions of fast time in which a frame's movers lie.

The hundred fast factors of a street's limbs and leaves stand at a few ranges, so some twenty orthonormal vectors Q hold
them all to well under the noise. The samples are projected on each vector once, as it is added:

    series_q[r] = ⟨Q_q, y[r, ·]⟩,      fast = Σ_q coordinate_q · Q_q

and the whole fit then works on those series. Q follows the cancellation's B, whose coordinates are left out.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.clutter_cancellation import Cancelled
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, sample
from gdss_radar.numerics.matrices import (
    Matrix,
    add_product,
    copy_vector,
    energy_of,
    inner,
    inner_products,
    set_sample,
    squared,
)
from gdss_radar.numerics.projections import extend_basis
from hardware.arrays import ComplexArray, RealArray

# A difference of two energies is good to this share of them.
_DIFFERENCE_SHARE = 1e-6


class Span(NamedTuple):
    """A channel that needs fewer vectors than the other has some of zeros."""

    vectors: RowArray
    """Shape (channels, rank, blocks): Q."""
    series: RowArray
    """Shape (channels, rank, blocks of rows)."""


@kernel
def empty_span(cancelled: Cancelled) -> Span:
    channels, _, blocks = cancelled.samples.shape
    return Span(empty((channels, 0, blocks), ROW), empty((channels, 0, len(cancelled.gain) // LANES), ROW))


@kernel
def spanning(span: Span, cancelled: Cancelled, fast: Matrix, allowed: RealArray) -> tuple[Span, ComplexArray]:
    """The span, grown until it misses no more than the `allowed` energy of each of the `fast` factors.

    Also gives their coordinates, of shape (channels, factors, rank).
    """
    channels, known, blocks = span.vectors.shape
    skipped, rank = cancelled.basis.shape[1], known
    vectors = zeros((channels, skipped + known + len(fast), blocks), ROW)
    found = zeros((channels, len(fast), vectors.shape[1]), np.complex64)
    for channel in range(channels):
        for row in range(skipped + known):
            source = cancelled.basis[channel, row] if row < skipped else span.vectors[channel, row - skipped]
            copy_vector(source, vectors[channel, row])
        rank = max(rank, _grow(vectors[channel], skipped + known, fast, allowed, found[channel]) - skipped)

    grown = Span(empty((channels, rank, blocks), ROW), zeros((channels, rank, span.series.shape[2]), ROW))
    coordinates = empty((channels, len(fast), rank), np.complex64)
    for channel in range(channels):
        projected = inner_products(
            cancelled.samples[channel], vectors[channel, skipped + known : skipped + rank], False
        )
        for q in range(rank):
            copy_vector(vectors[channel, skipped + q], grown.vectors[channel, q])
            for factor in range(len(fast)):
                coordinates[channel, factor, q] = found[channel, factor, skipped + q]
            if q < known:
                copy_vector(span.series[channel, q], grown.series[channel, q])
            else:
                for row in range(len(projected)):
                    set_sample(grown.series[channel, q], row, projected[row, q - known])
    return grown, coordinates


@kernel
def _grow(vectors: Matrix, rank: int, fast: Matrix, allowed: RealArray, coordinates: ComplexArray) -> int:
    """Gram–Schmidt, always on the factor that is missed worst. Gives the new rank."""
    known, missed = inner_products(fast, vectors[:rank], False), empty(len(fast), np.float64)
    for factor in range(len(fast)):
        missed[factor] = (1 + _DIFFERENCE_SHARE) * energy_of(fast[factor])
        for q in range(rank):
            coordinates[factor, q] = value = known[factor, q]
            missed[factor] -= squared(value)
    for _ in range(len(fast)):
        worst = 0
        for factor in range(len(fast)):
            worst = factor if missed[factor] * allowed[worst] > missed[worst] * allowed[factor] else worst
        if missed[worst] <= allowed[worst]:
            break
        copy_vector(fast[worst], vectors[rank])
        if extend_basis(vectors, rank, allowed[worst]):
            for factor in range(len(fast)):
                coordinates[factor, rank] = value = inner(vectors[rank], fast[factor])
                missed[factor] -= squared(value)
            rank += 1
        missed[worst] = 0
    return rank


@kernel
def left_over(samples: RowArray, span: Span, fitted: RowArray) -> RowArray:
    """The `samples` less what has the `fitted` series."""
    left, weights = samples.copy(), empty((samples.shape[1], fitted.shape[1]), np.complex64)
    for channel in range(len(left)):
        for row in range(len(weights)):
            for q in range(fitted.shape[1]):
                weights[row, q] = -sample(fitted[channel, q], row)
        add_product(left[channel], weights, span.vectors[channel])
    return left
