"""Which of several still paths is the leakage: the earliest strong one.

A period has no beginning, so "earlier" is measured back from the strongest path. A reflector that outshines the
leakage is near, which limits how far back the leakage can lie; whatever lies further back is a distant reflector
late in the PRI.
"""

import numpy as np

from gdss_radar.framing.compression import Band
from gdss_radar.framing.options import Options
from gdss_radar.numerics.compiled import lean_kernel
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
    result = np.empty(len(delay), bool)
    _mark_distinct(delay, energy.astype(float, copy=False), band.period, filter_reach(band, options), result)
    return result


def earliest(delay: RealArray, energy: RealArray, band: Band, options: Options) -> int:
    """The leakage's index among paths of shape (n,)."""
    near = min(2 * _NEAR_M * options.sample_rate_hz / SPEED_OF_LIGHT_MPS, _NEAR_PERIODS * band.period)
    return _earliest(delay, energy.astype(float, copy=False), distinct(delay, energy, band, options), band.period, near)


@lean_kernel
def _mark_distinct(delay: RealArray, energy: RealArray, period: int, reach: float, result: BoolArray) -> None:
    for path in range(len(delay)):
        result[path] = True
        for other in range(len(delay)):
            apart = delay[path] - delay[other]
            if energy[path] < FILTER_SHARE * energy[other] and abs(apart - period * np.rint(apart / period)) <= reach:
                result[path] = False
                break


@lean_kernel
def _earliest(delay: RealArray, energy: RealArray, eligible: BoolArray, period: int, near: float) -> int:
    strongest = chosen = 0
    for path in range(len(delay)):
        if energy[path] > energy[strongest]:
            strongest = path
    longest = -1.0
    for path in range(len(delay)):
        lead, share = (delay[strongest] - delay[path]) % period, energy[path] / energy[strongest]
        believed = (lead <= near and share >= WEAKEST_SHARE) or (lead <= _FAR_PERIODS * period and share >= _FAR_SHARE)
        if believed and eligible[path] and lead > longest:
            chosen, longest = path, lead
    return chosen
