"""Raw PRIs to single precision: z = scale · (x − ε ∗ x*), with I and Q exchanged first if that is asked for.

ε is the receiver's IQ image, as three taps. They wrap around the PRI, as the static scene does.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from gdss_radar.framing.options import Options
from gdss_radar.framing.source import Source, read
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import (
    LANES,
    Lanes,
    complex_lanes,
    conj,
    highest,
    imaginary,
    larger,
    load,
    real,
    size,
    spread,
    store,
    total,
)
from hardware.arrays import BoolArray, ComplexArray, IndexArray, Pairs, RealArray

IMAGE_LAGS = np.array([1, 0, -1])
"""Of ε's taps, in samples."""
_USUAL_FULL_SCALES = [127, 128, 2047, 2048, 32767, 32768]
_FEWEST_AT_USUAL_SCALE = 4  # One or two values reach any level by chance.
_ZERO_RUN_SAMPLES = 32  # Noise of a count or so makes shorter runs.
_SCALE_PRIS = 16


class Raw:
    """Whole PRIs of any real type, from `pairs` (n, 2 · channels). 16-bit and single precision are not copied."""

    def __init__(self, pairs: Pairs, options: Options, full_scale: float | None) -> None:
        self.count = len(pairs) // options.period
        self.pris = pairs[: self.count * options.period].reshape(self.count, options.period * 2 * options.channels)
        self.gain = 1.0
        """The power of two that took the samples into `source`."""
        self._full_scale, self._channels = full_scale, options.channels
        values: Pairs = self.pris
        if values.dtype.kind == "f" and values.itemsize > 4:
            self.gain = unit_scale(self.pris)
            with np.errstate(over="ignore", invalid="ignore"):
                values = (values * self.gain).astype(np.float32)
        values = np.ascontiguousarray(values, _source_type(values.dtype)).ravel()
        values.setflags(write=False)
        self.source = Source(values, options.period, options.channels, options.swap_iq)

    def condition(
        self, indices: IndexArray, width: int, image: ComplexArray, scale: float | None
    ) -> tuple[ComplexArray, RealArray, RealArray, BoolArray]:
        """For `image` (channels, 3): z (channels, n, width), and each PRI's scale, peak, and whether it has dropouts.

        With no `scale`, each PRI of one channel of floats gets its own. The peak is the largest |I| or |Q| in the
        samples' own units. A PRI with NaN or infinity has a peak of zero, and comes out as zeros.
        """
        count, values = len(indices), self._channels * len(indices) * width
        flat = np.empty(values + LANES, np.complex64)  # With room for a last store of lanes.
        facts = np.zeros(count), np.zeros(count), np.zeros(count, bool)
        fixed = scale / self.gain if scale else float(self.pris.dtype.kind != "f")
        _condition(self.source, self.gain, indices, width, image, fixed, new_planes(width), flat, *facts)
        return flat[:values].reshape(self._channels, count, width), *facts

    @property
    def rail(self) -> float:
        """The peak in `source` that is known to be clipped."""
        return math.inf if self._full_scale is None else self._full_scale * self.gain

    def clipped(self, indices: IndexArray, width: int, peak: RealArray) -> BoolArray:
        """Shape (n,). With no full scale known, whole numbers that pile up at a usual one count."""
        if self._full_scale is not None:
            return peak >= self._full_scale
        result = np.zeros(len(peak), bool)
        if self.pris.dtype.kind == "i" and (top := peak.max()) in _USUAL_FULL_SCALES:
            rail = top - (top % 2 == 0)
            suspects = np.flatnonzero(peak >= rail)
            values = self.pris[indices[suspects], : width * 2 * self._channels]
            result[suspects] = np.sum((values >= rail) | (values <= -rail), axis=1) >= _FEWEST_AT_USUAL_SCALE
        return result


@cache
def _source_type(kind: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.int16 if np.can_cast(kind, np.int16) else np.float32)


def unit_scale(pris: Pairs) -> float:
    """The power of two that brings the usual peak of floats (n, values) near one. Whole numbers are left alone."""
    if pris.dtype.kind == "f":
        for some in pris[:: max(1, len(pris) // _SCALE_PRIS)], pris:
            peak = np.abs(some).max(axis=1)
            if len(peak := np.sort(peak[np.isfinite(peak) & (peak > 0)])):
                most = 500 if pris.itemsize > 4 else 120
                return 2.0 ** -min(max(math.frexp(peak[len(peak) // 2])[1], -most), most)
    return 1.0


def new_planes(width: int) -> RealArray:
    """For I and Q apart, with a margin on both sides."""
    return np.zeros((2, width + 3 * LANES), np.float32)


@inlined
def put(planes: RealArray, first: int, x: Lanes) -> None:
    store(planes, (0, LANES + first), real(x))
    store(planes, (1, LANES + first), imaginary(x))


@inlined
def get(planes: RealArray, first: int) -> Lanes:
    return complex_lanes(load(planes, (0, LANES + first)), load(planes, (1, LANES + first)))


@lean_kernel
def fill_margins(planes: RealArray, width: int, period: int) -> None:
    """A whole PRI wraps around, and part of one repeats its ends."""
    first, last = LANES, LANES + width - 1
    before, after = (last, first) if width == period else (first, last)
    for part in range(2):
        planes[part, first - 1], planes[part, last + 1] = planes[part, before], planes[part, after]


@inlined
def image_of(planes: RealArray, first: int, taps: ComplexArray) -> Lanes:
    """ε ∗ x*."""
    before, at, after = conj(get(planes, first - 1)), conj(get(planes, first)), conj(get(planes, first + 1))
    return before * taps[0] + at * taps[1] + after * taps[2]


@lean_kernel
def _condition(
    source: Source,
    gain: float,
    indices: IndexArray,
    width: int,
    image: ComplexArray,
    fixed_scale: float,
    planes: RealArray,
    out: ComplexArray,
    scales: RealArray,
    largest: RealArray,
    dropouts: BoolArray,
) -> None:
    for channel in range(source.channels):
        taps = image[channel]
        has_image = taps[1] != 0
        for n in range(len(indices)):
            peaks, poison = spread(0.0), spread(0j)
            for first in range(0, width, LANES):
                x = read(source, indices[n], channel, first, width)
                put(planes, first, x)
                peaks, poison = larger(size(x), peaks), poison + (x - x)
            peak = highest(peaks) + total(real(poison) + imaginary(poison))
            scale = fixed_scale if fixed_scale else math.ldexp(1.0, -min(max(math.frexp(peak)[1], -120), 120))
            scales[n] = max(scales[n], scale * gain)
            if math.isnan(peak) or peak / gain > largest[n]:
                largest[n] = peak / gain
            if channel == source.channels - 1 and math.isnan(largest[n]):
                largest[n] = 0
            dropouts[n] |= _has_zero_run(planes, width)
            fill_margins(planes, width, source.period)
            for first in range(0, width, LANES):
                z = get(planes, first) - image_of(planes, first, taps) if has_image else get(planes, first)
                store(out, (channel * len(indices) + n) * width + first, z * scale if peak > 0 else spread(0j))


@lean_kernel
def _has_zero_run(planes: RealArray, width: int) -> bool:
    for first in range(LANES, LANES + width - _ZERO_RUN_SAMPLES + 1, _ZERO_RUN_SAMPLES):
        j = first
        while j < first + _ZERO_RUN_SAMPLES and planes[0, j] == 0 and planes[1, j] == 0:
            j += 1
        if j == first + _ZERO_RUN_SAMPLES:
            return True
    return False
