"""Fourier transforms that kernels can call, which a library's cannot be: X[k] = Σ_j x[j] · exp(−2πi·jk/n).

Both work in `work`, an array of rows twice as long as the data. The data starts at row 0, and they return the row
at which the result starts. Lengths with no prime factors but 2, 3 and 5 are fastest.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.halves import PARTS, load_part, store_part
from gdss_radar.numerics.lanes import LANES, Lanes, RowArray, load, multiply_add, store, times_i, to_rows, transpose
from hardware.arrays import ComplexArray

_SIN_60, _SIN_72, _SIN_144 = np.sin(np.radians([60, 72, 144]))
_COS_72, _COS_144 = np.cos(np.radians([72, 144]))


class Plan(NamedTuple):
    """For one transform whose samples fill the rows in order."""

    roots: ComplexArray
    twiddles: RowArray


class _Pass(NamedTuple):
    """Bin k of the `done` in each short transform takes so many `rows`, and the twiddle `roots[k · turn]`."""

    source: int
    target: int
    rows: int
    done: int
    turn: np.uintp


def fast_length(at_least: float) -> int:
    return scipy.fft.next_fast_len(int(np.ceil(at_least)), real=True)


def unit_roots(length: int) -> ComplexArray:
    return np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)


def plan(at_least: float) -> Plan:
    """Its length, `len(roots)`, is a multiple of 256."""
    rows = LANES * fast_length(at_least / LANES**2)
    roots = unit_roots(rows * LANES)
    return Plan(roots, to_rows(roots[np.outer(np.arange(rows), np.arange(LANES))].ravel()))


@lean_kernel
def fft(work: RowArray, plan: Plan) -> int:
    """One transform, in four steps: down the lanes, twiddle, transpose, and down the lanes again."""
    rows = len(plan.twiddles)
    tiles = rows // LANES
    source = fft_of_lanes(work, plan.roots, rows, 1, 0)
    for row in range(rows):
        store(work, source + row, load(work, source + row) * load(plan.twiddles, row))
    target = rows - source
    for tile in range(tiles):
        transpose(work, source + tile * LANES, target + tile, tiles)
    return fft_of_lanes(work, plan.roots, LANES, tiles, target)


@lean_kernel
def fft_of_lanes(work: RowArray, roots: ComplexArray, length: int, stride: int, source: int) -> int:
    """A transform down each lane, of `stride` interleaved sets of `length` rows from row `source` on.

    Stockham's algorithm: each pass joins `radix` transforms into a longer one, and leaves them in order. Twiddles come
    before the sums, which makes most steps fused ones. `roots` are the `unit_roots` of any multiple of `length`.
    """
    rows, done = length * stride, 1
    while length > 1:
        radix = 4 if length % 4 == 0 else 2 if length % 2 == 0 else 3
        while length % radix:
            radix += 2
        length //= radix
        step = _Pass(source, rows - source, length * stride, done, np.uintp(len(roots) // (done * radix)))
        if radix == 4:
            _four(work, roots, step)
        elif radix == 2:
            _two(work, roots, step)
        elif radix == 3:
            _three(work, roots, step)
        elif radix == 5:
            _five(work, roots, step)
        else:
            _any(work, roots, step, radix)
        source, done = step.target, done * radix
    return source


@inlined
def _both(a: Lanes, b: Lanes, w: complex) -> tuple[Lanes, Lanes]:
    """a + b·w and a − b·w."""
    more = multiply_add(b, w, a)
    return more, a * 2.0 - more


@lean_kernel
def _two(work: RowArray, roots: ComplexArray, step: _Pass) -> None:
    count, gap = step.rows, step.done * step.rows
    for k in range(step.done):
        read, write, root = step.source + 2 * k * count, step.target + k * count, np.uintp(k) * step.turn
        w1 = roots[root]
        for i in range(count):
            more, less = _both(load(work, read + i), load(work, read + i + count), w1)
            store(work, write + i, more)
            store(work, write + i + gap, less)


@lean_kernel
def _three(work: RowArray, roots: ComplexArray, step: _Pass) -> None:
    count, gap = step.rows, step.done * step.rows
    for k in range(step.done):
        read, write, root = step.source + 3 * k * count, step.target + k * count, np.uintp(k) * step.turn
        w1, w2 = roots[root], roots[root + root]
        for i in range(count):
            for part in range(PARTS):
                a, b = load_part(work, read + i, part), load_part(work, read + i + count, part)
                more, less = _both(b * w1, load_part(work, read + i + 2 * count, part), w2)
                even = a - 0.5 * more
                store_part(work, write + i, part, a + more)
                store_part(work, write + i + gap, part, even - times_i(less) * _SIN_60)
                store_part(work, write + i + 2 * gap, part, even + times_i(less) * _SIN_60)


@lean_kernel
def _four(work: RowArray, roots: ComplexArray, step: _Pass) -> None:
    count, gap = step.rows, step.done * step.rows
    for k in range(step.done):
        read, write, root = step.source + 4 * k * count, step.target + k * count, np.uintp(k) * step.turn
        w1, w2, w3 = roots[root], roots[root + root], roots[root + root + root]
        for i in range(count):
            for part in range(PARTS):
                a, b = load_part(work, read + i, part), load_part(work, read + i + count, part)
                even1, odd1 = _both(a, load_part(work, read + i + 2 * count, part), w2)
                even2, odd2 = _both(b * w1, load_part(work, read + i + 3 * count, part), w3)
                store_part(work, write + i, part, even1 + even2)
                store_part(work, write + i + gap, part, odd1 - times_i(odd2))
                store_part(work, write + i + 2 * gap, part, even1 - even2)
                store_part(work, write + i + 3 * gap, part, odd1 + times_i(odd2))


@lean_kernel
def _five(work: RowArray, roots: ComplexArray, step: _Pass) -> None:
    count, gap = step.rows, step.done * step.rows
    for k in range(step.done):
        read, write, root = step.source + 5 * k * count, step.target + k * count, np.uintp(k) * step.turn
        twice = root + root
        w1, w2, w3, w4 = roots[root], roots[twice], roots[twice + root], roots[twice + twice]
        for i in range(count):
            for part in range(PARTS):
                b, c = load_part(work, read + i + count, part), load_part(work, read + i + 2 * count, part)
                more1, less1 = _both(b * w1, load_part(work, read + i + 4 * count, part), w4)
                more2, less2 = _both(c * w2, load_part(work, read + i + 3 * count, part), w3)
                a = load_part(work, read + i, part)
                store_part(work, write + i, part, a + more1 + more2)
                even, odd = a + _COS_72 * more1 + _COS_144 * more2, times_i(_SIN_72 * less1 + _SIN_144 * less2)
                store_part(work, write + i + gap, part, even - odd)
                store_part(work, write + i + 4 * gap, part, even + odd)
                even, odd = a + _COS_144 * more1 + _COS_72 * more2, times_i(_SIN_144 * less1 - _SIN_72 * less2)
                store_part(work, write + i + 2 * gap, part, even - odd)
                store_part(work, write + i + 3 * gap, part, even + odd)


@lean_kernel
def _any(work: RowArray, roots: ComplexArray, step: _Pass, radix: int) -> None:
    for k in range(step.done * radix):
        read = step.source + radix * (k % step.done) * step.rows
        for i in range(step.rows):
            total = load(work, read + i)
            for j in range(1, radix):
                twiddle = roots[j * k * np.intp(step.turn) % len(roots)]
                total = multiply_add(load(work, read + i + j * step.rows), twiddle, total)
            store(work, step.target + k * step.rows + i, total)
