import numpy as np
import pytest

from gdss_radar.numerics import lanes
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.lanes import load, store


@lean_kernel
def mixture(rows, numbers, reals, results):
    z, w, x = load(rows, 1), load(numbers, 3), load(reals, (1, 2))
    store(results, 0, z * lanes.conj(w) - 2 * x + (0.5 - 1j) * lanes.times_i(z))
    store(results, 16, lanes.complex_lanes(lanes.power(w), lanes.larger(x, 0)) - (1 - z) * x)
    return lanes.total(z), lanes.highest(x), lanes.sample(rows, 21)


def test_arithmetic_matches_numpy():
    random = np.random.default_rng(0)
    samples, numbers = (random.standard_normal((2, 32, 2)) @ [1, 1j]).astype(np.complex64)
    reals, results = random.standard_normal((2, 20), np.float32), np.zeros(32, np.complex64)
    reduced = mixture(lanes.to_rows(samples), numbers, reals, results)
    z, w, x = samples[16:], numbers[3:19], reals[1, 2:18]
    assert results[:16] == pytest.approx(z * w.conj() - 2 * x + (0.5 - 1j) * 1j * z, abs=1e-5)
    assert results[16:] == pytest.approx(np.abs(w) ** 2 + 1j * np.maximum(x, 0) - (1 - z) * x, abs=1e-5)
    assert reduced == pytest.approx((z.sum(), x.max(), samples[21]), abs=1e-5)


@lean_kernel
def parts(numbers, results):
    z = load(numbers, 0)
    store(results, (0, 0), lanes.real(z))
    store(results, (1, 0), lanes.imaginary(z))
    store(results, (2, 0), lanes.size(z))


def test_the_parts_of_complex_lanes():
    pairs, results = np.random.default_rng(0).standard_normal((16, 2), np.float32), np.zeros((3, 16), np.float32)
    parts(pairs.view(np.complex64).ravel(), results)
    assert np.array_equal(results, [*pairs.T, np.abs(pairs).max(axis=1)])


@lean_kernel
def fused(numbers, reals, results):
    a, b, c, x = load(numbers, 0), load(numbers, 16), load(numbers, 32), load(reals, 0)
    store(results, (0, 0), lanes.multiply_add(a, b, c))
    store(results, (1, 0), lanes.multiply_add(x, 2 - 1j, lanes.multiply_add(a, 0.5, c)))
    store(results, (2, 0), lanes.add_power(a, lanes.multiply_add(x, x, x)))


def test_fused_steps_match_numpy():
    random = np.random.default_rng(0)
    numbers = (random.standard_normal((48, 2)) @ [1, 1j]).astype(np.complex64)
    x, results = random.standard_normal(16, np.float32), np.zeros((3, 16), np.complex64)
    fused(numbers, x, results)
    a, b, c = numbers.reshape(3, 16)
    assert results == pytest.approx(np.array([a * b + c, x * (2 - 1j) + a / 2 + c, abs(a) ** 2 + x * x + x]), abs=1e-5)
