"""A frame's detections as arrays, and the densities that the tracker weighs them with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gdss_radar.messages import Detection
from hardware.arrays import BoolArray, RealArray

RANGE, VELOCITY, BEARING, ACROSS = range(4)
"""The columns of a state, in m, m/s, rad and m/s to the right. An echo has the first two, or with a bearing three."""

_DEVIATION_MARGIN = 1.2  # The detector's deviations are bounds. More margin forgives more, and blurs neighbours.


@dataclass(frozen=True)
class Echoes:
    """Strongest first. `place` and `variance` have shape (n, 2 or 3)."""

    place: RealArray
    variance: RealArray
    snr_db: RealArray
    masked: BoolArray
    """Whether it lies under the clutter map: a tree's, or that of someone slow enough to be taken for one."""

    @classmethod
    def of(cls, detections: list[Detection], bearings: bool, masked: Sequence[Detection] = ()) -> Self:
        rows = [
            (d.snr_db, d.range_m, d.velocity_mps, d.bearing_deg, d.range_std_m, d.velocity_std_mps, d.bearing_std_deg)
            for d in (*detections, *masked)
        ]
        table, columns = np.array(rows, float).reshape(-1, 7), 3 if bearings else 2
        scale = np.array([1, 1, np.pi / 180])[:columns]
        snr_db, place, deviation = table[:, 0], table[:, 1:4][:, :columns] * scale, table[:, 4:][:, :columns] * scale
        order = np.argsort(-snr_db)
        order = order[np.isfinite(snr_db + (place + deviation).sum(axis=1))[order]]
        return cls(
            place[order], (_DEVIATION_MARGIN * deviation[order]) ** 2 + 1e-12, snr_db[order], order >= len(detections)
        )

    @property
    def bearings(self) -> bool:
        return self.place.shape[1] > BEARING


def normal(offset: RealArray, variance: RealArray | float) -> RealArray:
    return np.exp(-0.5 * offset**2 / variance) / np.sqrt(2 * np.pi * variance)


def long_tailed(offset: RealArray, variance: RealArray | float) -> RealArray:
    """Student's t with four degrees of freedom: as wide as `normal` in the middle, but it forgives outliers."""
    return 0.375 / np.sqrt(variance) * (1 + offset**2 / (4 * variance)) ** -2.5
