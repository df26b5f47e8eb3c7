"""Finds out whether a file's bytes are samples of another type, or of more channels, than was said."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from gdss_radar.settings.schema import Settings
from gdss_radar.station.diagnosis.causes import Diagnosis
from gdss_radar.station.diagnosis.match import affordable_rows, as_rows, sight
from gdss_radar.station.diagnosis.plausibility import bits_per_byte
from gdss_radar.station.diagnosis.waveforms import (
    Suspect,
    doppler_span,
    own_waveform,
    preset_waveforms,
    resampled_waveforms,
)
from hardware.arrays import Pairs
from hardware.recording.datatypes import Datatype
from hardware.recording.storage import Bytes

# The likelier first: where two read alike, the first is named.
_DATATYPES = "ci16_le cf32_le cu8 ci8 ci16_be cf32_be cf64_le ci32_le cu16_le ci12_le cf64_be ci32_be cu16_be ci12_be"
_CHANNELS = 1, 2, 3, 4
_ROWS = 4
# A wrong sign or type that keeps only the signal's sign still explains up to 0.7 of it, and may even lock.
_CLEAR_MARGIN = 1.2
_TIE_MARGIN = 1.1


@dataclass(frozen=True)
class Reading:
    """One way to take bytes for samples."""

    datatype: Datatype
    channels: int
    channel: int = 1

    def pairs(self, content: Bytes) -> Pairs:
        return self.datatype.decode(content, 2 * self.channels)[:, 2 * self.channel - 2 : 2 * self.channel]


def diagnose_format(content: Bytes, stated: Reading, settings: Settings, *, has_header: bool) -> Diagnosis | None:
    """`content` starts at a sample. Behind a header, only a missing sign extension can be wrong.

    Another reading must show a waveform more clearly. An integer type must also be the more plausible, since a wrong
    one that flattens bursts of interference shows the waveform better too.
    """
    span, suspects = doppler_span(settings), [own_waveform(settings)]
    share = _share(stated.pairs(content), suspects, span)
    if not share:
        suspects += preset_waveforms(settings)
        # Read with values of half the size, a waveform at half the rate would pass for the right one.
        share = _share(stated.pairs(content), suspects[1:] + resampled_waveforms(settings), span)
    if share * _CLEAR_MARGIN > 1:
        return None
    bits = cache(partial(bits_per_byte, content))

    def is_plausible(datatype: Datatype) -> bool:
        return datatype == stated.datatype or datatype.kind == "f" or bits(datatype) < bits(stated.datatype)

    others = [other for other in _other_readings(stated, has_header) if is_plausible(other.datatype)]
    shares = {other: _share(other.pairs(content), suspects, span) for other in others}
    if max(shares.values(), default=0) <= _CLEAR_MARGIN * share:
        return None
    # A quiet signal fits in one byte, and so shows as well in the wrong byte order.
    best = min(
        (other for other in shares if shares[other] * _TIE_MARGIN >= max(shares.values())),
        key=lambda other: bits(other.datatype),
    )
    return Diagnosis(_explained(best, stated), misleading=True)


def _other_readings(stated: Reading, has_header: bool) -> Iterator[Reading]:
    if has_header:
        if (stated.datatype.kind, stated.datatype.bits) == ("i", 16):
            yield Reading(Datatype("i", 12, stated.datatype.big_endian), stated.channels, stated.channel)
        return
    datatypes = [Datatype.named(name) for name in _DATATYPES.split()]
    readings = [(stated.datatype, channels) for channels in _CHANNELS]
    readings += [(datatype, channels) for datatype in datatypes[:2] for channels in (stated.channels, 2)]
    readings += [(datatype, stated.channels) for datatype in datatypes[2:]]
    for datatype, channels in dict.fromkeys(readings):
        if (other := Reading(datatype, channels, min(stated.channel, channels))) != stated:
            yield other


def _share(pairs: Pairs, suspects: list[Suspect], span: float) -> float:
    """The largest share of a PRI that a waveform or its mirror image explains. Zero if none is found."""
    share = 0.0
    for suspect in suspects:
        rows = as_rows(pairs, len(suspect.period), min(_ROWS, affordable_rows(suspect.period, span)), spread=True)
        seen = sight(np.vstack([rows, rows.conj()]), suspect.period, span)
        share = seen.share.max(initial=share, where=seen.found)
    return share


def _explained(found: Reading, stated: Reading) -> str:
    causes, cures = [], []
    real, said = found.datatype, stated.datatype
    if real != replace(said, real=False):
        if real.bits == 12:
            causes.append("the samples are 12 bits with no sign extension")
        elif (real.kind, real.bits) == (said.kind, said.bits):
            causes.append(f"the byte order is wrong: the samples are {'big' if real.big_endian else 'little'}-endian")
        else:
            causes.append(f"the sample type is wrong: the samples are {real}, not {said}")
        cures.append(f"--datatype {real}")
    if found.channels == 1 != stated.channels:
        causes.append(f"the samples are of one channel, not {stated.channels}")
        cures.append("--num-channels 1 --set radio.channels=1")
    elif found.channels != stated.channels:
        causes.append(f"the samples are {found.channels} interleaved channels, not {stated.channels}")
        both = ", or use both with --set radio.channels=2 in place of --channel" if found.channels == 2 else ""
        cures.append(f"--num-channels {found.channels} --channel 1{both}")
    return f"{', and '.join(causes)}; pass {' '.join(cures)}"
