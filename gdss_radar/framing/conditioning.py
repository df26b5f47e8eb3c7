"""Raw PRIs to single precision: z = scale · (x − ε ∗ x*), with I and Q exchanged first if that is asked for.

ε is the receiver's IQ image, as three taps. They wrap around the PRI, as the static scene does. Carriers are excised
from x before that.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.framing.excision import Exciser
from gdss_radar.framing.options import Options
from gdss_radar.numerics.kernels import callee, kernel
from hardware.arrays import BoolArray, ComplexArray, IndexArray, Pairs, RealArray

IMAGE_LAGS = np.array([1, 0, -1])
"""Of ε's taps, in samples."""
USUAL_FULL_SCALES = [127, 128, 2047, 2048, 32767, 32768]
_FEWEST_AT_USUAL_SCALE = 4  # One or two values reach any level by chance.
_SCALE_PRIS = 16


class Conditioned(NamedTuple):
    samples: ComplexArray
    """Shape (channels, PRIs, width): z. A PRI with NaN or infinity comes out as zeros."""
    scale: RealArray
    """Shape (PRIs,), as are the others."""
    blank: BoolArray
    """It holds NaN, infinity or only zeros."""
    clipped: BoolArray


class Raw:
    """Whole PRIs of any real type, from `pairs` (n, 2 · channels)."""

    def __init__(
        self, pairs: Pairs, options: Options, full_scale: float | None, exciser: Exciser | None = None
    ) -> None:
        self.period, self.count = options.period, len(pairs) // options.period
        self.pris = pairs[: self.count * options.period].reshape(self.count, options.period * 2 * options.channels)
        self.exciser, self._full_scale, self._options = exciser, full_scale, options

    def by_channel(self, chosen: IndexArray | slice) -> Pairs:
        """Shape (channels, PRIs, 2 · period), with I before Q. One channel in that order is not copied."""
        pris = np.ascontiguousarray(self.pris[chosen])
        if self._options.channels > 1:
            # Moved as one item, I and Q go several times faster.
            pairs = pris.view(f"V{2 * pris.itemsize}").reshape(len(pris), self.period, -1)
            pris = np.ascontiguousarray(pairs.transpose(2, 0, 1)).view(pris.dtype)
        if self._options.swap_iq:
            pris = np.stack([pris[..., 1::2], pris[..., ::2]], axis=-1)
        return pris.reshape(self._options.channels, -1, 2 * self.period)

    def condition(
        self, chosen: IndexArray | slice, width: int, image: ComplexArray | None, scale: float | None
    ) -> Conditioned:
        """With no `image` (channels, 3), carriers stay too. With no `scale`, each PRI of floats gets its own."""
        values = self.by_channel(chosen)[..., : 2 * width]
        peak = _peaks(values)
        if values.dtype.kind == "f":
            scales = np.full(len(peak), scale) if scale else _inverse_power_of_two(peak, values.itemsize)
            samples = to_single(values, scales[:, None])
            samples[:, peak == 0] = 0
        else:
            scales, samples = np.ones(len(peak)), values.astype(np.float32)
        if image is not None:
            if self.exciser and self.exciser.frequencies:
                self.exciser.excise(samples.view(np.complex64).reshape(-1, width))
            _cancel_images(samples.view(np.complex64), image, width == self.period)
        return Conditioned(samples.view(np.complex64), scales, peak == 0, self.clipped(values, peak))

    def clipped(self, values: Pairs, peak: RealArray) -> BoolArray:
        """From each PRI's `peak`. With no full scale known, whole numbers that pile up at a usual one count."""
        if self._full_scale is not None:
            return peak >= self._full_scale
        result = np.zeros(len(peak), bool)
        if (top := peak.max()) in USUAL_FULL_SCALES:
            rail = top - (top % 2 == 0)
            suspects = values[:, peak >= rail]
            result[peak >= rail] = np.sum((suspects >= rail) | (suspects <= -rail), (0, 2)) >= _FEWEST_AT_USUAL_SCALE
        return result


def _peaks(values: Pairs) -> RealArray:
    """The largest |I| or |Q| in each PRI of `values` (channels, PRIs, n). Zero if a channel is blank or not finite."""
    peak = np.maximum(values.max(axis=2), -values.min(axis=2).astype(float))
    return np.where(((peak > 0) & (peak < math.inf)).all(axis=0), peak.max(axis=0), 0.0)


def to_single(values: Pairs, scale: float | RealArray) -> RealArray:
    """`scale` is a power of two, so nothing is rounded twice."""
    with np.errstate(over="ignore", invalid="ignore"):
        factor = np.asarray(scale, np.result_type(values.dtype, np.float32))
        return (values * factor).astype(np.float32, copy=False)


def unit_scale(pris: Pairs) -> float:
    """The power of two that brings the usual peak of floats (n, values) near one. Whole numbers are left alone."""
    if pris.dtype.kind == "f":
        for some in pris[:: max(1, len(pris) // _SCALE_PRIS)], pris:
            peak = _peaks(some[None])
            if len(peak := np.sort(peak[peak > 0])):
                return float(_inverse_power_of_two(peak[len(peak) // 2], pris.itemsize))
    return 1.0


def _inverse_power_of_two(peak: RealArray, itemsize: int) -> RealArray:
    most = 500 if itemsize > 4 else 120
    return 2.0 ** -np.clip(np.frexp(peak)[1], -most, most)


@callee
def subtract_image(target: ComplexArray, source: ComplexArray, taps: ComplexArray, wraps: bool) -> None:
    """target −= ε ∗ source*. A whole PRI `wraps` around, and part of one repeats its ends."""
    before, at, after, last = taps[0], taps[1], taps[2], len(source) - 1
    for j in range(last - 1):
        target[j + 1] -= before * np.conj(source[j]) + at * np.conj(source[j + 1]) + after * np.conj(source[j + 2])
    ends = (source[last], source[0]) if wraps else (source[0], source[last])
    target[0] -= before * np.conj(ends[0]) + at * np.conj(source[0]) + after * np.conj(source[1])
    target[last] -= before * np.conj(source[last - 1]) + at * np.conj(source[last]) + after * np.conj(ends[1])


@kernel
def _cancel_images(samples: ComplexArray, image: ComplexArray, wraps: bool) -> None:
    source = np.empty(samples.shape[2], np.complex64)
    for channel in range(len(samples)):
        for pri in range(samples.shape[1] if image[channel, 1] != 0 else 0):
            for j in range(len(source)):
                source[j] = samples[channel, pri, j]
            subtract_image(samples[channel, pri], source, image[channel], wraps)
