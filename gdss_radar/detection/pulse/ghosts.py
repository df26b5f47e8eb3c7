"""Tells echoes from the residue that a stronger echo leaves when it does not match the template."""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.detection.pulse.echo_model import EchoArray
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.matrices import squared
from hardware.arrays import BoolArray, ComplexArray, RealArray

# All in cells. Wider limits would believe fewer ghosts, and fewer true neighbours.
_UNRESOLVED = 0.6
_NEAR_DELAY, _NEAR_DOPPLER = 2.0, 1.5
_SAME_DELAY, _SAME_DOPPLER = 0.5, 0.05
_SAME_SIGMAS = 3.5


class Smear(NamedTuple):
    """How far the radio spreads an echo."""

    delay_cell: float
    doppler_cell: float
    ripple: float
    """Of its amplitude."""
    span: float
    """In samples, at its own Doppler shift."""


@lean_kernel
def strike_ghosts(
    echoes: EchoArray, in_window: RealArray, leakage: ComplexArray, zero_delay: float, smear: Smear, believed: BoolArray
) -> None:
    """Clears `believed` (n,) for the ghosts among `echoes` (n,), which are in the order of their frames.

    `in_window` (n,) is the share of each that lies in the samples looked at. `leakage` (frames,) is the amplitude
    that was cancelled at `zero_delay`, or empty.
    """
    first = 0
    for index in range(len(echoes)):
        echo = echoes[index]
        if echo["frame"] != echoes[first]["frame"]:
            first = index
        ghost = len(leakage) > 0 and _is_residue(echo, zero_delay, 0.0, squared(leakage[echo["frame"]]), smear)
        for rival in range(first, len(echoes)):
            other = echoes[rival]
            if other["frame"] != echo["frame"]:
                break
            ghost |= rival != index and _is_residue(echo, other["delay"], other["doppler"], _strength(other), smear)
            # A sliver of an echo at the samples' edge is fitted badly, so cut echoes beside it are suspect.
            if in_window[index] < 0.5 and in_window[rival] < MIN_VISIBLE:
                beside = abs(echo["delay"] - other["delay"]) * smear.doppler_cell < 1
                ghost |= beside and echo["significance"] < other["significance"]
        believed[index] &= not ghost


@inlined
def _strength(echo: np.void) -> float:
    """What is barely seen may be fitted with any amplitude, so only its seen part can hide others."""
    return echo["energy"] * min(1.0, echo["visible"] / MIN_VISIBLE)


@inlined
def _is_residue(echo: np.void, delay: float, doppler: float, energy: float, smear: Smear) -> bool:
    """Whether something of `energy` at that position would leave `echo` behind.

    Filters smear an echo along delay at its own Doppler shift. What lies there or close by, and is weaker by the
    ripple or more, is not believed.
    """
    shift = echo["doppler"] - doppler
    delay_cells, doppler_cells = (
        abs(echo["delay"] - delay) / smear.delay_cell,
        abs(shift - np.rint(shift)) / smear.doppler_cell,
    )
    if delay_cells**2 + doppler_cells**2 < _UNRESOLVED**2:
        return _strength(echo) < energy
    deviation_cells = math.sqrt(echo["doppler_variance"] * echo["noise"]) / smear.doppler_cell
    near = delay_cells <= _NEAR_DELAY and doppler_cells <= _NEAR_DOPPLER
    same_doppler = doppler_cells <= _SAME_DOPPLER + _SAME_SIGMAS * deviation_cells
    filtered = same_doppler and delay_cells <= smear.span / smear.delay_cell + _SAME_DELAY
    return (near or filtered) and _strength(echo) < smear.ripple**2 * energy
