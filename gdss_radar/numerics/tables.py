"""Functions that kernels look up."""

from gdss_radar.numerics.compiled import lean_kernel
from hardware.arrays import RealArray


@lean_kernel
def between(table: RealArray, place: float) -> float:
    """On the straight line between the entries around `place`, or the nearer end's."""
    place = min(place, len(table) - 1.0) if place > 0 else 0.0
    whole = min(int(place), len(table) - 2)
    return table[whole] + (place - whole) * (table[whole + 1] - table[whole])
