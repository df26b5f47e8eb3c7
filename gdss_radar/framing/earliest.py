"""Which of several still paths is the leakage: the earliest strong one.

A period has no beginning, so "earlier" is measured back from the strongest path. A reflector that outshines the
leakage is near, which limits how far back the leakage can lie; whatever lies further back is a distant reflector
late in the PRI.
"""

import numpy as np

from gdss_radar.framing.compression import Band
from gdss_radar.framing.options import Options
from hardware.arrays import BoolArray, RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

# A building at 30 m is about 15 dB over 55 dB of isolation. Sidelobes and IQ images lie under −35 dB.
WEAKEST_SHARE = 10 ** (-24 / 10)
_NEAR_M = 600.0
_NEAR_PERIODS = 1 / 3
# Further back than that, only a path of nearly the same strength is believed.
_FAR_SHARE = 10 ** (-10 / 10)
_FAR_PERIODS = 1 / 4
FILTER_SHARE = 10 ** (-18 / 10)
"""The radio's filters put weaker copies than this before and after every path."""


def filter_reach(band: Band, options: Options) -> float:
    """How many samples from a path those copies show."""
    return options.filter_span + band.cell


def distinct(delay: RealArray, energy: RealArray, band: Band, options: Options) -> BoolArray:
    """Shape (n,): which paths are no filter's copy of another."""
    beside = np.abs(band.wrapped(delay[:, None] - delay)) <= filter_reach(band, options)
    return ~np.any(beside & (energy[:, None] < FILTER_SHARE * energy), axis=1)


def earliest(delay: RealArray, energy: RealArray, band: Band, options: Options) -> int:
    """The leakage's index among paths of shape (n,)."""
    near = min(2 * _NEAR_M * options.sample_rate_hz / SPEED_OF_LIGHT_MPS, _NEAR_PERIODS * band.period)
    strongest = energy.argmax()
    strong = np.flatnonzero(energy >= WEAKEST_SHARE * energy[strongest])
    if len(strong) == 1:
        return int(strongest)
    lead, share = (delay[strongest] - delay[strong]) % band.period, energy[strong] / energy[strongest]
    believed = (lead <= near) | ((lead <= _FAR_PERIODS * band.period) & (share >= _FAR_SHARE))
    return int(strong[np.where(believed & distinct(delay[strong], share, band, options), lead, -1).argmax()])
