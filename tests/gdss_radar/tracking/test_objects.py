"""People, cars and trees, from a rough model of their echoes that is not the tracker's."""

import numpy as np
import pytest
from street import Truth
from street_score import score
from street_things import Car, Person, Route

from gdss_radar import Detection, load_settings
from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.tracking.tracker import Tracker

SETTINGS = load_settings("outdoor")
STEP_S = 0.48
SPEEDS_MPS, RANGES_M = np.arange(-3, 3.1, 0.25), np.arange(0, 100, 2.0)


def echoes_of(truth, random, bearings):
    """A trunk or two glints that fade, and limbs or wheels at any speed that they can have."""
    car = isinstance(truth.thing, Car)
    parts = [(-1.8, 1, -4), (1.8, 1, -4)] if car else [(0, random.normal(1, 0.12), -2)]
    for _ in range(6 if car else 3):
        share = random.uniform(0, 2 if car else 3.5)
        parts.append((random.uniform(-1, 1) * (1.5 if car else 0.5), share, -18 if car else -8 - 5 * abs(share - 1)))
    for offset_m, share, under_db in parts:
        snr_db, velocity_mps = truth.snr_db + under_db + random.normal(0, 4), share * truth.velocity_mps
        if snr_db > 15 and abs(velocity_mps) > 0.25:
            deviation = np.array([3, 0.3, 20]) * 10 ** (-snr_db / 20)
            place = random.normal((truth.range_m + offset_m, velocity_mps, truth.bearing_deg), deviation)
            yield Detection(0, 0, 0, *place[:2], snr_db, *deviation[:2], *(place[2], deviation[2]) * bearings)


def tracked(things, seed, frames=60, bearings=False, trees_m=(), raised_db=40):
    """Trees raise the threshold within 5 m and 1.6 m/s, and leave an echo there in every other frame."""
    random, tracker, history = np.random.default_rng(seed), Tracker(SETTINGS), []
    level_db = np.zeros((len(SPEEDS_MPS), len(RANGES_M)))
    for tree_m in trees_m:
        level_db[np.ix_(abs(SPEEDS_MPS) < 1.6, abs(RANGES_M - tree_m) < 5)] = raised_db
    for time_s in np.arange(frames) * STEP_S:
        truth = [Truth.of(thing, time_s, 38) for thing in things]
        echoes = [echo for true in truth for echo in echoes_of(true, random, bearings)]
        for tree_m in trees_m:
            near = [abs(echo.range_m - tree_m) < 5 and abs(echo.velocity_mps) < 1.6 for echo in echoes]
            echoes = [echo for echo, by in zip(echoes, near, strict=True) if not by or echo.snr_db > 15 + raised_db]
            place = random.normal(tree_m, 2), random.choice([-1, 1]) * random.uniform(0.3, 1)
            echoes += [Detection(0, 0, 0, *place, random.uniform(15, 21) + raised_db, 0.3, 0.03)] * random.integers(2)
        history.append(
            (time_s, truth, tracker.update(time_s, echoes, RangeVelocityMap(RANGES_M, SPEEDS_MPS, level_db)))
        )
    return history


@pytest.mark.parametrize("seed", range(4))
def test_a_walker_a_jogger_and_a_car_pass_each_other_under_their_own_ids(seed):
    things = [Person(Route(30, 1.3)), Person(Route(12, 2.6) if seed % 2 else Route(85, -2.6)), Car(Route(190, -6))]
    result = score(tracked(things, seed), settling=8)
    assert min(result.held) > 0.9 and not result.false_ids
    for errors in result.errors:
        assert np.all(np.sqrt(np.mean((errors[:, :2] / errors[:, 2:]) ** 2, axis=0)) < 1.65)


@pytest.mark.parametrize("seed", range(3))
def test_someone_pacing_keeps_one_track(seed):
    result = score(tracked([Person(Route(20, 1.2, pace_m=3))], seed, 120), settling=10)
    assert result.held[0] > 0.9 and not result.false_ids


@pytest.mark.parametrize("seed", range(3))
def test_a_walker_hidden_by_a_tree_for_twice_the_coasting_time_keeps_the_id(seed):
    history = tracked([Person(Route(30, 1.25))], seed, trees_m=[50])
    assert {track.id for *_, tracks in history for track in tracks} == {1}
    assert sum(tracks[0].coasting for *_, tracks in history[10:]) * STEP_S > 1.5 * SETTINGS.tracker.coast_s
    assert score(history, settling=50).held == [1]


@pytest.mark.parametrize("raised_db", [0, 15])
def test_what_trees_leave_starts_no_track(raised_db):
    assert not any(tracks for *_, tracks in tracked([], 0, 400, trees_m=[25, 60], raised_db=raised_db))


@pytest.mark.parametrize("seed", range(2))
def test_bearings_tell_apart_two_people_at_one_range_and_speed(seed):
    things = [Person(Route(30, 1.3, -20)), Person(Route(30, 1.3, 20))]
    result = score(tracked(things, seed, 30, bearings=True), settling=6)
    assert result.held == [1, 1] and not result.false_ids


@pytest.mark.parametrize("seed", range(2))
def test_people_who_cross_the_beam_are_followed_through_the_blind_speed(seed):
    things = [Person(Route(20, -0.9, -45, 0.9)), Person(Route(24, -1.0, 40, -1.1))]
    result = score(tracked(things, seed, 50, bearings=True), settling=8)
    assert min(result.held) > 0.9 and not result.false_ids


def test_tracks_give_their_kind_and_their_speed_over_the_ground():
    things = [Person(Route(30, 1.0, -20, 0.8)), Person(Route(60, 2.6, 20)), Car(Route(190, -6))]
    *_, tracks = tracked(things, 0, 20, bearings=True)[-1]
    tracks.sort(key=lambda track: track.range_m)
    assert [track.kind for track in tracks] == ["person", "person", "vehicle"]
    assert [track.ground_speed_mps for track in tracks] == pytest.approx([1.28, 2.6, 6], abs=0.3)
    assert tracked(things, 0, 20)[-1][2][0].ground_speed_mps is None
