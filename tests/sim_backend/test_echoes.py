import numpy as np
import pytest

from sim_backend.echoes import Paths, echo_periods


@pytest.mark.parametrize(("count", "span"), [(3, 40), (200, 9), (200, 0)])
def test_few_paths_and_many_sum_as_the_formula_does(count, span):
    random, length = np.random.default_rng(count), 64
    spectrum = np.exp(2j * np.pi * random.random(length))
    amplitude = random.normal(size=(2, count, 5)) + 1j * random.normal(size=(2, count, 5))
    delay = 7 + span * (random.random((count, 1)) + 0.003 * random.random((count, 5)))
    doppler, samples = random.normal(0, 1e-4, count), np.arange(length)
    delayed = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.fft.fftfreq(length) * delay[..., None]))
    turned = np.exp(2j * np.pi * doppler[:, None] * (samples - length / 2))
    expected = np.einsum("rkt,ktj,kj->rtj", amplitude, delayed, turned)
    error = echo_periods(spectrum, Paths(amplitude, delay, doppler)) - expected
    assert np.linalg.norm(error) < 1e-4 * np.linalg.norm(expected)
