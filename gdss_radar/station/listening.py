"""Listens to another radar until its message is whole, and says how that goes."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from gdss_radar.link.receiver import Receiver
from gdss_radar.settings.link import grid_of
from gdss_radar.settings.schema import Settings
from gdss_radar.station.diagnosis.causes import diagnose
from gdss_radar.station.diagnosis.waveforms import presets_for_data
from hardware.arrays import Pairs
from hardware.errors import InputError, RunError
from hardware.radio import Capture, Radio
from hardware.recording.writer import check_new_file

log = logging.getLogger(__name__)

_STANDARD_OUTPUT = Path("-")
_REPORT_INTERVAL_S, _UNCHANGED_INTERVAL_S = 1.0, 10.0
_AMPLE_SNR_DB = 10.0
_DIAGNOSED_SAMPLES = 1 << 18


class NoMessageError(RunError):
    """The samples or the time ran out first."""


def listen(radio: Radio, settings: Settings, duration_s: float, stopped: Callable[[], bool] = lambda: False) -> bytes:
    """Opens `radio`, and closes it."""
    grid, first_samples = grid_of(settings), list[Pairs]()

    def captures() -> Iterator[Capture]:
        began_s = reported_s = time.monotonic()
        reported = None
        while time.monotonic() - began_s < duration_s and not stopped() and (capture := radio.read()):
            if len(capture.samples) and not first_samples:
                first_samples.append(capture.samples[:_DIAGNOSED_SAMPLES].copy())
            yield capture
            state = receiver.progress, receiver.snr_db is None
            if time.monotonic() - reported_s > (_UNCHANGED_INTERVAL_S if state == reported else _REPORT_INTERVAL_S):
                reported, reported_s = state, time.monotonic()
                log.info("listening: %s", _progress(receiver))

    with closing(radio):
        info = radio.open()
        receiver = Receiver(grid, info.sample_rate_hz, info.carrier_hz, swap_iq=settings.radio.swap_iq)
        message = next(receiver.messages(captures()), None)
    if message is None:
        unheard = first_samples and receiver.snr_db is None
        diagnosis = diagnose(first_samples[0], settings, presets_for_data()) if unheard else None
        raise NoMessageError(
            f"no whole message: {_progress(receiver)}; {diagnosis.text if diagnosis else _cure(receiver)}"
        )
    log.info("received %d bytes: %s", len(message), _progress(receiver))
    return message


def check_output(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file for the message")
    if path != _STANDARD_OUTPUT:
        check_new_file(path, overwrite or not path.is_file())


def write_message(path: Path, message: bytes) -> None:
    """A file gets its name only once it is whole."""
    if path == _STANDARD_OUTPUT:
        sys.stdout.buffer.write(message)
    elif path.exists() and not path.is_file():
        path.write_bytes(message)
    else:
        path = path.resolve()
        draft = path.with_name(f".gdss-radar.{os.getpid()}.part")
        try:
            draft.write_bytes(message)
            draft.replace(path)
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror}") from None
        finally:
            draft.unlink(missing_ok=True)


def _progress(receiver: Receiver) -> str:
    if receiver.snr_db is None or receiver.offset_hz is None:
        return "the radar's code is not heard"
    packets = "{} of {} packets".format(*receiver.progress) if any(receiver.progress) else "no packet"
    return f"{packets}, SNR {receiver.snr_db:.1f} dB, carrier offset {receiver.offset_hz / 1e3:+.1f} kHz"


def _cure(receiver: Receiver) -> str:
    if receiver.snr_db is None:
        return "check that it is on the air, and that the preset, the carrier and the sample rate are the sender's"
    if any(receiver.progress):
        return "listen for longer"
    level = "it is too faint" if receiver.snr_db < _AMPLE_SNR_DB else "it overloads the receiver"
    return f"that radar sends no data, or has another link.data_pris, or {level}"
