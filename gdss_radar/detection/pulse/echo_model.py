"""An echo in one PRI, and the fit of those that overlap.

    v(τ, ν)[j] = P · s(j − τ) · exp(2πi·ν·(j − ⌊τ⌉ − centre))

s is the unit-energy pulse. P does what was done to the data: it zeroes the samples that are not looked at, and
projects out the leakage. An echo is subtracted as a·v + b·∂v/∂τ + c·∂v/∂ν, with the slopes taken per cell.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.fitting.echoes import Axes, Echoes
from gdss_radar.detection.fitting.joint_fit import gauss_newton_step
from gdss_radar.detection.pulse.cancellation import Residuals
from gdss_radar.numerics.kernels import callee, kernel
from gdss_radar.numerics.vectors import inner, project_out
from gdss_radar.profiling import stage
from gdss_radar.waveform.template import PAD, POLYNOMIAL_TERMS
from hardware.arrays import ComplexArray, IndexArray, RealArray

# True echoes settle in four; more would only be spent on residue.
_MOST_STEPS = 10
# A fit has settled when its doubt is less than this many variances of what it leaves.
_SETTLED_NOISES = 0.002


class _Layout(NamedTuple):
    first_sample: float
    centre: float
    doppler_cell: float
    lowest_delay: float
    highest_delay: float


@stage("joint fit")
def fit_and_subtract(
    residuals: Residuals, echoes: Echoes, first: IndexArray, end: IndexArray, least: RealArray
) -> None:
    """Puts each group `echoes[first:end]` back into its PRI, fits it, and subtracts it again.

    Echoes with no energy are only put back. Those whose significance is under the group's `least` are left so too.
    """
    grid, template = residuals.grid, residuals.grid.template
    layout = _Layout(float(grid.window.first), template.centre, grid.axes.doppler_cell, *grid.window.delay_limits)
    polynomials = template.polynomials.reshape(POLYNOMIAL_TERMS, -1).view(np.float32)
    vectors = np.empty((int((end - first).max(initial=1)), 3, grid.window.width), np.complex64)
    model = polynomials, residuals.leakage.basis, layout, grid.axes
    _fit_and_subtract(residuals.samples, residuals.usual, echoes, first, end, least, *model, vectors)


@kernel
def _fit_and_subtract(
    samples: ComplexArray,
    noise: RealArray,
    echoes: Echoes,
    first: IndexArray,
    end: IndexArray,
    least: RealArray,
    polynomials: RealArray,
    leakage: ComplexArray,
    layout: _Layout,
    axes: Axes,
    vectors: ComplexArray,
) -> None:
    # PRI after PRI starts an echo at one position, which the first of the vectors may still hold.
    spans, held = np.empty((len(vectors), 2), np.intp), (math.nan, math.nan)
    for index in range(len(first)):
        group, frame, count, steps = echoes[first[index] : end[index]], echoes[first[index]]["frame"], 0, 0
        for echo in group:
            if echo["significance"] > 0:
                held = echo["origin_delay"], echo["origin_doppler"]
                place(polynomials, leakage, layout, held[0], held[1], vectors[0], spans[0])
                _add(samples[frame], 1.0, echo["weights"][0], vectors[0], spans[0])
            if echo["energy"] > 0:
                group[count] = echo
                count += 1
        while count:
            for slot in range(count):
                delay, doppler = group[slot]["delay"], group[slot]["doppler"]
                if slot or delay != held[0] or doppler != held[1]:
                    place(polynomials, leakage, layout, delay, doppler, vectors[slot], spans[slot])
            held = group[0]["delay"], group[0]["doppler"]
            gram, spanned = gram_matrix(samples[frame], vectors[:count], spans)
            floor = 1e-10 * gram[0, -1, -1].real + 1e-30
            doubt, weakest, steps = gauss_newton_step(group[:count], gram, axes, noise[frame], 0.0), 0, steps + 1
            for slot in range(count):
                # NaN fails the comparison too, and must not become an index.
                delay = group[slot]["delay"]
                group[slot]["delay"] = (
                    min(delay, layout.highest_delay) if delay >= layout.lowest_delay else layout.lowest_delay
                )
                weakest = slot if group[slot]["significance"] < group[weakest]["significance"] else weakest
            if doubt < _SETTLED_NOISES * max(gram[0, -1, -1].real / spanned, floor) or steps == _MOST_STEPS:
                if group[weakest]["significance"] > least[index]:
                    break
                count, steps = count - 1, 0
                group[weakest] = group[count]
        for slot in range(len(group)):
            if slot < count:
                _add(samples[frame], -1.0, group[slot]["weights"][0], vectors[slot], spans[slot])
            else:
                group[slot]["energy"] = group[slot]["significance"] = 0.0


@callee
def place(
    polynomials: RealArray,
    leakage: ComplexArray,
    layout: _Layout,
    delay: float,
    doppler: float,
    vectors: ComplexArray,
    span: IndexArray,
) -> None:
    """Writes v and its two slopes to `vectors` (3, width), and to `span` their first sample and their end."""
    whole, length = math.floor(delay + 0.5), polynomials.shape[1] // 4
    start, fraction, shapes = whole - PAD, np.float32(delay - whole), np.empty(4 * length, np.float32)
    for j in range(len(shapes)):
        value = polynomials[0, j]
        for term in range(1, POLYNOMIAL_TERMS):
            value = value * fraction + polynomials[term, j]
        shapes[j] = value
    first = max(int(layout.first_sample), start)
    end, covered = max(first, min(vectors.shape[1], start + length)), leakage.shape[1]
    time, angle = first - whole - layout.centre, 2 * math.pi * doppler
    tone, turn = complex(math.cos(angle * time), math.sin(angle * time)), complex(math.cos(angle), math.sin(angle))
    for j in range(first, end):
        at = 2 * (j - start)
        pulse = complex(shapes[at], shapes[at + 1]) * tone
        vectors[0, j], vectors[1, j] = pulse, complex(shapes[at + 2 * length], shapes[at + 2 * length + 1]) * tone
        vectors[2, j] = pulse * complex(0.0, 2 * math.pi * layout.doppler_cell * time)
        tone, time = tone * turn, time + 1
    span[0], span[1] = (0, max(end, covered)) if first < covered else (first, end)
    for kind in range(3 if first < covered else 0):
        for j in range(span[1]):
            vectors[kind, j] = vectors[kind, j] if first <= j < end else np.complex64(0)
        project_out(leakage, vectors[kind])


@callee
def gram_matrix(data: ComplexArray, vectors: ComplexArray, spans: IndexArray) -> tuple[ComplexArray, int]:
    """As `gauss_newton_step` takes it, over the samples that the K `vectors` span. Also gives their number."""
    count, lowest, highest = len(vectors), spans[0, 0], spans[0, 1]
    gram = np.empty((1, 3 * count + 1, 3 * count + 1), np.complex128)
    for row in range(3 * count):
        one, own = vectors[row % count, row // count], spans[row % count]
        lowest, highest = min(lowest, own[0]), max(highest, own[1])
        gram[0, -1, row] = inner(data, one, own[0], own[1])
        for column in range(row + 1):
            other, its = vectors[column % count, column // count], spans[column % count]
            gram[0, row, column] = inner(one, other, max(own[0], its[0]), min(own[1], its[1]))
    gram[0, -1, -1] = inner(data, data, lowest, highest)
    return gram, max(1, highest - lowest)


@callee
def _add(data: ComplexArray, sign: float, weights: ComplexArray, vectors: ComplexArray, span: IndexArray) -> None:
    a, b, c = np.complex64(sign * weights[0]), np.complex64(sign * weights[1]), np.complex64(sign * weights[2])
    for j in range(np.uintp(span[0]), np.uintp(span[1])):
        data[j] += a * vectors[0, j] + b * vectors[1, j] + c * vectors[2, j]
