"""Checks that the leakage stays where the lock found it. If it does not, samples were lost."""

import math
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing.compression import Compressor
from hardware.arrays import BoolArray, ComplexArray, RealArray

AMPLITUDE_RANGE = 0.6, 1.6
"""Of the leakage over the lock's. Noise, drift and movers beside it stay inside."""
_SLIPPED_RUN = 2  # A slip lasts, while noise fails one PRI at a time.
_SMALLEST_JUMP_RAD = 0.15  # A smaller step in phase shows no lost PRIs clearly.
_JUMP_OVER_USUAL = 12.0  # Times the median step's size, which is 8 deviations.


@dataclass(frozen=True)
class Slip:
    resume: int
    """The PRI from which to lock again."""


class Probe:
    """Measures the leakage, whose peak lies `delay` samples into the still `profile` (channels, width)."""

    def __init__(self, compressor: Compressor, delay: float, profile: ComplexArray) -> None:
        self.compressor, self.delay = compressor, delay
        self.weights = compressor.probe(delay, profile.shape[1])
        """Shape (2, width): they give the amplitude, and the amplitude times the shift in samples."""
        amplitude, slope = (self.weights @ profile.T).tolist()
        self.magnitude = [abs(own) for own in amplitude]
        self._shift = (slope[0] / amplitude[0]).real if amplitude[0] else math.nan
        self._tolerance = max(0.5, compressor.band.cell / 4)

    def holds(self, amplitude: ComplexArray, slope: ComplexArray) -> BoolArray:
        """Shape (n,), from what `weights` gave in the first channel."""
        size = np.abs(amplitude)
        moved = (slope * amplitude.conj()).real - self._shift * size**2
        low, high = (share * self.magnitude[0] for share in AMPLITUDE_RANGE)
        return (low < size) & (size < high) & (np.abs(moved) < self._tolerance * size**2)


def follow(probe: Probe, amplitude: ComplexArray, slope: ComplexArray, weight: RealArray) -> Slip | float:
    """The leakage's mean step in radians from one of a frame's PRIs to the next, unless it has slipped."""
    used = np.flatnonzero(weight > 0)
    if (resume := resumption(probe.holds(amplitude[used], slope[used]))) is not None:
        return Slip(int(used[min(resume, len(used) - 1)]))
    pairs = np.flatnonzero(weight[:-1] + weight[1:] == 2)
    steps = amplitude[pairs + 1] * amplitude[pairs].conj()
    turn = complex(steps.sum())
    if (jump := phase_jump(steps * (turn.conjugate() / (abs(turn) + 1e-30)))) is not None:
        return Slip(int(pairs[jump]) + 1)
    return math.atan2(turn.imag, turn.real)


def resumption(holds: BoolArray) -> int | None:
    """None if no slip lies among these PRIs. Otherwise the first one after it, from which to lock again."""
    if holds.all():
        return None
    run = min(_SLIPPED_RUN, len(holds))
    slipped = np.convolve(~holds, np.ones(run), "valid") == run
    if not slipped.any():
        return None
    # If the frame begins wrong, the lock was to the timing after the slip.
    return int(holds.argmax()) if slipped[0] and holds.any() else int(slipped.argmax()) + 1


def phase_jump(steps: ComplexArray) -> int | None:
    """The index of a step of the leakage whose phase stands out from the others', which have zero mean.

    With an offset between the oscillators, that is how a loss of whole PRIs shows.
    """
    if len(steps) < 16 or (np.abs(steps.imag) <= math.tan(_SMALLEST_JUMP_RAD) * steps.real).all():
        return None
    size = np.abs(steps_rad := np.angle(steps))
    # One odd PRI makes two steps, which cancel.
    lasting = np.minimum(size, np.abs(np.convolve(steps_rad, np.ones(3), "same")))
    limit = max(_SMALLEST_JUMP_RAD, _JUMP_OVER_USUAL * float(np.median(size)))
    return int(lasting.argmax()) if lasting.max() > limit else None
