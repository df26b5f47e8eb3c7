"""The paper's discrete ambiguity function, whole and in double precision."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from hardware.arrays import ComplexArray
from hardware.errors import InputError

_MOST_CELLS = 1 << 26  # 1 GB


def ambiguity(received: ArrayLike, pulse: ArrayLike, delays: ArrayLike | None = None) -> ComplexArray:
    """A[ℓ, k] of one PRI `received` (P,) and a `pulse` (L,), of shape (delays, P).

    A[ℓ, k] = Σ_j r[j] · s*[j − ℓ] · exp(−2πi·k·j/P),   j = 0 … P − 1

    s is zero outside the pulse. The `delays` ℓ are whole samples, 0 … P − 1 unless given. The Doppler bins k repeat
    with P, so a negative index is a negative shift.

    >>> from gdss_radar import load_code, make_pulse
    >>> pulse = make_pulse(load_code("paper"))
    >>> echo = np.pad(pulse, (300, 564)) * np.exp(2j * np.pi * 5 * np.arange(1024) / 1024)
    >>> divmod(int(abs(ambiguity(echo, pulse)).argmax()), 1024)
    (300, 5)
    """
    received, pulse = _vector(received, "received"), _vector(pulse, "pulse")
    period = len(received)
    lags = np.arange(period) if delays is None else _vector(delays, "delays").real
    if np.any(lags % 1):
        raise InputError("delays must be whole numbers of samples")
    if len(lags) * period > _MOST_CELLS:
        raise InputError(
            f"{len(lags)} delays by {period} Doppler bins is too large a map; pass one PRI, or fewer delays"
        )
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(pulse.conj(), period), period)
    rows = shifted[period - lags.clip(-len(pulse), period).astype(int)]
    rows *= received
    return scipy.fft.fft(rows, overwrite_x=True)


def _vector(values: ArrayLike, name: str) -> ComplexArray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be numbers of shape (n,), not rows of unequal length") from None
    if array.dtype.kind not in "iufc" or array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be numbers of shape (n,), not {array.dtype} of shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return array.astype(complex)
