"""Finds the PRIs that interference hit. It is power that no echo explains, and that comes and goes.

Block b of PRI p is *raised* if   left[p, b] > 4 · usual[b] + excused[p, b].

`left` is the power after every echo is out, and `excused` is what a poor fit may leave of the power before. `usual`
follows the PRIs that are not hit, so residue that is always in one place is no interference. Neither is a rise that
lasts: that is a new level of noise, and the verdict on a raised PRI waits until it is known which it is.

A burst that barely enters a PRI can be fitted as echoes, and leave nothing. So a PRI also counts as hit if an echo
crosses its start or its end, and the PRI on that side was hit.
"""

import math

import numpy as np

from gdss_radar.detection.findings import Clues
from gdss_radar.numerics.compiled import inlined, lean_kernel
from hardware.arrays import BoolArray, RealArray

# Noise reaches this in a block of ten independent samples once in 10^8. Under it, the local threshold copes.
_RAISED = 4.0
# Of the power before: several times what filters, phase noise and an IQ image leave of a strong echo.
_EXCUSED_SHARE = 0.03
# Of the leakage, whose steady residue `usual` holds: its phase noise within a pulse. More lets bursts hide under it.
_LEAKAGE_SHARE = 5e-5
# Longer than an oven's half cycle, and than any Wi-Fi or Bluetooth packet. It is also the longest wait.
_LASTING_S = 0.025
_FEWEST_LASTING = 8
# The usual level is a mean over this many PRIs, but falls at once to this many times a block's power.
_MEMORY = 8
# A level is first taken from the quietest of many blocks, which lies about this far under their mean.
_OVER_QUIETEST = 2.0
_LEFT, _EXCUSED, _CUT = range(3)


class InterferenceScreen:
    """Judges one stream's PRIs, in order."""

    def __init__(self, pri_s: float) -> None:
        self._lasting = max(_FEWEST_LASTING, math.ceil(_LASTING_S / pri_s))
        self._usual: RealArray | None = None
        self._waiting: Clues | None = None
        self._settled = np.zeros(1, bool)  # `hit` for the last PRI given, and for one that only awaits its successor.

    def verdicts(self, clues: Clues | None) -> BoolArray:
        """Whether each was hit, for the next PRIs that can be judged once these `clues` are known.

        None says that no more follow, and gives the rest.
        """
        known = [part for part in (self._waiting, clues) if part is not None and len(part.powers)]
        if not known:
            return np.zeros(0, bool)
        waiting = Clues(*map(np.concatenate, zip(*known, strict=True))) if len(known) > 1 else known[0]
        if self._usual is None:
            self._usual = _OVER_QUIETEST * waiting.powers[:, _LEFT].min(axis=0)
        first = len(self._settled) - 1
        hit = np.append(self._settled, np.zeros(len(waiting.powers) - first, bool))  # From the PRI before `waiting`.
        judged = first + _judge(waiting.powers[first:], self._usual, self._lasting, clues is None, hit[first + 1 :])
        given = judged - bool(judged and waiting.echo_at_end[judged - 1] and clues is not None)
        self._waiting, self._settled = Clues._make(each[given:] for each in waiting), hit[given : judged + 1]
        burst_before = waiting.after_burst | hit[:-1]
        burst_after = np.append(waiting.after_burst[1:] | hit[2:], False)
        return (hit[1:] | (waiting.echo_at_start & burst_before) | (waiting.echo_at_end & burst_after))[:given]


@lean_kernel
def note_leakage(power: RealArray, floor: float, scale: float, powers: RealArray) -> None:
    """Starts a PRI's `powers` (3, blocks), from the blocks' `power` with the leakage in."""
    for block in range(len(power)):
        powers[_EXCUSED, block] = (_LEAKAGE_SHARE * _around(power, block) + _RAISED * floor) / scale / scale


@lean_kernel
def note_echoes(power: RealArray, floor: float, scale: float, powers: RealArray) -> None:
    """With the leakage out and the echoes in."""
    for block in range(len(power)):
        powers[_EXCUSED, block] += _EXCUSED_SHARE * _around(power, block) / scale / scale
        powers[_CUT, block] = max(power[block], floor) / scale / scale


@lean_kernel
def note_left(power: RealArray, floor: float, scale: float, first: int, end: int, powers: RealArray) -> None:
    """With the echoes out too, in blocks `first` to `end`. Beyond lie cut echoes, which can mimic any burst."""
    for block in range(len(power)):
        left = max(power[block], floor) / scale / scale
        powers[_LEFT, block] = left if first <= block < end else max(left, powers[_CUT, block])


@inlined
def _around(power: RealArray, block: int) -> float:
    """Filters smear a block's power into the next."""
    return max(power[max(block - 1, 0)], power[block], power[min(block + 1, len(power) - 1)])


@lean_kernel
def _judge(powers: RealArray, usual: RealArray, lasting: int, at_end: bool, hit: BoolArray) -> int:
    """Fills `hit` as far as it can, and says how far."""
    for frame in range(len(powers)):
        for block in range(len(usual)):
            run, quietest = 0, np.inf
            while run < lasting and frame + run < len(powers):
                left = powers[frame + run, _LEFT, block]
                if left <= _RAISED * usual[block] + powers[frame + run, _EXCUSED, block]:
                    break
                run, quietest = run + 1, min(quietest, left)
            if run == lasting:
                usual[block] = _OVER_QUIETEST * quietest
                hit[frame] = powers[frame, _LEFT, block] > _RAISED * usual[block] + powers[frame, _EXCUSED, block]
            elif run and frame + run == len(powers) and not at_end:
                return frame
            else:
                hit[frame] = run > 0
            if hit[frame]:
                break
        if not hit[frame]:
            for block in range(len(usual)):
                left = powers[frame, _LEFT, block]
                usual[block] = min(usual[block] + (left - usual[block]) / _MEMORY, _MEMORY * left)
    return len(powers)
