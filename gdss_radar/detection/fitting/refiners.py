"""The paper's two refiners. Each reads |A| on a grid around a peak and gives the peak's fractional position."""

from collections.abc import Callable

import numpy as np

from gdss_radar.framing.options import Refiner
from hardware.arrays import RealArray

_SINC_ITERATIONS = 6  # From the quadratic's start, more change nothing.


def quadratic(patch: RealArray, cell: RealArray) -> RealArray:
    """Algorithm 2: a parabola through the peak and its two neighbours along each axis."""
    row, column = patch.shape[1] // 2, patch.shape[2] // 2
    cuts = np.stack([patch[:, row - 1 : row + 2, column], patch[:, row, column - 1 : column + 2]], axis=1)
    before, peak, after = np.moveaxis(cuts, 2, 0)
    curvature = np.maximum(4 * peak - 2 * before - 2 * after, 1e-12 * peak)
    return np.clip((after - before) / curvature, -1, 1)


def sinc(patch: RealArray, cell: RealArray) -> RealArray:
    """Algorithm 1: the least-squares fit of α·sinc(ℓ − ε_t)·sinc(k − ε_f), by Gauss–Newton."""
    count = len(patch)
    data = (patch / patch.max(axis=(1, 2), keepdims=True)).reshape(count, -1)
    grids = [np.arange(size) - size // 2 for size in patch.shape[1:]]
    offset, height = quadratic(patch, cell), np.ones((count, 1))
    for _ in range(_SINC_ITERATIONS):
        (delay, delay_slope), (doppler, doppler_slope) = (
            _lobe(grids[axis] - offset[:, axis, None], cell[axis]) for axis in range(2)
        )
        pairs = (delay, doppler), (delay_slope * height, doppler), (delay * height, doppler_slope)
        jacobian = np.stack([(rows[:, :, None] * columns[:, None]).reshape(count, -1) for rows, columns in pairs], 1)
        error = data - height * jacobian[:, 0]
        normal = jacobian @ jacobian.swapaxes(1, 2) + 1e-9 * np.eye(3)
        step = np.linalg.solve(normal, jacobian @ error[:, :, None])[:, :, 0]
        height += step[:, :1]
        # Not held to ±½, as the paper has it: noise or a skewed lobe can put the peak beside the nearest cell.
        offset = np.clip(offset + step[:, 1:], -1 - cell / 2, 1 + cell / 2)
    return offset


PAPER_REFINERS: dict[str, Refiner] = {"quadratic": quadratic, "sinc": sinc}


def refine(
    refiner: Refiner,
    ambiguity: Callable[[RealArray, RealArray], RealArray],
    near: RealArray,
    step: RealArray,
    cell: RealArray,
) -> RealArray:
    """Positions (n, 2) of the peaks close to `near` (n, 2), on a grid with `step` (2,).

    `ambiguity` gives |A| of shape (n, a, b) for delays (n, a) and Doppler shifts (n, b).
    """
    cell_steps = cell / step
    reach = np.maximum(1, np.floor(cell_steps + 1e-9)).astype(int)
    nearest = np.rint(near / step)
    delays, dopplers = (
        (nearest[:, axis, None] + np.arange(-reach[axis] - 1, reach[axis] + 2)) * step[axis] for axis in range(2)
    )
    wide = ambiguity(delays, dopplers)
    middle = wide[:, reach[0] : reach[0] + 3, reach[1] : reach[1] + 3].reshape(-1, 9)
    row, column = np.divmod(middle.argmax(axis=1), 3)
    patches = np.lib.stride_tricks.sliding_window_view(wide, tuple(2 * reach + 1), axis=(1, 2))
    offset = refiner(patches[np.arange(len(wide)), row, column].astype(float), cell_steps)
    return (nearest + np.column_stack([row, column]) - 1 + offset) * step


def _lobe(distance: RealArray, cell: float) -> tuple[RealArray, RealArray]:
    """The sinc's main lobe, and its derivative by the offset that is subtracted from `distance`.

    The paper's approximation holds only within a cell; a sinc's sidelobes are not the code's.
    """
    argument = np.where(distance == 0, 1e-6, distance / cell)
    value, inside = np.sinc(argument), np.abs(argument) < 1
    return np.where(inside, value, 0), inside * (value - np.cos(np.pi * argument)) / (argument * cell)
