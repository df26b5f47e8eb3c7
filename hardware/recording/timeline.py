"""Where a recording's segments lie: in its bytes, in stream time and in Unix time."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from hardware.recording.metadata import Metadata, Segment

log = logging.getLogger(__name__)

ENDLESS_BYTES = 1 << 62


@dataclass(frozen=True)
class Extent:
    segment: Segment
    first_byte: int
    samples: int


def lay_out(metadata: Metadata, size: int, sample_bytes: int, name: str) -> list[Extent]:
    """The segments that have samples within `size` bytes."""
    header = metadata.header
    segments = sorted(metadata.captures, key=lambda segment: segment.sample_start) or [Segment(0)]
    # Indices count from core:offset, though some writers count from the file's start all the same.
    origin = header.offset if segments[0].sample_start >= header.offset else 0
    if segments[0].sample_start > origin:
        segments.insert(0, Segment(origin))
    extents, header_bytes = [], 0
    for segment, following in zip(segments, [*segments[1:], None], strict=True):
        header_bytes += segment.header_bytes
        first_byte = header_bytes + (segment.sample_start - origin) * sample_bytes
        samples, spare_bytes = divmod(size - header.trailing_bytes - first_byte, sample_bytes)
        if following is not None:
            samples = min(samples, following.sample_start - segment.sample_start)
        elif (spare_bytes or samples < 0) and size < ENDLESS_BYTES:
            warn_cut_off(name)
        if samples > 0:
            extents.append(Extent(segment, first_byte, samples))
    return extents


def warn_cut_off(name: str) -> None:
    log.warning("%s is cut off; reading the whole samples that it has", name)


def timed(
    extents: list[Extent], sample_rate_hz: float, usual_zero_unix_s: float, *, own: bool
) -> Iterator[tuple[Extent, int, float]]:
    """Each extent with its stream time in samples and its Unix time.

    The radar's `own` recordings keep the live run's stream time. Others' start at zero, whatever their index counts.
    """
    if not extents:
        return
    first = extents[0].segment
    first_unix_s = first.unix_s
    first_index = first.global_index or 0
    first_start = first_index if own else 0
    zero_unix_s = (first_unix_s or usual_zero_unix_s) - first_start / sample_rate_hz
    end = 0
    for extent in extents:
        segment, start = extent.segment, end
        unix_s = segment.unix_s
        if segment.global_index is not None:
            start = first_start + segment.global_index - first_index
        elif unix_s and first_unix_s:
            start = first_start + round((unix_s - first_unix_s) * sample_rate_hz)
        start = max(start, end)
        yield extent, start, unix_s or zero_unix_s + start / sample_rate_hz
        end = start + extent.samples
