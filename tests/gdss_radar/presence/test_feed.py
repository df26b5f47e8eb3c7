import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path as Polygon

from gdss_radar import Event, Presence, Track, Tracks, load_settings
from gdss_radar.messages import Envelopes
from gdss_radar.presence.feed import PresenceFeed

DRIVE = {"name": "drive", "range_m": [10, 20]}
ELL = [[-10, 10], [10, 10], [10, 20], [0, 20], [0, 40], [-10, 40]]
BEARINGS = {"radio.channels": 2, "antennas.leakage_phase_deg": 0}
SETTINGS = load_settings(overrides=BEARINGS | {"zones": [DRIVE, {"name": "ell", "polygon_m": ELL}]})


def at(y_m, id=1, x_m=0.0, age_s=100.0, std_m=0.1, **fields):
    range_m = math.hypot(x_m, y_m)
    return Track(id, range_m, 1, std_m, 0.1, age_s, bearing_std_deg=0.1, x_m=x_m, y_m=y_m, **fields)


class Watched:
    """Takes a frame every half second. Its time of day jumps about, which must not matter."""

    def __init__(self, *zones, settings=None):
        settings = settings or load_settings(overrides=BEARINGS | {"zones": zones})
        self.feed, self.time_s, self.sent = PresenceFeed(settings, Envelopes(), 1e9), 0.0, []

    def frame(self, *tracks, after_s=0.5):
        self.time_s += after_s
        message = Tracks(1, "a", 0, 0, self.time_s, 1e9 + 3600 * math.sin(self.time_s), list(tracks))
        self.sent += self.feed.messages(message)
        return {zone.name: zone for zone in self.sent[-1].zones}

    def events(self, zone):
        events = (each for each in self.sent if isinstance(each, Event) and each.zone == zone)
        return [(each.event, each.track, each.time_s) for each in events]

    def occupied(self):
        return [each.zones[-1].occupied for each in self.sent if isinstance(each, Presence)]


@pytest.mark.parametrize(("own", "left_s"), [({}, 23.0), ({"hold_s": 0}, 21.0), ({"hold_s": "5 s"}, 26.0)])
def test_a_walk_through_a_band_enters_at_its_edge_and_leaves_after_the_hold_time(own, left_s):
    radar = Watched(DRIVE | own)
    zones = [radar.frame(at(step / 2, kind="person")) for step in range(1, 60)]
    assert radar.events("drive") == [("enter", 1, 10), ("leave", 1, left_s)]
    assert radar.occupied() == [10 <= step / 2 < left_s for step in range(1, 60)]
    assert list(zones[0]) == ["all", "drive"] and (zones[0]["drive"].count, zones[0]["drive"].range_m) == (0, None)
    assert {each.kind for each in radar.sent if isinstance(each, Event)} == {"person"}


def test_it_counts_them_and_gives_the_nearest_and_whether_any_moves():
    radar, sitter = Watched(DRIVE), at(15, 2, still=True, breaths_per_min=14.0)
    zones = radar.frame(at(18), sitter, at(5, 3))
    assert [(zone.count, zone.range_m, zone.moving) for zone in zones.values()] == [(3, 5, True), (2, 15, True)]
    drive = radar.frame(sitter)["drive"]
    assert (drive.count, drive.moving, drive.breaths_per_min) == (2, False, 14)


@pytest.mark.parametrize(("zone", "x_m", "y_m"), [("drive", 0, 20), ("ell", -5, 40), ("ell", 0, 30)])
def test_someone_who_stands_on_a_border_for_ten_minutes_enters_once(zone, x_m, y_m):
    radar, random, error = Watched(settings=SETTINGS), np.random.default_rng(0), np.zeros(2)
    for _ in range(1200):
        error = 0.9 * error + math.sqrt(1 - 0.9**2) * random.normal(0, 0.5, 2)
        track = at(y_m + error[1], x_m=x_m + error[0], std_m=0.5, still=True)
        track.bearing_std_deg = math.degrees(0.5 / track.range_m)
        radar.frame(track)
    assert [event for event, *_ in radar.events(zone)] == ["enter"]


def test_however_vague_its_track_someone_who_walks_half_a_metre_out_has_left():
    radar = Watched(DRIVE | {"hold_s": 0})
    occupied = [radar.frame(at(range_m, std_m=2))["drive"].occupied for range_m in (19, 20.4, 20.6, 20.2)]
    assert occupied == [True, True, False, False]


@given(st.floats(-15, 15), st.floats(1, 45))
def test_a_polygon_holds_what_matplotlib_says_that_it_does(x_m, y_m):
    if len({Polygon(ELL).contains_point((x_m + dx, y_m + dy)) for dx in (-0.01, 0.01) for dy in (-0.01, 0.01)}) == 1:
        zones = Watched(settings=SETTINGS).frame(at(y_m, x_m=x_m))
        assert zones["ell"].occupied == Polygon(ELL).contains_point((x_m, y_m))


def test_nothing_counts_in_a_zone_to_ignore_nor_when_it_strays_just_over_its_border():
    radar = Watched(DRIVE, {"name": "tree", "range_m": [14, 16], "ignore": True})
    zones = [radar.frame(at(range_m)) for range_m in (15, 16.3, 15.9, 13.7, 17)]
    assert [[zone.occupied for zone in each.values()] for each in zones] == [[False, False]] * 4 + [[True, True]]


def test_a_track_that_only_coasts_into_a_zone_does_not_enter():
    radar = Watched(DRIVE)
    assert [radar.frame(at(9 + step, coasting=step > 0))["drive"].occupied for step in range(4)] == [False] * 4


@pytest.mark.parametrize(
    ("second", "visits"),
    [(at(13, 2, age_s=1), 1), (at(19.5, 2, age_s=1), 2), (at(13, 2, age_s=30), 2)],
    ids=["replaces it", "too far off", "known before"],
)
def test_a_visit_passes_to_a_track_that_replaces_its_own(second, visits):
    radar = Watched(DRIVE)
    for tracks in [at(12)], [at(12, coasting=True)], [at(12, coasting=True), second], *[[second]] * 8, *[[]] * 8:
        radar.frame(*tracks)
    expected = [(event, id) for event in ("enter", "leave") for id in range(1, visits + 1)]
    assert [(event, id) for event, id, _ in radar.events("drive")] == expected


def test_while_it_cannot_see_and_until_it_could_have_found_them_again_presence_is_unknown():
    radar = Watched(DRIVE)
    for _ in range(4):
        radar.frame(at(15))
    reminders = [len(radar.feed.silence(tenths / 10)) for tenths in range(1, 50)]
    assert np.flatnonzero(reminders).tolist() == pytest.approx([17, 28, 39], abs=1)
    for after_s in 60, 0.5, 0.5:
        radar.frame(after_s=after_s)
    radar.frame(at(16, 2, age_s=1))
    assert radar.occupied() == [True] * 4 + [None] * 3 + [True] and len(radar.events("drive")) == 1

    radar.sent.clear()
    for after_s in 60, *[0.5] * 11:
        radar.frame(after_s=after_s)
    assert radar.occupied() == [None] * 6 + [True] * 4 + [False] * 3
    assert [event for event, *_ in radar.events("drive")] == ["leave"]


FRAMES = st.dictionaries(st.integers(1, 4), st.tuples(st.sampled_from([5, 12, 13, 19, 25]), st.booleans()))


@given(st.lists(st.tuples(FRAMES, st.sampled_from([0.5, 0.5, 0.5, 30])), max_size=40))
def test_whatever_the_tracks_do_every_enter_gets_its_leave_and_the_count_follows_them(frames):
    radar = Watched(settings=SETTINGS)
    for tracks, after_s in frames:
        radar.frame(*(at(y_m, id, age_s=1, coasting=coasts) for id, (y_m, coasts) in tracks.items()), after_s=after_s)
    inside = set()
    for message in [*radar.sent, *radar.feed.close()]:
        if isinstance(message, Event):
            assert ((message.zone, message.track) in inside) == (message.event == "leave")
            inside ^= {(message.zone, message.track)}
        else:
            counts = Counter(zone for zone, _ in inside)
            assert all(zone.count in (None, counts[zone.name]) for zone in message.zones)
    assert not inside
