"""Finds the PRIs that a continuous code gives up to data, which a frame then goes without."""

import numpy as np

from gdss_radar.framing.interference import chance_limit
from gdss_radar.waveform.room import CYCLE_PRIS, GUARD_PRIS, data_places
from hardware.arrays import BoolArray, RealArray


def data_and_guard(left: RealArray, data_pris: int, width: int) -> BoolArray:
    """Which PRIs they are, from what the still scene has `left` of the `width` samples of each. None, if none are sent.

    Data comes back at one place in every cycle. Interference does not, so the quietest cycles tell them apart.
    """
    cycles = len(left) // CYCLE_PRIS
    by_place = np.sort(left[: cycles * CYCLE_PRIS].reshape(cycles, CYCLE_PRIS), axis=0)[cycles // 8]
    runs = by_place[data_places(data_pris)].mean(axis=1)
    sent = runs.max() > chance_limit(width) * np.median(by_place)
    return sent & ((np.arange(len(left)) - runs.argmax()) % CYCLE_PRIS < data_pris + GUARD_PRIS)
