"""Settles what the samples are, from SigMF metadata, the file's own header or name, and the user's options."""

import logging
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from msgspec import structs

from hardware.errors import InputError
from hardware.recording.containers import layout_of
from hardware.recording.datatypes import Datatype
from hardware.recording.files import RecordingFiles
from hardware.recording.layout import MOST_CHANNELS, Layout
from hardware.recording.metadata import Header, Metadata, Segment, first_segment, parse_metadata

log = logging.getLogger(__name__)

_GQRX_NAME = re.compile(r"(\d{8}_\d{6})_(\d{1,12})_(\d{1,10})_fc[^/\\]*$")  # UTC, carrier and rate


@dataclass(frozen=True)
class Description:
    metadata: Metadata
    """Made up, where there is none."""
    datatype: Datatype
    channels: int | None
    """Each has an I and a Q. None if nothing says how many."""
    layout: Layout | None = None


def describe(files: RecordingFiles, name: str, datatype: str | None, channels: int | None) -> Description:
    given = Datatype.named(datatype) if datatype else None
    if (channels or 0) > MOST_CHANNELS:
        raise InputError(f"--num-channels {channels}: at most {MOST_CHANNELS} can be read")
    metadata = None if files.metadata is None else parse_metadata(files.metadata, name)
    # Metadata that steps over a header knows what the file is, and the radar's own files never have one.
    trusted = metadata and (metadata.header.format_version or any(part.header_bytes for part in metadata.captures))
    if layout := None if trusted else layout_of(files):
        return _with_own_header(layout, metadata, name, given, channels)
    if metadata:
        return _of_sigmf(metadata, name, given, channels)
    if gqrx := _GQRX_NAME.search(files.data_name):
        return _of_gqrx(gqrx, name, given, channels)
    if not given:
        raise InputError(
            f"{name} has no SigMF metadata, and no header of a known kind. If it holds samples and nothing else, give "
            "--datatype (cf32_le for GNU Radio, ci16_le for iio_readdev) and --sample-rate. If its program writes a "
            "header, export it as SigMF or WAV: a header taken for samples can shift every range"
        )
    return Description(Metadata(Header(str(given))), given, _iq_channels(given, channels, name))


def _of_gqrx(named: re.Match[str], name: str, given: Datatype | None, channels: int | None) -> Description:
    unix_s = None
    with suppress(ValueError):
        unix_s = datetime.strptime(f"{named[1]}Z", "%Y%m%d_%H%M%S%z").timestamp()
    metadata = Metadata(Header("cf32_le", float(named[3])), [first_segment(name, float(named[2]), unix_s)])
    return _of_sigmf(metadata, name, given, channels)


def _with_own_header(
    layout: Layout, metadata: Metadata | None, name: str, given: Datatype | None, channels: int | None
) -> Description:
    """A header was written with the samples, so no option overrides it. Only 12 bits in 16 is beyond what it says."""
    datatype = layout.datatype
    if given and given.bits == 12 and datatype.bits == 16:
        datatype = replace(given, big_endian=datatype.big_endian, real=False)
    elif given and given != datatype:
        log.warning("ignoring --datatype %s: the header of %s says %s", given, name, datatype)
    if channels and channels != layout.channels:
        log.warning("ignoring --num-channels %d: the header of %s says %d", channels, name, layout.channels)
    header = metadata.header if metadata else Header(str(datatype))
    header = structs.replace(header, sample_rate_hz=header.sample_rate_hz or layout.sample_rate_hz, trailing_bytes=0)
    first, *others = sorted(metadata.captures if metadata else [], key=lambda part: part.sample_start) or [Segment(0)]
    if first.sample_start > header.offset or layout.planes > 1:
        first, others = (first, []) if layout.planes > 1 else (Segment(header.offset), [first, *others])
    own = first_segment(name, layout.carrier_hz, layout.start_unix_s)
    carrier_hz, start = first.frequency_hz or own.frequency_hz, first.datetime or own.datetime
    segments = [
        structs.replace(first, header_bytes=layout.first_byte, frequency_hz=carrier_hz, datetime=start),
        *others,
    ]
    return Description(Metadata(header, segments), datatype, layout.channels, layout)


def _of_sigmf(metadata: Metadata, name: str, given: Datatype | None, channels: int | None) -> Description:
    header = metadata.header
    datatype = given or Datatype.named(header.datatype)
    if given and header.datatype.strip().lower() != str(given):
        log.warning("--datatype %s overrides the %s that %s states", given, header.datatype[:40], name)
    if channels and channels != header.channels:
        log.warning("--num-channels %d overrides the %d that %s states", channels, header.channels, name)
    elif header.datatype.strip().lower().startswith("r") and header.channels % 2 == 0:
        # The count is of real channels, also where the user has named the complex type that they make.
        return Description(metadata, datatype, header.channels // 2)
    return Description(metadata, datatype, _iq_channels(datatype, channels or header.channels, name))


def _iq_channels(datatype: Datatype, channels: int | None, name: str) -> int | None:
    """Real channels are taken in twos, as I and Q."""
    if not datatype.real:
        return channels
    if not channels or channels % 2:
        raise InputError(
            f"{name} is real-valued ({datatype}); the radar needs complex (IQ) samples, or I and Q as two channels"
        )
    return channels // 2
