"""What a mode gives for a batch of frames, in samples and cycles per sample."""

from dataclasses import dataclass
from typing import NamedTuple

from gdss_radar.detection.frame import Response
from hardware.arrays import BoolArray, IndexArray, RealArray

DELAY, DOPPLER = 0, 1
"""The columns of a position."""


@dataclass(frozen=True)
class Picture:
    """|A|² over the noise variance, of shape (Dopplers, delays), on even grids."""

    delays: RealArray
    dopplers: RealArray
    power: RealArray
    cleaned: RealArray | None = None
    """The same with every fitted echo subtracted and drawn again as a main lobe alone."""


class Clues(NamedTuple):
    """What an `InterferenceScreen` judges PRIs by. Each has an entry for every PRI."""

    powers: RealArray
    """Shape (PRIs, 2, blocks)."""
    echo_at_start: BoolArray
    echo_at_end: BoolArray
    after_burst: BoolArray
    """Framing withheld the PRI before for interference, so the screen never sees that one."""


@dataclass(frozen=True)
class Findings:
    """A batch's detections, a row each."""

    frame: IndexArray
    """Shape (n,): the index in the batch."""
    position: RealArray
    """Shape (n, 2)."""
    deviation: RealArray
    snr: RealArray
    noise: float
    """The variance per sample in the batch's last frame, in the samples' own units."""
    picture: Picture | None = None
    phase_rad: RealArray | None = None
    """Shape (n,), with two receivers: the echo's phase at the second less that at the first, less the leakage's."""
    phase_deviation_rad: RealArray | None = None
    clues: Clues | None = None
    """In pulse mode."""
    broken: bool = False
    """The coherent frame has lost or repeated whole PRIs. It is withheld."""
    masked: "Findings | None" = None
    """The echoes that only the clutter map rejected."""
    response: Response | None = None
