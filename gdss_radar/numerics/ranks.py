"""Medians and the like, for kernels."""

from gdss_radar.numerics.compiled import lean_kernel
from hardware.arrays import RealArray


@lean_kernel
def ranked(values: RealArray, rank: int) -> float:
    """What `values[rank]` would be once they were sorted. They are left in another order."""
    low, high = 0, len(values)
    while high - low > 1:
        pivot, less = values[(low + high) // 2], low
        # Exchanging always, and counting only those that belong, leaves no branch to mispredict.
        for index in range(low, high):
            value = values[index]
            values[index], values[less] = values[less], value
            less += value < pivot
        if rank < less:
            high = less
            continue
        low = less
        for index in range(less, high):
            value = values[index]
            if not value > pivot:
                values[index], values[low] = values[low], value
                low += 1
        if rank < low:
            return pivot
    return values[rank]
