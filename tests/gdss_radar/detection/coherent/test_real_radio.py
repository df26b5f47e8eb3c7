"""Against the street's second simulator: a Pluto's faults, Wi-Fi, lost buffers, trees and two receivers."""

from dataclasses import replace

import numpy as np
import pytest
import street_scenes as scenes
from street import Street
from street_radio import NO_FAULTS, Faults
from street_runs import bearing_ratios, score_points, street_settings
from street_things import Person, Point, Route

from gdss_radar.detector import Detector
from gdss_radar.station.tuning import transmitted_period

PRESETS = pytest.mark.parametrize("preset", ["field", "outdoor"])
SHORT = {
    preset: street_settings(preset, **{"detector.pulses": n}) for preset, n in {"field": 512, "outdoor": 1536}.items()
}


def fast_points(snrs_db):
    """Far enough from zero speed for the short frames."""
    places = zip((40, 110, 230), (9, -14, 31), snrs_db, strict=True)
    things = [Point(Route(range_m, speed), snr_db=snr_db) for range_m, speed, snr_db in places]
    return lambda random: things + scenes.buildings(random)


@PRESETS
@pytest.mark.parametrize(
    ("snrs_db", "faults"),
    [
        ((20, 20, 20), Faults()),
        ((21, 21, 21), Faults(wifi_airtime=0.4)),
        ((60, 22, 40), Faults(wifi_airtime=0.4)),
        ((60, 22, 40), Faults(image_dbc=-30)),
    ],
    ids=["faint", "faint in much Wi-Fi", "strong in much Wi-Fi", "image"],
)
def test_points_are_found_and_nothing_else(preset, snrs_db, faults):
    score = score_points(SHORT[preset], fast_points(snrs_db), faults, range(2), 7)
    assert score.found_share >= 0.95 and score.ghosts == 0


def test_a_continuous_code_reaches_the_bound_and_knows_it():
    settings, snr = SHORT["outdoor"], 10**3
    score = score_points(settings, fast_points([30] * 3), NO_FAULTS, range(12), 5)
    power, frequency_hz = np.abs(np.fft.fft(transmitted_period(settings))) ** 2, np.fft.fftfreq(320, 1 / 25e6)
    bandwidth_hz = np.sqrt(np.cov(frequency_hz, aweights=power, ddof=0))
    duration_s = settings.frame_samples / 25e6 / np.sqrt(12)
    bound = np.array([3e8 / 2 / bandwidth_hz, 0.1224 / 2 / duration_s]) / (2 * np.pi * np.sqrt(2 * snr))
    assert score.rmse == pytest.approx(bound, rel=0.15) and score.reported_deviation == pytest.approx(bound, rel=0.1)


@PRESETS
def test_filters_and_near_trees_leave_no_ghost_behind_a_strong_mover(preset):
    def scene(random):
        return [Point(Route(40, 11), snr_db=62), *scenes.trees(random)]

    for seed in range(3):
        ((_, frame),) = Street(SHORT[preset], seed, scene(np.random.default_rng(seed))).frames(1)
        assert [round(found.range_m) for found in frame.detections if abs(found.velocity_mps) > 4] == [40]


@PRESETS
@pytest.mark.parametrize("range_m", [3, 8, 14])
def test_a_strong_mover_near_the_leakage_has_no_mirror_image(preset, range_m):
    things = [Point(Route(range_m, 8), snr_db=66), Point(Route(120, -20), snr_db=45)]
    score = score_points(SHORT[preset], lambda random: things, Faults(), range(2), 1)
    assert (score.found_share, score.ghosts) == (1, 0)


@PRESETS
@pytest.mark.parametrize("lost", [32, 101, -64])
def test_whole_pris_lost_or_repeated_give_no_wrong_target(preset, lost):
    settings = SHORT[preset]
    period, longer = (
        settings.waveform.period,
        street_settings(preset, **{"detector.pulses": 2 * settings.detector.pulses}),
    )
    street = Street(longer, 0, fast_points((40, 32, 27))(np.random.default_rng(0)))
    capture, at = street.burst(0).capture, settings.frame_samples * 2 // 5
    samples = np.concatenate([capture.samples[:at], capture.samples[at + lost * period :]])
    with Detector(settings, street.radio) as detector:
        assert not list(detector.process([replace(capture, samples=samples[: settings.frame_samples + 2 * period])]))
    assert (detector.tally.frames, detector.tally.dropped, detector.tally.slips) == (1, 1, 1)


def test_a_faint_walker_is_not_taken_for_a_break_and_gives_only_his_limbs():
    walker = Person(Route(40, 1.3), snr_db=32)
    for burst, frame in Street(street_settings("field"), 0, [walker]).frames(12):
        assert frame is not None
        assert all(abs(d.range_m - burst.truth[0].range_m) < 4 and 0 < d.velocity_mps < 5 for d in frame.detections)


def test_a_walker_beside_the_antennas_puts_no_ghost_on_buildings_and_hides_nobody_there():
    settings = street_settings("outdoor")
    for seed, near_m in enumerate((6, 6.5, 7)):
        buildings = scenes.buildings(np.random.default_rng(seed))
        far = Point(Route(buildings[2].route.range_m, -1.5), snr_db=45)
        for burst, frame in Street(settings, seed, [Person(Route(near_m, 1.2), 1.0), far, *buildings]).frames(2):
            others = [found.range_m for found in frame.detections if found.range_m > 20]
            assert others == pytest.approx([burst.truth[1].range_m], abs=1)


def test_trees_raise_the_threshold_only_where_they_stand():
    settings = street_settings("outdoor", **{"detector.pulses": 3072})
    things = [scenes.Tree(Route(50), 20), Point(Route(150, 1.6), snr_db=21)]
    frames = [frame for _, frame in Street(settings, 0, things).frames(24)][4:]
    assert sum(abs(found.range_m - 50) < 20 for frame in frames for found in frame.detections) <= 2
    assert sum(any(found.range_m > 140 for found in frame.detections) for frame in frames) >= 18
    masked_m = np.array([found.range_m for frame in frames for found in frame.masked])
    assert len(masked_m) >= len(frames) and np.abs(masked_m - 50).max() < 20


def test_bearings_are_at_the_bound_whatever_the_receivers_phase():
    count, over_bound, reported = bearing_ratios(28, Faults(), range(14), pulses=3072)
    assert count >= 80 and 0.8 < over_bound < 1.2 and 0.75 < reported < 1.25


@pytest.mark.parametrize("apart_m", [5, 11, 14])
def test_two_walls_close_together_are_not_taken_for_the_radios_filters(apart_m):
    things = [Point(Route(60, 11), snr_db=45), Point(Route(250), snr_db=58), Point(Route(250 + apart_m), snr_db=48)]
    score = score_points(SHORT["field"], lambda random: things, NO_FAULTS, range(8), 1)
    assert (score.found_share, score.ghosts) == (1, 0)


def test_clean_goes_on_after_a_round_that_drops_more_than_it_finds():
    """The second mover lies in the first one's shadow, so at first only its sidelobes are picked."""
    places = (140, 4.08, 60), (50, 2.88, 55), (300, 22, 21)
    things = [Point(Route(range_m, speed), snr_db=snr_db) for range_m, speed, snr_db in places]
    score = score_points(street_settings("field"), lambda random: things, Faults(), range(2), 5)
    assert (score.found_share, score.ghosts) == (1, 0)
