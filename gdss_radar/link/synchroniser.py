"""Finds the sender by the radar's code, as the paper finds an echo: delay is the timing, Doppler the carrier offset.

    A_p(τ, ν) = Σ_j x[p·P + τ + j] · s*[j] · exp(−2πi·ν·j)

The peak of Σ_p |A_p|² over a few quiet PRIs is refined with the paper's 2D sinc. That is well within half the PRF, so
the turn of A_p from one PRI to the next then gives the offset finely. Where A_p is missing, the data is.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gdss_radar.detection.fitting.refiners import sinc
from gdss_radar.link.grid import Grid
from gdss_radar.numerics.grids import fast_length
from gdss_radar.waveform.room import CYCLE_PRIS, data_places
from hardware.arrays import ComplexArray, phasors

_STEPS_PER_CELL = 2  # Along Doppler.
_LEAST_PEAK = 4.0  # Over the map's mean. Noise, summed over a cycle's PRIs, reaches about 2.5.
_SEARCHED_PRIS = CYCLE_PRIS + 1


class Sync(NamedTuple):
    start: int
    """The sample at which a cycle begins, in a stretch that interference spared."""
    offset: float
    """Of the carrier, in cycles per sample."""
    dc: complex
    """The receiver's."""


class Synchroniser:
    """`most_offset` is in cycles per sample."""

    def __init__(self, grid: Grid, most_offset: float) -> None:
        self._grid, pulse = grid, grid.code_pulse
        self._step = 1 / (_STEPS_PER_CELL * len(pulse))
        steps = math.ceil(most_offset / self._step) + _STEPS_PER_CELL
        self._offsets = np.arange(-steps, steps + 1) * self._step
        shifted = pulse * phasors(np.outer(self._offsets, np.arange(len(pulse))))
        self._filters = scipy.fft.fft(shifted, fast_length(_SEARCHED_PRIS * grid.period)).conj().astype(np.complex64)

    def find(self, samples: ComplexArray) -> Sync | None:
        """None if the code is not in the quietest part of `samples` (n,)."""
        grid, period = self._grid, self._grid.period
        if (first := _quietest(samples, period)) is None:
            return None
        stretch = samples[first : first + _SEARCHED_PRIS * period]
        dc = complex(stretch.mean())
        maps = scipy.fft.ifft(scipy.fft.fft(stretch - dc, self._filters.shape[1]) * self._filters)
        maps = maps[:, : CYCLE_PRIS * period].reshape(len(maps), CYCLE_PRIS, period)
        power = np.sum(np.abs(maps) ** 2, axis=1, dtype=float)
        inner = power[_STEPS_PER_CELL:-_STEPS_PER_CELL]
        row, delay = divmod(int(inner.argmax()), period)
        if not inner[row, delay] > _LEAST_PEAK * power.mean():
            return None

        reach = max(1, int(grid.delay_cell))
        patch = power[row : row + 2 * _STEPS_PER_CELL + 1].take(delay + np.arange(-reach, reach + 1), 1, mode="wrap")
        later, higher = sinc(np.sqrt(patch.T)[None], np.array([grid.delay_cell, _STEPS_PER_CELL]))[0].tolist()
        offset = float(self._offsets[row + _STEPS_PER_CELL]) + higher * self._step

        amplitude, pri = maps[row + _STEPS_PER_CELL, :, delay].astype(complex), 0
        if grid.data_pris:
            runs = data_places(grid.data_pris)
            pri = int(np.abs(amplitude)[runs].sum(axis=1).argmin())
            amplitude[runs[pri]] = 0
        turns = np.angle(np.vdot(amplitude[:-1], amplitude[1:])) / (2 * np.pi)
        offset += ((turns - offset * period + 0.5) % 1 - 0.5) / period
        return Sync(first + pri * period + round(delay + later), offset, dc)


def _quietest(samples: ComplexArray, period: int) -> int | None:
    """Where the PRIs with the least energy begin, of those that hold anything."""
    count = len(samples) // period
    if count < _SEARCHED_PRIS:
        return None
    pris = samples[: count * period].reshape(count, period)
    energy = np.vecdot(pris, pris).real.astype(float)
    sums = np.convolve(np.where(energy > 0, energy, math.inf), np.ones(_SEARCHED_PRIS), "valid")
    return int(sums.argmin()) * period if sums.min() < math.inf else None
