"""A frame's detections as arrays, and the densities that the tracker weighs them with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gdss_radar.messages import Detection
from hardware.arrays import BoolArray, RealArray

RANGE, VELOCITY, LEVEL, BEARING, ACROSS = range(5)
"""The columns of a state, in m, m/s, dB, rad and m/s to the right. An echo has three, or with a bearing four.

An echo's level is its SNR. A state's is the SNR that it would have at one metre."""

_DEVIATION_MARGIN = 1.2  # The detector's deviations are bounds. More margin forgives more, and blurs neighbours.


@dataclass(frozen=True)
class Echoes:
    """Strongest first. `place` and `variance` have shape (n, 3 or 4)."""

    place: RealArray
    variance: RealArray
    masked: BoolArray
    """Whether it lies under the clutter map: a tree's, or that of someone slow enough to be taken for one."""

    @classmethod
    def of(cls, detections: list[Detection], bearings: bool, masked: Sequence[Detection] = ()) -> Self:
        rows = [
            (
                d.range_m,
                d.velocity_mps,
                d.snr_db,
                d.bearing_deg,
                d.range_std_m,
                d.velocity_std_mps,
                0,
                d.bearing_std_deg,
            )
            for d in (*detections, *masked)
        ]
        table = (np.array(rows, float).reshape(-1, 2, 4) * (1, 1, 1, np.pi / 180))[..., : BEARING + bearings]
        order = np.argsort(-table[:, 0, LEVEL])
        order = order[np.isfinite(table[order]).all(axis=(1, 2))]
        return cls(table[order, 0], (_DEVIATION_MARGIN * table[order, 1]) ** 2 + 1e-12, order >= len(detections))

    @property
    def snr_db(self) -> RealArray:
        return self.place[:, LEVEL]

    @property
    def bearings(self) -> bool:
        return self.place.shape[1] > BEARING


def apart_either_way(rows: RealArray, columns: RealArray, widths: RealArray) -> RealArray:
    """Between places, in `widths` and whichever way each goes: shape (3 or 4, rows, columns)."""
    both = np.ascontiguousarray((np.vstack([rows, columns]) / widths).T, np.float32)
    both[VELOCITY] = np.abs(both[VELOCITY])
    return both[:, : len(rows), None] - both[:, None, len(rows) :]


def normal(offset: RealArray, variance: RealArray | float) -> RealArray:
    return np.exp(-0.5 * offset**2 / variance) / np.sqrt(2 * np.pi * variance)


def long_tailed(offset: RealArray, variance: RealArray | float) -> RealArray:
    """Student's t with four degrees of freedom: as wide as `normal` in the middle, but it forgives outliers."""
    core = 4 * variance / (4 * variance + offset**2)
    return 0.375 * core**2 * np.sqrt(core / variance)


def outlier_factor(offset: RealArray, variance: RealArray) -> RealArray:
    """How many times noisier a measurement that far off is taken to be, under `long_tailed`."""
    return np.maximum((4 + offset**2 / variance) / 5, 1)
