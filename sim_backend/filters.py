"""The frequency responses of the transmitter and the receiver."""

import numpy as np

from hardware.arrays import ComplexArray, RealArray
from hardware.radio import Tuning
from sim_backend.scene import Scene

# The corners over half of rf_bandwidth, as the Linux driver sets them.
_RECEIVE_CORNER = 1.4
_TRANSMIT_CORNER = 1.6
_FIR_FLAT, _FIR_STOP = 0.45, 0.55  # of the sample rate
_WARMING_S = 1200.0  # The time constant.
_BEND_TERMS = 4


class Bend:
    """Smooth changes of the response across the band: one that grows as the radio warms, and one new at each start."""

    def __init__(self, scene: Scene, random: np.random.Generator) -> None:
        self._scene, self._random = scene, random
        self._warm = self._curve() * (scene.warming_per_min * _WARMING_S / 60)
        self.restart()

    def restart(self) -> None:
        level_db = self._scene.unsteadiness_db
        self._fresh = self._curve() * (0 if level_db is None else 10 ** (level_db / 20))

    def bent(self, spectrum: ComplexArray, time_s: float) -> ComplexArray:
        terms = self._fresh - self._warm * np.expm1(-time_s / _WARMING_S)
        if not terms.any():
            return spectrum
        return spectrum * np.polynomial.legendre.legval(2 * np.fft.fftfreq(len(spectrum)), np.append(1, terms))

    def _curve(self) -> ComplexArray:
        """Legendre terms from the first degree on, with an rms of one."""
        degree = np.arange(1, _BEND_TERMS + 1)
        return np.exp(2j * np.pi * self._random.random(_BEND_TERMS)) * np.sqrt((2 * degree + 1) / _BEND_TERMS)


def receive_response(scene: Scene, tuning: Tuning, offset_hz: RealArray) -> ComplexArray:
    """At offsets from the carrier, of any shape. Nothing comes from beyond half the sample rate."""
    return _response(scene, tuning, offset_hz, _RECEIVE_CORNER) * (np.abs(offset_hz) <= tuning.sample_rate_hz / 2)


def filtered_spectrum(scene: Scene, tuning: Tuning, period: ComplexArray) -> ComplexArray:
    """The DFT of `period` (P,) after the transmitter's and the receiver's filters."""
    offset_hz = np.fft.fftfreq(len(period)) * tuning.sample_rate_hz
    transmitted = np.fft.fft(period) * _response(scene, tuning, offset_hz, _TRANSMIT_CORNER)
    return transmitted * _response(scene, tuning, offset_hz, _RECEIVE_CORNER)


def _response(scene: Scene, tuning: Tuning, offset_hz: RealArray, corner: float) -> ComplexArray:
    """A third-order Butterworth, 1 / ((s + 1)(s² + s + 1)), and a FIR with a raised-cosine edge."""
    response = np.ones(np.shape(offset_hz), complex)
    if scene.analog_filters:
        s = 1j * offset_hz / (corner * tuning.bandwidth_hz / 2)
        # Less its delay at the carrier, which is part of the start offset.
        response *= np.exp(2 * s) / ((s + 1) * (s * s + s + 1))
    if scene.fir:
        into_edge = (np.abs(offset_hz) / tuning.sample_rate_hz - _FIR_FLAT) / (_FIR_STOP - _FIR_FLAT)
        response *= np.cos(np.pi / 2 * np.clip(into_edge, 0, 1)) ** 2
    return response
