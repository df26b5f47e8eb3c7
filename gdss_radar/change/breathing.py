"""Whether a source has the rhythm of breathing, and at what rate.

A radio that is unsteady from burst to burst has a flat spectrum, and a room that drifts one that falls as 1/f².
Both are measured in the source's own periodogram. Breathing is a hump that stands over the two.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.change.sources import Source
from hardware.arrays import RealArray, phasors

SLOWEST_PER_MIN, FASTEST_PER_MIN = 6.0, 34.0
_RATES_PER_MIN = np.arange(1.5, 64, 0.5)
_DRIFT_PER_MIN = 3.5
_SHORTEST_S, _SHORTEST_FOR_RATE_S = 15.0, 27.0
_LONGEST_STEP_S = 1.0  # Between frames. With longer ones, 30 breaths a minute would pass for fewer.
_LARGEST_CHANGE = 3.0  # Times the median. A fidget is cut down to this.
_TAPERED_SHARE = 0.25  # at each end
_HUMP = 60.0  # Over the floor's lower quartile. Lower finds weaker breathing, and takes a chance peak for it.
_USUAL_PER_MIN = 24.0
# Over the flat floor and over the drift. Either alone gives about 3 and 1.
_MOVES_OVER, _BREATHES_OVER = (7.0, 0.7), (12.0, 8.0)
_WIDTH_SHARE, _LEAST_WIDTH_PER_MIN = 0.12, 2.0  # To each side of the peak. Breaths differ in length.
_PURITY = 0.7  # The peak's share of all but its harmonic. Lower gives a rate more often, and a wrong one too.


class Rhythm(NamedTuple):
    moves: bool | None
    """It is not just new in every burst, nor a smooth drift. None while it is too soon to say."""
    breathes: bool
    per_min: float | None = None


def rhythm_of(source: Source) -> Rhythm:
    time_s = source.time_s - source.time_s[0]
    step_s = float(np.median(np.diff(time_s)))
    if (calm_s := step_s * len(time_s)) < _SHORTEST_S or step_s > 2 * _LONGEST_STEP_S:
        return Rhythm(None, False)
    rates = _RATES_PER_MIN[30 / step_s >= _RATES_PER_MIN]
    power = _periodogram(source, time_s, rates)
    # Undoing the difference gives the spectrum of the movement itself.
    passed = np.sin(np.pi * source.lag_s / 60 * rates) ** 2
    level = power / np.maximum(passed, 1e-3)
    speed = level * rates**2
    usable = (passed > 0.3) | (rates < _USUAL_PER_MIN)
    inside, slower = (rates >= SLOWEST_PER_MIN) & (rates <= FASTEST_PER_MIN), rates < SLOWEST_PER_MIN - 1
    white, usual = _quartile(level[usable]), inside & (rates <= _USUAL_PER_MIN)
    drift = max(_quartile(speed[usable]), speed[rates <= _DRIFT_PER_MIN].mean() / 4)
    hump = inside & (level > _HUMP * np.maximum(white, drift / rates**2))
    # Irregular breathing has no peak, but as a whole it too stands over both floors.
    over = np.array([level[usual].mean() / white, speed[usual].mean() / speed[slower].mean()])
    if not hump.any() or calm_s < _SHORTEST_FOR_RATE_S:
        breathes = bool(hump.any() or (calm_s > _SHORTEST_FOR_RATE_S and np.all(over > _BREATHES_OVER)))
        return Rhythm(breathes or bool(np.all(over > _MOVES_OVER)), breathes)

    per_min = rates[np.argmax(level * hump)]
    width = max(_WIDTH_SHARE * per_min, _LEAST_WIDTH_PER_MIN)
    for _ in range(2):
        near = np.abs(rates - per_min) <= width
        per_min = np.average(rates[near], weights=level[near])
    harmonic = np.abs(rates - abs(2 * per_min - np.rint(per_min * step_s / 30) * 60 / step_s)) <= 1.5 * width
    pure = power[near].sum() > _PURITY * power[near | ~harmonic].sum()
    return Rhythm(True, True, float(per_min) if pure and step_s <= _LONGEST_STEP_S else None)


def _periodogram(source: Source, time_s: RealArray, rates_per_min: RealArray) -> RealArray:
    """Summed over the channels and both signs of frequency, for the echo's phase swings both ways."""
    size = np.linalg.norm(source.change, axis=1)
    from_end = np.minimum(np.arange(len(time_s)), np.arange(len(time_s))[::-1]) + 0.5
    weight = np.sin(np.pi / 2 * np.minimum(from_end / (_TAPERED_SHARE * len(time_s)), 1)) ** 2
    weight *= np.minimum(1, _LARGEST_CHANGE * np.median(size) / (size + 1e-30))
    series = (source.change - weight @ source.change / weight.sum()) * weight[:, None]
    parts = phasors(np.outer(rates_per_min / 60, time_s)) @ np.hstack([series.real, series.imag])
    return np.sum(np.abs(parts) ** 2, axis=1)


def _quartile(values: RealArray) -> float:
    return float(np.sort(values)[len(values) // 4])
