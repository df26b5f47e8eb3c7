"""The chip's two IQ corrections, each good only near the carrier at which it was made."""

import time

import numpy as np

from hardware.arrays import ComplexArray, Pairs
from sim_backend.virtual_pluto.attributes import Attributes
from sim_backend.virtual_pluto.description import PHY, RX, RX_LO, TX_LO

_GOOD_WITHIN_HZ = 100e6  # Beyond this the Linux driver calibrates the transmitter again.
_STALE_Q_GAIN = 0.94  # An image of −30 dBc, as in the worst public capture.
_TRACKING_S = 0.01  # An assumption.


class Corrections:
    def __init__(self, attributes: Attributes) -> None:
        self._attributes = attributes
        self._received_hz = attributes.number(RX_LO, "frequency")
        self._transmitted_hz = attributes.number(TX_LO, "frequency")
        self._tuned_s = time.monotonic()

    def write(self, scope: str, name: str, text: str) -> None:
        """An attribute of the transceiver, with what follows from it."""
        attributes = self._attributes
        self._track()
        if name == "calib_mode" and text == "tx_quad":  # A command, and no mode.
            self._transmitted_hz = attributes.number(TX_LO, "frequency")
            return
        before = attributes.read((PHY, scope, name))
        attributes.write((PHY, scope, name), text)
        if attributes.read((PHY, scope, name)) == before:
            return
        if (scope, name) == (RX_LO, "frequency") or name == "quadrature_tracking_en":
            self._tuned_s = time.monotonic()
        mode = attributes.read((PHY, "", "calib_mode"))
        if ((scope, name) == (TX_LO, "frequency") and mode == "auto") or (
            name == "rf_bandwidth" and mode != "manual_tx_quad"
        ):
            self._transmitted_hz = attributes.number(TX_LO, "frequency")

    def sent(self, period: ComplexArray) -> ComplexArray:
        stale = self._is_stale(TX_LO, self._transmitted_hz)
        return period.real + 1j * _STALE_Q_GAIN * period.imag if stale else period

    def received(self, samples: Pairs) -> Pairs:
        self._track()
        if self._is_stale(RX_LO, self._received_hz):
            samples[:, 1::2] = np.rint(_STALE_Q_GAIN * samples[:, 1::2])
        return samples

    def _track(self) -> None:
        if self._attributes.number(RX, "quadrature_tracking_en") and time.monotonic() - self._tuned_s > _TRACKING_S:
            self._received_hz = self._attributes.number(RX_LO, "frequency")

    def _is_stale(self, oscillator: str, corrected_hz: float) -> bool:
        return abs(self._attributes.number(oscillator, "frequency") - corrected_hz) > _GOOD_WITHIN_HZ
