import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from gdss_radar.numerics.grids import fast_length
from gdss_radar.numerics.lane_fft import fft, unit_roots

COMPILED = numba.njit(lambda work, roots: fft(work, roots))


@given(st.integers(1, 1300))
def test_each_lane_gets_numpys_transform(at_least):
    length = fast_length(at_least)
    samples, work = noise(np.random.default_rng(length), length, 8), np.zeros((2 * length, 16), np.float32)
    work[:length] = np.hstack([samples.real, samples.imag])
    result = work[COMPILED(work, unit_roots(length)) :][:length]
    assert result[:, :8] + 1j * result[:, 8:] == pytest.approx(np.fft.fft(samples, axis=0), abs=2e-4)
