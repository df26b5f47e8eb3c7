"""Unitary Fourier transforms of any length in single precision, for a tenth of the cost of a library's call.

A length n that the lanes do not take becomes a convolution, by Bluestein's identity. With c[j] = exp(−πi·j²/n),

    X[k] = c[k] · Σ_j (x[j] · c[j]) · c*[k − j]
"""

import math

import numpy as np

from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.fft import Plan, fft, plan
from gdss_radar.numerics.lanes import LANES, RowArray, aligned_zeros, conj, load, store, to_rows
from gdss_radar.numerics.ragged import load_some, store_some
from hardware.arrays import ComplexArray


class Transform:
    """Of complex64 vectors (count, `length`). They are first multiplied by `factors` (any, `length`) in turn."""

    def __init__(self, length: int) -> None:
        self._plan, self._ones = plan(length), np.ones((1, length), np.complex64)
        self._chirp = self._response = aligned_zeros(0)
        if len(self._plan.roots) != length:
            self._plan = plan(2 * length - 1)
            chirp = np.exp(-1j * np.pi * (np.arange(length) ** 2 % (2 * length)) / length)
            taps = np.zeros(len(self._plan.roots), complex)
            taps[:length] = taps[-np.arange(length)] = chirp.conj()
            self._chirp, self._response = to_rows(chirp), to_rows(np.fft.fft(taps, norm="forward"))
        self._work = aligned_zeros(2 * len(self._plan.twiddles))

    def forward(self, vectors: ComplexArray, factors: ComplexArray | None = None) -> ComplexArray:
        return self._apply(vectors, factors, False)

    def inverse(self, vectors: ComplexArray, factors: ComplexArray | None = None) -> ComplexArray:
        return self._apply(vectors, factors, True)

    def _apply(self, vectors: ComplexArray, factors: ComplexArray | None, inverse: bool) -> ComplexArray:
        vectors, out = np.ascontiguousarray(vectors), np.empty(vectors.shape, np.complex64)
        factors = self._ones if factors is None else factors
        _transform(vectors, factors, inverse, self._plan, self._chirp, self._response, self._work, out)
        return out


@lean_kernel
def _transform(
    vectors: ComplexArray,
    factors: ComplexArray,
    inverse: bool,
    plan: Plan,
    chirp: RowArray,
    response: RowArray,
    work: RowArray,
    out: ComplexArray,
) -> None:
    """An inverse transform, here and inside the convolution, is the conjugate of the conjugate's transform."""
    length = vectors.shape[1]
    blocks, unitary = -(-length // LANES), 1 / math.sqrt(length)
    for index in range(len(vectors)):
        vector, factor, target = vectors[index], factors[index % len(factors)], out[index]
        for block in range(blocks):
            x = load_some(vector, block * LANES) * load_some(factor, block * LANES)
            x = conj(x) if inverse else x
            store(work, block, x * load(chirp, block) if len(chirp) else x)
        for block in range(blocks, len(response)):
            store(work, block, 0)
        first = fft(work, plan)
        if len(chirp):
            for block in range(len(response)):
                store(work, block, conj(load(work, first + block) * load(response, block)))
            first = fft(work, plan)
        for block in range(blocks):
            x = load(work, first + block) * unitary
            x = conj(x) * load(chirp, block) if len(chirp) else x
            store_some(target, block * LANES, conj(x) if inverse else x)
