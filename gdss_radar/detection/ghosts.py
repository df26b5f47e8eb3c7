"""Tells echoes from the residue that a stronger echo leaves when it does not match the template."""

import numpy as np

from gdss_radar.detection.options import Options
from hardware.radio import Array

_UNRESOLVED_CELLS = 0.6
_NEAR_CELLS = np.array([2.0, 1.5])
_SAME_SIGMAS = 3.5
_SAME_CELLS = np.array([0.5, 0.05])
_ACCELERATION_CELLS = 4.0


def is_residue(offsets: Array, deviation: Array, energy: Array, options: Options, delay_cell: float) -> Array:
    """Shape (n, K), from `offsets` (n, K, K, 2) and `deviation` (n, K, 2) in cells, and `energy` (n, K).

    Filters smear an echo along delay at its own Doppler shift. Over many pulses, acceleration smears it along
    Doppler at its own delay. What lies there and is weaker by `filter_ripple` or more is not believed.
    """
    distance = np.abs(offsets)
    same = distance <= (_SAME_CELLS + _SAME_SIGMAS * deviation)[:, :, None]
    smeared = np.all(distance <= _NEAR_CELLS, axis=3)
    smeared |= same[..., 1] & (distance[..., 0] <= options.filter_span / delay_cell + _SAME_CELLS[0])
    if options.coherent:
        smeared |= same[..., 0] & (distance[..., 1] <= _ACCELERATION_CELLS)
    own, other = energy[:, :, None], energy[:, None]
    unresolved = (np.vecdot(offsets, offsets) < _UNRESOLVED_CELLS**2) & (own < other)
    return np.any(unresolved | (smeared & (own < options.filter_ripple**2 * other)), axis=2)
