"""An echo in one PRI: the record of its fit, and its samples.

    v(τ, ν)[j] = P · s(j − τ) · exp(2πi·ν·(j − ⌊τ⌉ − centre))

s is the unit-energy pulse. P does what was done to the data: it zeroes the samples that are not looked at, and
projects out the leakage. An echo is subtracted as a·v + b·∂v/∂τ + c·∂v/∂ν, with the slopes taken per cell.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdss_radar.detection.pulse.cancellation import Residual, mark_changed
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import LANES, Lanes, RowArray, complex_lanes, load, spread, store, times_i
from gdss_radar.numerics.projections import remove_span
from gdss_radar.waveform.template import PAD, POLYNOMIAL_TERMS, Template
from hardware.arrays import IndexArray, RealArray

ECHO = np.dtype(
    [
        ("frame", np.intp),
        ("delay", float),
        ("doppler", float),
        # Where the three weights apply: one small step from the position above.
        ("origin_delay", float),
        ("origin_doppler", float),
        ("amplitude", complex),
        ("delay_weight", complex),
        ("doppler_weight", complex),
        # Of the whole echo, and the share of that which the data holds.
        ("energy", float),
        ("visible", float),
        # The energy that this echo explains and no other can. Zero marks an empty place.
        ("significance", float),
        # The Cramér–Rao bound per unit of noise variance, and the noise variance around the echo.
        ("delay_variance", float),
        ("doppler_variance", float),
        ("noise", float),
    ],
    align=True,
)
EchoArray = NDArray[np.void]
_LANE_INDEX = np.arange(LANES, dtype=np.float32)
_LANE_BITS = (np.arange(LANES) >> np.arange(LANES.bit_length() - 1)[:, None] & 1).astype(np.float32)


class EchoModel(NamedTuple):
    polynomials: RealArray
    """Shape (terms, 4, 16 + width + 16): the template's, as real and imaginary parts of s and of its slope."""
    mask: RealArray
    """Shape (16 · rows,): 1 for a sample that is looked at."""
    leakage: RowArray
    """Shape (m, rows that it covers): orthonormal. With no leakage, m is 0."""
    centre: float
    delay_cell: float
    doppler_cell: float
    lowest_delay: float
    highest_delay: float


class Vectors(NamedTuple):
    """Room for the samples of a few echoes, a slot each."""

    rows: RowArray
    """Shape (3 · slots, rows): v and its two slopes."""
    spans: IndexArray
    """Shape (slots, 2): the first row that holds them, and the end. Other rows hold rubbish."""


def planar_polynomials(template: Template) -> RealArray:
    parts = np.stack([template.polynomials.real, template.polynomials.imag], axis=2)
    return np.pad(parts.reshape(len(parts), 4, -1), ((0, 0), (0, 0), (LANES, LANES))).astype(np.float32, order="C")


@lean_kernel
def place(model: EchoModel, delay: float, doppler: float, vectors: Vectors, slot: int) -> None:
    """Fills a slot, without projecting out the leakage."""
    whole, rows = math.floor(delay + 0.5), vectors.rows
    start, fraction = whole - PAD, np.float32(delay - whole)
    first = max(0, start // LANES)
    end = max(first, min(rows.shape[1], (start + model.polynomials.shape[2] - LANES - 1) // LANES))
    vectors.spans[slot, 0], vectors.spans[slot, 1] = first, end

    time = first * LANES - whole - model.centre
    index = load(_LANE_INDEX, 0)
    # Lane l gets exp(2πi·ν·l), as the product of a factor for each bit of l.
    across, step = spread(1 + 0j), _turn(doppler)
    for bit in range(len(_LANE_BITS)):
        across, step = across * (1 + (step - 1) * load(_LANE_BITS, (bit, 0))), step * step
    turn = _turn(doppler * time)
    for row in range(first, end):
        column = row * LANES - start + LANES
        tone = across * turn * load(model.mask, row * LANES)
        value = _horner(model.polynomials, 0, column, fraction) * tone
        store(rows, (3 * slot, row), value)
        store(rows, (3 * slot + 1, row), _horner(model.polynomials, 2, column, fraction) * tone)
        store(rows, (3 * slot + 2, row), times_i(value) * ((index + time) * (2 * math.pi * model.doppler_cell)))
        turn, time = turn * step, time + LANES


@lean_kernel
def place_as_seen(model: EchoModel, delay: float, doppler: float, vectors: Vectors, slot: int) -> None:
    place(model, delay, doppler, vectors, slot)
    first, end = vectors.spans[slot, 0], vectors.spans[slot, 1]
    covered = model.leakage.shape[1]
    if len(model.leakage) and first < covered:
        for vector in range(3 * slot, 3 * slot + 3):
            for row in range(covered):
                if not first <= row < end:
                    store(vectors.rows, (vector, row), 0)
            remove_span(model.leakage, vectors.rows[vector])
        vectors.spans[slot, 0], vectors.spans[slot, 1] = 0, max(end, covered)


@lean_kernel
def add(residual: Residual, echo: np.void, sign: float, vectors: Vectors, slot: int) -> None:
    """Adds `sign` times an echo whose origin is in `slot`."""
    a, b, c = sign * echo["amplitude"], sign * echo["delay_weight"], sign * echo["doppler_weight"]
    rows, first, end = vectors.rows, vectors.spans[slot, 0], vectors.spans[slot, 1]
    for row in range(first, end):
        slopes = b * load(rows, (3 * slot + 1, row)) + c * load(rows, (3 * slot + 2, row))
        store(residual.rows, row, load(residual.rows, row) + (a * load(rows, (3 * slot, row)) + slopes))
    mark_changed(residual, first, end)


@inlined
def _horner(polynomials: RealArray, part: int, column: int, fraction: np.float32) -> Lanes:
    value = complex_lanes(load(polynomials, (0, part, column)), load(polynomials, (0, part + 1, column)))
    for term in range(1, POLYNOMIAL_TERMS):
        coefficient = complex_lanes(
            load(polynomials, (term, part, column)), load(polynomials, (term, part + 1, column))
        )
        value = value * fraction + coefficient
    return value


@inlined
def _turn(cycles: float) -> complex:
    return complex(math.cos(2 * math.pi * cycles), math.sin(2 * math.pi * cycles))
