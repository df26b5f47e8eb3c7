"""The two transforms that make a map, sixteen rows or columns at a time.

along slow time    Y[k, j] = Σ_r g_r · y[r, j] · exp(−2πi·kr/size)
along fast time    A[k, d] = Σ_j Y[k, j] · s*[j − τ_d],   at even delays τ_d round the cycle
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.fft import fft_of_lanes, unit_roots
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, load, store
from gdss_radar.numerics.matrices import Matrix, blocks_of
from gdss_radar.numerics.matrix_fft import from_lanes, to_lanes, work_rows
from hardware.arrays import ComplexArray, IndexArray, RealArray


class Transforms(NamedTuple):
    doppler_roots: ComplexArray
    cycle_roots: ComplexArray
    delay_roots: ComplexArray
    bins: IndexArray
    """The code fills only a part of the band, and an inverse transform of that part alone gives the delays.

    They are listed downwards, which makes a forward transform the inverse, but for a phase that only τ decides.
    """
    work: RowArray
    more_work: RowArray


def plan_transforms(dopplers: int, cycle: int, band_centre: float, delays: int) -> Transforms:
    kept = min(delays, cycle)
    lowest = min(max(round(band_centre * cycle) - kept // 2, -(cycle // 2)), (cycle + 1) // 2 - kept)
    bins = (lowest + kept - 1 - np.arange(kept)) % cycle
    roots = unit_roots(dopplers), unit_roots(cycle), unit_roots(delays)
    return Transforms(*roots, bins, work_rows(max(dopplers, cycle)), work_rows(delays))


@lean_kernel
def doppler_transform(plan: Transforms, samples: Matrix, gain: RealArray, spectrum: Matrix) -> None:
    """Y (size, blocks) of `samples` (rows, blocks)."""
    size, work = len(plan.doppler_roots), plan.work
    for block in range(samples.shape[1]):
        for row in range(len(samples)):
            store(work, row, load(samples, (row, block)) * gain[row])
        for row in range(len(samples), size):
            store(work, row, 0.0)
        result = fft_of_lanes(work, plan.doppler_roots, size, 1, 0)
        for k in range(size):
            store(spectrum, (k, block), load(work, result + k))


@kernel
def matched(plan: Transforms, shape_spectrum: ComplexArray, vectors: Matrix) -> Matrix:
    """A at every delay, for each of the `vectors`. `shape_spectrum` (cycle,) is that of s."""
    cycle, delays = len(plan.cycle_roots), len(plan.delay_roots)
    profiles = empty((len(vectors), blocks_of(delays)), ROW)
    for first in range(0, len(vectors), LANES):
        to_lanes(vectors[first:], cycle, plan.work)
        result = fft_of_lanes(plan.work, plan.cycle_roots, cycle, 1, 0)
        for index in range(len(plan.bins)):
            frequency = plan.bins[index]
            weight = shape_spectrum[np.uintp(frequency)].conjugate() * np.float32(1 / cycle)
            store(plan.more_work, index, load(plan.work, result + frequency) * weight)
        for index in range(len(plan.bins), delays):
            store(plan.more_work, index, 0.0)
        from_lanes(
            plan.more_work, fft_of_lanes(plan.more_work, plan.delay_roots, delays, 1, 0), delays, profiles[first:]
        )
    return profiles
