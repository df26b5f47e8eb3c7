"""Remembers the paths that moved while there was no lock, so that one which stops is not taken for the leakage."""

import numpy as np

from gdss_radar.framing.compression import Band
from hardware.arrays import BoolArray, RealArray

_FEWEST_SIGHTINGS = 3  # A burst or a slip can make the leakage itself seem to move, but not again and again.
_SAME_ENERGY = 4.0


class MoverMemory:
    """For one segment's attempts at a lock, until one succeeds."""

    def __init__(self) -> None:
        self._delay = self._energy = self._sightings = np.zeros(0)

    def have_moved(self, delay: RealArray, energy: RealArray, moving: BoolArray, band: Band) -> BoolArray:
        """Which of an attempt's paths (n,) are `moving`, or were so in earlier ones."""
        if not len(self._delay) and not moving.any():
            return moving
        same = np.abs(band.wrapped(delay[:, None] - self._delay)) < band.cell
        same &= np.abs(np.log(energy[:, None] / self._energy)) < np.log(_SAME_ENERGY)
        sightings = (same * self._sightings).max(axis=1, initial=0)
        moved = moving | (sightings >= _FEWEST_SIGHTINGS)
        # The energy is that of when it last moved: the leakage that a mover has passed over is weaker.
        energy = np.where(moving, energy, (same * self._energy).max(axis=1, initial=0))
        self._delay, self._energy, self._sightings = delay[moved], energy[moved], (sightings + moving)[moved]
        return moved
