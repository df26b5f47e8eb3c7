"""Steps of a receiver's automatic gain, as the leakage shows them. Left in, they would put sidebands on every mover."""

from itertools import pairwise

import numpy as np

from gdss_radar.framing.lock import Lock
from gdss_radar.framing.measuring import Measured
from hardware.arrays import BoolArray, RealArray

_SMALLEST_STEP = 0.025  # In nepers, as are the next two: a fifth of a dB.
_LARGEST_GAIN = 2.4  # 21 dB. Beyond it the leakage has gone, or has only come.
_STEP_SIGMAS = 8.0
# A mover that beats with the leakage changes it smoothly, and so by more across a gap.
_OVER_USUAL, _LONGEST_GAP = 10.0, 4
_USABLE_NOISE = 300.0  # Times the quietest PRIs', which a higher gain may raise by 21 dB.
_AVERAGED = 7  # PRIs on each side. More would measure a step better, and drift with it.
_MOST_LEFT = 4.0


def undo_gain_steps(measured: Measured, spoilt: BoolArray, lock: Lock) -> RealArray | None:
    """Each PRI's gain (channels, PRIs) over the lock's, which is taken out of `measured`. None if it never steps."""
    gains = None
    for channel, size in enumerate(np.abs(measured.amplitude)):
        change = measured.change[channel].copy()
        change[:-1] = np.fmin(change[:-1], change[1:])
        noise = lock.background.noise[channel] * lock.probe.compressor.noise_gain / 2
        gain = _stepped_gain(size, measured.left[channel], np.where(spoilt, np.inf, change), noise)
        if gain is not None:
            gains = np.ones(measured.left.shape) if gains is None else gains
            gains[channel] = gain * np.median((size / gain)[~spoilt]) / lock.probe.magnitude[channel]
    if gains is not None:
        for values, power in (measured.amplitude, 1), (measured.slope, 1), (measured.left, 2), (measured.change, 2):
            values /= gains**power
    return gains


def _stepped_gain(size: RealArray, left: RealArray, change: RealArray, noise: float) -> RealArray | None:
    """From the leakage's `size` in each PRI, which has the variance `noise` times that PRI's `change`."""
    used = np.flatnonzero((change < _USABLE_NOISE * max(change.min(), 1e-3)) & (size > 0))
    # A step may fall inside a PRI, so each is compared with the next but one.
    level = np.log(size[used])
    jumps = np.abs(level[2:] - level[:-2])
    if len(used) < 16 or jumps.max() < _SMALLEST_STEP:
        return None
    variance = noise * change[used] / size[used] ** 2
    limit = np.maximum(_STEP_SIGMAS * np.sqrt(variance[2:] + variance[:-2]), _SMALLEST_STEP)
    if not (jumps > limit).any():
        return None
    limit = np.maximum(limit, _OVER_USUAL * np.median(jumps) * np.minimum((used[2:] - used[:-2]) / 2, _LONGEST_GAP))
    if not len(runs := np.flatnonzero(np.diff(np.convolve(jumps > limit, [1, 1]) > 0, prepend=0, append=0))):
        return None
    parts = [np.s_[first : last + 1] for first, last in np.r_[0, runs, len(used) - 1].reshape(-1, 2)]
    steps = [np.median(level[b][:_AVERAGED]) - np.median(level[a][-_AVERAGED:]) for a, b in pairwise(parts)]
    levels = np.cumsum([0, *steps])
    # Lost samples change the leakage too. But they leave the scene unexplained, where a gain scales all alike.
    lefts, spread = [np.median(left[used[part]]) for part in parts], np.ptp(levels)
    if not _SMALLEST_STEP < spread < _LARGEST_GAIN or max(lefts) > _MOST_LEFT * np.exp(2 * spread) * min(lefts):
        return None
    return np.exp(np.interp(np.arange(len(size)), used[runs], levels.repeat(2)[1:-1]))
