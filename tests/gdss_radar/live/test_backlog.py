from support.scenes import light_settings

from gdss_radar import simulate
from gdss_radar.detector import Detector
from gdss_radar.live.ring import Ring
from gdss_radar.live.worker import Worker
from gdss_radar.messages import Envelopes
from gdss_radar.tracking.feed import TrackFeed
from hardware.arrays import as_pairs
from hardware.radio import Capture, RadioInfo


def test_under_a_backlog_tracks_come_after_the_detections_but_are_the_same():
    settings, step, sent = light_settings(), 100_000, []
    radio, samples = RadioInfo("test", 1e6, 2.45e9, full_scale=2047), as_pairs(simulate(settings, 3000).segments[0])
    captures = [Capture(samples[start : start + step], start, start / 1e6) for start in range(0, len(samples), step)]
    ring = Ring(len(captures), step)
    for capture in captures:
        ring.put(capture)
    ring.close()
    Worker(settings, radio, Envelopes(), sent.extend, lambda: False).run(ring, lambda: None)

    feed = TrackFeed(settings, Envelopes())
    with Detector(settings, radio) as detector:
        expected = [message for frames in detector.process(captures) for message in feed.messages(frames)]
    tracks = [message for message in sent if message.topic == "tracks"]
    assert [(m.frame, m.tracks) for m in tracks] == [(m.frame, m.tracks) for m in expected] and tracks[-1].tracks
    latest_s, lags_s = 0, []
    for message in sent:
        latest_s = message.time_s if message.topic == "detections" else latest_s
        lags_s += [latest_s - message.time_s] * (message.topic == "tracks")
    assert max(lags_s) < 1.5
