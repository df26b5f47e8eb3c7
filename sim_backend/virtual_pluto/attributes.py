"""The Pluto's IIO attributes: their power-on values, ranges and rounding."""

import errno
import math
import os
from xml.etree import ElementTree

from hardware.radio import MAX_SAMPLE_RATE_HZ

PHY, DAC, ADC = "iio:device0", "iio:device2", "iio:device3"
DEVICE_NAMES = {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"}

Key = tuple[str, str, str]
"""Device, scope and name. The scope is `INPUT channel`, `OUTPUT channel`, `DEBUG` or empty."""

RX, TX, RX_LO, TX_LO = "INPUT voltage0", "OUTPUT voltage0", "OUTPUT altvoltage0", "OUTPUT altvoltage1"
_TONE_NAMES = ["TX1_I_F1", "TX1_I_F2", "TX1_Q_F1", "TX1_Q_F2"]
_CHANNEL_NAMES = {(PHY, RX_LO): "RX_LO", (PHY, TX_LO): "TX_LO"} | {
    (DAC, f"OUTPUT altvoltage{index}"): name for index, name in enumerate(_TONE_NAMES)
}
_SAMPLE_FORMATS = {DAC: "le:S16/16>>0", ADC: "le:S12/16>>0"}
_CARRIER_STEP_HZ = 2
_MIN_UNFILTERED_RATE_HZ = 25_000_000 // 12
_FPGA_FILTER_FACTOR = 8

_RATE = {"sampling_frequency": "30720000", "sampling_frequency_available": ""}
_PATH = _RATE | {"rf_bandwidth": "18000000", "filter_fir_en": "0"}
_OSCILLATOR = {"frequency_available": "[325000000 1 3800000000]", "powerdown": "0"}
_POWER_ON: dict[tuple[str, str], dict[str, str]] = {
    (PHY, ""): {
        "ensm_mode": "fdd",
        "ensm_mode_available": "sleep wait alert fdd pinctrl pinctrl_fdd_indep",
        "filter_fir_config": "FIR Rx: 0,0 Tx: 0,0",
        "rx_path_rates": "",
        "tx_path_rates": "",
    },
    (PHY, "DEBUG"): {"loopback": "0"},
    (PHY, RX): _PATH
    | {
        "gain_control_mode": "slow_attack",
        "gain_control_mode_available": "manual fast_attack slow_attack hybrid",
        "hardwaregain": "71.000000 dB",
        "hardwaregain_available": "",
        "rf_bandwidth_available": "[200000 1 56000000]",
        "rf_port_select": "A_BALANCED",
        "bb_dc_offset_tracking_en": "1",
        "rf_dc_offset_tracking_en": "1",
        "quadrature_tracking_en": "1",
    },
    (PHY, TX): _PATH
    | {
        "hardwaregain": "-10.000000 dB",
        "hardwaregain_available": "[-89.750000 0.250000 0.000000]",
        "rf_bandwidth_available": "[200000 1 40000000]",
        "rf_port_select": "A",
    },
    (PHY, RX_LO): _OSCILLATOR | {"frequency": "2400000000"},
    (PHY, TX_LO): _OSCILLATOR | {"frequency": "2450000000"},
    (PHY, "INPUT out"): {"voltage_filter_fir_en": "0"},
    **{(DAC, f"OUTPUT voltage{index}"): _RATE for index in range(2)},
    **{
        (DAC, f"OUTPUT altvoltage{index}"): {"frequency": "9279985", "phase": "0", "raw": "1", "scale": "0.000000"}
        for index in range(len(_TONE_NAMES))
    },
    **{(ADC, f"INPUT voltage{index}"): _RATE for index in range(2)},
    (ADC, "DEBUG"): {"direct_reg_access": "0x0"},
}
# libiio validates the description against the declarations at its head.
_DOCUMENT_TYPE = "<!DOCTYPE context [{}]>".format(
    "".join(
        f"<!ELEMENT {element} ANY><!ATTLIST {element} {' '.join(f'{name} CDATA #IMPLIED' for name in names)}>"
        for element, names in {
            "context": ["name", "description"],
            "context-attribute": ["name", "value"],
            "device": ["id", "name"],
            "channel": ["id", "name", "type"],
            "scan-element": ["index", "format"],
            "attribute": ["name"],
            "debug-attribute": ["name"],
        }.items()
    )
)


def refusal(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def context_xml() -> str:
    """The description that a client asks for first."""
    add = ElementTree.SubElement
    context = ElementTree.Element("context", name="network", description="gdss-radar virtual Pluto")
    add(context, "context-attribute", name="hw_model", value="Virtual PlutoSDR (simulated AD9363A)")
    devices = {key: add(context, "device", id=key, name=name) for key, name in DEVICE_NAMES.items()}
    for (device, scope), values in _POWER_ON.items():
        parent = devices[device]
        if " " in scope:
            direction, channel = scope.split()
            parent = add(parent, "channel", id=channel, type=direction.lower())
            if (device, scope) in _CHANNEL_NAMES:
                parent.set("name", _CHANNEL_NAMES[device, scope])
            elif device in _SAMPLE_FORMATS:
                add(parent, "scan-element", index=channel[-1], format=_SAMPLE_FORMATS[device])
        for name in values:
            add(parent, "debug-attribute" if scope == "DEBUG" else "attribute", name=name)
    return '<?xml version="1.0" encoding="utf-8"?>' + _DOCUMENT_TYPE + ElementTree.tostring(context, "unicode")


class Attributes:
    """Reads and writes raise OSError with the code that the device would answer."""

    def __init__(self) -> None:
        self._values = {(*place, name): text for place, values in _POWER_ON.items() for name, text in values.items()}
        self._fir_decimation = 0
        self._fpga_factors = {ADC: 1, DAC: 1}

    def core_rate_hz(self, device: str) -> int:
        """The rate of the ADC's or the DAC's buffers: the transceiver's, or an eighth of it."""
        return self._rate_hz // self._fpga_factors[device]

    def number(self, scope: str, name: str) -> float:
        """A numeric attribute of the transceiver."""
        return float(self.read((PHY, scope, name)).split()[0])

    def read(self, key: Key) -> str:
        if key not in self._values:
            raise refusal(errno.ENOENT)
        device, _, name = key
        if device != PHY and name == "sampling_frequency":
            return str(self.core_rate_hz(device))
        if device != PHY and name == "sampling_frequency_available":
            return f"{self._rate_hz} {self._rate_hz // _FPGA_FILTER_FACTOR} "
        if name == "sampling_frequency_available":
            return f"[{self._lowest_rate_hz(self._fir_enabled)} 1 {MAX_SAMPLE_RATE_HZ}]"
        if name.endswith("_path_rates"):
            stages = {"rx": "BBPLL ADC R2 R1 RF RXSAMP", "tx": "BBPLL DAC T2 T1 TF TXSAMP"}[name[:2]].split()
            factors = (32, 8, 4, 2, 1, 1)
            return " ".join(f"{stage}:{self._rate_hz * n}" for stage, n in zip(stages, factors, strict=True))
        if key == (PHY, RX, "hardwaregain_available"):
            return "[-1 1 73]" if self.number(RX_LO, "frequency") <= 1.3e9 else "[-3 1 71]"
        return self._values[key]

    def write(self, key: Key, text: str) -> None:
        device, scope, name = key
        if key not in self._values:
            raise refusal(errno.ENOENT)
        if name.endswith(("_available", "_path_rates")):
            raise refusal(errno.EACCES)
        if name == "filter_fir_config":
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
            if scope == RX and self._values[PHY, RX, "gain_control_mode"] != "manual":
                raise refusal(errno.EOPNOTSUPP)
            step_db = 1 if scope == RX else 0.25
            self._values[key] = f"{int(self._in_range(key, text) / step_db) * step_db:f} dB"
        elif name == "frequency" and device == PHY:
            self._values[key] = str(int(self._in_range(key, text)) // _CARRIER_STEP_HZ * _CARRIER_STEP_HZ)
        elif name == "rf_bandwidth":
            self._values[key] = str(int(self._in_range(key, text)))
        else:
            choices = self._values.get((device, scope, f"{name}_available"))
            if choices and text not in choices.split():
                raise refusal(errno.EINVAL)
            if name in ("loopback", "powerdown"):
                text = str(int(_to_number(text)))
            self._values[key] = text

    @property
    def _rate_hz(self) -> int:
        return int(self.number(RX, "sampling_frequency"))

    @property
    def _fir_enabled(self) -> bool:
        return self._values[PHY, RX, "filter_fir_en"] == "1"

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

    def _set_everywhere(self, name: str, text: str) -> None:
        self._values.update({key: text for key in self._values if key[2] == name})


def _to_number(text: str) -> float:
    try:
        value = float(text.removesuffix("dB"))
    except ValueError:
        raise refusal(errno.EINVAL) from None
    if not math.isfinite(value):
        raise refusal(errno.EINVAL)
    return value
