"""Where a source is, from what it adds to the taps.

Among walls the direct path may have faded, and near the leakage little of it is left, so the strongest path is often
a mirror's. The signature u is therefore taken as a complex Gaussian of unknown size, with the covariance

    C(r) = a(r)·a(r)ᴴ + m · Σ_{r' > r} (r / (2r' − r))² · exp(−(r' − r) / spread) · a(r')·a(r')ᴴ · Δr / spread

where a(r) is one path's signature, and m is that of open air or of a room. Its likelihood is (uᴴC⁻¹u)^−taps / det C.
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.change.taps import TapMeter
from hardware.arrays import ComplexArray

_MIRRORS = np.array([0.0, 5.0])
_SPREAD_M = 6.0
_STEPS_PER_CELL = 10
_ROOM_M = 5.0
_MISFIT = 2e-3  # Of the signature's power, in each tap.
_TRUST = 0.5  # The likelihood's exponent. Less allows for more that the model lacks.


class Place(NamedTuple):
    range_m: float
    deviation_m: float
    among_walls: float
    """The chance of that."""


class Ranger:
    def __init__(self, meter: TapMeter, shape: ComplexArray) -> None:
        step_m, noise_shape = meter.cell_m / _STEPS_PER_CELL, meter.noise_shape
        self._range_m = range_m = np.arange(step_m, meter.range_m[-2], step_m)
        # There is more floor further off, up to the size of a room. What lies that near is seldom in the open.
        self._log_prior = np.log([np.minimum(range_m / _ROOM_M / 3, 1) ** 2, np.minimum(range_m / _ROOM_M, 1) ** 2])
        behind_m, paths = range_m - range_m[:, None], meter.echoes(shape, range_m)
        later = (behind_m > 0) * np.exp(-np.abs(behind_m) / _SPREAD_M) * (step_m / _SPREAD_M)
        later *= (range_m[:, None] / (range_m + np.abs(behind_m))) ** 2
        outer = paths[:, :, None] * paths[:, None].conj()
        covariance = outer + _MIRRORS[:, None, None, None] * np.tensordot(later, outer, 1)
        covariance /= np.trace(covariance, axis1=2, axis2=3)[..., None, None]
        covariance += _MISFIT * (noise_shape + 0.1 * np.eye(len(noise_shape)))
        self._inverse, self._log_determinant = np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]

    def place(self, signature: ComplexArray) -> Place:
        """From (channels, taps)."""
        misfit = np.tensordot(self._inverse, signature.conj().T @ signature, 2).real
        log_chance = self._log_prior - _TRUST * (self._log_determinant + signature.shape[1] * np.log(misfit))
        chance = np.exp(log_chance - log_chance.max())
        chance /= chance.sum()
        range_m = float(chance.sum(axis=0) @ self._range_m)
        variance = chance.sum(axis=0) @ (self._range_m - range_m) ** 2
        return Place(range_m, float(np.sqrt(variance)), float(chance[1].sum()))
