"""People who stop, cross and have mirror images, and fans, from a rough model of their echoes."""

import numpy as np
import pytest

from gdss_radar import Detection, load_settings
from gdss_radar.detection.frame import StillEcho
from gdss_radar.tracking.echoes import LEVEL, long_tailed
from gdss_radar.tracking.images import image_log_ratio
from gdss_radar.tracking.kinds import MIRRORED
from gdss_radar.tracking.life import Life, Sighting
from gdss_radar.tracking.motion import born
from gdss_radar.tracking.sensor import SensorModel
from gdss_radar.tracking.tracker import Tracker

INDOOR, OUTDOOR, STEP_S = load_settings("indoor"), load_settings("outdoor"), 0.48


def walker(range_m, velocity_mps, random, rcs_db=0, scatter_m=0.1):
    """A trunk and a leg."""
    level_db = 80 + rcs_db - 40 * np.log10(range_m)
    return [
        Detection(
            0, 0, 0, *random.normal((range_m, velocity_mps * gain, level_db + db), (scatter_m, 0.1, 3)), 0.1, 0.03
        )
        for gain, db in ((1, 0), (2.2, -11))
    ]


def fan(range_m, random):
    return [
        Detection(0, 0, 0, *random.normal((range_m, v, 35), (0.5, 0.3, 2)), 0.3, 0.03) for v in np.linspace(-7, 7, 8)
    ]


def tracked(settings, duration_s, frame_at):
    """`frame_at` gives the echoes, of which the clutter map masks the slow ones, and the still echoes."""
    random, tracker, history = np.random.default_rng(0), Tracker(settings), {}
    for time_s in np.arange(0, duration_s, STEP_S).tolist():
        echoes, still = frame_at(time_s, random)
        slow = [echo for echo in echoes if abs(echo.velocity_mps) < 0.7]
        history[time_s] = tracker.update(time_s, [echo for echo in echoes if echo not in slow], slow, still)
    return history


def ids(history, after_s=0):
    return {tuple(track.id for track in tracks) for time_s, tracks in history.items() if time_s > after_s}


def test_someone_who_sits_keeps_the_id_and_leaves_no_track():
    def frame_at(time_s, random):
        if time_s < 5 or 45 < time_s < 50:
            way = -1 if time_s < 5 else 1
            return walker(3 + abs(time_s - (5 if way < 0 else 45)), way, random, scatter_m=0.6), []
        return [], [StillEcho(4, 1, True, True, 13.0)] * (10 < time_s < 45)

    history = tracked(INDOOR, 65, frame_at)
    assert ids({time_s: tracks for time_s, tracks in history.items() if 3 < time_s < 50}) == {(1,)}
    assert ids(history, after_s=63) == {()}
    for time_s, (track,) in ((t, tracks) for t, tracks in history.items() if 12 < t < 45 or 47 < t < 50):
        sits = time_s < 45
        assert (track.kind, track.still, track.coasting) == ("person", sits, False)
        assert track.breaths_per_min == (13 if sits else None)
        assert not sits or track.range_m == pytest.approx(3, abs=1.5)


@pytest.mark.parametrize("breathes", [True, False])
def test_only_breathing_begins_a_still_track(breathes):
    history = tracked(INDOOR, 5, lambda *_: ([], [StillEcho(4, 1, True, breathes)]))
    assert ids(history, after_s=2) == {(1,) if breathes else ()}


@pytest.mark.parametrize(("far_mps", "expected"), [(1, (1,)), (-0.9, (1, 2))])
def test_an_echo_far_behind_is_an_image_if_it_keeps_step_and_else_a_person(far_mps, expected):
    def frame_at(time_s, random):
        far_m = 19 + far_mps * time_s
        return walker(5 + time_s, 1, random, scatter_m=0.6) + walker(far_m, far_mps, random, -2, 0.6), []

    assert ids(tracked(INDOOR, 8, frame_at), after_s=5) == {expected}


def test_a_facades_image_is_not_reported():
    def frame_at(time_s, random):
        (range_m, image_m), y_m = np.hypot([3, 17], 20 + 1.2 * time_s), 20 + 1.2 * time_s
        return walker(range_m, 1.2 * y_m / range_m, random) + walker(image_m, 1.2 * y_m / image_m, random, -3), []

    history = tracked(OUTDOOR, 20, frame_at)
    assert ids(history, after_s=5) == {(1,)}
    assert history[max(history)][0].range_m == pytest.approx(np.hypot(3, 20 + 1.2 * max(history)), abs=1)


def test_a_fan_is_no_one_and_a_walker_passes_it():
    def frame_at(time_s, random):
        return fan(6, random) + (walker(12 - (time_s - 20), -1, random) if time_s > 20 else []), []

    history = tracked(INDOOR, 29, frame_at)
    assert not any(tracks for time_s, tracks in history.items() if time_s < 20)
    assert ids(history, after_s=23) == {(1,)} and history[max(history)][0].range_m == pytest.approx(3.2, abs=1.5)


@pytest.mark.parametrize(("gets_somewhere", "expected"), [(1, (1,)), (0, ())])
def test_masked_echoes_are_someones_only_if_they_get_somewhere(gets_somewhere, expected):
    def frame_at(time_s, random):
        return walker(30 + 0.3 * time_s * gets_somewhere, 0.3, random, 30, 0.03)[:1], []

    assert ids(tracked(OUTDOOR, 15, frame_at), after_s=5) == {expected}


def echo(range_m, velocity_mps, snr_db):
    return Detection(0, 0, 0, range_m, velocity_mps, snr_db, 0.1, 0.03)


def test_a_slow_walker_whose_mirror_echoes_go_both_ways_is_found_at_once():
    def frame_at(time_s, random):
        range_m = 5 - 0.4 * time_s
        return [*walker(range_m, -0.4, random, scatter_m=0.6), echo(range_m + 1, 0.3, random.normal(47, 2))], []

    assert ids(tracked(INDOOR, 6, frame_at), after_s=1.5) == {(1,)}


def test_a_fans_slow_echoes_are_no_one_though_they_seem_its_strongest():
    def frame_at(_, random):
        return [*fan(5, random), echo(random.normal(5, 0.4), random.choice([-0.22, 0.22]), random.normal(41, 2))], []

    assert ids(tracked(INDOOR, 30, frame_at)) == {()}


def test_a_sitters_faint_mirror_echoes_do_not_drag_the_track_away():
    def frame_at(time_s, random):
        if time_s < 4:
            return walker(7.6 - time_s, -1, random, scatter_m=0.6), []
        return [echo(6.5, random.choice([-0.3, 0.3]), 19)] * (random.random() < 0.2), [StillEcho(4, 2, True, True)]

    history = tracked(INDOOR, 60, frame_at)
    assert ids(history, after_s=2) == {(1,)}
    assert history[max(history)][0].range_m == pytest.approx(3, abs=1)


@pytest.mark.parametrize(("first_m", "expected"), [(16, (1,)), (42, (1, 2))])
def test_what_is_further_than_anyone_has_been_and_behind_someone_is_an_image(first_m, expected):
    def frame_at(time_s, random):
        if time_s < 24:
            return walker(first_m + (8 - first_m) * time_s / 24, (8 - first_m) / 24, random, 10, 0.6), []
        since_s = time_s - 24
        return walker(8 + 0.3 * since_s, 0.3, random, 10, 0.6) + walker(24 - since_s / 2, -0.5, random, 2, 0.6), []

    assert ids(tracked(INDOOR, 32, frame_at), after_s=31) == {expected}


@pytest.mark.parametrize(("others", "tracks"), [(0, 1), (4, 6)])
def test_a_follower_is_no_image_where_others_have_none(others, tracks):
    def frame_at(time_s, random):
        people = [(20, 1.2), (26, 1.1), (45, -1), (65, 0.9), (90, -1.4), (110, 1.5)][: 2 + others]
        return [one for r, v in people for one in walker(r + v * time_s, v, random, 25)], []

    assert {len(own) for own in ids(tracked(OUTDOOR, 9, frame_at), after_s=8)} == {tracks}


@pytest.mark.parametrize("echoes", [3, 5])
def test_a_faint_fan_that_shows_a_few_echoes_a_frame_is_no_one(echoes):
    def frame_at(_, random):
        places = random.normal((6, 0, 19), (1.3, 0, 2), (echoes, 3))
        speeds_mps = random.choice([-5.5, -3, -1.7, -0.5, 0.5, 1.7, 3, 5.5], echoes, replace=False)
        return [Detection(0, 0, 0, r, v, db, 0.8, 0.1) for (r, _, db), v in zip(places, speeds_mps, strict=True)], []

    assert ids(tracked(INDOOR, 120, frame_at), after_s=15) == {()}


def test_a_track_that_once_fell_on_anothers_can_still_be_held_by_breathing():
    life = Life(0.0, 5.0, 0.0, confirmed=True, id=2)
    for evidence in 0.0, 0.9:
        life.score(None, evidence, STEP_S, 1.0, 5)
    life.hold(StillEcho(4, 1, True, True, 13.0))
    assert (life.misses, life.breaths_per_min) == (0, 13)


def test_someone_who_walks_across_the_beam_outlasts_the_blind_speed():
    def frame_at(time_s, random):
        range_m = np.hypot(30, 0.9 * (time_s - 25))
        velocity_mps = 0.9**2 * (time_s - 25) / range_m
        return walker(range_m, velocity_mps, random, 40)[:1] * int(abs(velocity_mps) > 0.09), None

    assert ids(tracked(OUTDOOR, 45, frame_at), after_s=8) == {(1,)}


def test_the_likeliest_image_of_someone_near_the_radar_is_stronger_than_its_range_explains():
    """An echo by one wall has the legs r and 2R − r: at r = 2 m and R = 13 m, 169 / 48 times the field."""
    sensor, levels_db = SensorModel.of(INDOOR), np.arange(-20, 20, 0.1)

    def likeliest_db(range_m):
        places = [(range_m, 1, 0), *((13, 1, db) for db in levels_db)]
        mixture = born(np.array(places), np.full((len(places), 3), 1e-3), np.eye(4)[[MIRRORED] * len(places)])
        mixture.mean[:, LEVEL] = [0, *levels_db]
        own = long_tailed(levels_db, 36)
        return levels_db[np.argmax(np.exp(image_log_ratio(mixture, 20, sensor)[1:, 0]) * own)]

    assert likeliest_db(2) - likeliest_db(12.9) == pytest.approx(20 * np.log10(169 / 48), abs=0.5)


@pytest.mark.parametrize(("doubts", "confirmed"), [((1, 1, 1, 0), False), ((1, 0, 1, 0), False), ((1, 1, 0, 0), True)])
def test_one_stray_echo_does_not_make_a_tree_someone(doubts, confirmed):
    life = Life(0.0, 0.0, np.inf)
    for number, doubtful in enumerate(doubts):
        life.score(Sighting(40, 0.1, (-1) ** number, doubtful), 1e3, STEP_S, 1.0, 5)
        assert life.goes_on(OUTDOOR.tracker)
    assert (life.confirmed, life.proven_s) == (confirmed, doubts.count(0) * STEP_S)


def test_a_sitter_whose_chest_shows_within_frames_is_a_still_person_until_they_walk_off():
    def frame_at(time_s, random):
        if time_s > 40:
            return walker(5 + time_s - 40, 1, random, scatter_m=0.6), []
        chest = Detection(0, 0, 0, *random.normal((5, 0, 21), (0.8, 0.2, 2)), 0.8, 0.1)
        return [chest] * (random.random() < 0.6), [StillEcho(4.5, 1, True, time_s > 16, 20.0 if time_s > 16 else None)]

    history = tracked(INDOOR, 45, frame_at)
    sitting = [tracks for time_s, tracks in history.items() if 17 < time_s < 40]
    assert {(track.kind, track.still, track.breaths_per_min) for (track,) in sitting} == {("person", True, 20)}
    assert ids(history, after_s=43) == {(1,)} and not history[max(history)][0].still
