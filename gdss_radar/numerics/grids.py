"""The size of a grid, and where a peak lies between its points."""

import math

import numpy as np
import scipy.fft

from hardware.arrays import RealArray


def fast_length(at_least: float) -> int:
    """For an FFT: one with no prime factors but 2, 3 and 5."""
    return scipy.fft.next_fast_len(math.ceil(at_least), real=True)


def vertex(before: RealArray, peak: RealArray, after: RealArray) -> tuple[RealArray, RealArray]:
    """The offset, within ±½, and the power at the top of a parabola through the roots of three powers."""
    low, middle, high = np.sqrt(before), np.sqrt(peak), np.sqrt(after)
    rise = high - low
    offset = rise / np.maximum(4 * middle - 2 * (low + high), 2 * np.abs(rise) + 1e-30)
    return offset, (middle + offset * rise / 4) ** 2
