"""The header of SDRangel's `.sdriq`."""

import struct
import zlib

from hardware.errors import InputError
from hardware.recording.datatypes import Datatype
from hardware.recording.layout import Layout

_HEADER = struct.Struct("<IQQI4xI")  # Rate, carrier, start, bits, and the CRC-32 of all before it.
_STORED_BITS = {16: 16, 24: 32}
_LATEST_SECONDS = 1e11  # The start was in seconds before SDRangel 6.16.2, and is in milliseconds since.


def is_sdriq(head: bytes) -> bool:
    return len(head) >= _HEADER.size and zlib.crc32(head[: _HEADER.size - 4]) == _HEADER.unpack_from(head)[-1]


def sdriq_layout(head: bytes, name: str) -> Layout:
    rate_hz, carrier_hz, start, bits, _ = _HEADER.unpack_from(head)
    if bits not in _STORED_BITS:
        raise InputError(f"{name} is an SDRangel file of {bits} bits; those of 16 and 24 can be read")
    start_unix_s = start if start < _LATEST_SECONDS else start / 1000
    datatype = Datatype("i", _STORED_BITS[bits])
    return Layout(datatype, 1, _HEADER.size, None, rate_hz, carrier_hz=carrier_hz, start_unix_s=start_unix_s)
