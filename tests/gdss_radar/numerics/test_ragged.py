import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.numerics.ragged import dots, remove_mean


@given(st.integers(1, 70))
def test_nothing_beyond_a_vector_is_used_or_changed(length):
    numbers = np.full(length + 32, np.nan, np.complex64)
    numbers[16:-16] = original = np.random.default_rng(length).standard_normal((length, 2)) @ [1, 1j]
    numbers[-1], numbers[-16] = 7, 1e6
    before = numbers.copy()
    remove_mean(numbers[16:-16])
    assert numbers[16:-16] == pytest.approx(original - original.mean(), abs=1e-5)
    assert numbers[:16].tobytes() == before[:16].tobytes() and numbers[-16:].tobytes() == before[-16:].tobytes()


@given(st.integers(1, 70))
def test_dot_products_match_numpy(length):
    numbers = (np.random.default_rng(length).standard_normal((9, length, 2)) @ [1, 1j]).astype(np.complex64)
    weights, vectors, factors = numbers[:2], numbers[2:8:2], numbers[8]
    assert dots(weights, vectors) == pytest.approx(weights @ vectors.T, abs=1e-4)
    assert dots(weights, vectors, factors) == pytest.approx(weights * factors @ vectors.T, abs=1e-4)
