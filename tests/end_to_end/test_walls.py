"""Rooms from the street's simulator, which shares no code with the radar's own."""

from functools import partial

import room_scenes
from room_runs import second_opinion
from room_score import score

errands = partial(room_scenes.errands, size_m=room_scenes.LIVING_ROOM_M)


def test_someone_among_walls_has_one_track_in_the_plane():
    result = score(second_opinion(errands, "indoor", 2, 1, 14, None, None))
    assert result.held == [1] and result.false_per_frame == 0 and result.gospa_m < 1.5


def test_a_fan_among_walls_is_no_one_though_its_slow_echoes_are_its_strongest():
    history = second_opinion(partial(errands, people=0, fans=1), "indoor", 1, 129, 12, None, None)
    assert not any(tracks for *_, tracks in history)
