import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gdss_radar.numerics.transform import Transform


@given(st.integers(1, 1500))
@example(320)
@example(1021)
@example(1024)
@example(1792)
def test_any_length_matches_numpy_both_ways(length):
    numbers = (np.random.default_rng(length).standard_normal((6, length, 2)) @ [1, 1j]).astype(np.complex64)
    vectors, factors, transform = numbers[:4], numbers[4:], Transform(length)
    product = vectors * np.tile(factors, (2, 1))
    assert np.allclose(transform.forward(vectors, factors), np.fft.fft(product, norm="ortho"), 0, 1e-5)
    assert np.allclose(transform.inverse(vectors, factors), np.fft.ifft(product, norm="ortho"), 0, 1e-5)
    assert transform.inverse(transform.forward(vectors[::2])) == pytest.approx(vectors[::2], abs=1e-5)
