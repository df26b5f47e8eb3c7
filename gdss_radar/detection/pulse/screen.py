"""Finds the PRIs that interference hit. It is power that no echo explains, and that comes and goes.

Elsewhere it is known by not repeating from PRI to PRI (`framing.interference`). Pulse mode's own echoes do not repeat
either, as their phase may turn by any amount in a PRI, so here it can be judged only once they are subtracted.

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
from gdss_radar.detection.fitting.echoes import Echoes
from gdss_radar.detection.pulse.cancellation import Residuals
from gdss_radar.detection.pulse.grid import LOCAL_BLOCKS
from gdss_radar.framing.batch import Batch
from gdss_radar.numerics.kernels import kernel
from gdss_radar.profiling import stage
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
_LEFT, _EXCUSED = range(2)


class InterferenceScreen:
    """Judges one stream's PRIs, in order."""

    def __init__(self, pri_s: float) -> None:
        self._lasting = max(_FEWEST_LASTING, math.ceil(_LASTING_S / pri_s))
        self._usual: RealArray | None = None
        self._waiting: Clues | None = None
        self._settled = np.zeros(1, bool)  # `hit` for the last PRI given, and for one that only awaits its successor.

    @stage("interference screen")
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


@stage("interference screen")
def clues_of(residuals: Residuals, echoes: Echoes, batch: Batch) -> Clues:
    """Once the `echoes` are subtracted."""
    grid, delay, frame, floor = residuals.grid, echoes["delay"], echoes["frame"], residuals.floor[:, None]
    at_start, at_end, half_beyond, nowhere = np.zeros((4, len(floor)), bool)
    at_start[frame[delay < -grid.axes.delay_cell]] = True
    at_end[frame[delay > grid.window.width - grid.template.length]] = True
    half_beyond[frame[delay > grid.window.width - grid.template.centre]] = True
    left, before = np.maximum(residuals.power, floor), residuals.power_with_echoes
    # Cut echoes can mimic any burst, so the power that they explain still counts.
    for cut in np.s_[at_start, :LOCAL_BLOCKS], np.s_[half_beyond, -(LOCAL_BLOCKS // 2) :]:
        left[cut] = np.maximum(left[cut], before[cut])
    excused = (
        _LEAKAGE_SHARE * _around(residuals.power_with_leakage) + _EXCUSED_SHARE * _around(before) + _RAISED * floor
    )
    powers = np.stack([left, excused], axis=1) / batch.scale[:, None, None] / batch.scale[:, None, None]
    return Clues(powers, at_start, at_end, nowhere if batch.after_burst is None else batch.after_burst)


def _around(power: RealArray) -> RealArray:
    """Filters smear a block's power into the next."""
    padded = np.concatenate([power[:, :1], power, power[:, -1:]], axis=1)
    return np.maximum(np.maximum(padded[:, :-2], power), padded[:, 2:])


@kernel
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
