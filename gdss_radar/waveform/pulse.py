"""The transmitted pulse, and the PRI that holds it."""

import numpy as np
from numpy.typing import ArrayLike

from hardware.arrays import ComplexArray, RealArray
from hardware.errors import InputError

GUARD_SLOTS = 2
"""Slots that the Gaussians' tails add to the code's rows."""
_FIRST_CENTRE_SLOTS = 1.5


def make_pulse(code: ArrayLike, samples_per_slot: int = 16) -> ComplexArray:
    """The pulse of a ±1 `code` X of shape (N_t, N_f), as complex samples of shape ((N_t + 2)·M,).

    s[j] = (1/M) Σ_n Σ_m X[n, m] · g(j/M − 1.5 − n) · exp(2πi·m·j/M), with g(t) = 2^¼ · exp(−π t²)

    M is `samples_per_slot`. Rows n are time slots; columns are subcarriers m = −N_f/2 … N_f/2 − 1.

    >>> from gdss_radar import load_code
    >>> pulse = make_pulse(load_code("paper"))
    >>> len(pulse), round(float(pulse[24].real), 6)
    (160, -0.445953)
    """
    matrix = np.asarray(code, float)
    if matrix.ndim != 2 or not matrix.size or not np.all(np.abs(matrix) == 1):
        raise InputError("a code is a matrix of +1 and -1")
    rows, columns = matrix.shape
    if columns > samples_per_slot:
        raise InputError(f"{columns} subcarriers do not fit in {samples_per_slot} samples per slot")
    gaussians, subcarriers = _chip_factors(rows, code_subcarriers(columns), samples_per_slot)
    return np.sum((matrix.T @ gaussians) * subcarriers, axis=0)


def make_period(code: ArrayLike, samples_per_slot: int, slots: int) -> ComplexArray:
    """One PRI of `slots`·M samples: Σ_k s[j + k·P]. A short pulse is followed by silence, and a long one wraps."""
    return _wrap(make_pulse(code, samples_per_slot), slots * samples_per_slot)


def chip_periods(shape: tuple[int, int], samples_per_slot: int) -> ComplexArray:
    """What each chip of a continuous code adds to the period: shape (N_t·N_f, N_t·M), in the order of `code.flat`."""
    rows, columns = shape
    chips = chip_pulses(rows, code_subcarriers(columns), samples_per_slot)
    return _wrap(chips.reshape(rows * columns, -1), rows * samples_per_slot)


def chip_pulses(rows: int, subcarriers: range, samples_per_slot: int) -> ComplexArray:
    """Every chip of that part of the grid, of shape (rows, subcarriers, (rows + 2)·M)."""
    gaussians, tones = _chip_factors(rows, subcarriers, samples_per_slot)
    return gaussians[:, None] * tones


def code_subcarriers(columns: int) -> range:
    return range(-(columns // 2), columns - columns // 2)


def _wrap(samples: ComplexArray, period: int) -> ComplexArray:
    """Folds shape (..., L) into (..., period)."""
    *leading, length = samples.shape
    padded = np.pad(samples, [(0, 0)] * len(leading) + [(0, -length % period)])
    return padded.reshape(*leading, -1, period).sum(axis=-2)


def _chip_factors(rows: int, subcarriers: range, samples_per_slot: int) -> tuple[RealArray, ComplexArray]:
    """Gaussians (N_t, L) and subcarriers (N_f, L). Chip (n, m) is the product of one of each."""
    time_slots = np.arange((rows + GUARD_SLOTS) * samples_per_slot) / samples_per_slot
    from_centre = time_slots - _FIRST_CENTRE_SLOTS - np.arange(rows)[:, None]
    gaussians = 2**0.25 * np.exp(-np.pi * from_centre**2) / samples_per_slot
    # The phase is zero at j = 0, not at a Gaussian's centre: only then are the paper's codes good and bad.
    return gaussians, np.exp(2j * np.pi * np.outer(subcarriers, time_slots))


def occupied_band(columns: int, samples_per_slot: int) -> tuple[float, float]:
    """Lowest and highest frequency in cycles per sample: the outer subcarriers and their skirts to −27 dB."""
    return (-(columns // 2) - 1) / samples_per_slot, (columns - columns // 2) / samples_per_slot
