"""The table of final figures, a row for each echo, and which rows lie in the window."""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.threshold import EDGE_CELLS, EDGE_SIGMAS
from gdss_radar.numerics.compiled import inlined
from hardware.arrays import IndexArray, RealArray

DEVIATION, SNR, COLUMNS = 2, 4, 5
"""A row holds a position from range zero, then its deviations, then the SNR."""


class Edges(NamedTuple):
    """The window. Each pair is for delay and for Doppler."""

    highest: tuple[float, float]
    cell: tuple[float, float]


@inlined
def set_deviations(row: RealArray, delay_variance: float, doppler_variance: float, noise: float) -> None:
    """The variances are per unit of `noise`."""
    row[DEVIATION + DELAY] = math.sqrt(delay_variance * noise)
    row[DEVIATION + DOPPLER] = math.sqrt(doppler_variance * noise)


@inlined
def slack(edges: Edges, row: RealArray, axis: int) -> float:
    """How far off the position may be."""
    return EDGE_SIGMAS * row[DEVIATION + axis] + EDGE_CELLS * edges.cell[axis]


@inlined
def is_inside(edges: Edges, row: RealArray) -> bool:
    beyond_delay = max(-row[DELAY], row[DELAY] - edges.highest[DELAY])
    beyond_doppler = abs(row[DOPPLER]) - edges.highest[DOPPLER]
    return beyond_delay <= slack(edges, row, DELAY) and beyond_doppler <= slack(edges, row, DOPPLER)


def findings_of(figures: RealArray, frame: IndexArray, edges: Edges, noise: float, bias: RealArray | None) -> Findings:
    """`bias` (n, 2) is a paper's refiner's distance from the exact fit, which also shows how far to trust it."""
    position, deviation = figures[:, :DEVIATION], figures[:, DEVIATION:SNR]
    if bias is not None:
        position, deviation = position + bias, np.hypot(deviation, bias)
    position = np.minimum(np.maximum(position, (0.0, -edges.highest[DOPPLER])), edges.highest)
    return Findings(frame, position, deviation, figures[:, SNR], noise)
