"""The checks and the bookkeeping that follow the sum."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.framing.continuity import Probe, Slip, follow
from gdss_radar.framing.derotation import _variance_about_line
from gdss_radar.framing.interference import QuietLevel, inverse_noise_weights, quiet_level
from gdss_radar.framing.presummed import row_moments
from gdss_radar.framing.pulses import _has_zero_run

SEEDS = st.integers(0, 1000)
# Its amplitude is the first sample, and its slope the second.
COMPRESSOR = SimpleNamespace(band=SimpleNamespace(cell=2.0), probe=lambda *_: np.eye(2, dtype=np.complex64))
PROBE = Probe(COMPRESSOR, 0.0, np.array([[100, 10]], np.complex64))


def weights(random, count):
    return random.choice([0, 0.3, 1], count, p=[0.3, 0.2, 0.5])


def test_the_leakage_holds_within_its_range_and_half_a_sample():
    amplitude = (1j * np.array([59, 61, 159, 161, 100, 100, 100, 100, np.nan])).astype(np.complex64)
    shift = np.array([0.1, 0.1, 0.1, 0.1, -0.41, -0.39, 0.59, 0.61, 0.1], np.float32)
    assert np.flatnonzero(PROBE.holds(amplitude, amplitude * shift)).tolist() == [1, 2, 5, 6]


@given(st.floats(-3, 3), st.integers(8, 60), st.sampled_from([0.14, -0.14, 0.17, -0.17, 3.1]))
def test_a_lasting_step_in_phase_is_a_slip(step_rad, place, jump_rad):
    pris, weight = np.arange(64), np.ones(64)
    amplitude = (100 * np.exp(1j * (step_rad * pris + jump_rad * (pris >= place)))).astype(np.complex64)
    amplitude[2:5], weight[2:5] = np.nan, 0
    result = follow(PROBE, amplitude, amplitude / 10, weight)
    assert result == (Slip(place) if abs(jump_rad) > 0.15 else pytest.approx(step_rad + jump_rad / 59, abs=1e-4))


@pytest.mark.parametrize(("lost", "expected"), [([20], 0.0), ([20, 21], Slip(21)), ([62, 63], Slip(63))])
def test_one_odd_pri_is_no_slip_and_two_are(lost, expected):
    amplitude = np.full(64, 100, np.complex64)
    amplitude[lost] = 1
    assert follow(PROBE, amplitude, amplitude / 10, np.ones(64)) == expected


@given(SEEDS)
def test_the_quiet_level_is_the_lowest_cluster(seed):
    random = np.random.default_rng(seed)
    change = 1.7 * random.normal(1, 0.02, 201) * random.choice([1, 20, 900, np.inf], 201)
    assert quiet_level(change, 1.3) == pytest.approx((1.7, 1.3), rel=0.1)


def test_a_weight_is_the_inverse_of_the_noise_that_does_not_repeat():
    # Within chance of quiet; a strong mover; a burst of nine times the noise; one too loud to keep; a blank PRI.
    left, change = 2 * np.array([[1.2, 50, 10, 500, np.inf], [1.1, 1, 5.5, 250, np.inf]])
    assert inverse_noise_weights(left, change, QuietLevel(2.0, 1.3), 0.01) == pytest.approx([1, 1, 0.1, 0, 0])


@given(SEEDS, st.integers(1, 9))
def test_a_rows_time_and_spread_are_its_pris_weighted_moments(seed, summed):
    pris = weights(np.random.default_rng(seed), (12, summed))
    times = 320 * (np.arange(pris.size) - (pris.size - 1) / 2).reshape(pris.shape)
    results = np.array(row_moments(pris, 320))
    for own, time, result in zip(pris, times, results.T, strict=True):
        middle = np.average(time, weights=own) if own.any() else time.mean()
        spread = np.average((time - middle) ** 2, weights=own) if own.any() else 0
        assert result == pytest.approx([own.sum(), middle, spread], abs=1e-6)


@given(SEEDS)
def test_the_swing_is_what_a_straight_line_leaves(seed):
    random = np.random.default_rng(seed)
    weight = weights(random, 40)
    used = np.flatnonzero(weight)
    level = 9 + 0.01 * np.arange(40) + random.normal(0, 1e-3, 40)
    misfit = np.polyfit(used, level[used], 1, w=np.sqrt(weight[used]), full=True)[1][0]
    assert _variance_about_line(used, level[used], weight[used]) == pytest.approx(misfit / weight.sum(), rel=1e-3)


@given(st.sampled_from(["i1", "i2", ">i2", "f4", ">f4", "f8"]), st.integers(0, 150), st.integers(1, 80), st.booleans())
def test_a_dropout_is_a_whole_run_of_zeros_of_either_sign(dtype, first, count, negative):
    pris = np.ones((3, 400), dtype)
    pris[1, 2 * first : 2 * (first + count)] = -0.0 if negative else 0.0
    whole = any(first <= start and start + 32 <= first + count for start in range(0, 169, 32))
    assert _has_zero_run(pris).tolist() == [False, whole, False]
