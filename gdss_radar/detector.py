"""The one detector behind live runs, `detect` and the Python API: captures in, frames out."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from gdss_radar.detection.batch import Batch, Mode
from gdss_radar.detection.coherent_mode import CoherentMode
from gdss_radar.detection.framing import Framer, Tally
from gdss_radar.detection.pulse_mode import PulseMode
from gdss_radar.detection.template import Template
from gdss_radar.messages import Detection, Detections, Envelopes
from gdss_radar.settings.schema import Settings
from gdss_radar.units import RangeVelocityMap, Units
from hardware.radio import Capture, RadioInfo

_SAME_CARRIER = 1e-6


@dataclass(slots=True)
class Frame:
    """What one frame holds. `time_s` and `timestamp` are the stream and Unix times of its middle."""

    number: int
    time_s: float
    timestamp: float
    detections: list[Detection]
    noise_variance: float
    map: RangeVelocityMap | None = None


class Detector:
    """Use it in a `with` block. `wants_map` is asked once per batch whether its last frame should have a map."""

    def __init__(self, settings: Settings, radio: RadioInfo, wants_map: Callable[[], bool] = lambda: False) -> None:
        self.tally = Tally()
        self._settings = settings
        self._radio = radio
        self._wants_map = wants_map
        self._template = Template(np.array(settings.waveform.code), settings.waveform.samples_per_slot)
        self._pool = ThreadPoolExecutor(settings.detector.workers, "detector")
        self._tune(radio.carrier_hz)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def process(self, captures: Iterable[Capture], *, last: bool = True) -> Iterator[list[Frame]]:
        """Every frame that can be trusted, in order, a batch at a time. `last` says that no more will follow."""
        workers = self._settings.detector.workers
        running: deque[Future[list[Frame]]] = deque()
        for job in self._jobs(captures, last):
            if workers == 1:
                yield job()
                continue
            running.append(self._pool.submit(job))
            if len(running) > workers:
                yield running.popleft().result()
        for future in running:
            yield future.result()

    def messages(self, frames: list[Frame], envelopes: Envelopes) -> list[Detections]:
        """Pulse mode has thousands of frames a second, so its empty ones are left out."""
        coherent = self._settings.detector.mode == "coherent"
        return [
            Detections(*envelopes.next("detections"), frame.number, frame.time_s, frame.timestamp, frame.detections)
            for frame in frames
            if coherent or frame.detections
        ]

    def _tune(self, carrier_hz: float) -> None:
        self._units = Units(self._settings, self._radio.sample_rate_hz, carrier_hz)
        options = self._units.options()
        self._mode: Mode = (CoherentMode if options.coherent else PulseMode)(self._template, options)
        self._framer = Framer(self._template, options, self._mode.window.width, self._radio, self.tally)

    def _jobs(self, captures: Iterable[Capture], last: bool) -> Iterator[Callable[[], list[Frame]]]:
        for capture in captures:
            if capture.carrier_hz and abs(capture.carrier_hz / self._units.carrier_hz - 1) > _SAME_CARRIER:
                yield from map(self._job, self._framer.flush())
                self._tune(capture.carrier_hz)
            yield from map(self._job, self._framer.feed(capture))
        if last:
            yield from map(self._job, self._framer.flush())

    def _job(self, batch: Batch) -> Callable[[], list[Frame]]:
        return partial(_detect, self._mode, self._units, batch, self._wants_map())


def _detect(mode: Mode, units: Units, batch: Batch, with_map: bool) -> list[Frame]:
    findings = mode.detect(batch, with_map)
    times_s = (batch.starts + units.settings.frame_samples / 2) / units.sample_rate_hz
    detections = units.detections(findings, len(times_s), batch.zero_deviation)
    frames = [
        Frame(number, time_s, batch.zero_unix_s + time_s, found, findings.noise)
        for number, time_s, found in zip(batch.numbers.tolist(), times_s.tolist(), detections, strict=True)
    ]
    if findings.picture is not None:
        frames[-1].map = units.map(findings.picture)
    return frames
