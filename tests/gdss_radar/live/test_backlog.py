from support.scenes import light_settings

from gdss_radar import simulate
from gdss_radar.detector import Detector
from gdss_radar.live.ring import Ring
from gdss_radar.live.worker import Worker
from gdss_radar.messages import Envelopes
from gdss_radar.tracking.feed import TrackFeed
from hardware.arrays import as_pairs
from hardware.radio import Capture, RadioInfo


def test_a_backlog_gives_the_messages_that_a_file_would():
    settings, step, sent = light_settings(), 100_000, []
    radio, samples = RadioInfo("test", 1e6, 2.45e9, full_scale=2047), as_pairs(simulate(settings, 3000).segments[0])
    captures = [Capture(samples[start : start + step], start, start / 1e6) for start in range(0, len(samples), step)]
    ring = Ring(len(captures), step)
    for capture in captures:
        ring.put(capture)
    ring.close()
    Worker(settings, radio, Envelopes(), sent.extend, lambda: False).run(ring, lambda: None)

    envelopes = Envelopes()
    with Detector(settings, radio) as detector:
        frames = [frame for batch in detector.process(captures) for frame in batch]
        expected = detector.messages(frames, envelopes), TrackFeed(settings, envelopes).messages(frames)
    for topic, messages in zip(("detections", "tracks"), expected, strict=True):
        live = [(message.frame, getattr(message, topic)) for message in sent if message.topic == topic]
        assert live == [(message.frame, getattr(message, topic)) for message in messages] and live[-1][1]
