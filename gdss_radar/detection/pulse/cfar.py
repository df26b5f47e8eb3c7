"""Picks the cells of a PRI's map that are worth fitting.

A cell passes if |A|² over the visible share of its echo reaches half the threshold. The best one is a candidate.
So is any other that is the best within a pulse's length and explains the power around it, which saves a map for
each echo that stands alone. A sidelobe fails both.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.fitting.bar import Bar, height
from gdss_radar.detection.pulse.cancellation import LOCAL_BLOCKS, Blocks
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import LANES, highest, load
from hardware.arrays import IndexArray, RealArray

CANDIDATE = np.dtype([("delay", float), ("doppler", float), ("energy", float), ("bar", float)], align=True)
"""Its Doppler shift is NaN until it is known."""

EXPLAINED_SHARE = 0.2
"""Of a loud stretch's energy: less than a peak between cells has, and more than most sidelobes."""
# The peak may lie between cells. A lower share would fit more noise.
_CANDIDATE_SHARE = 0.5
# An echo raises the power around it, which must not raise its own threshold as much.
_LOCAL_ALLOWANCE = 2.0
# Deviations of a stretch's power that make it loud. Fewer would send noise to the search outside the window.
_LOUD_SIGMAS = 8.0


class Delays(NamedTuple):
    """The map's axis. Arrays have a value for each delay."""

    first: float
    step: float
    weights: RealArray
    """One over the visible share, or zero where nothing is looked for."""
    factors: RealArray
    """Raise the threshold outside the window."""
    blocks: IndexArray
    """The block that holds the echo's middle."""
    overlap_rows: int
    """Presummed of 16 delays in a pulse's length."""


class Levels(NamedTuple):
    """What is known of one PRI's noise while echoes remain in it."""

    bar: Bar
    usual: float
    """Power per sample, away from echoes."""
    overall: float
    """The noise variance in the map."""
    local_samples: float
    """In `LOCAL_BLOCKS` blocks."""


@inlined
def bar_at(levels: Levels, local_power: float) -> float:
    return height(levels.bar, max(levels.overall, local_power / _LOCAL_ALLOWANCE))


@inlined
def excess(levels: Levels, local_power: float) -> float:
    """The energy of a stretch beyond the usual, or zero if it is not loud."""
    energy = (local_power - levels.usual) * levels.local_samples
    return energy if energy > _LOUD_SIGMAS * math.sqrt(levels.local_samples) * levels.usual else 0.0


@inlined
def is_loudest_around(local: RealArray, block: int) -> bool:
    """Within a pulse's length. Of equals, the first is."""
    for other in range(max(0, block - LOCAL_BLOCKS + 1), min(len(local), block + LOCAL_BLOCKS)):
        if local[other] > local[block] or (local[other] == local[block] and other < block):
            return False
    return True


@inlined
def vertex(before: float, peak: float, after: float) -> float:
    """Where a parabola through the square roots of three powers has its top, within ±1 of the middle one."""
    slope = math.sqrt(after) - math.sqrt(before)
    curvature = 4 * math.sqrt(peak) - 2 * (math.sqrt(before) + math.sqrt(after))
    return slope / max(curvature, 2 * abs(slope) + 1e-30)


@lean_kernel
def pick(peak: RealArray, delays: Delays, blocks: Blocks, levels: Levels, best: IndexArray, found: np.ndarray) -> int:
    """Writes candidates to `found`, strongest first, and gives their number. `best` has a place per 16 delays."""
    passing = _best_of_rows(peak, delays, blocks.local, levels, best)
    top, count = 0.0, 0
    for entry in range(passing):
        top = max(top, _energy(peak, delays, best[entry]))
    for entry in range(passing):
        index = best[entry]
        energy, block = _energy(peak, delays, index), delays.blocks[index]
        if not _stands_alone(peak, delays, best, passing, entry):
            continue
        loudest = 0.0
        for other in range(max(0, block - LOCAL_BLOCKS + 1), min(len(blocks.local), block + LOCAL_BLOCKS)):
            loudest = max(loudest, blocks.local[other])
        if energy < top and energy < EXPLAINED_SHARE * excess(levels, loudest):
            continue
        place = count
        while place and found[place - 1]["energy"] < energy:
            found[place] = found[place - 1]
            place -= 1
        offset = vertex(_energy(peak, delays, index - 1), energy, _energy(peak, delays, (index + 1) % len(peak)))
        found[place]["delay"], found[place]["energy"] = delays.first + (index + offset) * delays.step, energy
        found[place]["doppler"], found[place]["bar"] = (
            math.nan,
            bar_at(levels, blocks.local[block]) * delays.factors[index],
        )
        count += 1
    return count


@inlined
def _energy(peak: RealArray, delays: Delays, index: int) -> float:
    return peak[index] * delays.weights[index]


@inlined
def _best_of_rows(peak: RealArray, delays: Delays, local: RealArray, levels: Levels, best: IndexArray) -> int:
    """Lists the best passing delay of each row of 16 that has one, and gives their number."""
    lowest_gate, count = _CANDIDATE_SHARE * bar_at(levels, 0.0), 0
    for first in range(0, len(peak), LANES):
        if highest(load(peak, first) * load(delays.weights, first)) > lowest_gate:
            most = lowest_gate
            for index in range(np.uintp(first), np.uintp(first + LANES)):
                energy = _energy(peak, delays, index)
                if energy > most:
                    gate = _CANDIDATE_SHARE * bar_at(levels, local[delays.blocks[index]]) * delays.factors[index]
                    if energy > gate:
                        most, best[count] = energy, index
            count += most > lowest_gate
    return count


@inlined
def _stands_alone(peak: RealArray, delays: Delays, best: IndexArray, passing: int, entry: int) -> bool:
    energy = _energy(peak, delays, best[entry])
    for distance in range(1, delays.overlap_rows + 1):
        for other in entry - distance, entry + distance:
            if 0 <= other < passing and abs(best[other] - best[entry]) <= LANES * delays.overlap_rows:
                rival = _energy(peak, delays, best[other])
                if rival > energy or (rival == energy and other < entry):
                    return False
    return True
