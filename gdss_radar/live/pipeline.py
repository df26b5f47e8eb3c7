"""Starts the live radar's stages, and ends them in order: the transmitter first."""

import gc
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial

from gdss_radar.detector import Tap, warm_up
from gdss_radar.live.acquisition import Acquisition
from gdss_radar.live.crew import GLANCE_S, Crew
from gdss_radar.live.health import Health, status_without_radio
from gdss_radar.live.playback import Playback
from gdss_radar.live.recording import Writer
from gdss_radar.live.ring import Ring
from gdss_radar.live.worker import Send, Worker
from gdss_radar.messages import Envelopes
from gdss_radar.presence.feed import PresenceFeed
from gdss_radar.settings.schema import Settings
from hardware import muting
from hardware.radio import Capture, Radio, RadioInfo, Tuning

log = logging.getLogger(__name__)

_STATUS_INTERVAL_S = 1.0
_COMPILING_S = {"coherent": 15, "pulse": 20}
_RING_S = 1.0
_HIGHEST_RATE_HZ = 2**23  # A faster stream's ring holds less than that time, to bound its memory.
_BURST_RATE_HZ = 5e6  # About what the link delivers.
_FEWEST_SLOTS = 3
_CLOSING_S = 6.0  # A dead link times out thrice: reading, muting, and closing the transmit buffer.
_BACKLOG_S = 3.0  # For the frames that are left when the duration is over.
_LAST_FRAMES_S = 0.5  # To finish the frames in hand, and then as long to let go of them.


class Pipeline:
    """`send` must not wait. With `record`, a thread of its own writes every capture.

    `playback` says that the radio is a recording. With `wait_for_radio`, one that is absent at the start is no error.
    `tap` is the detector's. One that `owns_process` may exempt all that exists from garbage collection.
    """

    def __init__(
        self,
        settings: Settings,
        radio: Radio,
        tuning: Tuning,
        send: Send,
        record: Callable[[RadioInfo], Writer] | None = None,
        *,
        playback: Playback | None = None,
        wait_for_radio: bool = False,
        tap: Tap | None = None,
        owns_process: bool = False,
    ) -> None:
        self._settings, self._radio, self._tuning = settings, radio, tuning
        self._send, self._record = send, record
        self._playback, self._wait_for_radio = playback, wait_for_radio
        self._tap, self._owns_process = tap, owns_process
        self._stop, self._hurry, self._abandon = threading.Event(), threading.Event(), threading.Event()
        self.crew = Crew(self.stop)
        """A job that fails in it ends the run, which then raises the first such error."""
        self._acquisition = Acquisition(radio, self._stop, self.crew.progress)
        self._envelopes = Envelopes()
        self._rings = [self._ring() for _ in range(2 if record else 1)]
        self._health: Health | None = None
        self._started_s = math.inf
        self._ending = ""

    @property
    def is_open(self) -> bool:
        """Whether the radio has been opened."""
        return self._health is not None

    def start_data(self, set_buffer: Callable[[], None]) -> None:
        """Has the radio take a buffer with a message, between two reads. Safe from any thread."""

        def adjust() -> None:
            self._worker.expect_data()
            set_buffer()

        self._acquisition.adjustments.append(adjust)

    def stop(self) -> None:
        """Ends the run soon, without working off a backlog. Safe from any thread."""
        self._hurry.set()
        self._stop.set()

    def run(self, duration_s: float = math.inf, delay_s: float = 0.0) -> None:
        """The radio opens after `delay_s` at the earliest. The calling thread only watches, and is free for signals."""
        opening_s = time.monotonic() + delay_s
        try:
            self._warm_up()
            if not self._stop.wait(max(0.0, opening_s - time.monotonic())):
                if self._owns_process:
                    gc.freeze()  # A full collection that walked every imported module would stall detection for 30 ms.
                self.crew.start("acquisition", self._acquire)
                self._watch(duration_s)
        finally:
            self._wind_down()
        if self._ending:
            log.info(self._ending)
        ending = str(self.crew.errors[0]) if self.crew.errors else self._ending
        if self._health:
            self._send([self._health.status(self._envelopes, ending=ending)])
        else:
            self._report_without_radio("stopped", ending)
        if self.crew.errors:
            raise self.crew.errors[0]

    def _warm_up(self) -> None:
        began_s = time.monotonic()
        self.crew.start("warm-up", partial(warm_up, self._settings))
        while not self.crew.wait("warm-up", _STATUS_INTERVAL_S, until=self._stop.is_set) and not self._stop.is_set():
            self._report_without_radio(
                "starting",
                f"compiling or loading the signal processing: {time.monotonic() - began_s:.0f} s so far. Only a first "
                f"start compiles, for about {_COMPILING_S[self._settings.detector.mode]} s on a PC",
            )

    def _watch(self, duration_s: float) -> None:
        reported_s = time.monotonic()
        while not self._stop.wait(min(GLANCE_S, self._started_s + duration_s - time.monotonic())):
            self.crew.check()
            now_s = time.monotonic()
            if now_s >= self._started_s + duration_s:
                return
            health = self._health
            if now_s >= max(reported_s, self._started_s if health else 0) + _STATUS_INTERVAL_S - GLANCE_S / 2:
                reported_s = now_s
                if health:
                    self._send([health.status(self._envelopes)])
                else:
                    self._report_without_radio(*self._acquisition.failure or ("starting", "opening the radio"))

    def _report_without_radio(self, state: str, detail: str) -> None:
        self._send(PresenceFeed(self._settings, self._envelopes, time.time()).blind())
        self._send([status_without_radio(self._settings, self._envelopes, state, detail)])

    def _wind_down(self) -> None:
        samples_ran_out = self._stop.is_set()
        self._stop.set()
        if not self.crew.wait("acquisition", _CLOSING_S):
            muting.mute_all()
        for ring in self._rings:
            ring.close()
        self.crew.wait("detection", math.inf if samples_ran_out else _BACKLOG_S, until=self._hurry.is_set)
        self.crew.wait("detection", _LAST_FRAMES_S)
        self._abandon.set()
        self.crew.wait("detection", _LAST_FRAMES_S)
        self.crew.wait("recording")

    def _ring(self) -> Ring:
        tuning = self._tuning
        samples = _RING_S * min(tuning.sample_rate_hz, _BURST_RATE_HZ if tuning.burst else _HIGHEST_RATE_HZ)
        return Ring(max(_FEWEST_SLOTS, int(samples / tuning.capture_samples)), tuning.capture_samples)

    def _acquire(self) -> None:
        def deliver(capture: Capture) -> None:
            for ring in self._rings:
                ring.put(capture)
            health.observe(capture)

        with closing(self._radio):
            if (info := self._acquisition.open(wait=self._wait_for_radio)) is None:
                return
            log.info("radio: %s", info.name)
            self._health = health = self._start_readers(info)
            self._acquisition.run(deliver)
        if not self._stop.is_set():
            self._ending = f"the {'recording' if self._playback else 'input'} has ended"
        self._stop.set()

    def _start_readers(self, info: RadioInfo) -> Health:
        ring, progress = self._rings[0], self.crew.progress
        self._worker = worker = Worker(
            self._settings, info, self._envelopes, self._send, self._abandon.is_set, self._tap
        )
        if self._settings.detector.mode == "pulse":  # It falls behind at every hiccup of the host.
            ring.reserve(info.channels)
        if self._record:
            self.crew.start("recording", partial(_write, self._rings[1], self._record(info), progress))
        self.crew.start("detection", partial(worker.run, ring, progress))
        self._started_s = time.monotonic()
        return Health(info, self._settings, self._acquisition, ring, worker, self._playback)


def _write(ring: Ring, writer: Writer, progress: Callable[[], None]) -> None:
    with closing(writer):
        while not ring.finished:
            progress()
            if (capture := ring.get(GLANCE_S)) is not None:
                writer.write(capture)
    if ring.overwritten:
        log.warning("the disk was too slow: the recording lacks %d captures, marked as gaps", ring.overwritten)
