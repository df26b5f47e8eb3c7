"""Tunes the AD936x within its limits, and reads back what it took."""

import errno
import math
import time
from typing import Any

from hardware import libiio
from hardware.errors import InputError
from hardware.pluto import advice
from hardware.pluto.link import ADC, PHY, offered, write_if_present
from hardware.radio import MAX_SAMPLE_RATE_HZ, Gains

MIN_SAMPLE_RATE_HZ = 521e3  # pyadi-iio's floor, reached with the FIR filter that it loads
TWO_CHANNEL_RATE_HZ = MAX_SAMPLE_RATE_HZ / 2
_UNFILTERED_RATE_HZ = 3_000_000  # The chip needs its FIR filter below 2.08 MS/s.
_TX_GAIN_STEP_DB = 0.25
_QUADRATURE_SETTLING_S = 0.05  # An assumption: over a million samples at the presets' rates.

Limits = dict[str, tuple[float, float]]


class Transceiver:
    """Methods raise OSError when the link fails. `limits` is filled in as they are learned, by setting."""

    def __init__(self, context: Any, limits: Limits) -> None:
        _, adi = libiio.load()
        self.receivers = 1 if context.find_device(ADC).find_channel("voltage2") is None else 2
        self.sdr = (adi.Pluto if self.receivers == 1 else adi.ad9361)(context)
        self.sdr.tx_enabled_channels = [0]
        self._limits = limits
        self._phy = context.find_device(PHY)
        self._receive = self._phy.find_channel("voltage0")
        self._transmit = self._phy.find_channel("voltage0", True)
        limits["carrier_hz"] = _available(self._phy.find_channel("altvoltage1", True), "frequency")
        limits["bandwidth_hz"] = _available(self._transmit, "rf_bandwidth")
        low, high = _available(self._transmit, "hardwaregain")
        # Early firmware states the attenuation in thousandths of a dB: [0 250 89750].
        limits["tx_gain_db"] = (-high / 1000, 0.0) if low == 0 else (low, high)

    def check(self, key: str, value: float) -> None:
        low, high = self._limits[key]
        if not low <= value <= high:
            raise InputError(advice.out_of_range(key, value, low, high))

    def set_rate(self, rate_hz: float) -> float:
        """Takes the highest that works if this is more, and returns the rate taken."""
        self._bypass_fir()
        highest_hz = _available(self._receive, "sampling_frequency")[1]
        self._limits["sample_rate_hz"] = MIN_SAMPLE_RATE_HZ, highest_hz
        rate_hz = min(rate_hz, highest_hz)
        self.check("sample_rate_hz", rate_hz)
        try:
            self.sdr.sample_rate = round(rate_hz)
        except OSError as error:
            # Firmware that states no limit shows this one only by refusing.
            if error.errno != errno.EINVAL or self.receivers == 1 or rate_hz <= TWO_CHANNEL_RATE_HZ:
                raise
            self._limits["sample_rate_hz"] = MIN_SAMPLE_RATE_HZ, TWO_CHANNEL_RATE_HZ
            self.sdr.sample_rate = round(TWO_CHANNEL_RATE_HZ)
        return float(self.sdr.sample_rate)

    def set_carrier(self, carrier_hz: float, *, transmits: bool) -> float:
        self.check("carrier_hz", carrier_hz)
        self.sdr.rx_lo = round(carrier_hz)
        if transmits:
            self.sdr.tx_lo = round(carrier_hz)
        self._limits["rx_gain_db"] = _available(self._receive, "hardwaregain")  # Each band has its own gain table.
        return float(self.sdr.rx_lo)

    def set_bandwidth(self, bandwidth_hz: float) -> float:
        """An AD9363 clamps it to 20 MHz without an error, although it offers more (`ad9361_validate_rf_bw`)."""
        self.check("bandwidth_hz", bandwidth_hz)
        self.sdr.rx_rf_bandwidth = self.sdr.tx_rf_bandwidth = round(bandwidth_hz)
        return float(min(self.sdr.rx_rf_bandwidth, self.sdr.tx_rf_bandwidth))

    def calibrate_transmitter(self) -> None:
        """Tuning does that by itself, unless another program had turned it off."""
        mode = self._phy.attrs.get("calib_mode")
        if mode is not None and mode.value != "auto":
            mode.value = "tx_quad"
            mode.value = "auto"

    def renew_iq_correction(self, *, keep_tracking: bool) -> None:
        """Tuning does not renew it, and with tracking off the last one stays.

        Call it while muted: the loop takes any likeness between I and Q for an error, and a code has some.
        """
        write_if_present(self._receive, "quadrature_tracking_en", 1)
        if not keep_tracking:
            time.sleep(_QUADRATURE_SETTLING_S)
            write_if_present(self._receive, "quadrature_tracking_en", 0)

    def set_dc_tracking(self, on: bool) -> None:
        write_if_present(self._receive, "bb_dc_offset_tracking_en", int(on))
        write_if_present(self._receive, "rf_dc_offset_tracking_en", int(on))

    def set_rx_gain(self, gain_db: float, receivers: int) -> None:
        for index in range(receivers):
            setattr(self.sdr, f"gain_control_mode_chan{index}", "manual")
            setattr(self.sdr, f"rx_hardwaregain_chan{index}", gain_db)

    def set_tx_gain(self, gain_db: float) -> None:
        self.sdr.tx_hardwaregain_chan0 = gain_db

    def nearest_gains(self, gains: Gains) -> Gains:
        """Within the unit's limits and on its steps. Rounded down, as the chip would exceed a transmit gain."""
        (tx_low, tx_high), (rx_low, rx_high) = self._limits["tx_gain_db"], self._limits["rx_gain_db"]
        tx_db = math.floor(min(max(gains.tx_db, tx_low), tx_high) / _TX_GAIN_STEP_DB) * _TX_GAIN_STEP_DB
        return Gains(tx_db, float(math.floor(min(max(gains.rx_db, rx_low), rx_high))))

    def _bypass_fir(self) -> None:
        """While the last program's filter is on, the top rate on offer is that filter's and not the unit's."""
        enabled = self._phy.find_channel("out").attrs["voltage_filter_fir_en"]
        if enabled.value != "0":
            rate = self._receive.attrs["sampling_frequency"]
            if int(rate.value) < _UNFILTERED_RATE_HZ:
                rate.value = str(_UNFILTERED_RATE_HZ)
            enabled.value = "0"


def _available(channel: Any, attribute: str) -> tuple[float, float]:
    """Lowest and highest value, from an attribute that reads `[low step high]`."""
    values = offered(channel, attribute)
    if not values:  # Old firmware; the device then refuses a bad value itself.
        return -math.inf, math.inf
    return float(values[0]), float(values[-1])
