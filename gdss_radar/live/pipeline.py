"""Runs the live radar's threads, and ends them all when one fails."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing

from gdss_radar.live.acquisition import Acquisition
from gdss_radar.live.health import Health
from gdss_radar.live.ring import Ring
from gdss_radar.live.worker import Send, Worker
from gdss_radar.messages import Envelopes
from gdss_radar.settings.schema import Settings
from hardware.errors import InputError, RunError
from hardware.radio import Capture, Radio, RadioInfo, Tuning
from hardware.recording.writer import RecordingWriter

log = logging.getLogger(__name__)

_STATUS_INTERVAL_S = 1.0
_RING_S = 1.0
_RING_SAMPLES = 1 << 23
_FEWEST_SLOTS = 3


class Pipeline:
    """`send` must not wait. With `record`, a thread of its own writes every capture."""

    def __init__(
        self,
        settings: Settings,
        radio: Radio,
        tuning: Tuning,
        send: Send,
        record: Callable[[RadioInfo], RecordingWriter] | None = None,
    ) -> None:
        self._settings, self._radio, self._tuning = settings, radio, tuning
        self._send, self._record = send, record
        self._stop = threading.Event()
        self._abandoned = False
        self._errors: list[Exception] = []
        self._acquisition = Acquisition(radio, self._stop)

    def stop(self) -> None:
        """Ends the run soon, without working off the backlog. Safe from any thread."""
        self._abandoned = True
        self._stop.set()

    def guard(self, name: str, job: Callable[[], None]) -> None:
        """Runs a thread's `job`. Its failure ends the run, which then raises the first such error."""
        try:
            job()
        except (InputError, RunError, BrokenPipeError) as error:
            self._errors.append(error)
            self.stop()
        except Exception as error:
            self._errors.append(RunError(f"{name} failed: {type(error).__name__}: {error}"))
            self._errors[-1].__cause__ = error
            self.stop()

    def run(self, duration_s: float = math.inf) -> None:
        with closing(self._radio):
            info = self._acquisition.open()
            log.info("radio: %s", info.name)
            self._run_threads(info, duration_s)
        if self._errors:
            raise self._errors[0]

    def _run_threads(self, info: RadioInfo, duration_s: float) -> None:
        envelopes, rings = Envelopes(), [self._ring()]
        worker = Worker(self._settings, info, envelopes, self._send)
        health = Health(info, self._settings.detector.mode, self._acquisition, rings[0], worker)
        jobs = {
            "acquisition": lambda: self._acquire(rings),
            "detection": lambda: worker.run(rings[0], lambda: self._abandoned),
        }
        if self._record:
            rings.append(self._ring())
            writer = self._record(info)
            jobs["recording"] = lambda: _write(rings[1], writer)
        threads = [threading.Thread(target=self.guard, args=job, name=job[0]) for job in jobs.items()]
        for thread in threads:
            thread.start()
        try:
            end_s = time.monotonic() + duration_s
            while not self._stop.wait(min(_STATUS_INTERVAL_S, end_s - time.monotonic())) and time.monotonic() < end_s:
                self._send([health.status(envelopes)])
        finally:
            self._stop.set()
            for thread in threads:
                thread.join()
        self._send([health.status(envelopes, stopped=True)])

    def _ring(self) -> Ring:
        samples = min(_RING_S * self._tuning.sample_rate_hz, _RING_SAMPLES)
        return Ring(max(_FEWEST_SLOTS, int(samples / self._tuning.capture_samples)), self._tuning.capture_samples)

    def _acquire(self, rings: list[Ring]) -> None:
        def deliver(capture: Capture) -> None:
            for ring in rings:
                ring.put(capture)

        try:
            self._acquisition.run(deliver)
        finally:
            self._stop.set()
            for ring in rings:
                ring.close()


def _write(ring: Ring, writer: RecordingWriter) -> None:
    with closing(writer):
        while (capture := ring.get()) is not None:
            writer.write(capture)
    if ring.overwritten:
        log.warning("the disk was too slow: the recording lacks %d captures, marked as gaps", ring.overwritten)
