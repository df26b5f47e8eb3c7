import numpy as np
import pytest
from reference import noise

import gdss_radar
from gdss_radar import InputError, detect, load_settings, plot_map, range_doppler, simulate, spectrogram, track


@pytest.mark.parametrize(("preset", "frames", "cell"), [("paper", 20, (75, 300)), ("field", 1, (7.5, 1.2))])
def test_the_map_peaks_at_the_strongest_target(preset, frames, cell):
    settings = load_settings(preset)
    simulated = simulate(settings, frames)
    levels = plot_map(simulated, settings).collections[0]
    row, column = np.unravel_index(levels.get_array().argmax(), levels.get_array().shape)
    target = simulated.truth[-1][0]
    assert np.all(np.abs(levels.get_coordinates()[row, column] - (target["range_m"], target["velocity_mps"])) < cell)
    assert levels.get_array().max() == pytest.approx(target["snr_db"], abs=1.5)


PAPER = load_settings("paper")
FIELD = load_settings("field", overrides={"detector.pulses": 256})
NEW_FUNCTIONS = track, range_doppler, spectrogram


def positions(frames):
    return np.array([(found.range_m, found.velocity_mps) for frame in frames for found in frame.detections])


@pytest.mark.parametrize(
    ("samples", "settings", "words"),
    [
        (np.zeros(2048), FIELD, "complex64 or complex128, not float64"),
        (None, FIELD, "not NoneType"),
        ([[1j], [1j, 1j]], FIELD, "unequal length"),
        (np.zeros((2048, 2), complex), FIELD, r"shape \(n,\)"),
        ("walk.wav", FIELD, "load_recording"),
        (np.zeros(2048, complex), "field", "load_settings"),
    ],
)
def test_wrong_arguments_are_named(samples, settings, words):
    for function in detect, plot_map, *NEW_FUNCTIONS:
        with pytest.raises(InputError, match=words):
            function(samples, settings)


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (np.zeros(0, complex), "no segment holds a whole frame of 262144 samples"),
        (np.ones(5000, complex), "no segment holds a whole frame"),
        (np.zeros(300_000, complex), "zero or not numbers"),
        (noise(np.random.default_rng(0), 300_000), "no leakage to lock to"),
    ],
)
def test_no_frame_has_a_reason(samples, words):
    with pytest.warns(UserWarning, match=words):
        assert detect(samples, FIELD) == []
    for function in plot_map, *NEW_FUNCTIONS:
        with pytest.raises(InputError, match=words):
            function(samples, FIELD)


@pytest.mark.parametrize("dtype", [">c8", ">c16"])
def test_big_endian_samples_work(dtype):
    samples = simulate(PAPER, 4).segments[0]
    assert positions(detect(samples.astype(dtype), PAPER)) == pytest.approx(positions(detect(samples, PAPER)), abs=0.1)


@pytest.mark.parametrize(("preset", "overrides"), [("paper", {}), ("field", {"detector.pulses": 256})])
def test_an_own_refiner_stands_where_the_papers_do(preset, overrides):
    def parabola(patch, cell):
        row, column = np.array(patch.shape) // 2
        cuts = patch[row - 1 : row + 2, column], patch[row, column - 1 : column + 2]
        assert tuple(cell) == (2, 8)
        return [(after - before) / (4 * peak - 2 * before - 2 * after) for before, peak, after in cuts]

    settings, built_in = (load_settings(preset, None, overrides | {"detector.refiner": n}) for n in ("ml", "quadratic"))
    simulated = simulate(settings, 3)
    own = positions(detect(simulated, settings, refiner=parabola))
    assert len(own) and own == pytest.approx(positions(detect(simulated, built_in)))
    assert own != pytest.approx(positions(detect(simulated, settings)))


@pytest.mark.parametrize(
    ("refiner", "words"),
    [
        ("sinc", "detector.refiner"),
        (lambda patch: (0, 0), "two arguments"),
        *((lambda *_, wrong=wrong: wrong, "two finite numbers") for wrong in (None, 1, (0, np.nan), (1j, 0), (0, [0]))),
    ],
)
def test_a_wrong_refiner_is_told_what_is_expected(refiner, words):
    with pytest.raises(InputError, match=words):
        detect(simulate(PAPER, 3), PAPER, refiner)


def test_every_public_name_loads():
    assert all(getattr(gdss_radar, name).__name__ == name for name in gdss_radar.__all__)
