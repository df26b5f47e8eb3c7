"""Picks pairs of stretches, each of a PRI's length, that interference spared. The timing need not be known yet."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.interference import HIGHEST_LIMIT, change_between, quiet_level, repeats
from gdss_radar.framing.tally import Fault
from hardware.arrays import ComplexArray, IndexArray, RealArray

_BLOCK_SAMPLES = 32
_PRECISION = 1e-9
"""Noise is taken to be at least this share of the signal's power, which single precision cannot tell from none."""


@dataclass(frozen=True)
class Quiet:
    samples: ComplexArray
    """Shape (channels, pairs, 2, P), in order of time, each less its mean."""
    weight: RealArray
    """Shape (pairs,): a taper over the span, which keeps slow movers out of a mean."""
    change: RealArray
    """Shape (channels, P): the mean over the pairs of the `change_between` their stretches."""

    def noise(self) -> RealArray:
        """Shape (channels,): the variance per sample, from the moments that fast movers leave free."""
        channels, period = self.change.shape
        size = min(_BLOCK_SAMPLES, period)
        blocks = self.change[:, : period - period % size].reshape(channels, -1, size).sum(axis=2)
        return np.sort(blocks)[:, period // size // 2] / size

    def variance(self, first: int, width: int) -> RealArray:
        """Shape (channels,): of all that changes between PRIs in `width` samples from `first`."""
        return self.change.take(np.arange(first, first + width), axis=1, mode="wrap").sum(axis=1) / width


def pick_quiet(raw: Raw, pairs: int, image: ComplexArray, scale: float) -> Quiet | Fault:
    """The quiet ones among up to `pairs` pairs of neighbours, spread evenly over `raw`."""
    indices, taper = _spread_pairs(raw.count, min(pairs, raw.count // 2))
    pris = raw.condition(indices, raw.period, image, scale)
    samples = pris.samples.reshape(-1, len(taper), 2, raw.period)
    with np.errstate(over="ignore", invalid="ignore"):
        samples -= samples.sum(axis=3, keepdims=True) / raw.period
        change = change_between(samples[:, :, 0], samples[:, :, 1])
        energy, new = np.vecdot(samples, samples).real.sum(axis=(0, 2)) / 2, change.sum(axis=(0, 2))
    live = np.isfinite(energy) & ~(pris.blank[::2] | pris.blank[1::2])
    if not (sound := live & ~(pris.clipped[::2] | pris.clipped[1::2])).any():
        if not live.any():
            return Fault.BLANK
        return Fault.CLIPPING if repeats(new[live], energy[live]).any() else Fault.INTERFERENCE
    new = np.where(sound, new + _PRECISION * energy, np.inf)
    kept = np.flatnonzero(new <= quiet_level(new, HIGHEST_LIMIT).most_change)
    if len(kept) < len(taper):
        samples, change = samples.take(kept, axis=1), change.take(kept, axis=1)
    floor = _PRECISION * float(energy[kept[0]]) / raw.period + 1e-30
    return Quiet(samples, taper[kept], np.maximum(change.sum(axis=1) / len(kept), floor, dtype=float))


@lru_cache(maxsize=8)
def _spread_pairs(pris: int, pairs: int) -> tuple[IndexArray, RealArray]:
    """Their PRIs (2 · pairs,) and their taper (pairs,)."""
    firsts = np.arange(pairs) * (pris - 2) // max(pairs - 1, 1)
    return (firsts[:, None] + np.arange(2)).ravel(), np.sin(np.pi * (np.arange(pairs) + 0.5) / pairs)
