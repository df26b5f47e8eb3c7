import math

import numpy as np
import pytest
import trials

from gdss_radar import detect, load_settings, simulate


def found_in(targets, preset="field", scene=None, **detector):
    """The detections of one frame, and its truth, as rows of range and velocity in order of range."""
    listed = [{"range_m": range_m, "velocity_mps": speed, "snr_db": snr_db} for range_m, speed, snr_db in targets]
    detector = {"mode": "coherent", "pulses": 1024} | detector
    settings = load_settings(
        preset, overrides={"detector": detector, "scene": {"targets": listed, "noise_figure_db": 4} | (scene or {})}
    )
    simulated = simulate(settings)
    (frame,) = detect(simulated, settings)
    truth = sorted((target["range_m"], target["velocity_mps"]) for target in simulated.truth[0])
    return np.array(sorted((found.range_m, found.velocity_mps) for found in frame.detections)), np.array(truth)


def assert_close(found, truth, range_m=0.6, velocity_mps=0.15):
    assert found.shape == truth.shape
    assert np.all(np.abs(found - truth) < (range_m, velocity_mps))


def test_random_scenes():
    score = trials.field_scenes(40)
    assert score.found_share >= 0.98 and score.ghosts <= 2
    assert np.all(score.rmse <= (0.3, 0.08))
    assert score.reported_deviation == pytest.approx(score.rmse, rel=0.25)


@pytest.mark.parametrize("refiner", ["sinc", "quadratic"])
def test_the_papers_refiners(refiner):
    score = trials.field_scenes(6, refiner=refiner)
    assert (score.found_share, score.ghosts) == (1, 0) and np.all(score.rmse <= (0.3, 0.08))


def test_leakage_and_clutter_give_the_set_false_alarm_rate():
    assert 0.5 < trials.field_scenes(250, movers=False, pulses=64, false_alarm_rate=0.15).ghosts / 250 / 0.15 < 2


@pytest.mark.parametrize(
    "targets",
    [
        [(40, 49.9, 65), (55, 45, 28)],  # range walk on a strong echo
        [(6, 1.4, 45)],  # inside the leakage's cell
        [(12, 9, 72), (120, -20, 30)],  # strong enough to beat with the leakage
        [(30, 1.4, 40), (30.3, -1.4, 30), (42, 1.4, 30)],
        [(398, -3, 30)],
    ],
)
def test_hard_scenes(targets):
    assert_close(*found_in(targets))


def test_movers_outside_the_window_leave_no_trace():
    found, truth = found_in([(100, 10, 28), (110, 58, 55), (420, 10, 55), (150, -120, 55)])
    assert_close(found, truth[:1])


@pytest.mark.parametrize("seed", range(4))
def test_strong_clutter_beside_the_leakage_does_not_move_range_zero(seed):
    scene = {"seed": seed, "leakage_snr_db": 55, "clutter": [{"range_m": 8 + 3 * seed, "snr_db": 70}]}
    assert_close(*found_in([(100, 40, 50)], scene=scene, pulses=128), range_m=0.08, velocity_mps=0.1)


def test_large_oscillator_offset_and_wander():
    assert_close(*found_in([(30, 1.4, 35)], scene={"oscillator_offset_hz": 300, "phase_wander_rad_per_sqrt_s": 5}))


@pytest.mark.parametrize("leakage", [False, True])
def test_given_timing(leakage):
    scene = {"leakage": leakage} | (
        {} if leakage else {"clutter": [], "oscillator_offset_hz": 0, "phase_wander_rad_per_sqrt_s": 0}
    )
    assert_close(*found_in([(30, 3.3, 55)], scene=scene, sync="none"))


def test_speeds_beyond_the_pulse_rate_are_unfolded():
    assert_close(
        *found_in([(9000, -300, 45), (20_000, 700, 35), (15_000, 40, 25)], "paper", pulses=61),
        range_m=6,
        velocity_mps=0.3,
    )


@pytest.mark.parametrize("preset", ["field", "outdoor"])
def test_with_no_speed_limit_no_echo_goes_to_a_fold_that_walks_too_far_to_be_modelled(preset):
    assert_close(
        *found_in([(60, 12, 45), (150, -30, 35)], preset, {"clutter": []}, max_speed_mps=math.inf, pulses=512), 0.6, 0.3
    )


def test_static_reflectors_and_range_offset():
    scene = {"clutter": [{"range_m": 60, "rcs_m2": 50}]}
    found, truth = found_in([(120, 1.9, 45)], scene=scene, keep_static=True, range_offset_m=10)
    assert_close(found, np.vstack([(60, 0), truth]) - (10, 0))


def test_blanking():
    found, truth = found_in([(20, 5, 40), (700, 5, 30)], blanking=True, max_range_m=1000)
    assert_close(found, truth[1:])
