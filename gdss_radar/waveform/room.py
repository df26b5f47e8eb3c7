"""Where a waveform leaves room for data. This is all that the radar's own stages know of it.

A continuous code fills its band, so it gives up time: the first few PRIs of every cycle. A pulse keeps its time, and
the data lies on subcarriers above the code's. Either way the radar has only to look elsewhere, which is exact for any
message and through any filter.
"""

import numpy as np

from hardware.arrays import IndexArray

CYCLE_PRIS = 16
"""As many as make a presummed row of preset `link`. Every row then loses the same, and the gaps have no sidelobes."""
GUARD_PRIS = 1
"""After the data, for its echoes to die away."""
DATA_SUBCARRIERS = 2
CLEARANCE_SUBCARRIERS = 1.5
"""This far from its centre a chip's spectrum is 61 dB down. The code and the data lie twice as far apart."""
MOST_DOPPLER_SUBCARRIERS = 0.3
"""An echo that is shifted further brings its data into the code's band."""


def data_places(data_pris: int) -> IndexArray:
    """Shape (CYCLE_PRIS, data_pris): the data's PRIs in a cycle, for each at which it may begin."""
    return (np.arange(CYCLE_PRIS)[:, None] + np.arange(data_pris)) % CYCLE_PRIS


def data_subcarriers(columns: int) -> range:
    """Those above a pulse whose code has so many `columns`.

    >>> list(data_subcarriers(8))
    [6, 7]
    """
    first = columns - columns // 2 - 1 + round(2 * CLEARANCE_SUBCARRIERS)
    return range(first, first + DATA_SUBCARRIERS)
