"""A coherent frame as rows: each the weighted sum of a few neighbouring PRIs."""

from dataclasses import dataclass

from gdss_radar.framing.options import Options
from hardware.arrays import ComplexArray, RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

# After summing, speeds fold at three times the window, where a mover loses 0.4 dB at the window's edge,
# and never below a speed that nothing on a road reaches.
_FOLD_OVER_WINDOW = 3
_LOWEST_FOLD_MPS = 150.0
_FEWEST_ROWS = 16


@dataclass(frozen=True)
class Rows:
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
    lowest_fold = 2 * _LOWEST_FOLD_MPS * options.carrier_hz / (SPEED_OF_LIGHT_MPS * options.sample_rate_hz)
    fold = max(_FOLD_OVER_WINDOW * options.max_doppler, lowest_fold)
    most = min(round(0.5 / (fold * options.period)), options.pulses // _FEWEST_ROWS)
    return next((count for count in range(most, 1, -1) if options.pulses % count == 0), 1)
