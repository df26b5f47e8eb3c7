"""The judge of interference: it is what does not repeat from one PRI to the next.

The lock, the checks for clipping and slips, and coherent mode's weights all ask here. With the still scene m fitted and
taken out, PRI p leaves r_p = z_p − γ_p·m − DC. In units of a quiet PRI's noise,

    left_p = mean |r_p|²      change_p = mean |r_p − r_(p−1)|² / 2
    noise_p = min(left_p, 2 · min(change_p, change_(p+1)) − 1)

γ takes out phase noise and gain drift. A strong mover raises `left` but hardly changes between PRIs, and a burst in one
neighbour raises `change` only on that side. The weight is 1 / noise_p, and exactly 1 within chance of quiet.
"""

import math
from typing import NamedTuple

import numpy as np

from hardware.arrays import BoolArray, ComplexArray, RealArray

HIGHEST_LIMIT = 4.0
"""Movers that beat with each other vary the noise by up to this, and Wi-Fi adds far more."""
_CHANCE_DEVIATIONS = 6.0  # Of a mean of squares. Passing 30% more noise costs nothing measurable.
_FEWEST_QUIET = 0.02  # The share of PRIs from which the quiet level is sought upward.
_REPEATING_SHARE = 0.25


class QuietLevel(NamedTuple):
    noise: float
    limit: float
    """The highest noise, over that one, that counts as quiet."""

    @property
    def most_change(self) -> float:
        """Between a quiet PRI and one at the limit."""
        return self.noise * (1 + self.limit) / 2


def change_between(first: ComplexArray, second: ComplexArray) -> RealArray:
    """|second − g · first|² / 2 at each sample along the last axis, with the best phase g, where no scene is known."""
    turn = np.exp(1j * np.angle(np.vecdot(first, second)))
    return np.abs(second - turn[..., None] * first) ** 2 / 2


def repeats(change: RealArray, power: RealArray) -> BoolArray:
    """Whether so little of the `power` changes that it is the radar's own signal."""
    return change < _REPEATING_SHARE * power


def chance_limit(values: int) -> float:
    """What noise alone can make of a mean of the squares of so many complex `values`, over the usual."""
    return 1 + _CHANCE_DEVIATIONS * math.sqrt(2 / values)


def quiet_level(change: RealArray, least_limit: float) -> QuietLevel:
    """The lowest cluster of the finite `change` (n,). Phase noise and beating movers widen it, and the limit too."""
    values = np.sort(change)
    count, level = max(1, round(_FEWEST_QUIET * values.searchsorted(math.inf))), QuietLevel(1.0, least_limit)
    while values[0] < math.inf:
        middle, low = values.item(count // 2), values.item(count // 6)
        limit = 1 + 2 * _CHANCE_DEVIATIONS * (1 - (low + 1e-30) / (middle + 1e-30))
        level = QuietLevel(middle, min(max(least_limit, limit), HIGHEST_LIMIT))
        if (reached := int(values.searchsorted(level.most_change, "right"))) <= count:
            break
        count = reached
    return level


def inverse_noise_weights(left: RealArray, change: RealArray, quiet: QuietLevel, lightest: float) -> RealArray:
    """`change` (PRIs,) is the smaller of each PRI's two. Weights under the `lightest` become zero."""
    noise = np.minimum(left, 2 * change - quiet.noise) / quiet.noise
    return np.where(noise <= quiet.limit, 1.0, (noise * lightest <= 1) / np.maximum(noise, 1))
