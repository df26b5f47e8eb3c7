"""exp(2πi · rate · place), from polynomials and sixteen places at a time.

The error is under 1e-6 times the turns that sixteen neighbouring places span, however far from zero they lie.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.numerics import lane_types as lt
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import inlined, kernel
from gdss_radar.numerics.lanes import LANES, Lanes, complex_lanes, load
from gdss_radar.numerics.matrices import blocks_of
from gdss_radar.numerics.ragged import store_some
from hardware.arrays import ComplexArray, RealArray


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


_rounded = lt.function(
    lambda builder, x: [lt.call(builder, f"rint.{lt.vector_name(x[0].type)}", x[0].type, x)], lt.REAL
)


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


def tones(rates: float | RealArray, places: RealArray) -> ComplexArray:
    """As complex64 of shape (..., m), for rates (...) and places (m,)."""
    rates = np.asarray(rates, float)
    return _tones(rates.ravel(), places).reshape(*rates.shape, len(places))


@kernel
def _tones(rates: RealArray, values: RealArray) -> ComplexArray:
    places, result = places_of(values, 1.0), empty((len(rates), len(values)), np.complex64)
    for row in range(len(rates)):
        for block in range(len(places.starts)):
            store_some(result[row], block * LANES, tone(rates[row], places, block))
    return result
