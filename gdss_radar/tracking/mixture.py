"""Each track's state, as a sum of Gaussians.

Someone who goes unseen may have stopped, walked on or turned. One Gaussian would blur those into a place where they
are not, so each is kept as a hypothesis of its own until the echoes decide.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gdss_radar.tracking.echoes import BEARING, LEVEL, RANGE, VELOCITY
from gdss_radar.tracking.kinds import LATE_M, loss_db
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, IndexArray, RealArray

MANNERS = STEADY, TURNING, STOPPED = range(3)
LEAST_WEIGHT = 1e-4
_MOST_HYPOTHESES = 24  # For a track. More cost time.
_ALIKE_CELLS = np.array([0.2, 0.6, 0.3])  # In range, in speed and across the beam.


@dataclass(frozen=True)
class Mixture:
    """H hypotheses of T tracks."""

    kind: RealArray
    """Shape (T, kinds): the chance of each."""
    track: IndexArray
    """Shape (H,), as are the next two."""
    manner: IndexArray
    weight: RealArray
    """Sums to one for each track."""
    mean: RealArray
    """Shape (H, 5). Without bearings, the last two columns mean nothing."""
    covariance: RealArray

    def only(self, kept: BoolArray) -> Self:
        """Of the tracks."""
        own = kept[self.track]
        track = np.cumsum(kept)[self.track[own]] - 1
        return type(self)(self.kind[kept], track, *(values[own] for values in self._hypotheses))

    def joined(self, other: Self) -> Self:
        track = np.append(self.track, other.track + len(self.kind))
        hypotheses = map(np.concatenate, zip(self._hypotheses, other._hypotheses, strict=True))
        return type(self)(np.vstack([self.kind, other.kind]), track, *hypotheses)

    def weighed(self, likelihood: RealArray | float = 1.0) -> Self:
        """By a `likelihood` (H,), and so that each track's weights sum to one."""
        weight = self.weight * likelihood
        return replace(self, weight=weight / np.bincount(self.track, weight)[self.track])

    def expected(self, values: RealArray) -> RealArray:
        """Each track's mean of `values` (H, ...)."""
        return self._shares @ values

    @cached_property
    def state(self) -> RealArray:
        """Shape (T, 5)."""
        return self.expected(self.mean)

    @cached_property
    def variance(self) -> RealArray:
        """Shape (T, 5)."""
        return self.expected(self.covariance.diagonal(0, 1, 2) + (self.mean - self.state[self.track]) ** 2)

    @property
    def range_m(self) -> RealArray:
        """Shape (T,): of the body itself. The state's is that of its echoes' centre."""
        return self.state[:, RANGE] - self.kind @ LATE_M

    @property
    def snr_db(self) -> RealArray:
        """Shape (T,)."""
        return self.state[:, LEVEL] - loss_db(self.state[:, RANGE])

    @cached_property
    def stopped_chance(self) -> RealArray:
        """Shape (T,)."""
        return self.expected(1.0 * (self.manner == STOPPED))

    def reduced(self, sensor: SensorModel) -> Self:
        """Merges hypotheses that are alike, and keeps each track's likeliest."""
        range_m, cell_m = self.mean[:, RANGE], sensor.range_cell_m
        cells = [
            range_m / cell_m,
            self.mean[:, VELOCITY] / sensor.velocity_cell_mps,
            self.mean[:, BEARING] * range_m / cell_m,
        ]
        keys = np.vstack([np.rint(cells / _ALIKE_CELLS[:, None]), self.manner, self.track])
        order = np.lexsort(keys)
        new = np.append(True, np.diff(keys[:, order]).any(axis=0))
        firsts, group, mean = np.flatnonzero(new), np.cumsum(new) - 1, self.mean[order]
        weight = np.add.reduceat(self.weight[order], firsts)
        share = (self.weight[order] / weight[group])[:, None]
        centre = np.add.reduceat(share * mean, firsts)
        offset = mean - centre[group]
        covariance = np.add.reduceat(
            share[..., None] * (self.covariance[order] + offset[:, None] * offset[..., None]), firsts
        )

        track, manner = self.track[order[firsts]], self.manner[order[firsts]]
        order = np.lexsort((-weight, track))
        kept = order[np.arange(len(track)) - np.searchsorted(track, track) < _MOST_HYPOTHESES]
        return type(self)(self.kind, track[kept], manner[kept], weight[kept], centre[kept], covariance[kept]).weighed()

    @property
    def _hypotheses(self) -> list[NDArray[Any]]:
        return [self.manner, self.weight, self.mean, self.covariance]

    @cached_property
    def _shares(self) -> RealArray:
        return (self.track == np.arange(len(self.kind))[:, None]) * self.weight
