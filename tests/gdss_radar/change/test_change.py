"""Change detection on responses written out from their paths, with a new start, phase and gain in every burst."""

import numpy as np
import pytest

from gdss_radar import load_settings
from gdss_radar.change.detector import ChangeDetector
from gdss_radar.change.taps import TapMeter
from gdss_radar.detection.frame import Response
from gdss_radar.settings.units import Units
from gdss_radar.station.steadiness import check_steadiness
from gdss_radar.station.tuning import transmitted_period

SETTINGS = load_settings("indoor", overrides={"radio.channels": 2, "antennas.leakage_phase_deg": 0})
UNITS, WAVELENGTH_M, SAMPLE_M, FRAME_S = Units(SETTINGS, 25e6, 2.45e9), 0.12236, 5.996, 0.0786
SHAPE = transmitted_period(SETTINGS) / np.linalg.norm(transmitted_period(SETTINGS))
FREQUENCY = np.fft.fftfreq(len(SHAPE))
WITHIN_S = np.linspace(-0.5, 0.5, 24) * FRAME_S
ORDERS = np.linalg.qr(np.vander(WITHIN_S, 5, increasing=True))[0].T / np.sqrt(len(WITHIN_S))
NOISE_DB = -105
FURNITURE = [(lambda t: 3.3 + 0 * t, -30, -50), (lambda t: 9 + 0 * t, -35, 10)]


def response(time_s, paths, random, channels=1, bend=0.0):
    """A path is its range as a function of time, its level against the leakage, and its bearing."""
    start, moments = random.uniform(-0.5, 0.5), []
    for channel in range(channels):
        spectrum = np.ones((len(WITHIN_S), len(SHAPE)), complex)
        for range_at, level_db, bearing_deg in FURNITURE + paths:
            range_m = range_at(time_s + WITHIN_S)
            turns = channel * np.sin(np.radians(bearing_deg)) / 2 - 2 * range_m / WAVELENGTH_M
            delay = np.exp(-2j * np.pi * FREQUENCY * range_m.mean() / SAMPLE_M)
            spectrum += np.outer(10 ** (level_db / 20) * np.exp(2j * np.pi * turns), delay)
        spectrum = ORDERS @ (spectrum * (1 + WITHIN_S[:, None] * 0.1)) * (1 + bend * (12 * FREQUENCY**2 - 1))
        clean = np.fft.ifft(spectrum * np.fft.fft(SHAPE) * np.exp(-2j * np.pi * FREQUENCY * start))
        noise = random.normal(size=(*clean.shape, 2)) @ [1, 1j] * 10 ** (NOISE_DB / 20) / np.sqrt(2)
        image, dc = 0.002 * np.exp(2j * np.pi * random.random(2))
        moments.append((clean + noise + image * clean.conj() + dc) * random.uniform(0.9, 1.1))
    return Response(np.array(moments, np.complex64), start + random.normal(0, 0.01), SHAPE)


def watched(paths, duration_s, step_s=0.47, channels=1, bend=lambda time_s, random: 0.0):
    random, detector = np.random.default_rng(0), ChangeDetector(UNITS)
    times_s = np.cumsum(random.uniform(0.98, 1.02, int(duration_s / step_s))) * step_s
    return {t: detector.update(t, response(t, paths, random, channels, bend(t, random))) for t in times_s.tolist()}


def chest(range_m, per_min, level_db=-62, bearing_deg=0):
    return lambda t: range_m + 0.0025 * np.sin(2 * np.pi * per_min / 60 * t), level_db, bearing_deg


def test_a_still_place_changes_by_its_noise_alone():
    random, meter = np.random.default_rng(0), TapMeter(UNITS)
    taps = np.array([meter.measure(response(0, [], random))[0] for _ in range(40)])
    mean_db, *_, last_db = 10 * np.log10(taps.var(axis=0).mean(axis=-1))
    assert mean_db < last_db + 1.5 and last_db == pytest.approx(NOISE_DB, abs=2.5)


@pytest.mark.parametrize(("range_m", "per_min", "step_s"), [(2.5, 8, 0.47), (6, 30, 0.87), (45, 17, 0.47)])
def test_a_chest_gives_its_place_and_rate(range_m, per_min, step_s):
    found = watched([chest(range_m, per_min, -30 - 25 * np.log10(range_m), 25)], 35, step_s, channels=2)
    assert all(echoes[0].breathes for time_s, echoes in found.items() if time_s > 25)
    assert not any(echo.breaths_per_min for time_s, echoes in found.items() if time_s < 25 for echo in echoes)
    (echo,) = found[max(found)]
    assert echo.breaths_per_min == pytest.approx(per_min, abs=0.5)
    assert echo.range_m == pytest.approx(range_m, abs=1.5) and echo.bearing_deg == pytest.approx(25, abs=4)


def test_mirror_images_are_no_one_and_a_second_chest_is_someone():
    found = watched([chest(4, 12), chest(8, 12, -66), chest(19, 12, -75), chest(40, 21, -72)], 32)
    first, second = sorted(found[max(found)], key=lambda echo: echo.range_m)
    assert (first.range_m, second.range_m) == pytest.approx((4, 40), abs=2)
    assert (first.breaths_per_min, second.breaths_per_min) == pytest.approx((12, 21), abs=0.5)


def test_breaths_of_any_length_hold_but_give_no_rate():
    ends_s = np.cumsum(np.tile([2, 6.5, 3, 2.2, 8, 4.5, 2.5, 5.5], 3)) - 5
    found = watched([(lambda t: 5 + 0.0025 * np.cos(2 * np.pi * np.interp(t, ends_s, range(24))), -60, 0)], 50)
    assert np.mean([len(echoes) == 1 for time_s, echoes in found.items() if time_s > 5]) > 0.9
    assert not any(echo.breaths_per_min for echoes in found.values() for echo in echoes)


def test_a_mast_is_no_chest_though_the_frames_sample_it_as_one():
    assert not any(watched([chest(30, 60 / 0.47 + 15, -50)], 25).values())


def test_a_warming_radio_is_nothing_and_a_moved_chair_soon_is():
    chair = lambda t: 4 + 0.2 * np.clip(t - 10, 0, 1), -55, 0
    found = watched([chair], 30, bend=lambda time_s, _: 0.002 * time_s / 60)
    assert not any(echoes for time_s, echoes in found.items() if not 10 < time_s < 17)


def test_an_unsteady_radio_never_breathes_and_becomes_the_floor():
    found = watched([], 60, bend=lambda _, random: random.normal(0, 10 ** (-90 / 20)))
    assert not any(echo.breathes for echoes in found.values() for echo in echoes)
    assert any(found.values()) and not any(echoes for time_s, echoes in found.items() if time_s > 50)


@pytest.mark.parametrize(
    ("paths", "bend_db", "said"),
    [
        ([], -200, "dB over the noise; that allows breathing from 1 to 1"),
        ([], -65, "too much for breathing"),
        ([(lambda t: 5 + t, -55, 0)], -200, "something moves"),
    ],
)
def test_the_doctor_reports_the_floor(paths, bend_db, said):
    random = np.random.default_rng(0)
    responses = [response(n / 2, paths, random, bend=random.normal(0, 10 ** (bend_db / 20))) for n in range(4)]
    assert said in check_steadiness(responses, 20, SETTINGS).text
