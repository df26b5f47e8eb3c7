import numpy as np
import pytest
import scipy.io
from reference import C_MPS
from support.points import LEAKAGE, stream

from gdss_radar import InputError, load_settings, range_doppler

AMPLITUDE = 30
SHORT = {"detector.pulses": 256}


def peak(found):
    row, column = np.unravel_index(np.abs(found.values).argmax(), found.values.shape)
    return found.values[row, column], found.range_m[column], found.velocity_mps[row]


def phasor(range_m):
    return np.exp(-4j * np.pi * range_m * 2.45e9 / C_MPS)


@pytest.mark.parametrize(
    ("preset", "overrides", "range_m", "velocity_mps", "start"),
    [
        ("field", {}, 123.4, -31.7, 100.3),
        ("field", {"detector.max_speed_mps": 2000, "detector.range_offset_m": 20}, 250.1, 600.0, 7.6),
        ("outdoor", {}, 77.7, 44.4, 200.45),
        ("gait", {"detector.max_range_m": 500}, 333.0, 6.1, 0.0),
    ],
)
def test_a_point_peaks_where_and_as_theory_says(preset, overrides, range_m, velocity_mps, start):
    settings = load_settings(preset, overrides=SHORT | overrides)
    samples = stream(settings, 258, [(AMPLITUDE, lambda time_s: range_m + velocity_mps * time_s)], start)
    (found,) = range_doppler(samples, settings)
    value, at_m, at_mps = peak(found)
    now_m = range_m + velocity_mps * found.time_s
    assert abs(at_m + settings.detector.range_offset_m - now_m) < 0.6 * np.diff(found.range_m)[0]
    assert abs(at_mps - velocity_mps) < 0.6 * np.diff(found.velocity_mps)[0]
    assert np.angle(value / phasor(now_m)) == pytest.approx(0, abs=0.06)
    # Lying between points costs up to 0.2 dB along each axis, presumming 0.4, and cancellation a little.
    assert -1 < 20 * np.log10(abs(value) / (AMPLITUDE * 256**0.5)) < 0.1


def test_in_pulse_mode_the_phase_is_that_at_the_echos_own_middle():
    settings = load_settings("paper")
    samples = stream(settings, 6, [(10 * AMPLITUDE, lambda time_s: 9000 - 700 * time_s)])
    maps = range_doppler(samples, settings)
    assert [found.frame for found in maps] == list(range(5))
    for found in maps:
        value, at_m, at_mps = peak(found)
        heard_s = found.time_s + (80 - 512) / 4e6 + 2 * 9000 / C_MPS
        assert abs(at_m - 9000) < 19 and abs(at_mps + 700) < 120
        assert np.angle(value / phasor(9000 - 700 * heard_s)) == pytest.approx(0, abs=0.06)
        assert abs(value) == pytest.approx(10 * AMPLITUDE, rel=0.05)


@pytest.mark.parametrize(("preset", "overrides", "pulses"), [("field", SHORT, 256), ("paper", {}, 1)])
def test_what_stands_still_can_be_kept(preset, overrides, pulses):
    settings = load_settings(preset, overrides=overrides)
    samples = 1e-6 * stream(settings, pulses + 4, [])
    assert abs(peak(range_doppler(samples, settings)[0])[0]) < 6e-6
    value, *place = peak(range_doppler(samples, settings, keep_static=True)[0])
    assert place == [0, 0] and value == pytest.approx(1e-6 * LEAKAGE * pulses**0.5, rel=0.03)


def test_two_receivers_keep_their_phase_difference():
    settings = load_settings("outdoor", overrides=SHORT | {"radio.channels": 2})
    columns = [
        stream(settings, 258, [(AMPLITUDE * 1j**channel, lambda time_s: 90 + 30 * time_s)], 5, channel, channel)
        for channel in (0, 1)
    ]
    cells = range_doppler(np.column_stack(columns), settings)[0].values.reshape(-1, 2)
    first, second = cells[np.abs(cells[:, 0]).argmax()]
    assert second / first == pytest.approx(1j, abs=0.03)


@pytest.mark.parametrize(("name", "load"), [("maps.npz", np.load), ("maps.MAT", scipy.io.loadmat)])
def test_maps_are_saved_with_their_axes(tmp_path, name, load):
    settings = load_settings("paper")
    maps = range_doppler(stream(settings, 4, []), settings)
    maps.save(tmp_path / name)
    saved = load(str(tmp_path / name))
    np.testing.assert_array_equal(saved["values"], [found.values for found in maps])
    assert saved["time_s"].ravel().tolist() == [found.time_s for found in maps]
    maps[1].save(tmp_path / name)
    saved = load(str(tmp_path / name))
    for field in "values", "range_m", "velocity_mps", "time_s", "frame":
        np.testing.assert_array_equal(saved[field].squeeze(), getattr(maps[1], field))
    for wrong, words in ("maps.csv", ".npz or .mat"), (f"absent/{name}", "no folder"):
        with pytest.raises(InputError, match=words):
            maps.save(tmp_path / wrong)
    assert [path.name for path in tmp_path.iterdir()] == [name]
