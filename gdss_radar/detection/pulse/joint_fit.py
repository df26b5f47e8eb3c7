"""Maximum-likelihood fit of K overlapping echoes: Gauss–Newton, with the amplitudes solved for at every step.

    a = (VᴴV)⁻¹ Vᴴr,   J = (1 − V(VᴴV)⁻¹Vᴴ) · D · diag(a, a),   step = (Re JᴴJ)⁻¹ · Re Jᴴr

V holds the K unit echoes, D their K slopes in delay and then those in Doppler, and r is the residual. Steps are in
cells. All of it comes from the inner products of V, D and r, by elimination.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.pulse.echo_model import EchoArray, EchoModel, Vectors, place_as_seen
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import LANES, RowArray, aligned_zeros
from gdss_radar.numerics.matrices import energy_of, inner, squared
from hardware.arrays import ComplexArray, IndexArray, RealArray

MOST_TOGETHER = 16
"""The cost of a fit grows as the cube of this, while far links of a chain of overlaps hardly move."""
FAINT_SHARE = 0.01
FAINT_SEPARATION_CELLS = 0.8
"""An echo that is so faint beside another is likely a distortion of it, and is kept this far off lest it pull it."""
# Closer than this, two echoes can mimic any distortion of one with huge opposed amplitudes.
_MIN_SEPARATION_CELLS = 0.35
# True echoes settle in four; more would only be spent on residue.
_MAX_ITERATIONS = 10
# A longer step could leave the main lobe.
_MAX_STEP_CELLS = 0.4
# A step leaves an error of the order of its square; this is that error's energy over the noise variance.
_TOLERANCE = 0.002
# The rounding of single-precision inner products.
_RIDGE = 1e-7


class Group(NamedTuple):
    """The echoes that are being fitted, and room for the work."""

    members: IndexArray
    """Shape (MOST_TOGETHER,): their places among the frame's echoes. Member k uses slot k of `vectors`."""
    vectors: Vectors
    gram: ComplexArray
    """The inner products of V, D and r."""
    normal: RealArray
    """Re JᴴJ, with Re Jᴴr as a further row and column."""


def empty_group(rows: int) -> Group:
    most = MOST_TOGETHER
    vectors = Vectors(aligned_zeros((3 * most, rows)), np.zeros((most, 2), np.intp))
    return Group(
        np.zeros(most, np.intp), vectors, np.zeros((3 * most + 1,) * 2, complex), np.zeros((2 * most + 1,) * 2)
    )


@lean_kernel
def fit(model: EchoModel, data: RowArray, echoes: EchoArray, group: Group, count: int) -> None:
    """Moves the first `count` members from where they are to their best fit. Their origins stay in the slots."""
    for _ in range(_MAX_ITERATIONS):
        for slot in range(count):
            echo = echoes[group.members[slot]]
            echo["origin_delay"], echo["origin_doppler"] = echo["delay"], echo["doppler"]
            place_as_seen(model, echo["delay"], echo["doppler"], group.vectors, slot)
        samples = _inner_products(data, group.vectors, group.gram, count)
        for slot in range(count):
            echoes[group.members[slot]]["visible"] = group.gram[slot, slot].real
        noise = _solve(group.gram, group.normal, count, samples)
        error = _step(echoes, group.members, group.gram, group.normal, count, model.delay_cell, model.doppler_cell)
        for slot in range(count):
            _keep_clear(model, echoes, group.members, count, echoes[group.members[slot]])
        if error < _TOLERANCE * noise:
            break


@inlined
def offset_cells(model: EchoModel, echo: np.void, other: np.void) -> tuple[float, float]:
    """From `other` to `echo` in delay and in Doppler, the short way round."""
    doppler = echo["doppler"] - other["doppler"]
    return (echo["delay"] - other["delay"]) / model.delay_cell, (doppler - np.rint(doppler)) / model.doppler_cell


@lean_kernel
def _inner_products(data: RowArray, vectors: Vectors, gram: ComplexArray, count: int) -> int:
    """Fills `gram`, and gives the number of samples that the echoes span."""
    spans, last = vectors.spans, 3 * count
    lowest, highest = spans[0, 0], spans[0, 1]
    for slot in range(count):
        lowest, highest = min(lowest, spans[slot, 0]), max(highest, spans[slot, 1])
        for kind in range(3):
            vector, i = vectors.rows[3 * slot + kind], kind * count + slot
            product = inner(vector[spans[slot, 0] : spans[slot, 1]], data[spans[slot, 0] :])
            gram[i, last], gram[last, i] = product, product.conjugate()
            for other in range(slot + 1):
                first, end = max(spans[slot, 0], spans[other, 0]), min(spans[slot, 1], spans[other, 1])
                for other_kind in range(3 if other < slot else kind + 1):
                    product = inner(vector[first:end], vectors.rows[3 * other + other_kind, first:])
                    j = other_kind * count + other
                    gram[i, j], gram[j, i] = product, product.conjugate()
    gram[last, last] = energy_of(data[lowest:highest])
    return max(1, highest - lowest) * LANES


@lean_kernel
def _solve(gram: ComplexArray, normal: RealArray, count: int, samples: int) -> float:
    """Eliminates the amplitudes from `gram` and the positions from `normal`. Gives the variance that is left."""
    last, unknowns = 3 * count, 2 * count
    energy = gram[last, last].real
    for slot in range(count):
        gram[slot, slot] += _RIDGE
    eliminate(gram, last + 1, count)
    noise = max(gram[last, last].real / samples, 1e-10 * energy) + 1e-30
    for i in range(unknowns):
        weight = gram[i if i < count else i - count, last].conjugate()
        for j in range(unknowns):
            normal[i, j] = (weight * gram[count + i, count + j] * gram[j if j < count else j - count, last]).real
        normal[i, unknowns] = normal[unknowns, i] = (weight * gram[count + i, last]).real
        # Damping holds an echo that the data says little about to steps of about a cell.
        normal[i, i] += noise / 2 + 10 * _RIDGE * squared(weight)
    eliminate(normal, unknowns + 1, unknowns)
    return noise


@inlined
def eliminate(matrix: ComplexArray | RealArray, size: int, pivots: int) -> None:
    """Gauss–Jordan in place: [[A, B], [C, D]] becomes [[A⁻¹, A⁻¹B], [−CA⁻¹, D − CA⁻¹B]], for A positive definite."""
    for pivot in range(np.uintp(pivots)):
        inverse = 1 / (abs(matrix[pivot, pivot].real) + 1e-60)
        matrix[pivot, pivot] = 1
        for column in range(np.uintp(size)):
            matrix[pivot, column] *= inverse
        for row in range(np.uintp(size)):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0
                for column in range(np.uintp(size)):
                    matrix[row, column] -= factor * matrix[pivot, column]


@lean_kernel
def _step(
    echoes: EchoArray,
    members: IndexArray,
    gram: ComplexArray,
    normal: RealArray,
    count: int,
    delay_cell: float,
    doppler_cell: float,
) -> float:
    """Writes the solution to the echoes, and gives the energy of the error that the step leaves."""
    last, unknowns, error = 3 * count, 2 * count, 0.0
    for slot in range(count):
        echo, amplitude = echoes[members[slot]], gram[slot, last]
        delay_step, doppler_step = normal[slot, unknowns], normal[count + slot, unknowns]
        echo["delay_weight"], echo["doppler_weight"] = amplitude * delay_step, amplitude * doppler_step
        length = math.sqrt(delay_step**2 + doppler_step**2)
        taken = _MAX_STEP_CELLS / max(length, _MAX_STEP_CELLS)
        echo["delay"] += taken * delay_step * delay_cell
        echo["doppler"] += taken * doppler_step * doppler_cell

        along = gram[count + slot, last] * delay_step + gram[unknowns + slot, last] * doppler_step
        gained = taken * (amplitude.conjugate() * along).real
        echo["energy"] = squared(amplitude)
        echo["significance"] = echo["energy"] / gram[slot, slot].real + max(gained, 0.0)
        echo["delay_variance"] = abs(normal[slot, slot]) * delay_cell**2 / 2
        echo["doppler_variance"] = abs(normal[count + slot, count + slot]) * doppler_cell**2 / 2
        error += echo["energy"] * echo["visible"] * length**4
    for slot in range(count):
        amplitude = gram[slot, last]
        for other in range(count):
            moved = echoes[members[other]]
            amplitude -= gram[slot, count + other] * moved["delay_weight"]
            amplitude -= gram[slot, unknowns + other] * moved["doppler_weight"]
        echoes[members[slot]]["amplitude"] = amplitude
    return error


@inlined
def _keep_clear(model: EchoModel, echoes: EchoArray, members: IndexArray, count: int, echo: np.void) -> None:
    """Moves `echo` off stronger members, and within the delays at which it is seen."""
    for slot in range(count):
        other = echoes[members[slot]]
        if echo["energy"] < other["energy"]:
            faint = echo["energy"] < FAINT_SHARE * other["energy"]
            delay, doppler = offset_cells(model, echo, other)
            separation = FAINT_SEPARATION_CELLS if faint else _MIN_SEPARATION_CELLS
            push = max(separation / (math.sqrt(delay**2 + doppler**2) + 1e-9) - 1, 0.0)
            echo["delay"] += push * delay * model.delay_cell
            echo["doppler"] += push * doppler * model.doppler_cell
    if not echo["delay"] >= model.lowest_delay:  # Also catches NaN, which must not become an index.
        echo["delay"] = model.lowest_delay
    echo["delay"] = min(echo["delay"], model.highest_delay)
