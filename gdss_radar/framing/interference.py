"""Weights PRIs by the inverse of their noise.

With the still scene m fitted and taken out, PRI p leaves r_p = z_p − γ_p·m − DC. In units of a quiet PRI's noise,

    left_p = mean |r_p|²      change_p = mean |r_p − r_(p−1)|²
    noise_p = min(left_p, min(change_p, change_(p+1)) − 1)

γ takes out phase noise and gain drift. A strong mover raises `left` but hardly changes between PRIs, and a burst in one
neighbour raises `change` only on that side. The weight is 1 / noise_p, and exactly 1 within chance of quiet.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.numerics.compiled import lean_kernel
from hardware.arrays import RealArray

_CHANCE_DEVIATIONS = 6.0  # Of a mean of `width` squares. Passing 30% more noise costs nothing measurable.
_HIGHEST_LIMIT = 4.0
_FEWEST_QUIET = 0.02  # The share of PRIs from which the quiet level is sought upward.
_LIGHTEST = 0.01  # A PRI of less weight adds nothing, and its noise is far from Gaussian.
_LOWEST_PROBE_SNR = 200.0  # With less, a PRI's phase is too noisy to turn it by.


class Levels(NamedTuple):
    quiet: float
    """A quiet PRI's noise over what the lock measured."""
    limit: float
    """The highest noise, over a quiet PRI's, that counts as quiet."""
    lightest: float
    """Smaller weights become zero."""


def first_levels(values: int, probe_snr: float) -> Levels:
    """Before a frame has been seen, for PRIs of so many complex `values`."""
    lightest = min(max(_LIGHTEST, _LOWEST_PROBE_SNR / probe_snr), 1.0)
    return Levels(1.0, 1 + _CHANCE_DEVIATIONS * math.sqrt(2 / values), lightest)


@lean_kernel
def weight_of(left: float, change: float, levels: Levels) -> float:
    """`change` is the smaller of the PRI's two."""
    noise = min(left / levels.quiet, change / levels.quiet - 1)
    if noise <= levels.limit:
        return 1.0
    return 1 / noise if noise * levels.lightest <= 1 else 0.0


@lean_kernel
def misweighted(
    left: RealArray, change: RealArray, peak: RealArray, rail: float, weight: RealArray, levels: Levels
) -> tuple[float, float]:
    """Σ |w − `weight`| over the PRIs under the `rail`, and Σ w, for the w that `levels` give. `change` is (n + 1,)."""
    wrong = whole = 0.0
    for pri in range(len(left)):
        right = weight_of(left[pri], min(change[pri], change[pri + 1]), levels)
        wrong += abs(right - weight[pri]) if peak[pri] < rail else 0.0
        whole += right
    return wrong, whole


def measured_levels(change: RealArray, assumed: Levels) -> Levels:
    """From a whole frame's `change`: the lowest cluster is the quiet PRIs.

    Phase noise and movers that beat with each other widen it, and the limit with it.
    """
    values = np.sort(change)
    values = values[: values.searchsorted(math.inf)]
    if len(values) < 8:
        return assumed
    count = max(3, round(_FEWEST_QUIET * len(values)))
    while True:
        middle, low = values.item(count // 2) / 2, values.item(count // 6) / 2
        limit = min(max(assumed.limit, 1 + 2 * _CHANCE_DEVIATIONS * (1 - low / (middle + 1e-30))), _HIGHEST_LIMIT)
        reached = int(values.searchsorted(middle * (1 + limit), "right"))
        if reached <= count:
            return Levels(max(middle, 1e-3), limit, assumed.lightest)
        count = reached
