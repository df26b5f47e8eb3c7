"""Products and projections of vectors that both modes need."""

import numpy as np
from scipy.linalg.blas import cgemm

from gdss_radar.numerics.kernels import callee
from hardware.arrays import ComplexArray


def subtract_product(target: ComplexArray, left: ComplexArray, right: ComplexArray) -> None:
    """`target -= left @ right`, for a contiguous complex64 matrix, with no pass over a temporary."""
    if left.size:
        cgemm(-1, right.T, left.T, 1, target.T, overwrite_c=True)


@callee
def inner(left: ComplexArray, right: ComplexArray, first: int, end: int) -> np.complex64:
    """Σ left* · right over those samples."""
    real = imag = np.float32(0)
    for j in range(np.uintp(first), np.uintp(end)):
        real += left[j].real * right[j].real + left[j].imag * right[j].imag
        imag += left[j].real * right[j].imag - left[j].imag * right[j].real
    return np.complex64(complex(real, imag))


@callee
def project_out(basis: ComplexArray, vector: ComplexArray) -> None:
    """Takes what the orthonormal `basis` spans out of `vector`, which may be longer than its vectors."""
    for row in range(len(basis)):
        share = inner(basis[row], vector, 0, basis.shape[1])
        for j in range(basis.shape[1]):
            vector[j] -= share * basis[row, j]
