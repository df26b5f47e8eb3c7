"""The size of a grid, and where a peak lies between its points."""

import math
from typing import Any

import numpy as np
import scipy.fft

from gdss_radar.numerics.kernels import callee


def fast_length(at_least: float) -> int:
    """For an FFT: one with no prime factors but 2, 3 and 5."""
    return scipy.fft.next_fast_len(math.ceil(at_least), real=True)


@callee
def vertex(before: Any, peak: Any, after: Any) -> tuple[Any, Any]:
    """The offset, within ±½, and the power at the top of a parabola through the roots of three powers.

    They are numbers or arrays.
    """
    low, middle, high = np.sqrt(before), np.sqrt(peak), np.sqrt(after)
    rise = high - low
    offset = rise / np.maximum(4 * middle - 2 * (low + high), 2 * np.abs(rise) + 1e-30)
    return offset, (middle + offset * rise / 4) ** 2
