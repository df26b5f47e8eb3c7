"""Fits all the movers of a frame together, from the inner products of their terms alone.

With c_n = wⁿ/n!, an echo and its slopes per cell of delay and of Doppler are

    e = Σ c_n · slow_n ⊗ fast_n      e_τ = Σ c_n · slow_n ⊗ fast_n₊₁      e_ν = 2πi · Σ c_n · slow_n₊₁ ⊗ fast_n

and ⟨a ⊗ b, c ⊗ d⟩ = ⟨a, c⟩ · ⟨b, d⟩. The 3K vectors are ordered as K of e, K of e_τ and K of e_ν.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import cherk

from gdss_radar.detection.coherent.echo_model import EchoModel, Terms
from gdss_radar.detection.coherent.range_subspace import Subspace, empty_subspace, spanning
from gdss_radar.detection.fitting.echoes import ECHO, Echoes
from gdss_radar.detection.fitting.joint_fit import gauss_newton_step
from gdss_radar.numerics.kernels import kernel
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray, IndexArray, RealArray

# What the subspace may miss of a term: this share of the noise variance, and never more than this share of the term.
# Less takes more vectors. The second is about what a weak echo loses of its SNR and of its accuracy.
_MISSED_NOISE = 0.1
_MISSED_SHARE = 3e-3
# A slope is weighted by a step, which is seldom longer than this by the time that the fit is subtracted.
_USUAL_STEP_CELLS = 0.1
# A fit has settled when its doubt is less than this many noise variances. More leaves residue for another round.
_SETTLED_NOISES = 0.2

_step = kernel(gauss_newton_step)


class Fit(NamedTuple):
    echoes: Echoes
    subspace: Subspace
    series: ComplexArray
    """Shape (channels, rank, rows): their sum, in the subspace."""
    slow: ComplexArray
    fast: ComplexArray
    """The terms that they were fitted with: shapes (terms, rows) and (channels, terms, rank)."""
    first_term: IndexArray
    """Of each echo."""
    settled: bool

    def residual(self, samples: ComplexArray) -> ComplexArray:
        return samples - self.series.mT @ self.subspace.vectors


class Products(NamedTuple):
    """The sums above as one list, in the order of their vectors."""

    vector: IndexArray
    slow: IndexArray
    fast: IndexArray
    coefficient: ComplexArray


def nothing_fitted(model: EchoModel) -> Fit:
    subspace = empty_subspace(model.cancelled)
    series = subspace.series
    return Fit(np.zeros(0, ECHO), subspace, series, series[0], series[..., :0], np.zeros(0, np.intp), True)


@stage("joint fit")
def fit_jointly(model: EchoModel, subspace: Subspace, echoes: Echoes, noise: float, least: float, steps: int) -> Fit:
    """Up to so many `steps`, and at least one. Echoes whose significance does not reach `least` are left out."""
    while True:
        terms = model.terms(echoes, noise)
        allowed = _allowed_misses(echoes, terms, noise)
        subspace, fast = spanning(subspace, model.cancelled, model.fast(echoes, terms), allowed)
        slow, products = model.slow(echoes, terms), products_of(terms)
        doubt = _step(echoes, gram_matrix(products, slow, fast, subspace.series), model.grid.axes, noise, least)
        echoes["delay"], kept = model.grid.wrapped(echoes["delay"]), echoes["energy"] > 0
        settled, steps = doubt < _SETTLED_NOISES * noise, steps - 1
        if settled or steps <= 0:
            series = weighted_sum(products, slow, fast, echoes["weights"][:, : len(fast)].transpose(1, 2, 0))
            return Fit(
                echoes.compress(kept), subspace, series, slow, fast, np.flatnonzero(terms.order == 0)[kept], settled
            )
        echoes = echoes.compress(kept)


def products_of(terms: Terms) -> Products:
    count, own, later = terms.echo[-1] + 1, np.arange(len(terms.echo)), np.flatnonzero(terms.order)
    earlier = later - 1
    vector = np.concatenate([terms.echo, count + terms.echo[later], 2 * count + terms.echo[later]])
    coefficient = np.concatenate(
        [terms.weight, terms.weight[earlier], 2j * np.pi * terms.weight[earlier]], dtype=complex
    )
    return Products(vector, np.concatenate([own, earlier, later]), np.concatenate([own, later, earlier]), coefficient)


def gram_matrix(products: Products, slow: ComplexArray, fast: ComplexArray, series: ComplexArray) -> ComplexArray:
    """The lower triangle of [E D y]ᴴ[E D y] for each channel, but for yᴴy, where y has these `series`."""
    size, conjugate = products.vector[-1] + 2, fast.conj()
    gram = np.zeros((len(fast), size, size), complex)
    slow_gram = np.ascontiguousarray(cherk(1, slow.T, trans=2, lower=True))  # The kernel fills the upper half.
    _add_products(gram, *products, slow_gram, conjugate @ fast.mT, (slow @ series.conj().mT).conj(), conjugate)
    return gram


def weighted_sum(products: Products, slow: ComplexArray, fast: ComplexArray, weights: ComplexArray) -> ComplexArray:
    """The series of the 3K vectors' sum, for `weights` (channels, 3, K)."""
    mixing = np.zeros((len(fast), len(slow), len(slow)), np.complex64)
    shares = weights.reshape(len(fast), -1)[:, products.vector] * products.coefficient
    mixing[:, products.fast, products.slow] = shares  # No two products have the same two terms.
    return fast.mT @ mixing @ slow


def _allowed_misses(echoes: Echoes, terms: Terms, noise: float) -> RealArray:
    """A fast term counts by its own weight, or as the slope of the term before it."""
    size = np.abs(terms.weight)
    size[1:] = np.maximum(size[1:], _USUAL_STEP_CELLS * size[:-1] * (terms.order[1:] > 0))
    return np.minimum(_MISSED_NOISE * noise / (echoes["energy"][terms.echo] * size**2 + 1e-30 * noise), _MISSED_SHARE)


@kernel
def _add_products(
    gram: ComplexArray,
    vector: IndexArray,
    slow: IndexArray,
    fast: IndexArray,
    coefficient: ComplexArray,
    slow_gram: ComplexArray,
    fast_gram: ComplexArray,
    slow_match: ComplexArray,
    fast_conjugate: ComplexArray,
) -> None:
    for one in range(len(slow_gram)):
        for other in range(one):
            slow_gram[other, one] = slow_gram[one, other].conjugate()
    for channel in range(len(gram)):
        for one in range(len(vector)):
            row, factor, matched = gram[channel, vector[one]], coefficient[one].conjugate(), 0j
            slow_row, fast_row = slow_gram[slow[one]], fast_gram[channel, fast[one]]
            for other in range(len(vector)):
                if vector[other] > vector[one]:
                    break
                row[vector[other]] += factor * coefficient[other] * (slow_row[slow[other]] * fast_row[fast[other]])
            for q in range(slow_match.shape[2]):
                matched += slow_match[channel, slow[one], q] * fast_conjugate[channel, fast[one], q]
            gram[channel, -1, vector[one]] += (factor * matched).conjugate()
