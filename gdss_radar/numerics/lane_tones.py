"""exp(2πi · rate · place), sixteen places at a time."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from gdss_radar.numerics import lane_types
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import inlined, kernel
from gdss_radar.numerics.lanes import LANES, Lanes, complex_lanes, load
from gdss_radar.numerics.matrices import blocks_of
from hardware.arrays import RealArray


class Places(NamedTuple):
    """Each is its block's start plus an offset, so that single precision holds only a few turns."""

    starts: RealArray
    offsets: RealArray


@kernel
def places_of(values: RealArray, factor: float) -> Places:
    starts = empty(blocks_of(len(values)), np.float64)
    offsets = zeros(len(starts) * LANES, np.float32)
    for index in range(len(values)):
        starts[index // LANES] = factor * values[index // LANES * LANES]
        offsets[index] = factor * values[index] - starts[index // LANES]
    return Places(starts, offsets)


def _nearest_whole(builder: Any, x: lane_types.Parts) -> lane_types.Parts:
    kind = lane_types.ZERO.type
    rint = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), f"llvm.rint.v{LANES}f32")
    return [builder.call(rint, x)]


_rounded = lane_types.function(_nearest_whole, lane_types.REAL)


@inlined
def tone(rate: float, places: Places, block: int) -> Lanes:
    start = rate * places.starts[block]
    turns = load(places.offsets, block * LANES) * rate + (start - np.rint(start))
    half = (turns - _rounded(turns)) * math.pi
    x = half * half
    sine = half * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * (1 / 362880 + x * (-1 / 39916800))))))
    cosine = 1 + x * (
        -1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320 + x * (-1 / 3628800 + x * (1 / 479001600)))))
    )
    return complex_lanes(cosine * cosine - sine * sine, (sine + sine) * cosine)
