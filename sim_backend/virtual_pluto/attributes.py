"""How the Pluto's drivers check, round and apply what is written to their attributes."""

import errno
import math
import os

from hardware.radio import MAX_SAMPLE_RATE_HZ
from sim_backend.virtual_pluto.description import (
    ADC,
    DAC,
    PHY,
    RX,
    RX_LO,
    TDD,
    TDD_RECEIVE,
    TDD_TRANSMIT,
    Key,
    power_on_values,
)

_CARRIER_STEP_HZ = 2
_MIN_UNFILTERED_RATE_HZ = 25_000_000 // 12
_MAX_FIR_INPUT_RATE_HZ = 122_880_000
_AD9363_BANDWIDTH_HZ = 200_000, 20_000_000
_FPGA_FILTER_FACTOR = 8


def refusal(code: int) -> OSError:
    return OSError(code, os.strerror(code))


class Attributes:
    """Reads and writes raise OSError with the code that the device would answer."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._values = {
            (*place, name): text for place, values in power_on_values(channels).items() for name, text in values.items()
        }
        self._fir_decimation = 0
        self._fpga_factors = {ADC: 1, DAC: 1}
        self._idle_tdd_outputs = {TDD_RECEIVE: True, TDD_TRANSMIT: False}

    def held_by_tdd(self, device: str) -> bool:
        """The ADC's DMA starts only while its TDD output is high. The DAC's is held in reset while its own is."""
        return not self._idle_tdd_outputs[TDD_RECEIVE] if device == ADC else self._idle_tdd_outputs[TDD_TRANSMIT]

    @property
    def dds_has_tones(self) -> bool:
        return any(_to_number(text) for key, text in self._values.items() if key[2] == "scale")

    def core_rate_hz(self, device: str) -> int:
        """The rate of the ADC's or the DAC's buffers: the transceiver's, or an eighth of it."""
        return self._rate_hz // self._fpga_factors[device]

    def number(self, scope: str, name: str) -> float:
        """A numeric attribute of the transceiver."""
        return float(self.read((PHY, scope, name)).split()[0])

    def read(self, key: Key) -> str:
        if key not in self._values:
            raise refusal(errno.ENOENT)
        device, scope, name = key
        if device != PHY and name == "sampling_frequency":
            return str(self.core_rate_hz(device))
        if device != PHY and name == "sampling_frequency_available":
            return f"{self._rate_hz} {self._rate_hz // _FPGA_FILTER_FACTOR} "
        if name == "sampling_frequency_available":
            return f"[{self._lowest_rate_hz(self._fir_enabled)} 1 {self._highest_rate_hz}]"
        if name.endswith("_path_rates"):
            stages = {"rx": "BBPLL ADC R2 R1 RF RXSAMP", "tx": "BBPLL DAC T2 T1 TF TXSAMP"}[name[:2]].split()
            factors = (32, 8, 4, 2, 1, 1)
            return " ".join(f"{stage}:{self._rate_hz * n}" for stage, n in zip(stages, factors, strict=True))
        if name == "hardwaregain_available" and scope.startswith("INPUT"):
            return "[-1 1 73]" if self.number(RX_LO, "frequency") <= 1.3e9 else "[-3 1 71]"
        return self._values[key]

    def write(self, key: Key, text: str) -> None:
        device, scope, name = key
        if key not in self._values:
            raise refusal(errno.ENOENT)
        if name.endswith(("_available", "_path_rates")):
            raise refusal(errno.EACCES)
        if device == PHY and name != "ensm_mode" and self._values[PHY, "", "ensm_mode"] == "sleep":
            raise refusal(errno.EINVAL)
        if device == TDD:
            self._write_tdd(key, text)
        elif name == "filter_fir_config":
            self._load_fir(text)
        elif name.endswith("filter_fir_en"):
            self._enable_fir(bool(_to_number(text)))
        elif name == "sampling_frequency" and device != PHY:
            if text not in self.read((device, scope, f"{name}_available")).split():
                raise refusal(errno.EINVAL)
            self._fpga_factors[device] = round(self._rate_hz / int(text))
        elif name == "sampling_frequency":
            # One clock serves both directions.
            self._set_everywhere(name, str(int(self._in_range((PHY, RX, name), text))))
        elif name == "hardwaregain":
            receives = scope.startswith("INPUT")
            if receives and self._values[PHY, scope, "gain_control_mode"] != "manual":
                raise refusal(errno.EOPNOTSUPP)
            step_db = 1 if receives else 0.25
            self._values[key] = f"{int(self._in_range(key, text) / step_db) * step_db:f} dB"
        elif name == "frequency" and device == PHY:
            self._values[key] = str(int(self._in_range(key, text)) // _CARRIER_STEP_HZ * _CARRIER_STEP_HZ)
        elif name == "rf_bandwidth":
            # Clamped without an error, whatever `rf_bandwidth_available` offers.
            low_hz, high_hz = _AD9363_BANDWIDTH_HZ
            self._set_everywhere(name, str(int(min(max(_to_number(text), low_hz), high_hz))), scope.split()[0])
        elif name.endswith("_tracking_en"):
            self._set_everywhere(name, str(int(_to_number(text))))
        else:
            choices = self._values.get((device, scope, f"{name}_available"))
            if choices and text not in choices.split():
                raise refusal(errno.EINVAL)
            if name in ("loopback", "powerdown", "raw", "bist_tone"):
                text = str(int(_to_number(text.partition(" ")[0])))
            elif name == "scale":
                text = f"{_to_number(text):f}"
            self._values[key] = text

    @property
    def _rate_hz(self) -> int:
        return int(self.number(RX, "sampling_frequency"))

    @property
    def _fir_enabled(self) -> bool:
        return self._values[PHY, RX, "filter_fir_en"] == "1"

    @property
    def _highest_rate_hz(self) -> int:
        """Two channels share the chip's data port. The FIR's limit is that of older firmware."""
        decimation = self._fir_decimation if self._fir_enabled else 1
        return min(MAX_SAMPLE_RATE_HZ // self._channels, _MAX_FIR_INPUT_RATE_HZ // decimation)

    def _lowest_rate_hz(self, fir_enabled: bool) -> int:
        return _MIN_UNFILTERED_RATE_HZ // (self._fir_decimation if fir_enabled else 1)

    def _in_range(self, key: Key, text: str) -> float:
        low, _, high = map(float, self.read((key[0], key[1], f"{key[2]}_available")).strip("[]").split())
        value = _to_number(text)
        if not low <= value <= high:
            raise refusal(errno.EINVAL)
        return value

    def _load_fir(self, text: str) -> None:
        words = text.split()
        decimation = words[words.index("DEC") + 1] if "DEC" in words[:-1] else ""
        if decimation not in ("1", "2", "4"):
            raise refusal(errno.EINVAL)
        self._fir_decimation = int(decimation)
        shape = f"{text.count(',')},{decimation}"
        self._values[PHY, "", "filter_fir_config"] = f"FIR Rx: {shape} Tx: {shape}"

    def _enable_fir(self, enable: bool) -> None:
        if enable and not self._fir_decimation:
            raise refusal(errno.EINVAL)
        if self._rate_hz < self._lowest_rate_hz(enable):
            raise refusal(errno.EINVAL)
        for name in ("filter_fir_en", "voltage_filter_fir_en"):
            self._set_everywhere(name, str(int(enable)))

    def _write_tdd(self, key: Key, text: str) -> None:
        """The outputs take over their polarities only while the engine is enabled."""
        self._values[key] = f"{_to_number(text):g}"
        if self._values[TDD, "", "enable"] == "1":
            for scope in self._idle_tdd_outputs:
                self._idle_tdd_outputs[scope] = self._values[TDD, scope, "polarity"] == "1"

    def _set_everywhere(self, name: str, text: str, direction: str = "") -> None:
        self._values.update({key: text for key in self._values if key[2] == name and key[1].startswith(direction)})


def _to_number(text: str) -> float:
    try:
        value = float(text.removesuffix("dB"))
    except ValueError:
        raise refusal(errno.EINVAL) from None
    if not math.isfinite(value):
        raise refusal(errno.EINVAL)
    return value
