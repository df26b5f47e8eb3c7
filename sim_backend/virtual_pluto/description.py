"""What a Pluto says of itself: its devices, their channels, and every attribute's power-on value."""

from xml.etree import ElementTree

PHY, DAC, ADC, TDD = "iio:device0", "iio:device2", "iio:device3", "iio:device4"
DEVICE_NAMES = {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc", TDD: "iio-axi-tdd-0"}
SERIAL_NUMBER = "virtual0001"

Key = tuple[str, str, str]
"""Device, scope and name. The scope is `INPUT channel`, `OUTPUT channel`, `DEBUG` or empty."""

RX, TX, RX_LO, TX_LO = "INPUT voltage0", "OUTPUT voltage0", "OUTPUT altvoltage0", "OUTPUT altvoltage1"
RX2, TX2 = "INPUT voltage1", "OUTPUT voltage1"
TDD_RECEIVE, TDD_TRANSMIT = "OUTPUT channel1", "OUTPUT channel2"

_TONE_NAMES = [f"TX{transmitter}_{part}_F{tone}" for transmitter in "12" for part in "IQ" for tone in "12"]
_CHANNEL_NAMES = {(PHY, RX_LO): "RX_LO", (PHY, TX_LO): "TX_LO"} | {
    (DAC, f"OUTPUT altvoltage{index}"): name for index, name in enumerate(_TONE_NAMES)
}
_SAMPLE_FORMATS = {DAC: "le:S16/16>>0", ADC: "le:S12/16>>0"}

_RATE = {"sampling_frequency": "30720000", "sampling_frequency_available": ""}
_PATH = _RATE | {"rf_bandwidth": "18000000", "filter_fir_en": "0"}
_OSCILLATOR = {"frequency_available": "[325000000 1 3800000000]", "powerdown": "0"}
_TONE = {"frequency": "9279985", "phase": "0", "raw": "1", "scale": "0.000000"}
_RECEIVER = _PATH | {
    "gain_control_mode": "slow_attack",
    "gain_control_mode_available": "manual fast_attack slow_attack hybrid",
    "hardwaregain": "71.000000 dB",
    "hardwaregain_available": "",
    "rf_bandwidth_available": "[200000 1 56000000]",
    "rf_port_select": "A_BALANCED",
    "bb_dc_offset_tracking_en": "1",
    "rf_dc_offset_tracking_en": "1",
    "quadrature_tracking_en": "1",
}
_TRANSMITTER = _PATH | {
    "hardwaregain": "-10.000000 dB",
    "hardwaregain_available": "[-89.750000 0.250000 0.000000]",
    "rf_bandwidth_available": "[200000 1 40000000]",
    "rf_port_select": "A",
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


def power_on_values(channels: int) -> dict[tuple[str, str], dict[str, str]]:
    """By device and scope, for a unit with this many receivers and as many transmitters."""
    return {
        (PHY, ""): {
            "calib_mode": "auto",
            "calib_mode_available": "auto manual manual_tx_quad tx_quad",
            "ensm_mode": "fdd",
            "ensm_mode_available": "sleep wait alert fdd pinctrl pinctrl_fdd_indep",
            "filter_fir_config": "FIR Rx: 0,0 Tx: 0,0",
            "rx_path_rates": "",
            "tx_path_rates": "",
        },
        (PHY, "DEBUG"): {"loopback": "0", "bist_tone": "0"},
        **{(PHY, scope): _RECEIVER for scope in (RX, RX2)[:channels]},
        **{(PHY, scope): _TRANSMITTER for scope in (TX, TX2)[:channels]},
        (PHY, RX_LO): _OSCILLATOR | {"frequency": "2400000000"},
        (PHY, TX_LO): _OSCILLATOR | {"frequency": "2450000000"},
        (PHY, "INPUT out"): {"voltage_filter_fir_en": "0"},
        **{(DAC, f"OUTPUT voltage{index}"): _RATE for index in range(2 * channels)},
        **{(DAC, f"OUTPUT altvoltage{index}"): _TONE for index in range(4 * channels)},
        **{(ADC, f"INPUT voltage{index}"): _RATE for index in range(2 * channels)},
        (ADC, "DEBUG"): {"direct_reg_access": "0x0"},
        (TDD, ""): dict.fromkeys(
            ["enable", "burst_count", "frame_length_ms", "startup_delay_ms", "sync_external", "sync_soft"], "0"
        ),
        **{
            (TDD, f"OUTPUT channel{index}"): dict.fromkeys(["enable", "on_ms", "on_raw", "off_ms", "off_raw"], "0")
            | {"polarity": polarity}
            for index, polarity in enumerate("010")
        },
    }


def context_xml(channels: int) -> str:
    """The description that a client asks for first."""
    add = ElementTree.SubElement
    context = ElementTree.Element("context", name="network", description="gdss-radar virtual Pluto")
    add(context, "context-attribute", name="hw_model", value="Virtual PlutoSDR (simulated AD9363A)")
    add(context, "context-attribute", name="hw_serial", value=SERIAL_NUMBER)
    devices = {key: add(context, "device", id=key, name=name) for key, name in DEVICE_NAMES.items()}
    for (device, scope), values in power_on_values(channels).items():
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
