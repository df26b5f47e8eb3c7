"""The one pass over a coherent frame's raw samples: each PRI is measured, weighted, turned and summed.

The IQ image is taken out of rows, not of PRIs. With t_p = w_p · exp(i·φ_p) and z = x − ε ∗ x*,

    Σ t_p* · z_p = Σ t_p* · x_p − ε ∗ (Σ t_p · x_p)*
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.framing.conditioning import Raw, fill_margins, image_of, new_planes, put
from gdss_radar.framing.interference import Levels, weight_of
from gdss_radar.framing.lock import Background
from gdss_radar.framing.measuring import Gauges, measure, new_gauges, set_gauges
from gdss_radar.framing.source import Source
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import LANES, RowArray, aligned_zeros, load, multiply_add, spread, store, times_i
from hardware.arrays import ComplexArray, IndexArray, RealArray


class Sums(NamedTuple):
    rows: ComplexArray
    """Shape (channels, rows, width): Σ w_p · exp(−i·φ_p) · z_p / sqrt(Σ w_p)."""
    amplitude: ComplexArray
    """Shape (channels, PRIs): the leakage's, whose phase is φ."""
    slope: ComplexArray
    """The probe's second output."""
    peak: RealArray
    """Shape (PRIs,): the largest |I| or |Q| in the source, and zero in a PRI that is blank or not finite."""
    left: RealArray
    """Shape (PRIs,), as in `interference`. Infinite for a blank PRI."""
    change: RealArray
    """Shape (channels, PRIs + 1), infinite where one of the two PRIs is missing or blank."""
    mean_change: RealArray
    """Shape (PRIs + 1,): over the channels."""
    weight: RealArray
    """Shape (PRIs,)."""


class _Work(NamedTuple):
    pris: RowArray
    """Shape (channels, PRIs of a row + 1, blocks): a ring. A PRI's weight waits for the next one's change."""
    slots: IndexArray
    """Shape (PRIs of a row,): the places in the ring of this row's PRIs that have any weight."""
    turns: ComplexArray
    """Shape (channels, PRIs of a row): their t_p."""
    planes: RealArray
    width: int


class Summer:
    """For frames of so many `rows`, each of `summed` PRIs."""

    def __init__(self, channels: int, rows: int, summed: int, width: int) -> None:
        self._shape = channels, rows, width
        self._gauges = new_gauges(channels, width)
        pris = aligned_zeros((channels, summed + 1, -(-width // LANES)))
        turns = np.zeros((channels, summed), np.complex64)
        self._work = _Work(pris, np.zeros(summed, np.intp), turns, new_planes(width), width)

    def sum(
        self, raw: Raw, background: Background, probe: ComplexArray | None, image: ComplexArray, levels: Levels
    ) -> Sums:
        """With no `probe` (2, width), no PRI is turned."""
        channels, rows, width = self._shape
        probe = np.zeros((2, width), np.complex64) if probe is None else probe
        set_gauges(self._gauges, background.profile, background.noise, probe, image, self._work.planes)
        flat = np.empty((channels, rows * width + LANES), np.complex64)  # With room for a last store of lanes.
        measured, facts = np.empty((2, channels, raw.count), np.complex64), np.empty((3, raw.count))
        changes = np.empty((channels, raw.count + 1)), np.empty(raw.count + 1)
        rest = measured[0], measured[1], facts[0], facts[1], *changes, facts[2]
        scale = background.scale / raw.gain
        _sum_frame(raw.source, image, scale, raw.rail, levels, self._gauges, self._work, Sums(flat, *rest))
        return Sums(flat[:, :-LANES].reshape(self._shape), *rest)


@lean_kernel
def _sum_frame(
    source: Source,
    image: ComplexArray,
    scale: float,
    rail: float,
    levels: Levels,
    gauges: Gauges,
    work: _Work,
    sums: Sums,
) -> None:
    count, channels, summed = len(sums.weight), source.channels, len(work.slots)
    before, row_weight = math.inf, 1e-30
    slot = last_slot = row = weighted = 0
    for pri in range(count + 1):
        after, blank = 0.0, True
        if pri < count:
            peak = left = 0.0
            for channel in range(channels):
                kept = work.pris[channel, slot]
                amplitude, slope, highest, energy, change = measure(source, pri, channel, scale, gauges, kept)
                sums.amplitude[channel, pri], sums.slope[channel, pri] = amplitude, slope
                sums.change[channel, pri] = change
                peak = max(peak, highest)
                left += energy / channels if highest > 0 else math.inf
                after += change / channels
            blank = not left < math.inf
            sums.peak[pri], sums.left[pri] = (0.0, math.inf) if blank else (peak, left)
        if blank or pri == 0 or sums.peak[pri - 1] == 0:
            after = math.inf
            for channel in range(channels):
                sums.change[channel, pri] = math.inf
        sums.mean_change[pri] = after
        if pri > 0:
            last = pri - 1
            weight = weight_of(sums.left[last], min(before, after), levels) if sums.peak[last] < rail else 0.0
            sums.weight[last] = weight
            if weight > 0:
                for channel in range(channels):
                    work.turns[channel, weighted] = _turn(sums.amplitude[channel, last], weight)
                work.slots[weighted] = last_slot
                weighted, row_weight = weighted + 1, row_weight + weight
            if pri == (row + 1) * summed:
                for channel in range(channels):
                    out = sums.rows[channel, row * work.width :]
                    _sum_row(work, channel, weighted, 1 / math.sqrt(row_weight), image[channel], source.period, out)
                row, weighted, row_weight = row + 1, 0, 1e-30
        before, last_slot, slot = after, slot, slot + 1 if slot < summed else 0


@inlined
def _turn(amplitude: complex, weight: float) -> complex:
    real, imag = np.float64(amplitude.real), np.float64(amplitude.imag)
    magnitude = math.sqrt(real * real + imag * imag)
    return complex(real * (weight / magnitude), imag * (weight / magnitude)) if magnitude else complex(weight, 0.0)


@inlined
def _sum_row(
    work: _Work, channel: int, weighted: int, factor: float, taps: ComplexArray, period: int, out: ComplexArray
) -> None:
    pris, turns = work.pris[channel], work.turns[channel]
    has_image = taps[0] != 0 or taps[1] != 0 or taps[2] != 0
    for block in range(pris.shape[1]):
        cosines = sines = spread(0j)
        for index in range(weighted):
            x = load(pris, (work.slots[index], block))
            cosines, sines = multiply_add(x, turns[index].real, cosines), multiply_add(x, turns[index].imag, sines)
        store(out, block * LANES, (cosines - times_i(sines)) * factor)
        if has_image:
            put(work.planes, block * LANES, (cosines + times_i(sines)) * factor)
    if has_image:
        fill_margins(work.planes, work.width, period)
        for first in range(0, work.width, LANES):
            store(out, first, load(out, first) - image_of(work.planes, first, taps))
