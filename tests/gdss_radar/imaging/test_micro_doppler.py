import numpy as np
import pytest
from reference import noise
from support.points import stream

from gdss_radar import InputError, load_settings, spectrogram
from gdss_radar.notebook import Simulated

GAIT = load_settings("gait", overrides={"detector.max_range_m": 1000})
FRAME_S = 0.1024


def swinging(time_s):
    return 3 - 2 * time_s + 0.1 * np.sin(8 * time_s)


@pytest.fixture(scope="module")
def samples():
    return stream(GAIT, 6 * 1280 + 1, [(30, swinging), (10, lambda time_s: 600 + 5 * time_s)])


def ridge_mps(picture):
    return picture.velocity_mps[picture.power_db.argmax(axis=0)]


def test_the_ridge_follows_a_mover_beside_the_leakage_across_frames(samples):
    picture = spectrogram(samples, GAIT, range_m=(1, 6))
    np.testing.assert_allclose(np.diff(picture.time_s), picture.step_s)
    assert picture.time_s[0] == pytest.approx(0.08, abs=0.002) and picture.time_s[-1] > 6 * FRAME_S - 0.13
    np.testing.assert_allclose(ridge_mps(picture), -2 + 0.8 * np.cos(8 * picture.time_s), atol=0.12)
    assert picture.power_db.max() > 35 and picture.power_db[np.abs(picture.velocity_mps - 2) < 1].max() < 12


def test_a_gate_picks_its_mover_at_its_snr(samples):
    picture = spectrogram(samples, GAIT, range_m=(590, 610))
    np.testing.assert_allclose(ridge_mps(picture), 5, atol=0.05)
    pris = picture.window_s * 12_500 / 1.5  # A Hann window's noise bandwidth is 1.5 bins.
    np.testing.assert_allclose(picture.power_db.max(axis=0), 10 * np.log10(100 * pris), atol=1)


@pytest.mark.parametrize("range_m", [(1, 6), (0, 0), (200, 400)])
def test_noise_lies_at_0_db_or_under(samples, range_m):
    picture = spectrogram(samples, GAIT, range_m)
    mean = np.mean(10 ** (picture.power_db[(picture.velocity_mps > 1) & (picture.velocity_mps < 4)] / 10))
    assert 0.7 * (range_m[1] > 0) < mean < 1.4


def test_interference_leaves_no_streaks(samples):
    hit, random = samples.copy(), np.random.default_rng(1)
    for first in random.integers(len(hit) - 6000, size=50):
        hit[first : first + 6000] += 100 * noise(random, 6000)
    picture = spectrogram(hit, GAIT, range_m=(1, 6))
    assert picture.power_db.max() > 35 and picture.power_db[np.abs(picture.velocity_mps - 2) < 1].max() < 14


def test_no_column_spans_a_gap_and_the_plot_leaves_it_blank(samples, tmp_path):
    pieces = [samples[: 3 * 409_600 + 320], samples[-409_600 - 320 :]]
    picture = spectrogram(Simulated(pieces, [0, 5], []), GAIT, range_m=(1, 6))
    assert picture.time_s[-2] < 3 * FRAME_S - 0.079 and picture.time_s[-1] == pytest.approx(5 + FRAME_S / 2, abs=1e-3)
    drawn = picture.plot().collections[0]
    (blank,) = np.flatnonzero(drawn.get_array().mask[0])
    assert np.diff(drawn.get_coordinates()[0, :, 0])[blank] > 4.5
    picture.save(tmp_path / "walk.npz")
    np.testing.assert_array_equal(np.load(tmp_path / "walk.npz")["power_db"], picture.power_db)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"range_m": gate}, r"\(near, far\)") for gate in (3, (1, 2, 3), (5, 1), (-1, 2), (np.nan, 1), "ab", "12")),
        ({"range_m": (2000, 3000)}, "ends at 1000 m"),
        *(({"window_s": window_s}, "expected seconds") for window_s in (0, 1e6, "1", np.nan)),
        ({"settings": load_settings("paper")}, "coherent"),
    ],
)
def test_wrong_arguments_are_named(samples, options, words):
    with pytest.raises(InputError, match=words):
        spectrogram(samples, **{"settings": GAIT} | options)
