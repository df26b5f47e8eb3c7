"""Inner products and sums of movers, from their factors alone.

With c_n = wⁿ/n!, a mover and its slopes per cell of delay and of Doppler are

    e = Σ c_n · slow_n ⊗ fast_n      e_τ = Σ c_n · slow_n ⊗ fast_n₊₁      e_ν = 2πi · Σ c_n · slow_n₊₁ ⊗ fast_n

and ⟨a ⊗ b, c ⊗ d⟩ = ⟨a, c⟩ · ⟨b, d⟩. The 3K vectors are ordered as K of e, K of e_τ and K of e_ν.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdss_radar.detection.coherent.echo_model import MoverModel, Movers, fast_factors, slow_factors, walk_series
from gdss_radar.detection.coherent.range_subspace import Span, spanning
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import LANES, ROW, RowArray
from gdss_radar.numerics.matrices import Matrix, add_product, inner, inner_products, new_matrix, pack
from hardware.arrays import ComplexArray, IndexArray, RealArray

# What the span may miss of a factor: this share of the noise variance, and never more than this share of the factor.
# Less takes more vectors. The second is about what a weak echo loses of its SNR and of its accuracy.
_MISSED_NOISE = 0.1
_MISSED_SHARE = 3e-3
# A slope is weighted by a step, which is seldom longer than this by the time that the fit is subtracted.
_USUAL_STEP_CELLS = 0.1

_PRODUCT = np.dtype([("vector", np.uintp), ("slow", np.uintp), ("fast", np.uintp), ("coefficient", np.complex64)])


class Terms(NamedTuple):
    first: IndexArray
    """Shape (K + 1,): where each mover's terms begin."""
    products: NDArray[Any]
    """The sums above as one list, in the order of their vectors."""
    slow: Matrix
    fast: ComplexArray
    """Shape (channels, terms, rank): coordinates in the span."""


@kernel
def terms_of(model: MoverModel, span: Span, movers: Movers, noise: float) -> tuple[Span, Terms]:
    """They pass through the same cancellation as the samples."""
    first, weight = walk_series(model.grid, movers, noise)
    allowed = empty(len(weight), np.float64)
    for index in range(len(movers)):
        size = 1.0
        for term in range(first[index], first[index + 1]):
            allowed[term] = min(_MISSED_NOISE * noise / (movers[index].energy * size * size), _MISSED_SHARE)
            size = max(abs(weight[min(term + 1, len(weight) - 1)]), _USUAL_STEP_CELLS * abs(weight[term]))
    span, fast = spanning(span, model.cancelled, fast_factors(model, movers, first), allowed)
    slow = slow_factors(model, movers, first, model.cancelled.still)
    return span, Terms(first, list_products(first, weight), slow, fast)


@kernel
def list_products(first: IndexArray, weight: RealArray) -> NDArray[Any]:
    count, index = len(first) - 1, 0
    products = empty(3 * len(weight) - 2 * count, _PRODUCT)
    for kind in range(3):
        for mover in range(count):
            for term in range(first[mover], first[mover + 1] - (kind > 0)):
                product = products[index]
                product.vector, product.slow, product.fast = (
                    kind * count + mover,
                    term + (kind == 2),
                    term + (kind == 1),
                )
                product.coefficient = weight[term] * (2j * math.pi if kind == 2 else 1 + 0j)
                index += 1
    return products


@kernel
def match(terms: Terms, series: RowArray) -> ComplexArray:
    """The 3K vectors' inner products with what has these `series` in the span: shape (channels, 3K)."""
    channels, count, rank = terms.fast.shape
    sums, conjugates = zeros((channels, 3 * (len(terms.first) - 1)), np.complex128), empty((count, rank), np.complex64)
    for channel in range(channels):
        for term in range(count):
            for q in range(rank):
                conjugates[term, q] = terms.fast[channel, term, q].conjugate()
        along = new_matrix(count, series.shape[2] * LANES)
        add_product(along, conjugates, series[channel])
        for product in terms.products:
            value = inner(terms.slow[product.slow], along[product.fast])
            sums[channel, product.vector] += product.coefficient.conjugate() * value
    return sums


@kernel
def fill_gram(terms: Terms, gram: RealArray) -> None:
    """Adds their inner products with each other to the lower triangle of `gram` (channels, 2, ≥ 3K, ≥ 3K)."""
    channels, count, rank = terms.fast.shape
    slow_gram, coordinates = inner_products(terms.slow, terms.slow, True), new_matrix(count, rank)
    for channel in range(channels):
        for term in range(count):
            pack(terms.fast[channel, term], coordinates[term])
        fast_gram = inner_products(coordinates, coordinates, True)
        for left in terms.products:
            # Column `left` of each holds ⟨left, ·⟩.
            real, imag = gram[channel, 0, left.vector], gram[channel, 1, left.vector]
            for right in terms.products:
                if right.vector > left.vector:
                    break
                value = slow_gram[right.slow, left.slow] * fast_gram[right.fast, left.fast]
                value *= left.coefficient.conjugate() * right.coefficient
                real[right.vector] += value.real
                imag[right.vector] += value.imag


@kernel
def combine(terms: Terms, coefficients: ComplexArray) -> RowArray:
    """The series of their sum with `coefficients` (channels, 3K): shape (channels, rank, blocks of rows)."""
    channels, count, rank = terms.fast.shape
    series = zeros((channels, rank, terms.slow.shape[1]), ROW)
    for channel in range(channels):
        mixed = zeros((rank, count), np.complex64)
        for product in terms.products:
            share = product.coefficient * coefficients[channel, product.vector]
            for q in range(rank):
                mixed[q, product.slow] += share * terms.fast[channel, product.fast, q]
        add_product(series[channel], mixed, terms.slow)
    return series
