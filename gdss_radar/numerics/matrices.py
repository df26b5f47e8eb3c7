"""Products of complex vectors that are held as `lanes` rows, for kernels.

A vector is an array (blocks,) of rows, filled up with zeros. A matrix is an array (vectors, blocks). Weights and inner
products are plain complex64. The matrices are small: a library's call and its repacking would cost more than the sums.
"""

import numpy as np

from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import inlined, kernel, lean_kernel
from gdss_radar.numerics.lanes import LANES, ROW, RowArray, add_power, conj, load, multiply_add, spread, store, total
from gdss_radar.numerics.ragged import load_some
from hardware.arrays import ComplexArray

Vector = RowArray
Matrix = RowArray


@inlined
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def blocks_of(length: int) -> int:
    return (length + LANES - 1) // LANES


@kernel
def new_matrix(count: int, length: int) -> Matrix:
    return zeros((count, blocks_of(length)), ROW)


@inlined
def set_sample(vector: Vector, index: int, value: complex) -> None:
    row = vector[np.uintp(index) // np.uintp(LANES)]
    row["real"][index & (LANES - 1)], row["imag"][index & (LANES - 1)] = value.real, value.imag


@lean_kernel
def pack(values: ComplexArray, vector: Vector) -> None:
    for block in range(len(vector)):
        store(vector, block, load_some(values, block * LANES))


@lean_kernel
def copy_vector(source: Vector, target: Vector) -> None:
    for block in range(len(source)):
        store(target, block, load(source, block))


@lean_kernel
def inner(left: Vector, right: Vector) -> complex:
    """Σ left* · right."""
    sums = spread(0j)
    for block in range(len(left)):
        sums = multiply_add(conj(load(left, block)), load(right, block), sums)
    return total(sums)


@lean_kernel
def energy_of(vector: Vector) -> float:
    sums = spread(0.0)
    for block in range(len(vector)):
        sums = add_power(load(vector, block), sums)
    return float(total(sums))


@lean_kernel
def add_multiple(target: Vector, weight: complex, vector: Vector) -> None:
    for block in range(len(vector)):
        store(target, block, multiply_add(load(vector, block), weight, load(target, block)))


@kernel
def inner_products(vectors: Matrix, others: Matrix, same: bool) -> ComplexArray:
    """Shape (vectors, others): Σ vector · other*. If they are the `same`, half of the sums give the rest."""
    products = empty((len(vectors), len(others)), np.complex64)
    for row in range(len(vectors)):
        # Two at a time, so that a vector is loaded once for both.
        for column in range(0, row + 1 if same else len(others), 2):
            following = min(column + 1, len(others) - 1)
            first = second = spread(0j)
            for block in range(vectors.shape[1]):
                x = load(vectors, (row, block))
                first = multiply_add(x, conj(load(others, (column, block))), first)
                second = multiply_add(x, conj(load(others, (following, block))), second)
            products[row, column], products[row, following] = total(first), total(second)
        for column in range(row if same else 0):
            products[column, row] = products[row, column].conjugate()
    return products


@lean_kernel
def add_product(target: Matrix, weights: ComplexArray, vectors: Matrix) -> None:
    """target[i] += Σ_k weights[i, k] · vectors[k]. `weights` may have more rows and columns than that takes."""
    for row in range(0, len(target), 2):
        following = min(row + 1, len(target) - 1)
        for block in range(target.shape[1]):
            first, second = load(target, (row, block)), load(target, (following, block))
            for k in range(len(vectors)):
                x = load(vectors, (k, block))
                first = multiply_add(x, weights[np.uintp(row), k], first)
                second = multiply_add(x, weights[np.uintp(following), k], second)
            store(target, (row, block), first)
            store(target, (following, block), second)
