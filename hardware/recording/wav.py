"""The header of an IQ WAV: RIFF, RF64 or Wave64, with I and Q as two channels.

libsndfile reads the format. The samples then take the same path as every other file's, which also serves pipes.
"""

import io
import logging
import re
import struct
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import PurePath

from hardware.errors import InputError
from hardware.recording.datatypes import Datatype
from hardware.recording.layout import MOST_CHANNELS, Layout
from hardware.recording.riff import UNKNOWN_LENGTH_BYTES, Riff
from hardware.recording.storage import Storage

log = logging.getLogger(__name__)

_NUMBERS = {
    "PCM_U8": ("u", 8),
    "PCM_16": ("i", 16),
    "PCM_24": ("i", 24),
    "PCM_32": ("i", 32),
    "FLOAT": ("f", 32),
    "DOUBLE": ("f", 64),
}
_HEADER_BYTES = 1 << 12, 1 << 24  # The second allows for large chunks before the samples.
_ENDLESS_BYTES = 1 << 50
_AUXI = struct.Struct("<2H2x5H16xI")  # The start as Windows' SYSTEMTIME, the end likewise, and the carrier.
_MOST_AUXI_BYTES = 1 << 14
# Wrapped to 32 bits, this ISM band lies among satellite navigation and radio astronomy, where no radar sends.
_WRAPPED_BAND_HZ = 5725e6, 5875e6


class _Endless(io.BytesIO):
    """The start of a file that seems vast, so that libsndfile does not miss the rest."""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self.tell(), io.SEEK_END: _ENDLESS_BYTES}[whence]
        return super().seek(min(max(0, origin + offset), _ENDLESS_BYTES))


def wav_layout(storage: Storage, name: str) -> Layout:
    riff = Riff(storage, name)
    layout = _checked(_parse(storage, name), riff, name)
    if storage.size is None:
        stated, end_byte = riff.stated_bytes(layout.first_byte), None
        layout = replace(layout, samples=stated // layout.sample_bytes if 0 < stated < UNKNOWN_LENGTH_BYTES else None)
    else:
        length = riff.true_bytes(layout.first_byte, storage.size)
        layout, end_byte = replace(layout, samples=length // layout.sample_bytes), layout.first_byte + length
        layout.check_against(storage.size, name)
    carrier_hz, start_unix_s = _tuning(riff.content(b"auxi", _MOST_AUXI_BYTES, end_byte), name)
    return replace(layout, carrier_hz=carrier_hz or _carrier_in(name), start_unix_s=start_unix_s)


def _parse(storage: Storage, name: str) -> Layout:
    import soundfile  # Loads a C library that only WAV files need.

    for count in _HEADER_BYTES:
        head = storage.peek(0, count)
        view = _Endless(_without_lengths(head))
        try:
            with soundfile.SoundFile(view) as sound:
                subtype, channels, rate_hz = sound.subtype, sound.channels, sound.samplerate
                first_byte = view.tell()
        except soundfile.LibsndfileError as error:
            problem = error.error_string.rstrip(".")
            continue
        if subtype not in _NUMBERS:
            raise InputError(f"{name} is a WAV compressed as {subtype}; save it as PCM or float")
        if channels % 2 or channels > 2 * MOST_CHANNELS:
            held = "is a mono WAV" if channels == 1 else f"is a WAV with {channels} channels"
            raise InputError(f"{name} {held}; the radar needs I and Q as two channels")
        datatype = Datatype(*_NUMBERS[subtype], head.startswith(b"RIFX"))
        return Layout(datatype, channels // 2, first_byte, None, rate_hz)
    raise InputError(f"{name} has a damaged WAV header: {problem}")


def _without_lengths(head: bytes) -> bytes:
    """libsndfile refuses an RF64 whose lengths were left at −1, and does not know its later name, BW64."""
    if head[12:16] != b"ds64":
        return head
    return b"RF64" + head[4:20] + struct.pack("<3Q", *3 * [_ENDLESS_BYTES // 2]) + head[44:]


def _checked(layout: Layout, riff: Riff, name: str) -> Layout:
    """The format chunk states a sample's size and the rate twice each, and libsndfile believes the first."""
    fields = struct.Struct(">4xIIH" if layout.datatype.big_endian else "<4xIIH")
    if len(content := riff.content(b"fmt ", fields.size, None)) < fields.size:
        return layout
    rate_hz, bytes_per_s, stated_bytes = fields.unpack(content)
    if stated_bytes != layout.sample_bytes:
        raise InputError(
            f"{name} has a damaged WAV header: a sample takes both {stated_bytes} and {layout.sample_bytes} bytes"
        )
    return replace(layout, rate_is_doubtful=bytes_per_s != rate_hz * stated_bytes % 2**32)


def _tuning(auxi: bytes, name: str) -> tuple[float | None, float | None]:
    """The carrier and the Unix time of the start, from SpectraVue's binary chunk or SDR Console's XML."""
    if (text := auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")).startswith((b"<?xml", b"<SDR")):
        carrier, start = (
            re.search(rb'\b%s="(\d{1,12})[".]' % key, text) for key in (b"RadioCenterFreq", b"UTCSeconds")
        )
        return float(carrier[1]) if carrier else None, float(start[1]) if start else None
    if len(auxi) < _AUXI.size:
        return None, None
    year, month, day, hour, minute, second, milliseconds, carrier_hz = _AUXI.unpack_from(auxi)
    start_unix_s = None
    if year:
        try:
            start_unix_s = datetime(year, month, day, hour, minute, second, 1000 * milliseconds, UTC).timestamp()
        except ValueError:
            log.warning("%s: ignoring its auxi chunk, which is of an unknown kind", name)
            return None, None
    if _WRAPPED_BAND_HZ[0] <= carrier_hz + 2**32 <= _WRAPPED_BAND_HZ[1]:
        log.warning(
            "%s states a carrier of %.1f MHz, which is what its 32 bits leave of %.1f MHz; taking the latter",
            *(name, carrier_hz / 1e6, (carrier_hz + 2**32) / 1e6),
        )
        carrier_hz += 2**32
    return carrier_hz, start_unix_s


def _carrier_in(name: str) -> float | None:
    """As SDR# and HDSDR name their files: `SDRSharp_20250131_120000Z_2450000000Hz_IQ.wav`."""
    match = re.search(r"\d{6}Z?_(\d{1,12})(k?)Hz", PurePath(name).name)
    return float(match[1]) * (1e3 if match[2] else 1) if match else None
