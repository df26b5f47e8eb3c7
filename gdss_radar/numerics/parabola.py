"""Where a peak lies between the points of a grid."""

import numpy as np

from hardware.arrays import RealArray


def vertex(before: RealArray, peak: RealArray, after: RealArray) -> tuple[RealArray, RealArray]:
    """The offset, within ±½, and the power at the top of a parabola through the roots of three powers."""
    low, middle, high = np.sqrt(before), np.sqrt(peak), np.sqrt(after)
    rise = high - low
    offset = rise / np.maximum(4 * middle - 2 * (low + high), 2 * np.abs(rise) + 1e-30)
    return offset, (middle + offset * rise / 4) ** 2
