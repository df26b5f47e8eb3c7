"""Signal and noise levels in ADC counts, from powers and gains."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hardware.arrays import ComplexArray
from hardware.converters import ADC_FULL_SCALE, DAC_PEAK
from hardware.noise_figure import noise_figure_db
from hardware.radio import SPEED_OF_LIGHT_MPS, Tuning
from sim_backend.filters import filtered_spectrum
from sim_backend.interference import SOURCES
from sim_backend.oscillators import phase_variance_above
from sim_backend.scene import Scene

THERMAL_NOISE_DBM_PER_HZ = -174.0
CONVERTER_NOISE_COUNTS = 1.2  # rms of the complex sample: a round figure
DAC_FULL_SCALE = 2**15
QUANTISATION_VARIANCE = 1 / 6
# Full scale at 0 dB of gain. The first goes with the measured noise figures. With the second, noise of a
# flat figure stays above the converter's.
_MEASURED_FULL_SCALE_DBM = 12.0
_FLAT_FIGURE_FULL_SCALE_DBM = -5.0
# The data sheet's carrier leakage is 18 dB worse against the signal at 40 dB of attenuation.
_CARRIER_LEAKAGE_RISE_DB = (0, 40), (0, 18)


@dataclass(frozen=True)
class LinkBudget:
    scene: Scene
    tuning: Tuning

    def counts(self, power_dbm: float) -> float:
        """The rms magnitude of a signal with this power at the receiver's input."""
        full_scale_dbm = self.scene.full_scale_dbm
        if full_scale_dbm is None:
            measured = self.scene.noise_figure_db is None
            full_scale_dbm = _MEASURED_FULL_SCALE_DBM if measured else _FLAT_FIGURE_FULL_SCALE_DBM
        return ADC_FULL_SCALE * 10 ** ((power_dbm + self.tuning.rx_gain_db - full_scale_dbm) / 20)

    @property
    def noise_figure_db(self) -> float:
        if self.scene.noise_figure_db is not None:
            return self.scene.noise_figure_db
        return float(noise_figure_db(self.tuning.rx_gain_db))

    @cached_property
    def noise_variance(self) -> float:
        """Per complex sample, in counts², with the quantiser's share."""
        thermal = self.counts(THERMAL_NOISE_DBM_PER_HZ + self.noise_figure_db) ** 2 * self.tuning.sample_rate_hz
        if self.scene.noise_figure_db is None:
            # The measured figures already hold the converter's noise.
            return max(thermal, CONVERTER_NOISE_COUNTS**2)
        return thermal + CONVERTER_NOISE_COUNTS**2

    @cached_property
    def lossless_gain(self) -> float:
        """ADC counts per DAC count if the transmitter were wired straight to the receiver."""
        return self.counts(self.scene.tx_power_dbm + self.tuning.tx_gain_db) / DAC_FULL_SCALE

    @property
    def leakage_gain(self) -> float:
        return self.lossless_gain * 10 ** (-self.scene.isolation_db / 20)

    @property
    def carrier_leakage_counts(self) -> float:
        """The constant that the transmitter adds to its samples, in DAC counts."""
        if self.scene.carrier_leakage_dbc is None:
            return 0.0
        rise_db = float(np.interp(-self.tuning.tx_gain_db, *_CARRIER_LEAKAGE_RISE_DB))
        return DAC_PEAK * 10 ** ((self.scene.carrier_leakage_dbc + rise_db) / 20)

    @property
    def peak_eirp_dbm(self) -> float:
        peak_db = 20 * math.log10(DAC_PEAK / DAC_FULL_SCALE)
        return self.scene.tx_power_dbm + self.tuning.tx_gain_db + peak_db + self.scene.antenna_gain_dbi

    def leakage_noise_variance(self, period: ComplexArray) -> float:
        """Per sample, of the phase noise that the leakage of `period` (P,) carries within a PRI."""
        share = phase_variance_above(self.scene, self.tuning.sample_rate_hz / len(period))
        return share * self.leakage_gain**2 * float(np.mean(np.abs(period) ** 2))

    def quiet_share(self) -> float:
        """The share of a frame's SNR that interference leaves, if each moment is weighted by its inverse noise."""
        return math.prod(
            SOURCES[one.kind](one, self.scene, 0).quiet_share(
                self.counts(one.power_dbm) ** 2 / self.noise_variance, self.tuning
            )
            for one in self.scene.interference
        )

    def echo_gain(self, rcs_m2: float, range_m: float = 1.0) -> float:
        """The radar equation as an amplitude: sqrt(G² λ² σ / ((4π)³ R⁴))."""
        wavelength_m = SPEED_OF_LIGHT_MPS / self.tuning.carrier_hz
        antenna_gain = 10 ** (self.scene.antenna_gain_dbi / 10)
        at_one_metre = antenna_gain * wavelength_m * math.sqrt(rcs_m2 / (4 * math.pi) ** 3)
        return self.lossless_gain * at_one_metre / range_m**2

    def one_way_gain(self, tx_gain_db: float) -> float:
        """ADC counts per DAC count of another such radio at 1 m, in free space (Friis): G·λ / (4π·R)."""
        wavelength_m = SPEED_OF_LIGHT_MPS / self.tuning.carrier_hz
        arriving_dbm = self.scene.tx_power_dbm + tx_gain_db + 2 * self.scene.antenna_gain_dbi
        return self.counts(arriving_dbm) / DAC_FULL_SCALE * wavelength_m / (4 * math.pi)

    def filtered(self, period: ComplexArray) -> ComplexArray:
        """`period` (P,) as it is after the transmitter's and the receiver's filters."""
        return np.fft.ifft(filtered_spectrum(self.scene, self.tuning, period))
