"""A coherent frame as presummed pulses, called rows: each the weighted sum of a few neighbouring PRIs."""

from dataclasses import dataclass

import numpy as np

from gdss_radar.framing.conditioning import subtract_image
from gdss_radar.framing.options import Options
from gdss_radar.numerics.kernels import kernel
from hardware.arrays import ComplexArray, Pairs, RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

# After summing, speeds are unambiguous to three times the window, where a mover loses 0.4 dB at the window's edge,
# and at least to a speed that nothing on a road reaches.
_UNAMBIGUOUS_OVER_WINDOW = 3
_LEAST_UNAMBIGUOUS_MPS = 150.0
_FEWEST_ROWS = 16


@dataclass(frozen=True)
class Presummed:
    """y_r = Σ_p w_p · exp(−i·φ_p) · x_p / sqrt(Σ_p w_p), over the PRIs p of row r.

    φ_p is the leakage's phase, and w_p is a quiet PRI's noise variance over this one's. Every row with any weight
    so has the noise of one quiet PRI, in every channel.
    """

    samples: ComplexArray
    """Shape (channels, rows, width), complex64. In each channel the leakage has phase zero."""
    weight: RealArray
    """Shape (rows,): Σ w_p. A row that is lost has none, and holds zeros."""
    time: RealArray
    """Shape (rows,): the weighted mean of its PRIs' times, in samples from the frame's middle."""
    spread: RealArray
    """Shape (rows,): the weighted variance of those times."""
    shape: ComplexArray
    """Shape (P,): one PRI of a unit-energy echo at delay zero, as the radio's filters pass it."""
    shape_change: float
    """The norm of `shape` less the transmitted period: how much of it was measured."""
    leakage: RealArray | None
    """Shape (channels,): the leakage's amplitude per PRI, or None if there is none and no PRI was turned."""


def pulses_per_row(options: Options) -> int:
    """How many neighbouring pulses are summed before anything else is done to them."""
    least = 2 * _LEAST_UNAMBIGUOUS_MPS * options.carrier_hz / (SPEED_OF_LIGHT_MPS * options.sample_rate_hz)
    unambiguous = max(_UNAMBIGUOUS_OVER_WINDOW * options.max_doppler, least)
    most = min(round(0.5 / (unambiguous * options.period)), options.pulses // _FEWEST_ROWS)
    return next((count for count in range(most, 1, -1) if options.pulses % count == 0), 1)


def row_moments(weight: RealArray, period: int) -> tuple[RealArray, RealArray, RealArray]:
    """The `weight`, `time` and `spread` of `Presummed`, from the weights (rows, PRIs of a row) of all PRIs."""
    rows, summed = weight.shape
    within = (np.arange(summed) - (summed - 1) / 2) * period
    whole = weight @ np.ones(summed)
    lag, square = np.array([within, within**2]) @ weight.T / (whole + 1e-30)
    return whole, (np.arange(rows) - (rows - 1) / 2) * (summed * period) + lag, np.maximum(square - lag**2, 0)


def sum_rows(values: Pairs, turns: ComplexArray, image: ComplexArray, width: int) -> ComplexArray:
    """Σ t_p* · z_p over each row, for `values` (channels, PRIs, 2 · P) and `turns` (channels, rows, PRIs of a row).

    The IQ image is taken out of rows, not of PRIs. With z = x − ε ∗ x*, the sum is Σ t_p* · x_p − ε ∗ (Σ t_p · x_p)*.
    """
    rows = np.empty((*turns.shape[:2], width), np.complex64)
    for channel in range(len(rows)):
        _sum_rows(values[channel], turns[channel], image[channel], rows[channel])
    return rows


@kernel
def _sum_rows(values: Pairs, turns: ComplexArray, taps: ComplexArray, rows: ComplexArray) -> None:
    summed, width = turns.shape[1], rows.shape[1]
    gathered = np.empty(width, np.complex64)
    for row in range(len(rows)):
        cosines, sines = np.zeros(2 * width, np.float32), np.zeros(2 * width, np.float32)
        for index in range(summed):
            x, turn = values[row * summed + index], turns[row, index]
            # A PRI of no weight may hold NaN.
            for j in range(2 * width if turn != 0 else 0):
                cosines[j] += turn.real * np.float32(x[j])
                sines[j] += turn.imag * np.float32(x[j])
        for j in range(width):
            rows[row, j] = complex(cosines[2 * j] + sines[2 * j + 1], cosines[2 * j + 1] - sines[2 * j])
            gathered[j] = complex(cosines[2 * j] - sines[2 * j + 1], cosines[2 * j + 1] + sines[2 * j])
        subtract_image(rows[row], gathered, taps, 2 * width == values.shape[1])
