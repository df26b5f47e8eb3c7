"""Picks stretches of a PRI's length that interference spared. The PRIs' timing need not be known yet.

The scene repeats from one stretch to the next and interference does not, so a pair's noise is
min_g |x₂ − g·x₁|² / 2P.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.tally import Fault
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.lanes import LANES, add_power, conj, load, multiply_add, spread, store, total
from gdss_radar.numerics.ragged import load_some, remove_mean
from hardware.arrays import BoolArray, ComplexArray, IndexArray, RealArray

_QUIET_OVER_QUIETEST = 3.0  # Movers that beat with each other vary the noise, and Wi-Fi adds far more.
_BLOCK_SAMPLES = 32
_PRECISION = 1e-9
"""Noise is taken to be at least this share of the signal's power, which single precision cannot tell from none."""
REPEATING_SHARE = 0.25
"""A clipped PRI with less of its energy new than this was clipped by the radar's own signal."""


@dataclass(frozen=True)
class Quiet:
    samples: ComplexArray
    """Shape (channels, pairs, 2, P), in order of time, each less its mean."""
    weight: RealArray
    """Shape (pairs,): a taper over the span, which keeps slow movers out of a mean."""
    change: RealArray
    """Shape (channels, P + 16): the mean over the pairs of |x₂ − g·x₁|² / 2, and then zeros."""
    floor: float

    def noise(self) -> RealArray:
        """Shape (channels,): the variance per sample, from the moments that fast movers leave free."""
        size = min(_BLOCK_SAMPLES, self.samples.shape[3])
        count = self.samples.shape[3] // size
        return np.array([sorted(blocks)[count // 2] for blocks in self._block_means(0, size, count).tolist()])

    def unrest(self, first: int, width: int) -> RealArray:
        """Shape (channels,): the variance of all that changes between PRIs in `width` samples from `first`."""
        return self._block_means(first, width, 1).ravel()

    def _block_means(self, first: int, size: int, count: int) -> RealArray:
        means, period = np.empty((len(self.change), count)), self.samples.shape[3]
        _fill_block_means(self.change, period, first % period, size, self.floor, means)
        return means


@lean_kernel
def _fill_block_means(power: RealArray, period: int, first: int, size: int, floor: float, means: RealArray) -> None:
    for channel in range(len(means)):
        place = first
        for block in range(means.shape[1]):
            whole = 0.0
            for _ in range(size):
                whole, place = whole + power[channel, np.uintp(place)], place + 1 if place + 1 < period else 0
            means[channel, block] = max(whole / size, floor)


def pick_quiet(raw: Raw, pairs: int, image: ComplexArray, scale: float) -> Quiet | Fault:
    """The quiet ones among up to `pairs` pairs of neighbours, spread evenly over `raw`."""
    period, channels = raw.source.period, raw.source.channels
    pairs = min(pairs, raw.count // 2)
    indices, taper = _spread_pairs(raw.count, pairs)
    samples, _, peak, _ = raw.condition(indices, period, image, scale)
    samples, clipped = samples.reshape(channels, pairs, 2, period), raw.clipped(indices, period, peak)
    energy, new, kept = np.zeros(pairs), np.zeros(pairs), np.zeros(pairs, np.intp)
    change = np.zeros((channels, period + LANES), np.float32)
    count, mean_energy = _pick(samples, peak, clipped, np.empty((channels, pairs), complex), energy, new, kept, change)
    if not count:
        if np.isnan(new).all():
            return Fault.BLANK
        return Fault.CLIPPING if np.any(new < REPEATING_SHARE * energy) else Fault.INTERFERENCE
    if count < pairs:
        samples, taper = samples.take(kept[:count], axis=1), taper.take(kept[:count])
    return Quiet(samples, taper, change, _PRECISION * mean_energy / period + 1e-30)


@lru_cache(maxsize=8)
def _spread_pairs(pris: int, pairs: int) -> tuple[IndexArray, RealArray]:
    """Their PRIs (2 · pairs,) and their taper (pairs,)."""
    firsts = np.arange(pairs) * (pris - 2) // max(pairs - 1, 1)
    return (firsts[:, None] + np.arange(2)).ravel(), np.sin(np.pi * (np.arange(pairs) + 0.5) / pairs)


@lean_kernel
def _pick(
    samples: ComplexArray,
    peak: RealArray,
    clipped: BoolArray,
    turns: ComplexArray,
    energy: RealArray,
    new: RealArray,
    kept: IndexArray,
    change: RealArray,
) -> tuple[int, float]:
    """Gives the number of quiet pairs, which it lists in `kept`, and their mean `energy`.

    It takes the means out of `samples`, and adds to `change`. `new` takes the energy that does not repeat, or NaN
    for a blank pair.
    """
    channels, pairs, _, period = samples.shape
    least = math.inf
    for pair in range(pairs):
        repeated = 0.0
        for channel in range(channels):
            own, overlap = _compare(samples[channel, pair])
            size = abs(overlap)
            turns[channel, pair] = overlap * (1 / size) if size else 1
            energy[pair] += own
            repeated += size
        live = math.isfinite(energy[pair] - repeated) and min(peak[2 * pair], peak[2 * pair + 1]) > 0
        new[pair] = energy[pair] - repeated if live else math.nan
        if live and not (clipped[2 * pair] or clipped[2 * pair + 1]):
            # A difference of two large sums is only good to a few millionths of them.
            least = min(least, max(new[pair], 3e-6 * energy[pair]))
    count, kept_energy = 0, 0.0
    for pair in range(pairs):
        if new[pair] <= _QUIET_OVER_QUIETEST * least and not (clipped[2 * pair] or clipped[2 * pair + 1]):
            kept[count] = pair
            count, kept_energy = count + 1, kept_energy + energy[pair]
    for index in range(count):
        for channel in range(channels):
            both, turn, factor = samples[channel, kept[index]], turns[channel, kept[index]], math.sqrt(0.5 / count)
            for first in range(0, period, LANES):
                difference = (load_some(both[1], first) - load_some(both[0], first) * turn) * factor
                store(change, (channel, first), add_power(difference, load(change, (channel, first))))
    return count, kept_energy / max(count, 1)


@lean_kernel
def _compare(both: ComplexArray) -> tuple[float, complex]:
    """Takes the means out of two stretches (2, P). Gives their mean energy, and Σ x₁* · x₂."""
    for stretch in range(len(both)):
        remove_mean(both[stretch])
    earlier = later = spread(0.0)
    overlaps = spread(0j)
    for first in range(0, both.shape[1], LANES):
        x1, x2 = load_some(both[0], first), load_some(both[1], first)
        earlier, later, overlaps = add_power(x1, earlier), add_power(x2, later), multiply_add(conj(x1), x2, overlaps)
    return 0.5 * total(earlier) + 0.5 * total(later), np.complex128(total(overlaps))
