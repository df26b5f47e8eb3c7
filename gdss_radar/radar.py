"""The live radar, for programs and notebooks."""

import math
import os
import time
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator
from numbers import Real
from pathlib import Path
from typing import Self

from gdss_radar.imaging.complex_map import RangeDoppler
from gdss_radar.live import last_resort
from gdss_radar.live.crew import GLANCE_S
from gdss_radar.live.run import Extras, Run
from gdss_radar.messages import MESSAGE_TYPES, Message
from gdss_radar.offline.recording import Recording, load_recording
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.validation import check_type
from gdss_radar.station.opening import SIMULATOR, is_pluto
from hardware.errors import InputError, RunError

_TOPICS = (*MESSAGE_TYPES, RangeDoppler.topic)
_LONGEST_ENDING_S = 20.0  # A dead link takes 6 s to give up, and a slow disk more.


class Radar:
    """Runs a radar on threads of its own. Iterating gives the messages that subscribers get.

    `radio` is "sim", a Pluto's URI, a file's name or a `Recording`. The topic "range_doppler" adds each frame's
    complex map. What has waited unread for `backlog_s` is dropped, logged, and counted in `lost`.
    """

    def __init__(
        self,
        settings: Settings,
        radio: str | os.PathLike[str] | Recording = SIMULATOR,
        topics: Iterable[str] = tuple(MESSAGE_TYPES),
        *,
        duration_s: float | None = None,
        backlog_s: float = 3.0,
        publish: str | None = None,
        secret_key: str | os.PathLike[str] | None = None,
        wait: bool = False,
        _extras: Extras | None = None,
    ) -> None:
        check_type(settings)
        if not isinstance(radio, str | os.PathLike | Recording):
            raise InputError(f"radio = {radio!r:.60}: expected \"sim\", a Pluto's URI, a file's name or a recording")
        if not isinstance(radio, Recording) and not (
            isinstance(radio, str) and (radio == SIMULATOR or is_pluto(radio))
        ):
            radio = load_recording(radio)
        topics = list(topics) if isinstance(topics, Iterable) and not isinstance(topics, str) else [topics]
        if unknown := [topic for topic in topics if topic not in _TOPICS]:
            raise InputError(f"unknown topic {unknown[0]!r:.60}; choose from {', '.join(_TOPICS)}")
        if not isinstance(publish, str | None) or (secret_key and publish is None):
            raise InputError(f'publish = {publish!r:.60}: expected an endpoint such as "tcp://127.0.0.1:5555"')
        duration_s = math.inf if duration_s is None else _seconds("duration_s", duration_s)
        self._opening = duration_s, publish, Path(secret_key) if secret_key else None
        self._backlog_s = _seconds("backlog_s", backlog_s)
        self._run = Run(settings, radio, topics, wait, _extras or Extras())
        self._parcel: Iterator[Message | RangeDoppler] = iter(())
        # The threads hold the run and not this object, so a radar that is forgotten ends: at the latest with Python.
        self._end = weakref.finalize(self, _end, self._run)

    @property
    def lost(self) -> Counter[str]:
        """Messages missed, by topic."""
        return self._run.mailbox.lost

    def __enter__(self) -> Self:
        """Returns once the radio is open."""
        run = self._run
        if not self._end.alive:
            raise RunError("this radar has been closed; make a new one")
        try:
            if not run.started:
                last_resort.guard(run)
                run.start(*self._opening)
            while not run.pipeline.is_open and not run.ended.wait(GLANCE_S / 5):
                pass
        except BaseException:
            self._end()
            raise
        if not run.pipeline.is_open and run.failure:
            self.close()
        run.mailbox.keep_for(self._backlog_s)
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._end()
        if kind is None:
            self.close()

    def __iter__(self) -> Iterator[Message | RangeDoppler]:
        """Until the run ends. Outside a `with` block the loop starts the radar, and leaving it stops the radar."""
        if not self._run.started:
            with self:
                yield from iter(self.receive, None)
        else:
            yield from iter(self.receive, None)

    def receive(self, timeout_s: float | None = None) -> Message | RangeDoppler | None:
        """The next message, or None if the time runs out or the run has ended. Raises what ended it, if it failed."""
        if not self._run.started:
            self.__enter__()
        mailbox, deadline_s = self._run.mailbox, time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        try:
            # In short waits, because on Windows Ctrl-C interrupts none.
            while (message := next(self._parcel, None)) is None:
                if parcel := mailbox.get(max(0.0, min(GLANCE_S, deadline_s - time.monotonic()))):
                    self._parcel = iter(parcel)
                elif mailbox.finished:
                    self.close()
                    return None
                elif time.monotonic() >= deadline_s:
                    return None
        except KeyboardInterrupt:
            self._end()
            raise
        return message

    def send(self, message: bytes) -> None:
        """Carries `message` on the radar's signal from its next capture on, over and over, in place of any other."""
        if not isinstance(message, bytes | bytearray | memoryview):
            raise InputError(f"the message must be bytes, not {type(message).__name__}; a text has .encode()")
        if not self._end.alive or self._run.ended.is_set():
            raise RunError("this radar has ended, and can send nothing; make a new one")
        self._run.transmit(bytes(message))

    def stop(self) -> None:
        """Ends the run soon, from any thread. A loop over the radar then ends by itself."""
        self._run.pipeline.stop()

    def close(self) -> None:
        """Returns once the transmitter is muted. Raises what ended the run, if it failed and no one has been told."""
        self._end()
        failure, self._run.failure = self._run.failure, None
        if failure:
            raise failure

    @property
    def _stuck_threads(self) -> list[str]:
        """After the end."""
        return self._run.pipeline.crew.running


def _seconds(name: str, value: object) -> float:
    if not isinstance(value, Real) or not float(value) > 0:
        raise InputError(f"{name} = {value!r:.60}: expected seconds, above zero")
    return float(value)


def _end(run: Run) -> None:
    run.pipeline.stop()
    if run.started:
        run.ended.wait(_LONGEST_ENDING_S)
    last_resort.release(run)
