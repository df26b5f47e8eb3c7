"""Orthonormal bases of the vectors of `matrices`, for kernels."""

import math

from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.lanes import load, store
from gdss_radar.numerics.matrices import Matrix, Vector, add_multiple, energy_of, inner

# What single precision leaves of the energy of a vector that is not new.
_ROUNDING_SHARE = 1e-10


@lean_kernel
def remove_span(basis: Matrix, vector: Vector) -> None:
    """Takes what the orthonormal `basis` spans out of `vector`, which may be longer than its vectors."""
    for row in range(len(basis)):
        add_multiple(vector, -inner(basis[row], vector), basis[row])


@lean_kernel
def extend_basis(basis: Matrix, row: int, least: float) -> bool:
    """Makes `basis[row]` orthonormal to the rows before it, or zero and says so if they leave under `least` energy."""
    new = basis[row]
    energy = energy_of(new)
    least = max(least, _ROUNDING_SHARE * energy)
    # One pass leaves nearly parallel vectors far from orthogonal.
    for _ in range(2):
        if energy > least:
            remove_span(basis[:row], new)
            energy = energy_of(new)
    factor = 1 / math.sqrt(energy) if energy > least else 0.0
    for block in range(len(new)):
        store(new, block, load(new, block) * factor)
    return energy > least
