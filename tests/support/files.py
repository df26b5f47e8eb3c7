"""Writes samples as other programs do. Nothing here uses the radar's own readers or writers."""

import json
import struct
import zlib

import numpy as np

RATE_HZ = 4_000_000


def wav_bytes(pairs, bits=16, *, floats=False, rf64=False, extra=b"", rate_hz=RATE_HZ):
    """`pairs` (n, channels) hold whole numbers that fit 8 bits unless `bits` is more."""
    if floats:
        data = (pairs / 2048).astype(f"<f{bits // 8}").tobytes()
    elif bits == 8:
        data = (pairs + 128).astype("u1").tobytes()
    else:
        data = (pairs.astype("<i4") << bits - 12).view("u1").reshape(-1, 4)[:, : bits // 8].tobytes()
    align = pairs.shape[1] * bits // 8
    form = struct.pack(
        "<4sIHHIIHH", b"fmt ", 16, 3 if floats else 1, pairs.shape[1], rate_hz, rate_hz * align, align, bits
    )
    chunks = form + (struct.pack("<4sI", b"auxi", len(extra)) + extra + b"\0" * (len(extra) % 2) if extra else b"")
    if rf64:
        sizes = struct.pack("<4sIQQQI", b"ds64", 28, 48 + len(chunks) + len(data), len(data), len(pairs), 0)
        return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff" + data
    body = b"WAVE" + chunks + struct.pack("<4sI", b"data", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


def with_length(wav, length):
    """A RIFF as its recorder left it, with this for the length of its samples."""
    at = wav.index(b"data") + 4
    return (
        b"RIFF"
        + struct.pack("<I", min(length + at - 4, 2**32 - 1))
        + wav[8:at]
        + struct.pack("<I", length)
        + wav[at + 4 :]
    )


def sdriq_bytes(pairs, bits=16, carrier_hz=2_450_000_000, start=1_738_324_800_250):
    header = struct.pack("<IQQII", RATE_HZ, carrier_hz, start, bits, 0)
    data = pairs.astype("<i2") if bits == 16 else pairs.astype("<i4") << 12
    return header + struct.pack("<I", zlib.crc32(header)) + data.tobytes()


def write_bytes(path, content):
    path.write_bytes(content)
    return path


def write_npy(path, array):
    np.save(path, array)
    return path


def write_sigmf(base, content, datatype="ci16_le", capture=None, **core):
    fields = {"datatype": datatype, "sample_rate": RATE_HZ, "version": "1.2.0"} | core
    captures = [{"core:sample_start": 0, "core:frequency": 2.45e9} | (capture or {})]
    metadata = {"global": {f"core:{key}": value for key, value in fields.items()}, "captures": captures}
    base.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))
    base.with_name(core.get("dataset", base.name + ".sigmf-data")).write_bytes(content)
    return base
