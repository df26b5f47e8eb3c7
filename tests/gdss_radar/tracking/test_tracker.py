"""Point targets, and the rules that the `[tracker]` settings make."""

import math

import numpy as np
import pytest

from gdss_radar import Detection, load_settings
from gdss_radar.tracking.tracker import Tracker

SETTINGS = load_settings()
BLIND_MPS = 0.25


def detection(range_m, velocity_mps, random, deviation=(0.15, 0.03)):
    range_m, velocity_mps = random.normal((range_m, velocity_mps), deviation)
    return Detection(0, 0, 0, range_m, velocity_mps, 25, *deviation)


@pytest.mark.parametrize("seed", range(2))
def test_default_scene_keeps_its_ids_for_five_minutes(seed):
    random, tracker = np.random.default_rng(seed), Tracker(SETTINGS)
    ids, every_id, errors, deviations = [set() for _ in SETTINGS.scene.targets], set(), [], []
    for time_s in np.cumsum(random.uniform(0.9, 1.1, 640) * 0.47):
        truth = np.array([target.motion(np.array(time_s)) for target in SETTINGS.scene.targets])
        seen = [row for row in truth if abs(row[1]) > BLIND_MPS and random.random() > 0.1]
        seen += [(random.uniform(0, 400), random.uniform(-50, 50))] * (random.random() < 0.2)
        tracks = tracker.update(time_s, [detection(*row, random) for row in seen])
        every_id |= {track.id for track in tracks}
        assert time_s < 5 or len(tracks) == 3
        for track in (track for track in tracks if not track.coasting):
            error = truth - (track.range_m, track.velocity_mps)
            nearest = np.linalg.norm(error, axis=1).argmin()
            ids[nearest].add(track.id)
            errors.append(error[nearest])
            deviations.append((track.range_std_m, track.velocity_std_mps))
    assert [len(own) for own in ids] == [1, 1, 1] and len(every_id) == 3
    # The median, because a false alarm now and then falls beside a track.
    assert np.median(np.abs(errors) / deviations, axis=0) / 0.6745 == pytest.approx([0.85, 0.85], abs=0.25)
    assert np.all(np.median(np.abs(errors), axis=0) / 0.6745 < (0.1, 0.032))


def test_confirms_coasts_and_ends():
    random, tracker = np.random.default_rng(0), Tracker(SETTINGS)
    history = [tracker.update(n / 2, [detection(50 + n, 2, random)] if n in (0, 2, 4) else []) for n in range(15)]
    assert [len(tracks) for tracks in history] == [0] * 4 + [1] * 9 + [0] * 2
    assert history[12][0].coasting and history[12][0].range_m == pytest.approx(62, abs=0.5)


@pytest.mark.parametrize("hits", [1, 2, 3, 6])
@pytest.mark.parametrize("velocity_mps", [1.4, -12])
def test_a_clear_target_is_confirmed_by_the_hits_asked_for(hits, velocity_mps):
    settings = load_settings(overrides={"tracker": {"confirm_hits": hits, "confirm_frames": 6}})
    random, tracker = np.random.default_rng(0), Tracker(settings)
    history = [tracker.update(n / 2, [detection(90 + velocity_mps * n / 2, velocity_mps, random)]) for n in range(8)]
    assert [len(tracks) for tracks in history] == [0] * (hits - 1) + [1] * (9 - hits)


def test_assignment_is_global():
    """Nearest-first would give the second track the detection that the first one needs."""
    tracker = Tracker(SETTINGS)
    for frame, ranges_m in enumerate([(100, 103)] * 6 + [(101.7, 104.7)]):
        echoes = [Detection(0, 0, 0, range_m + frame, 2, 25, 0.5, 0.03) for range_m in ranges_m]
        tracks = tracker.update(frame / 2, echoes)
    assert [track.coasting for track in tracks] == [False, False]
    assert tracks[1].range_m - tracks[0].range_m == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("speeds_mps", [(1.4, 3.0), (1.4, -1.4), (10, 14), (6, 12)])
def test_two_points_that_start_at_one_range_are_two_tracks(speeds_mps):
    random, tracker = np.random.default_rng(1), Tracker(SETTINGS)
    for n in range(6):
        tracks = tracker.update(n / 2, [detection(60 + speed * n / 2, speed, random) for speed in speeds_mps])
    assert sorted(track.velocity_mps for track in tracks) == pytest.approx(sorted(speeds_mps), abs=0.1)


def test_a_doppler_that_the_range_does_not_follow_is_no_track():
    """A fan, or a spur of the oscillator."""
    random, tracker = np.random.default_rng(2), Tracker(SETTINGS)
    assert not any(tracker.update(n / 2, [detection(20, speed, random) for speed in (4, -9)]) for n in range(60))


def test_an_outage_ends_every_track():
    random, tracker = np.random.default_rng(3), Tracker(SETTINGS)
    history = [tracker.update(t, [detection(50 + 5 * t, 5, random)]) for t in (0, 0.5, 1, 9, 9.5, 10)]
    assert [[track.id for track in tracks] for tracks in history] == [[], [], [1], [], [], [2]]


def test_pulse_mode_refines_velocity_from_range():
    random, tracker = np.random.default_rng(4), Tracker(load_settings("paper"))
    for time_s in np.arange(150) * 0.02:
        tracks = tracker.update(time_s, [detection(9000 - 240 * time_s, -240, random, (2, 60))])
    (track,) = tracks
    assert track.id == 1 and track.bearing_deg is None and track.x_m is None
    assert abs(track.velocity_mps + 240) < 3 * track.velocity_std_mps < 20


@pytest.mark.parametrize("bearings", [False, True])
def test_any_detections_give_finite_tracks(bearings):
    random = np.random.default_rng(5)
    tracker, count = Tracker(load_settings(overrides={"tracker.confirm_hits": 1})), 0
    for time_s in np.cumsum(random.choice([0, 1e-4, 0.5, 3], 80)):
        echoes = []
        for _ in range(random.integers(6)):
            place = random.choice([-3, 0, 0.5, 40, 1e5]), random.choice([0, 1, -2, 900])
            snr_db, deviation = random.choice([-20, 20, 140]), random.choice([0, 0.1, 1e3, math.inf, math.nan])
            bearing = (random.choice([-90, 0, 90]), deviation) if bearings else ()
            echoes.append(Detection(0, 0, 0, *place, snr_db, deviation, deviation, *bearing))
        for track in tracker.update(time_s, echoes):
            count += 1
            assert np.isfinite([track.range_m, track.velocity_mps, track.range_std_m, track.x_m or 0]).all()
    assert count > 50


def test_pulse_mode_holds_a_faint_target_whose_way_it_cannot_tell():
    random, tracker = np.random.default_rng(6), Tracker(load_settings("paper"))
    history = [tracker.update(n / 20, [detection(900, 1, random, (10, 300))]) for n in range(200)]
    assert {tuple(track.id for track in tracks) for tracks in history[20:]} == {(1,)}
