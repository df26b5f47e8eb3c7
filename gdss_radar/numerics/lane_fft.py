"""Eight Fourier transforms side by side, one in each of the `lanes`: X[k] = Σ_j x[j] · exp(−2πi·jk/n).

Only pulse mode's maps use this. A library's FFT can be called from a kernel too, but at their lengths it takes two to
three times as long, and those maps are most of that mode's time.
"""

import numpy as np

from gdss_radar.numerics.kernels import callee
from gdss_radar.numerics.lanes import load, multiply_add, store, times_i
from hardware.arrays import ComplexArray, RealArray

_SIN_60, _SIN_72, _SIN_144 = np.sin(np.radians([60, 72, 144]))
_COS_72, _COS_144 = np.cos(np.radians([72, 144]))


def unit_roots(length: int) -> ComplexArray:
    return np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)


@callee
def fft(work: RealArray, roots: ComplexArray) -> int:
    """Of the first n rows of `work` (2n, 16), with the `unit_roots` of a `fast_length` n. Gives the result's first row.

    Stockham's algorithm: each pass joins `radix` transforms of `done` points into a longer one, and leaves them in
    order. There are then `count` of those.
    """
    size = count = len(roots)
    source, done = 0, 1
    while count > 1:
        radix = 4 if count % 4 == 0 else 2 if count % 2 == 0 else 3 if count % 3 == 0 else 5
        count //= radix
        if radix == 4:
            _four(work, roots, source, done, count)
        elif radix == 2:
            _two(work, roots, source, done, count)
        elif radix == 3:
            _three(work, roots, source, done, count)
        else:
            _five(work, roots, source, done, count)
        source, done = size - source, done * radix
    return source


@callee
def _two(work: RealArray, roots: ComplexArray, source: int, done: int, count: int) -> None:
    for k in range(done):
        read, write, w = source + 2 * k * count, len(roots) - source + k * count, roots[k * count]
        for i in range(count):
            a, b = load(work, read + i), load(work, read + i + count) * w
            store(work, write + i, a + b)
            store(work, write + i + done * count, a - b)


@callee
def _three(work: RealArray, roots: ComplexArray, source: int, done: int, count: int) -> None:
    gap = done * count
    for k in range(done):
        read, write = source + 3 * k * count, len(roots) - source + k * count
        w1, w2 = roots[k * count], roots[2 * k * count]
        for i in range(count):
            a, b = load(work, read + i), load(work, read + i + count) * w1
            more = multiply_add(load(work, read + i + 2 * count), w2, b)
            even, less = a - more * 0.5, times_i(b * 2.0 - more)
            store(work, write + i, a + more)
            store(work, write + i + gap, even - less * _SIN_60)
            store(work, write + i + 2 * gap, even + less * _SIN_60)


@callee
def _four(work: RealArray, roots: ComplexArray, source: int, done: int, count: int) -> None:
    gap = done * count
    for k in range(done):
        read, write = source + 4 * k * count, len(roots) - source + k * count
        w1, w2, w3 = roots[k * count], roots[2 * k * count], roots[3 * k * count]
        for i in range(count):
            a, b = load(work, read + i), load(work, read + i + count) * w1
            even1 = multiply_add(load(work, read + i + 2 * count), w2, a)
            even2 = multiply_add(load(work, read + i + 3 * count), w3, b)
            odd1, odd2 = a * 2.0 - even1, times_i(b * 2.0 - even2)
            store(work, write + i, even1 + even2)
            store(work, write + i + gap, odd1 - odd2)
            store(work, write + i + 2 * gap, even1 - even2)
            store(work, write + i + 3 * gap, odd1 + odd2)


@callee
def _five(work: RealArray, roots: ComplexArray, source: int, done: int, count: int) -> None:
    gap = done * count
    for k in range(done):
        read, write = source + 5 * k * count, len(roots) - source + k * count
        w1, w2, w3, w4 = roots[k * count], roots[2 * k * count], roots[3 * k * count], roots[4 * k * count]
        for i in range(count):
            a, b, c = load(work, read + i), load(work, read + i + count) * w1, load(work, read + i + 2 * count) * w2
            more1 = multiply_add(load(work, read + i + 4 * count), w4, b)
            more2 = multiply_add(load(work, read + i + 3 * count), w3, c)
            less1, less2 = b * 2.0 - more1, c * 2.0 - more2
            store(work, write + i, a + more1 + more2)
            even, odd = a + more1 * _COS_72 + more2 * _COS_144, times_i(less1 * _SIN_72 + less2 * _SIN_144)
            store(work, write + i + gap, even - odd)
            store(work, write + i + 4 * gap, even + odd)
            even, odd = a + more1 * _COS_144 + more2 * _COS_72, times_i(less1 * _SIN_144 - less2 * _SIN_72)
            store(work, write + i + 2 * gap, even - odd)
            store(work, write + i + 3 * gap, even + odd)
