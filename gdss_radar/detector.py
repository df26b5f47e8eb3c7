"""The one detector behind live runs, `detect` and the Python API: captures in, frames out."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import lru_cache, partial
from itertools import compress, repeat
from typing import Self, TypeVar

import msgspec
import numpy as np

from gdss_radar.detection.coherent.mode import CoherentMode
from gdss_radar.detection.findings import Clues, Findings
from gdss_radar.detection.frame import Frame
from gdss_radar.detection.mode import Mode
from gdss_radar.detection.pulse.clean import Abandoned
from gdss_radar.detection.pulse.mode import PulseMode
from gdss_radar.detection.pulse.screen import InterferenceScreen
from gdss_radar.detection.rehearsal import rehearsal
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.data_filter import DataFilter
from gdss_radar.framing.framer import Framer
from gdss_radar.framing.options import Refiner
from gdss_radar.framing.pulse_cutter import BATCH_SAMPLES
from gdss_radar.framing.tally import Tally
from gdss_radar.messages import Detections, Envelopes
from gdss_radar.settings.schema import Settings, WaveformSettings
from gdss_radar.settings.units import Units
from gdss_radar.waveform.template import Template
from hardware.radio import Capture, RadioInfo

_SAME_CARRIER = 1e-6
_HEAP_BYTES = 12 << 20
_REHEARSED_PULSES = 128
_GLANCE_S = 0.05

Tap = Callable[[Units, Batch], None]
_Item = TypeVar("_Item")
_Running = deque[tuple[Units, Batch, Future[Findings]]]


class Detector:
    """Use it in a `with` block.

    `wants_map` is asked once per batch whether its last frame should have a map. Once `abandoned` says so, which
    any thread may ask, `process` ends within a moment and counts the frames in hand as dropped. `tap` is shown
    each batch before detection overwrites it.
    """

    def __init__(
        self,
        settings: Settings,
        radio: RadioInfo,
        wants_map: Callable[[], bool] = lambda: False,
        default_workers: int = 0,
        abandoned: Callable[[], bool] = lambda: False,
        batch_samples: int = BATCH_SAMPLES,
        *,
        refiner: Refiner | None = None,
        tap: Tap | None = None,
    ) -> None:
        self.tally = Tally()
        self._settings = settings
        self._radio = radio
        self._wants_map = wants_map
        self._abandoned = abandoned
        self._batch_samples = batch_samples
        self._refiner, self._tap = refiner, tap
        self._coherent = settings.detector.mode == "coherent"
        self._tune(radio.carrier_hz)
        workers = default_workers if settings.detector.workers is None else settings.detector.workers
        # Coherent mode learns from frame to frame, so it can only run beside the framer, not beside itself.
        self._workers = min(workers, 1) if self._coherent else workers
        self._pool = ThreadPoolExecutor(max(1, self._workers), "detector")
        self._screen = InterferenceScreen(settings.waveform.period / radio.sample_rate_hz)
        self._unjudged: list[Frame] = []
        self._data_filter: DataFilter | None = None
        if settings.link.message is not None:
            self.expect_data()

    def expect_data(self) -> None:
        """Before the first capture that carries a message, from any thread. Coherent mode sees that for itself."""
        if not self._coherent and not self._data_filter:
            waveform, options = self._settings.waveform, self._units.options()
            columns, full_scale = len(waveform.code[0]), self._radio.full_scale
            self._data_filter = DataFilter(columns, waveform.samples_per_slot, options, full_scale)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def process(self, captures: Iterable[Capture], *, last: bool = True) -> Iterator[list[Frame]]:
        """Every frame that can be trusted, in order, in lists that are never empty. `last` says that no more follow."""
        running: _Running = deque()
        try:
            for (units, mode, batch), following in _looking_ahead(self.batches(captures, last), self._workers > 0):
                if self._tap:
                    self._tap(units, batch)
                running.append((units, batch, self._start(mode, batch, following, running)))
                while running and (not following or running[0][2].done() or len(running) > 3 * self._workers):
                    findings = self._awaited(running[0][2])
                    units, batch, _ = running.popleft()
                    if frames := self._trusted(_frames(units, batch, findings), findings):
                        yield frames
        except Abandoned:
            self.tally.dropped += len(self._unjudged) + sum(len(batch.numbers) for _, batch, _ in running)
            self._unjudged = []
        if last and (frames := self._screened([], None)):
            yield frames

    def messages(self, frames: list[Frame], envelopes: Envelopes) -> list[Detections]:
        """Pulse mode has thousands of frames a second, so its empty ones are left out."""
        sent = frames if self._coherent else [frame for frame in frames if frame.detections]
        schema, radar, first = envelopes.next("detections", len(sent))
        return [
            Detections(schema, radar, seq, frame.number, frame.time_s, frame.timestamp, frame.detections)
            for seq, frame in enumerate(sent, first)
        ]

    def _tune(self, carrier_hz: float) -> None:
        self._units = Units(self._settings, self._radio.sample_rate_hz, carrier_hz, self._refiner)
        template, self._mode = prepare(self._units)
        options, width = self._units.options(), self._mode.window.width
        self._framer = Framer(template, options, width, self._radio, self.tally, self._batch_samples)

    def batches(self, captures: Iterable[Capture], last: bool = True) -> Iterator[tuple[Units, Mode, Batch]]:
        """Framing alone, for those who want no detections."""

        def tuned(batches: Iterator[Batch]) -> Iterator[tuple[Units, Mode, Batch]]:
            return ((self._units, self._mode, batch) for batch in batches)

        for capture in self._without_data(captures, last):
            if capture.carrier_hz and abs(capture.carrier_hz / self._units.carrier_hz - 1) > _SAME_CARRIER:
                yield from tuned(self._framer.flush())
                self._tune(capture.carrier_hz)
            yield from tuned(self._framer.feed(capture))
        yield from tuned(self._framer.flush() if last else self._framer.drain())

    def _without_data(self, captures: Iterable[Capture], last: bool) -> Iterator[Capture]:
        for capture in captures:
            yield from self._data_filter.feed(capture) if self._data_filter else [capture]
        if last and self._data_filter:
            yield from self._data_filter.flush()

    def _start(self, mode: Mode, batch: Batch, following: bool, running: _Running) -> Future[Findings]:
        job = partial(mode.detect, batch, self._wants_map())
        if isinstance(mode, PulseMode):
            job = partial(job, self._abandoned)
        # Workers take pulse batches only while another waits, so a radar that keeps up pays nothing for them.
        free = following and sum(not other.done() for *_, other in running) < 2 * self._workers
        if self._workers and (self._coherent or free):
            return self._pool.submit(job)
        future: Future[Findings] = Future()
        try:
            future.set_result(job())
        except Abandoned as error:
            future.set_exception(error)
        return future

    def _awaited(self, future: Future[Findings]) -> Findings:
        while not self._abandoned():
            if future.done():
                return future.result()
            wait([future], _GLANCE_S)
        raise Abandoned

    def _trusted(self, frames: list[Frame], findings: Findings) -> list[Frame]:
        """Withholds and counts the others."""
        if findings.broken:
            self.tally.slips += 1
            self.tally.dropped += len(frames)
            return []
        return frames if findings.clues is None else self._screened(frames, findings.clues)

    def _screened(self, frames: list[Frame], clues: Clues | None) -> list[Frame]:
        """Those that are now known not to be hit by interference. A verdict may wait for later frames."""
        frames, hit = self._unjudged + frames, self._screen.verdicts(clues)
        self._unjudged = frames[len(hit) :]
        count, tally = int(np.count_nonzero(hit)), self.tally
        tally.dropped += count
        tally.interfered += count
        tally.interference_lost += count
        return list(compress(frames, (~hit).tolist())) if count else frames[: len(hit)]


def prepare(units: Units) -> tuple[Template, Mode]:
    """Everything that is worked out once. Coherent mode has a memory, so each caller gets its own."""
    template, options = template_of(units.settings.waveform), units.options()
    return template, CoherentMode(template, options) if options.coherent else _pulse_mode(template, options)


def warm_up(settings: Settings) -> None:
    """Compiles or loads the kernels that `settings` need, by detecting in a few made-up frames of 16-bit samples."""
    radio = settings.radio
    info = RadioInfo("warm-up", radio.sample_rate_hz, radio.carrier_hz, full_scale=2047, channels=radio.channels)
    # Longer frames, or a threshold under the made-up noise, would use the same kernels for longer.
    pulses = min(settings.detector.pulses, _REHEARSED_PULSES)
    brief = msgspec.structs.replace(settings.detector, pulses=pulses, workers=0, fixed_threshold=None)
    captures = rehearsal(template_of(settings.waveform).period, brief.frame_pulses, radio.channels)
    plain = msgspec.structs.replace(settings, detector=brief, radio=msgspec.structs.replace(radio, swap_iq=False))
    with Detector(plain, info, lambda: True) as detector:
        deque(detector.process(captures), maxlen=0)


def _looking_ahead(items: Iterator[_Item], look: bool) -> Iterator[tuple[_Item, bool]]:
    """Each item, and whether another is known to follow."""
    if not look:
        yield from zip(items, repeat(False))
    elif (item := next(items, None)) is not None:
        for following in items:
            yield item, True
            item = following
        yield item, False


@lru_cache(maxsize=2)
def template_of(waveform: WaveformSettings) -> Template:
    # Once glibc has seen a block this large freed, it keeps smaller ones instead of returning them to the
    # system after every batch. Their page faults would otherwise take a third of the time.
    np.empty(_HEAP_BYTES, np.uint8)
    return Template(np.array(waveform.code), waveform.samples_per_slot, waveform.slots)


_pulse_mode = lru_cache(maxsize=2)(PulseMode)


def _frames(units: Units, batch: Batch, findings: Findings) -> list[Frame]:
    times_s = (batch.starts + units.settings.frame_samples / 2) / units.sample_rate_hz
    detections = units.detections(findings, len(times_s), batch.zero_deviation)
    times = times_s.tolist(), (batch.zero_unix_s + times_s).tolist()
    frames = list(map(Frame, batch.numbers.tolist(), *times, detections, repeat(findings.noise)))
    if findings.picture is not None:
        frames[-1].map = units.map(findings.picture)
        if findings.picture.cleaned is not None:
            frames[-1].cleaned_map = units.map(replace(findings.picture, power=findings.picture.cleaned))
    if findings.masked is not None:
        (frames[-1].masked,) = units.detections(findings.masked, 1, batch.zero_deviation)
    frames[-1].response = findings.response
    return frames
