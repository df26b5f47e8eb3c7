"""The detection threshold that gives a chosen false-alarm rate."""

import math

EDGE_SIGMAS = 3.0
"""An estimate this many deviations outside the window still counts as inside it."""
EDGE_CELLS = 1e-3
"""So does one this near, for an echo whose deviation is less than the model's error."""


def threshold(false_alarm_rate: float, delay_extent: float, doppler_extent: float, noise_samples: float) -> float:
    """T such that noise alone has a peak of |A|² over T·σ² in the window with chance `false_alarm_rate`.

    Peaks are refined, so they are the maxima of a continuous field and not of a grid. Their expected number is

        x · y · (2T − 1) / 2π · (1 + T/ν)^−ν

    The extents x and y are the window's sides times 2π times the pulse's rms bandwidth and rms duration.
    The last factor is e^−T, widened because σ² is itself estimated from ν = `noise_samples` samples.

    >>> round(threshold(1e-6, 100, 100, math.inf), 1)
    25.1
    """
    expected_peaks = -math.log1p(-false_alarm_rate)
    noise_samples = min(noise_samples, 1e9)
    level = 10.0
    for _ in range(30):
        margin = 2 * EDGE_SIGMAS / math.sqrt(2 * level)
        peaks = (delay_extent + margin) * (doppler_extent + margin) * (2 * level - 1) / (2 * math.pi)
        level = max(1.5, noise_samples * math.expm1(math.log(peaks / expected_peaks) / noise_samples))
    return level
