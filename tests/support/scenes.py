"""Settings for quick live tests, and checks of detections against a scene."""

import threading
from contextlib import contextmanager

import numpy as np

from gdss_radar import load_settings
from gdss_radar.live.pipeline import Pipeline
from gdss_radar.station.tuning import tuning_for

TARGETS = [
    {"range_m": 40_000.0, "velocity_mps": -240.0, "snr_db": 45},
    {"range_m": 90_000.0, "velocity_mps": 130.0, "snr_db": 35},
]
# A quarter of the paper's rate, so that a busy test machine keeps up.
LIGHT = {
    "radio.sample_rate_hz": 1e6,
    "scene.targets": TARGETS,
    "detector.false_alarm_rate": 1e-10,
    "detector.workers": 0,
}
LIGHT_OPTIONS = ["--preset", "paper", "--set", "radio.sample_rate_hz=1e6", "--set", "detector.workers=0"]


def light_settings(**overrides):
    return load_settings("paper", overrides=LIGHT | overrides)


def wrong_detections(message, settings, clock_slack_s=0.3):
    """Those that match no target of the scene to within seven deviations."""
    times_s = message.time_s + np.array([-clock_slack_s, clock_slack_s])
    spans = [np.sort(target.motion(times_s)) for target in settings.scene.targets]

    def matches(found, span):
        position = np.array([found.range_m, found.velocity_mps])
        slack = 7 * np.array([found.range_std_m, found.velocity_std_mps]) + (0.3, 0.05)
        return np.all((span[:, 0] - slack <= position) & (position <= span[:, 1] + slack))

    return [found for found in message.detections if not any(matches(found, span) for span in spans)]


class Inbox(list):
    def of(self, topic):
        return [message for message in self[:] if message.topic == topic]


@contextmanager
def running(settings, radio, send=None, **options):
    """A pipeline on a thread, and the list of what it has sent."""
    inbox = Inbox()
    pipeline = Pipeline(settings, radio, tuning_for(settings), send or inbox.extend, **options)
    errors = []

    def run():
        try:
            pipeline.run()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield inbox
    finally:
        pipeline.stop()
        thread.join()
        if errors:
            raise errors[0]
