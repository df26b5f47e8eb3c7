"""One live run, assembled: its radio, its pipeline, who hears of it, and the thread that watches it."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from gdss_radar.framing.batch import Batch
from gdss_radar.imaging.complex_map import RangeDoppler, complex_maps
from gdss_radar.live.mailbox import Mailbox
from gdss_radar.live.pipeline import Pipeline
from gdss_radar.live.playback import Playback
from gdss_radar.live.publisher import Publisher
from gdss_radar.live.recording import Writer
from gdss_radar.live.worker import Send
from gdss_radar.messages import Message
from gdss_radar.offline.recording import Recording
from gdss_radar.settings.link import with_message
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from gdss_radar.station.diagnosis.waveforms import presets_at
from gdss_radar.station.opening import live_radio
from gdss_radar.station.tuning import replay_tuning, transmitted_buffer, tuning_for
from hardware.errors import InputError
from hardware.radio import Radio, RadioInfo, Sender, Tuning
from hardware.recording.replay import ReplayRadio

log = logging.getLogger(__name__)

_JOINING_S = 0.25  # Subscribers that were waiting retry every 0.1 to 0.2 s.
_BACKLOG_S = 3.0
_FEWEST_BACKLOG = 200
_LAST_JOBS_S = 2.0

Job = Callable[[str, threading.Event], None]
"""Takes an endpoint at which to subscribe, and an event that says when the run is over."""


@dataclass(frozen=True)
class Extras:
    """What the `run` command adds to a radar."""

    listeners: Sequence[Send] = ()
    record: Callable[[RadioInfo], Writer] | None = None
    jobs: Mapping[str, Job] = field(default_factory=dict)
    """Each has a thread, and ends the run if it fails. They need an endpoint to publish on."""
    on_end: Callable[[], None] = lambda: None
    may_lower_rate: bool | None = None
    """By default only a preset's rate may be lowered to what a Pluto takes."""
    owns_process: bool = False


class Run:
    """Nothing is opened until `start`."""

    def __init__(
        self, settings: Settings, radio: str | Recording, topics: Sequence[str], wait: bool, extras: Extras
    ) -> None:
        self._extras = extras
        self._listeners = [self._post, *extras.listeners]
        self.mailbox: Mailbox[Message | RangeDoppler] = Mailbox(topics, "the radar")
        self.settings, device, self._tuning, playback = _choose_radio(settings, radio, extras.may_lower_rate)
        self._sender = device if isinstance(device, Sender) else None
        self.pipeline = Pipeline(
            *(self.settings, device, self._tuning, self._send, extras.record),
            playback=playback,
            wait_for_radio=wait,
            tap=self._post_maps if RangeDoppler.topic in topics else None,
            owns_process=extras.owns_process,
        )
        self.started = False
        self.ended = threading.Event()
        self.failure: Exception | None = None

    def start(self, duration_s: float, publish: str | None, secret_key: Path | None) -> None:
        """The port is taken before the radio is opened, so that a refusal comes before any transmission."""
        with ExitStack() as stack:
            stack.callback(self.ended.set)
            stack.callback(self.mailbox.close)
            self.started = True
            if publish is not None:
                frames_per_s = min(self._tuning.sample_rate_hz, 5e6) / self.settings.frame_samples
                backlog = max(_FEWEST_BACKLOG, round(_BACKLOG_S * frames_per_s))
                publisher = stack.enter_context(Publisher(publish, backlog, secret_key))
                self._listeners.insert(0, publisher.send)
                log.info("publishing on %s", publisher.endpoint)
                self._start_jobs(publisher.own_endpoint, stack)
            watch = partial(self._watch, duration_s, 0.0 if publish is None else _JOINING_S, stack.pop_all())
        threading.Thread(target=watch, name="radar", daemon=True).start()

    def transmit(self, message: bytes) -> None:
        if self._sender is None:
            raise InputError("a recording cannot send: only a Pluto and the simulator transmit")
        buffer = transmitted_buffer(with_message(self.settings, message))
        self.pipeline.start_data(partial(self._sender.set_period, buffer))

    def _start_jobs(self, endpoint: str, stack: ExitStack) -> None:
        finished = threading.Event()
        for name, job in self._extras.jobs.items():
            self.pipeline.crew.start(name, partial(job, endpoint, finished))
            stack.callback(self.pipeline.crew.wait, name, _LAST_JOBS_S)
        stack.callback(finished.set)
        stack.callback(self._extras.on_end)

    def _watch(self, duration_s: float, delay_s: float, cleanup: ExitStack) -> None:
        with cleanup:
            try:
                self.pipeline.run(duration_s, delay_s)
            except Exception as error:
                self.failure = error

    def _send(self, messages: Sequence[Message]) -> None:
        for listener in self._listeners:
            listener(messages)

    def _post(self, messages: Sequence[Message]) -> None:
        if messages:
            self.mailbox.put(messages[0].topic, messages, len(messages))

    def _post_maps(self, units: Units, batch: Batch) -> None:
        """They are made as they are read, and so cost the radar only a copy of what pulse mode overwrites."""
        kept = batch if batch.presummed else replace(batch, samples=batch.samples.copy())
        self.mailbox.put(RangeDoppler.topic, complex_maps(units, kept), len(batch.numbers))


def _choose_radio(
    settings: Settings, radio: str | Recording, may_lower_rate: bool | None
) -> tuple[Settings, Radio, Tuning, Playback | None]:
    if isinstance(radio, str):
        if may_lower_rate is None:
            may_lower_rate = bool(presets_at(settings.radio.sample_rate_hz))
        return settings, live_radio(radio, settings, may_lower_rate=may_lower_rate), tuning_for(settings), None
    settings, file = radio.open(settings)
    tuning = replay_tuning(settings, paced=True)
    playback = None if file.is_pipe else Playback(file.samples, tuning.sample_rate_hz)
    return settings, ReplayRadio(file, tuning, paced=True), tuning, playback
