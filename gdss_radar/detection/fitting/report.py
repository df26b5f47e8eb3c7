"""The final figures of both modes' echoes, and which of them lie in the window."""

import numpy as np

from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.echoes import Axes, Echoes
from gdss_radar.detection.fitting.threshold import EDGE_CELLS, EDGE_SIGMAS
from hardware.arrays import BoolArray, RealArray


def deviations(echoes: Echoes) -> RealArray:
    """Shape (n, 2)."""
    return np.sqrt(np.array([echoes["delay_variance"], echoes["doppler_variance"]]) * echoes["noise"]).T


def slack(echoes: Echoes, axes: Axes) -> RealArray:
    """Shape (n, 2): how far off each position may be."""
    return EDGE_SIGMAS * deviations(echoes) + (EDGE_CELLS * axes.delay_cell, EDGE_CELLS * axes.doppler_cell)


def is_inside(position: RealArray, margin: RealArray, highest: tuple[float, float]) -> BoolArray:
    """Whether each `position` (n, 2) lies within its `margin` of the window, which begins at delay zero."""
    inside = np.abs(position) <= margin + highest
    return inside[:, DELAY] & inside[:, DOPPLER] & (position[:, DELAY] >= -margin[:, DELAY])


def findings_of(
    echoes: Echoes,
    position: RealArray,
    snr: RealArray,
    highest: tuple[float, float],
    noise: float,
    bias: RealArray | None,
) -> Findings:
    """`bias` (n, 2) is a paper's refiner's distance from the exact fit, which also shows how far to trust it."""
    deviation = deviations(echoes)
    if bias is not None:
        position, deviation = position + bias, np.hypot(deviation, bias)
    position = np.minimum(np.maximum(position, (0.0, -highest[DOPPLER])), highest)
    return Findings(echoes["frame"], position, deviation, snr, noise)
