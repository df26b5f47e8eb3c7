"""The axes of a coherent frame and of its map, for kernels. Delay is in samples, and Doppler in cycles per sample."""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.transforms import Transforms
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.tables import between
from gdss_radar.numerics.tones import Places
from hardware.arrays import RealArray


class Grid(NamedTuple):
    """Fast time is cyclic over `cycle` samples: the PRI, or as few as keep an echo from wrapping into the window."""

    rows: int
    cycle: int
    looked_at: RealArray
    """One for each sample of a row that is, and zero for the others, up to a whole block."""
    first_sample: int
    width: int
    """The samples that are looked at end here."""
    delay_cell: float
    doppler_cell: float
    doppler_period: float
    """The row rate, at which Doppler folds."""
    max_doppler: float
    folds: RealArray
    """The multiples of the row rate that are told apart, zero first."""
    delay_rate_per_doppler: float
    band_centre: float
    frequency: Places
    """Of each bin of a cycle, from the band's centre. Shifted about that, an echo keeps its phase."""
    fast_time: Places
    """Of each sample, from the PRI's middle."""
    lowest_delay: float
    visible: RealArray
    """At each whole delay from under the lowest on: the share of an echo's energy in the samples looked at."""
    transforms: Transforms
    delay_step: float
    doppler_step: float
    delay_factors: RealArray
    """How much higher than the threshold the bar stands at each delay of the map."""
    outside_factor: float
    """The same beyond `max_doppler`."""
    range_sidelobe: float
    """The code's highest, as a share of the peak's energy."""


@lean_kernel
def wrapped(grid: Grid, delay: float) -> float:
    """The same delay, within the cycle that holds the window."""
    return delay - grid.cycle * np.floor((delay - grid.lowest_delay) / grid.cycle)


@lean_kernel
def visible_at(grid: Grid, delay: float) -> float:
    return between(grid.visible, wrapped(grid, delay) - math.floor(grid.lowest_delay))


@lean_kernel
def signed_bin(k: int, size: int) -> int:
    return k - size if 2 * k >= size else k


@lean_kernel
def cells_apart(difference: float, period: float) -> float:
    """The shorter way round a cyclic axis."""
    return difference - period * np.rint(difference / period)
