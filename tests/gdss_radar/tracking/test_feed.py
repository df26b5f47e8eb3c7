import pytest

from gdss_radar import Detection, load_settings
from gdss_radar.detection.frame import Frame
from gdss_radar.messages import Envelopes
from gdss_radar.tracking.feed import TrackFeed


def test_tracks_expire_on_time_without_frames():
    feed = TrackFeed(load_settings(), Envelopes())
    assert feed.expired(100) == []
    for number in range(8):
        ranges_m = [50 + 2.5 * number, 200 + 2.5 * number][: 2 if number < 5 else 1]
        echoes = [Detection(0, 0, 0, range_m, 5, 30, 0.1, 0.02) for range_m in ranges_m]
        (last,) = feed.messages([Frame(number, number / 2, 1000 + number / 2, echoes, 1.0)])
    assert len(last.tracks) == 2
    sent = {tenths / 10: message for tenths in range(100) for message in feed.expired(tenths / 10)}
    assert {silent_s: len(message.tracks) for silent_s, message in sent.items()} == {2.6: 1, 4.1: 0}
    assert [message.seq for message in sent.values()] == [last.seq + 1, last.seq + 2]
    assert (sent[4.1].frame, sent[4.1].time_s, sent[4.1].timestamp) == pytest.approx((7, 7.6, 1007.6))


def test_a_crowd_that_fills_the_frames_is_warned_of_while_it_lasts(caplog):
    feed, warned = TrackFeed(load_settings(overrides={"detector.max_targets": 2}), Envelopes()), []
    for number, count in enumerate([2, 1, 1] * 3 + [2] * 6 + [1] * 10):
        echoes = [Detection(0, 0, 0, 50 * (n + 1), 5, 30, 0.1, 0.02) for n in range(count)]
        feed.messages([Frame(number, number / 2, 0, echoes, 1.0)])
        warned.append("max_targets = 2" in feed.warning)
    assert not any(warned[:9]) and warned[14] and not warned[-1]
    assert caplog.text.count("max_targets = 2") == 1
