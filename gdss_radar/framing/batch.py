"""Frames on their way from the framer to a detection mode."""

from dataclasses import dataclass

from gdss_radar.framing.presummed import Presummed
from hardware.arrays import BoolArray, ComplexArray, IndexArray, RealArray


@dataclass(frozen=True)
class Batch:
    """Aligned PRIs: one coherent frame, or many frames of pulse mode."""

    samples: ComplexArray
    """Shape (PRIs, width), complex64, which pulse mode overwrites. Or the first channel of `presummed`."""
    scale: RealArray
    """Shape (frames,): the factor that was applied to keep each frame within single precision."""
    leakage: ComplexArray | None
    """Shape (PRIs,): the leakage's complex amplitude in `samples`, in pulse mode with leakage."""
    zero_delay: float
    """The fraction of a sample by which range zero lies after each PRI's first sample."""
    zero_deviation: float
    numbers: IndexArray
    """Shape (frames,): frame numbers."""
    starts: IndexArray
    """Shape (frames,): stream time of each frame's first sample, in samples."""
    zero_unix_s: float
    """Unix time of stream time zero."""
    presummed: Presummed | None = None
    """A coherent frame."""
    groups: IndexArray | None = None
    """Shape (frames,), in pulse mode: the same for a few neighbours, which no batch's end ever parts."""
    after_burst: BoolArray | None = None
    """Shape (frames,), in pulse mode: whether the PRI before was withheld for interference."""
