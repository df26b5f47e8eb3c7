"""The jobs of `run --send`: following the file, and playing the distant receiver."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gdss_radar.cli.options import read_message
from gdss_radar.settings.link import with_message
from gdss_radar.settings.schema import Settings
from gdss_radar.station.listening import NoMessageError, listen, write_message
from gdss_radar.station.opening import SIMULATOR, distant_radio
from hardware.errors import InputError

log = logging.getLogger(__name__)

_GLANCE_S = 0.2


class Outbox:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._message = settings, settings.link.message

    def follow(self, path: Path, send: Callable[[bytes], None], endpoint: str, finished: threading.Event) -> None:
        """A new content counts once two looks agree, so that a file is not sent while it is being written."""
        seen: bytes | str | None = self._message
        handled = seen
        while not finished.wait(_GLANCE_S):
            before = seen
            try:
                seen = read_message(path)
            except InputError as error:
                seen = str(error)
            if before == seen != handled:
                handled = seen
                if refusal := seen if isinstance(seen, str) else self._refusal(seen, send):
                    log.warning("%s; the last message stays on the air", refusal)

    def play_receiver(self, output: Path, endpoint: str, finished: threading.Event) -> None:
        """Writes each message that is sent, as the simulated distant radio gets it."""
        received = None
        while not finished.wait(_GLANCE_S):
            if (sent := self._message) != received:
                received = self._received(sent, finished)
                if received is not None:
                    write_message(output, received)

    def _refusal(self, message: bytes, send: Callable[[bytes], None]) -> str | None:
        try:
            send(message)
        except InputError as error:
            return str(error)
        self._message = message
        log.info("sending the new message, of %d bytes", len(message))
        return None

    def _received(self, sent: bytes | None, finished: threading.Event) -> bytes | None:
        settings = with_message(self._settings, sent)
        with suppress(NoMessageError):
            radio = distant_radio(SIMULATOR, settings, levelled=True)
            return listen(radio, settings, math.inf, lambda: finished.is_set() or self._message != sent)
        return None
