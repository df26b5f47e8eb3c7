"""What the driver tells the user when a unit cannot do what the settings ask."""

import numpy as np

from hardware.arrays import ComplexArray

# Of half the bandwidth, for the receiver's and the transmitter's analog low-pass filter (ad9361.c).
_CORNER_FACTORS = 1.4, 1.6
_HARMLESS_LOSS = 0.06  # Twice what the presets lose at their band's edges on a stock unit.
_STOCK_CARRIERS_HZ, _WIDEST_CARRIERS_HZ = (325e6, 3800e6), (70e6, 6000e6)


def out_of_range(key: str, value: float, low: float, high: float) -> str:
    text = f"radio.{key} = {value:g} is outside this Pluto's range, {low:g} to {high:g}"
    return f"{text}; {wider}" if key == "carrier_hz" and (wider := beyond_stock_carriers(value)) else text


def beyond_stock_carriers(carrier_hz: float) -> str:
    """Empty for a carrier that every unit reaches."""
    if _STOCK_CARRIERS_HZ[0] <= carrier_hz <= _STOCK_CARRIERS_HZ[1]:
        return ""
    stock = "a stock Pluto tunes from 325 to 3800 MHz"
    if not _WIDEST_CARRIERS_HZ[0] <= carrier_hz <= _WIDEST_CARRIERS_HZ[1]:
        return f"{stock}, and none beyond 70 to 6000 MHz"
    return (
        f"{stock}. Told that its chip is an AD9364, it tunes from 70 to 6000 MHz, outside its specification: log in "
        "to it with ssh and run `fw_setenv attr_name compatible; fw_setenv attr_val ad9364; "
        "fw_setenv compatible ad9364; reboot` (ad9361 for two receivers), and use antennas for that band"
    )


def no_link(uri: str) -> str:
    if uri.startswith(("ip:127.", "ip:localhost")):
        return "check that `gdss-radar virtual-pluto` is running, and the address that it printed"
    cable = "check its USB cable (the middle socket, with no hub) and its power, and give it 20 s to start"
    if uri.startswith("usb:"):
        return f"{cable}; `iio_info -s` lists its address, which changes each time that it is plugged in"
    return f"{cable}; on USB it answers at ip:192.168.2.1 as it comes from the factory"


def one_receiver(uri: str) -> str:
    return (
        f"radio.channels = 2, but the Pluto at {uri} shows one receiver. To enable the second on a Rev. C or D, "
        "log in to it with ssh and run `fw_setenv attr_name compatible; fw_setenv attr_val ad9361; "
        "fw_setenv compatible ad9361; fw_setenv mode 2r2t; reboot`. A Rev. B has only one: set radio.channels = 1"
    )


def rate_lowered(asked_hz: float, highest_hz: float, receivers: int) -> str:
    return f"{_rate_limit(highest_hz, receivers)}: using that in place of the preset's {asked_hz / 1e6:g} MS/s"


def rate_refused(asked_hz: float, highest_hz: float, receivers: int, needed: int) -> str:
    cure = f"set radio.sample_rate_hz = {highest_hz / 1e6:g}e6 or less"
    if receivers > needed:
        cure += ", or log in to the unit with ssh and run `fw_setenv mode 1r1t; reboot`"
    return f"radio.sample_rate_hz = {asked_hz:g}, but {_rate_limit(highest_hz, receivers)}; {cure}"


def narrow_bandwidth(period: ComplexArray, rate_hz: float, asked_hz: float, taken_hz: float) -> str | None:
    """Each filter passes the power 1 / (1 + (f / corner)⁶), as a third-order Butterworth does."""
    power = np.abs(np.fft.fft(period)) ** 2
    of_half_band = np.fft.fftfreq(len(period), 1 / rate_hz) / (taken_hz / 2)
    passed = np.prod([1 / (1 + (of_half_band / factor) ** 6) for factor in _CORNER_FACTORS], axis=0)
    loss = 1 - float(power @ passed / power.sum())
    if loss <= _HARMLESS_LOSS:
        return None
    if taken_hz < round(asked_hz):
        cause = f"this Pluto limits its bandwidth to {taken_hz / 1e6:g} MHz (asked: {asked_hz / 1e6:g})"
        cure = "lower radio.sample_rate_hz"
    else:
        cause, cure = f"the bandwidth is {taken_hz / 1e6:g} MHz", "raise radio.bandwidth_hz, or lower the sample rate"
    return f"{cause}, which cuts {loss:.0%} of the signal's power at its edges and blurs ranges; {cure}"


def _rate_limit(highest_hz: float, receivers: int) -> str:
    mode = "in two-channel mode (2r2t) " if receivers == 2 else ""
    return f"{mode}this Pluto samples at {highest_hz / 1e6:g} MS/s at most"
