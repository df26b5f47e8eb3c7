import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from gdss_radar.numerics.fft import unit_roots
from gdss_radar.numerics.lanes import from_rows, to_rows
from gdss_radar.numerics.matrices import add_product, inner_products
from gdss_radar.numerics.matrix_fft import fourier, work_rows
from gdss_radar.numerics.projections import extend_basis
from gdss_radar.numerics.ranks import ranked
from gdss_radar.numerics.sweep import sweep
from gdss_radar.numerics.tones import tones


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 4), st.booleans())
def test_sweeping_a_block_inverts_it_and_solves_for_the_rest(seed, size, more, real):
    vectors = noise(np.random.default_rng(seed), size + more, 30).astype(complex)
    gram = (vectors.conj() @ vectors.T).real if real else vectors.conj() @ vectors.T
    parts, inverse = (
        np.pad([gram.real, gram.imag][: 2 - real], [(0, 0), (0, 1), (0, 0)]),
        np.linalg.inv(gram[:size, :size]),
    )
    for index in [size, *range(size), size]:  # The first is undone by the last.
        sweep(parts, index)
    swept = np.tensordot([1, 1j][: len(parts)], parts[:, :-1], 1)
    assert np.tril(swept[:size, :size]) == pytest.approx(np.tril(-inverse))
    assert swept[size:, :size] == pytest.approx(gram[size:, :size] @ inverse)
    rest = gram[size:, size:] - gram[size:, :size] @ inverse @ gram[:size, size:]
    assert np.tril(swept[size:, size:]) == pytest.approx(np.tril(rest))


def test_a_basis_is_orthonormal_and_leaves_out_what_is_not_new():
    vectors = noise(np.random.default_rng(0), 5, 50)
    vectors[1] = vectors[0] + 1e-3 * vectors[1]
    vectors[2] = 2j * vectors[0]
    vectors[4] = vectors[3] + 1e-5 * vectors[4]
    rows = to_rows(vectors)
    assert [extend_basis(rows, row, 1e-7 * (row == 4)) for row in range(5)] == [True, True, False, True, False]
    basis = from_rows(rows)[:, :50]
    assert basis.conj() @ basis.T == pytest.approx(np.diag([1, 1, 0, 1, 0]), abs=1e-5)
    assert vectors @ basis.conj().T @ basis == pytest.approx(vectors, abs=1e-4)


@given(st.integers(1, 5), st.integers(0, 5), st.integers(1, 40))
def test_products_of_matrices(count, others, length):
    random = np.random.default_rng(length)
    left, right, weights = noise(random, count, length), noise(random, others, length), noise(random, count, others)
    assert inner_products(to_rows(left), to_rows(right), False) == pytest.approx(left @ right.conj().T, abs=1e-4)
    assert inner_products(to_rows(left), to_rows(left), True) == pytest.approx(left @ left.conj().T, abs=1e-4)
    target = to_rows(left)
    add_product(target, weights, to_rows(right))
    assert from_rows(target)[:, :length] == pytest.approx(left + weights @ right, abs=1e-4)


@given(st.integers(1, 35), st.integers(1, 40), st.integers(0, 30))
def test_transforms_along_vectors(count, length, more):
    vectors, size = noise(np.random.default_rng(length), count, length), length + more
    spectra = from_rows(fourier(to_rows(vectors), unit_roots(size), work_rows(size)))
    assert spectra[:, :size] == pytest.approx(np.fft.fft(vectors, size), abs=1e-4)
    assert not spectra[:, size:].any()


@given(
    st.lists(st.sampled_from([-np.inf, -1, 0, 0.5, 1, 2, 3, 7, np.inf]), min_size=1, max_size=40), st.integers(0, 39)
)
def test_ranks_are_those_of_sorting(values, rank):
    assert ranked(np.array(values), rank % len(values)) == sorted(values)[rank % len(values)]


@given(st.floats(-1, 1), st.floats(-1e6, 1e6), st.integers(1, 70))
def test_tones_are_the_exponential_however_far_from_zero(rate, first, count):
    places = first + np.arange(count) / 3
    assert tones(rate, places) == pytest.approx(np.exp(2j * np.pi * rate * places), abs=5e-6)
