"""The record of a fitted echo, which the stages of both modes pass on in arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdss_radar.numerics.kernels import callee
from hardware.arrays import IndexArray, RealArray

ECHO = np.dtype(
    [
        ("frame", np.intp),  # Its index in the batch.
        ("delay", float),
        ("doppler", float),
        ("amplitude", complex, 2),  # In each channel. Its square is the energy of the whole echo.
        ("energy", float),  # The mean of those energies, or a guess before the first fit.
        ("visible", float),  # The share of it that the window and the cancellation leave.
        ("significance", float),  # The energy that it explains and no other can, summed over the channels.
        ("noise", float),  # The variance per sample around it.
        ("delay_variance", float),  # Per unit of noise variance, as are the next two: the Cramér–Rao bound.
        ("doppler_variance", float),
        ("amplitude_variance", float),
        # It is subtracted as these weights, for each channel, of the unit echo and of its slopes per cell of delay and
        # of Doppler. They apply at its origin, which is one small step from its position.
        ("weights", complex, (2, 3)),
        ("origin_delay", float),
        ("origin_doppler", float),
    ]
)
Echoes = NDArray[Any]


class Axes(NamedTuple):
    """The resolution along delay and Doppler, and the lengths after which each repeats."""

    delay_cell: float
    doppler_cell: float
    delay_period: float
    doppler_period: float


@callee
def shorter_way(difference: Any, period: float) -> Any:
    """Round a cyclic axis, for numbers or arrays."""
    return difference - period * np.rint(difference / period)


def pairs_within_frames(echoes: Echoes) -> tuple[IndexArray, IndexArray]:
    """The indices of every two different `echoes` of one frame, both ways round. They are in order of their frames."""
    frame = np.ascontiguousarray(echoes["frame"])
    first = frame.searchsorted(frame)
    count = frame.searchsorted(frame, "right") - first
    one = np.arange(len(frame)).repeat(count)
    other = np.arange(len(one)) - (count.cumsum() - count - first).repeat(count)
    return one[one != other], other[one != other]


def joined(*parts: Echoes) -> Echoes:
    """`np.concatenate`, which would take far longer to compare the fields than to copy them."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(ECHO)


def main_lobes(echoes: Echoes, height: RealArray, delays: RealArray, dopplers: RealArray, axes: Axes) -> RealArray:
    """Shape (dopplers, delays): each echo as a Gaussian of that `height`, one cell wide at half power."""
    across = shorter_way(dopplers[:, None] - echoes["doppler"], axes.doppler_period) / axes.doppler_cell
    along = (delays - echoes["delay"][:, None]) / axes.delay_cell
    return (np.exp2(-np.minimum(4 * across**2, 100)) * height) @ np.exp2(-np.minimum(4 * along**2, 100))
