"""A radar that sends the display whatever a test says, and ways to find that on the page."""

import itertools
import math
import threading
from contextlib import contextmanager
from unittest import mock

import numpy as np
from support.browser import Plot
from support.processes import free_port, wait_for

from gdss_radar.display import state
from gdss_radar.display.server import Display
from gdss_radar.live.publisher import Publisher
from gdss_radar.messages import Envelopes, Event, Map, Presence, Status, Track, Tracks

COLOURS = {1: (0x4C, 0xC9, 0xF0), 2: (0xFF, 0xD1, 0x66), 3: (0x7A, 0xE5, 0x82)}
HOTTEST = (190, 190, 0, 255), (255, 255, 195, 255)
_MARKS = itertools.count()


class Radar:
    def __init__(self, publisher, page):
        self._publisher, self._page, self._envelopes = publisher, page, Envelopes()

    def restart(self):
        self._envelopes = Envelopes()

    def tracks(self, time_s, *tracks):
        self._publisher.send([Tracks(*self._envelopes.next("tracks"), 0, time_s, 0.0, list(tracks))])

    def presence(self, *zones):
        self._publisher.send([Presence(*self._envelopes.next("presence"), 0, 0.0, 0.0, list(zones))])

    def event(self, *fields):
        self._publisher.send([Event(*self._envelopes.next("events"), 0.0, 1_623_758_400.0, *fields)])

    def map(self, detections=(), time_s=0.0, **fields):
        """An echo of 50 dB at 40 m and 2 m/s, whose raw map has a sidelobe as high at 150 m."""
        raw_db, cleaned = np.zeros((41, 101), "<f4"), np.zeros((41, 101), np.uint8)
        raw_db[22, [20, 75]], cleaned[22, 20] = 50, 140
        header = 0, time_s, 0.0, list(detections), (0, 200), (-20, 20), raw_db.shape
        message = Map(*self._envelopes.next("map"), *header, **{"cleaned": cleaned.tobytes(), **fields})
        message.attach(raw_db.tobytes())
        self._publisher.send([message])

    def status(self, state="running", frames_processed=1, **fields):
        """Returns once the page has drawn this, and so everything before it."""
        mark = f"radio {next(_MARKS)},"

        def shown():
            envelope = self._envelopes.next("status")
            self._publisher.send([Status(*envelope, state, True, frames_processed, 0, radio=mark, **fields)])
            return self._page.inner_text("#radio").startswith(mark)

        wait_for(shown, "the page")


@contextmanager
def served(access=None):
    """A display and its address, and the publisher that it listens to."""
    port, stop = free_port(), threading.Event()
    # On a loaded machine a test may leave the radar silent for long, and the notice of that would move the plots.
    with Publisher("tcp://127.0.0.1:*", 1000) as publisher, mock.patch.object(state, "_SILENT_AFTER_S", 1e6):
        server = threading.Thread(target=Display("127.0.0.1", port, access).serve, args=(publisher.endpoint, stop))
        server.start()
        try:
            yield f"http://127.0.0.1:{port}/", publisher
        finally:
            stop.set()
            server.join()


def track_at(number, x_m, y_m, bearing_std_deg=0.1, **fields):
    bearing_deg = math.degrees(math.atan2(x_m, y_m))
    return Track(
        number, math.hypot(x_m, y_m), 1.5, 0.3, 0.05, 9, False, bearing_deg, bearing_std_deg, x_m, y_m, **fields
    )


def coloured(plot, number, slack=0, least_alpha=255):
    colour = np.array(COLOURS[number])
    return plot.places([*(colour - slack).tolist(), least_alpha], [*(colour + slack).tolist(), 255])


def densest(plot, places):
    """The middle of a dot, whatever text has its colour."""
    pixels = places / plot.per_pixel
    near = np.linalg.norm(pixels[:, None] - pixels, axis=2) < 4
    return places[near[near.sum(axis=1).argmax()]].mean(axis=0)


def hot_places(page):
    """On the map, without its colour scale."""
    places = Plot(page, "map").places(*HOTTEST)
    return places[places[:, 0] < 200]
