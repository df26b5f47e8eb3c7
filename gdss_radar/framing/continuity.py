"""Checks that the leakage stays where the lock found it. If it does not, samples were lost."""

import math
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing.compression import Compressor
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.ragged import dots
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
        amplitude, slope = dots(self.weights, profile).tolist()
        self.magnitude = [abs(own) for own in amplitude]
        self._shift = (slope[0] / amplitude[0]).real if amplitude[0] else math.nan
        self._tolerance = max(0.5, compressor.band.cell / 4)

    def holds(self, amplitude: ComplexArray, slope: ComplexArray) -> BoolArray:
        """Shape (n,), from what `weights` gave in the first channel."""
        result = np.empty(len(amplitude), bool)
        _mark_holding(amplitude, slope, self.magnitude[0], self._shift, self._tolerance, result)
        return result


@lean_kernel
def _mark_holding(
    amplitude: ComplexArray, slope: ComplexArray, magnitude: float, shift: float, tolerance: float, result: BoolArray
) -> None:
    low, high = AMPLITUDE_RANGE[0] * magnitude, AMPLITUDE_RANGE[1] * magnitude
    for pri in range(len(result)):
        a, s = amplitude[pri], slope[pri]
        power = a.real * a.real + a.imag * a.imag
        moved = s.real * a.real + s.imag * a.imag - shift * power
        result[pri] = (power > low * low) & (power < high * high) & (abs(moved) < tolerance * power)


def follow(probe: Probe, amplitude: ComplexArray, slope: ComplexArray, weight: RealArray) -> Slip | float:
    """The leakage's mean step in radians from one of a frame's PRIs to the next, unless it has slipped."""
    holds = probe.holds(amplitude, slope)
    turn, steady = _mean_step(amplitude, weight, holds)
    if not steady:
        used = np.flatnonzero(weight)
        if (resume := resumption(holds[used])) is not None:
            return Slip(int(used[min(resume, len(used) - 1)]))
        pairs = np.flatnonzero(weight[:-1] + weight[1:] == 2)
        steps = amplitude[pairs + 1] * amplitude[pairs].conj()
        if (jump := phase_jump(np.angle(steps * turn.conjugate()))) is not None:
            return Slip(int(pairs[jump]) + 1)
    return math.atan2(turn.imag, turn.real)


@lean_kernel
def _mean_step(amplitude: ComplexArray, weight: RealArray, holds: BoolArray) -> tuple[complex, bool]:
    """Σ a[p] · a*[p − 1] over quiet neighbours, and whether every PRI of any weight holds and no step can be a jump."""
    turn, doubts = 0j, 0
    for pri in range(len(weight) - 1):
        if weight[pri] + weight[pri + 1] == 2:
            turn += amplitude[pri + 1] * amplitude[pri].conjugate()
    for pri in range(len(weight) - 1):
        step = amplitude[pri + 1] * amplitude[pri].conjugate() * turn.conjugate()
        doubts += (weight[pri] + weight[pri + 1] == 2) & (abs(step.imag) >= math.tan(_SMALLEST_JUMP_RAD) * step.real)
    for pri in range(len(weight)):
        doubts += (weight[pri] > 0) > holds[pri]
    return turn, doubts == 0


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


def phase_jump(steps_rad: RealArray) -> int | None:
    """The index of a step in the leakage's phase that stands out from the others, which have zero mean.

    With an offset between the oscillators, that is how a loss of whole PRIs shows.
    """
    size = np.abs(steps_rad)
    if len(size) < 16 or size.max() < _SMALLEST_JUMP_RAD or size.max() < _JUMP_OVER_USUAL * np.median(size):
        return None
    # One odd PRI makes two steps, which cancel.
    lasting = np.minimum(size, np.abs(np.convolve(steps_rad, np.ones(3), "same")))
    limit = max(_SMALLEST_JUMP_RAD, _JUMP_OVER_USUAL * float(np.median(size)))
    return int(lasting.argmax()) if lasting.max() > limit else None
