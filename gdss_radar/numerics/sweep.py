"""The sweep operator: least squares in which unknowns can be taken in and left out one at a time.

Sweeping every index of the block P of a Hermitian matrix gives

    ⎡ P  Qᴴ ⎤      ⎡ −P⁻¹    ·           ⎤
    ⎣ Q  R  ⎦  →   ⎣ Q·P⁻¹   R − Q·P⁻¹·Qᴴ ⎦

Only the lower triangle is read and written. A matrix has the shape (parts, n + 1, n): its real part, and its imaginary
one unless it is real, each with a last row to work in.
"""

import numpy as np

from gdss_radar.numerics.compiled import inlined, lean_kernel
from hardware.arrays import RealArray


@inlined
def entry(matrix: RealArray, row: int, column: int) -> complex:
    """Of a complex matrix."""
    return complex(matrix[0, np.uintp(row), np.uintp(column)], matrix[1, np.uintp(row), np.uintp(column)])


@lean_kernel
def sweep(matrix: RealArray, index: int) -> None:
    """In place, for a matrix that was positive definite. Sweeping an index again undoes it."""
    size, pivot = matrix.shape[2], matrix[0, index, index]
    for part in range(len(matrix)):
        for other in range(size):
            mirrored = (1 - 2 * part) * matrix[part, other, index]
            matrix[part, size, other] = matrix[part, index, other] if other < index else mirrored
    real, imag = matrix[0], matrix[-1]
    for row in range(size):
        a, b = real[size, row] / pivot, imag[size, row] / pivot
        if len(matrix) == 1:
            _subtract(real[row], a, real[size], row + 1)
        else:
            _subtract_complex(real[row], imag[row], a, b, real[size], imag[size], row + 1)
    for part in range(len(matrix)):
        for other in range(size):
            value = matrix[part, size, other] / abs(pivot)
            if other < index:
                matrix[part, index, other] = value
            else:
                matrix[part, other, index] = (1 - 2 * part) * value
    real[index, index] = -1 / pivot


@inlined
def _subtract(target: RealArray, a: float, x: RealArray, count: int) -> None:
    for column in range(count):
        target[column] -= a * x[column]


@inlined
def _subtract_complex(
    real: RealArray, imag: RealArray, a: float, b: float, x: RealArray, y: RealArray, count: int
) -> None:
    """(a − ib) · (x + iy)."""
    for column in range(count):
        u, v = x[column], y[column]
        real[column] -= a * u + b * v
        imag[column] -= a * v - b * u
