"""People, cars and trees, from a rough model of their echoes that is not the tracker's."""

import numpy as np
import pytest
from street import Truth
from street_score import score
from street_things import Car, Person, Route

from gdss_radar import Detection, load_settings
from gdss_radar.tracking.tracker import Tracker

SETTINGS = load_settings("outdoor")
STEP_S = 0.48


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


def tracked(things, seed, frames=60, bearings=False, trees_m=(), tree_db=55):
    """Each tree gives an echo either way, which the clutter map mostly masks. It swallows weaker ones near it."""
    random, tracker, history = np.random.default_rng(seed), Tracker(SETTINGS), []
    for time_s in np.arange(frames) * STEP_S:
        truth = [Truth.of(thing, time_s, 38) for thing in things]
        echoes, masked = [echo for true in truth for echo in echoes_of(true, random, bearings)], []
        for tree_m in trees_m:
            near = [abs(echo.range_m - tree_m) < 5 and abs(echo.velocity_mps) < 1.6 for echo in echoes]
            echoes = [echo for echo, by in zip(echoes, near, strict=True) if not by or echo.snr_db > tree_db]
            for way in -1, 1:
                place = random.normal(tree_m, 2), way * random.uniform(0.2, 1), random.normal(tree_db, 5)
                (masked if random.random() > 0.05 else echoes).append(Detection(0, 0, 0, *place, 0.3, 0.03))
        history.append((time_s, truth, tracker.update(time_s, echoes, masked)))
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
def test_a_walker_whose_trunk_a_tree_hides_is_followed_by_the_limbs(seed):
    history = tracked([Person(Route(30, 1.25))], seed, trees_m=[50])
    assert {track.id for *_, tracks in history for track in tracks} == {1}
    assert score(history, settling=10).held[0] > 0.9


@pytest.mark.parametrize("tree_db", [22, 45])
def test_what_trees_leave_starts_no_track(tree_db):
    assert not any(tracks for *_, tracks in tracked([], 0, 200, trees_m=[25, 60], tree_db=tree_db))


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


def test_two_who_share_a_cell_keep_their_bearings_by_their_limbs():
    random, tracker = np.random.default_rng(0), Tracker(SETTINGS)
    for time_s in np.arange(30) * STEP_S:
        range_m, trunks = 30 + 1.2 * time_s, [(-20, 0.5), (20, 0.5)] if time_s < 2 else [(random.normal(0, 10), 8)]
        parts = [(1.2, 50, *trunk) for trunk in trunks]
        parts += [(random.uniform(2, 4), 39, random.normal(side_deg, 1), 1) for side_deg in (-20, 20)]
        echoes = [Detection(0, 0, 0, random.normal(range_m, 0.1), *p[:2], 0.1, 0.03, *p[2:]) for p in parts]
        tracks = tracker.update(time_s, echoes)
    assert {track.id for track in tracks} == {1, 2}
    assert sorted(track.bearing_deg for track in tracks) == pytest.approx([-20, 20], abs=2)


@pytest.mark.parametrize("seed", range(2))
def test_an_echo_seven_metres_behind_a_far_car_is_the_cars(seed):
    random, tracker, ids = np.random.default_rng(seed), Tracker(SETTINGS), set()
    for time_s in np.arange(40) * STEP_S:
        places = [(150 + 10 * time_s + behind_m, 10, snr_db) for behind_m, snr_db in ((0, 28), (7, 20))]
        echoes = [Detection(0, 0, 0, *random.normal(place, (0.6, 0.04, 3)), 0.4, 0.04) for place in places]
        ids |= {track.id for track in tracker.update(time_s, echoes)}
    assert ids == {1}
