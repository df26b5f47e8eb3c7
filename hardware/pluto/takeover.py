"""Takes a unit over: makes sure that nobody else is using it, and undoes what the last program left on it."""

from typing import Any

from hardware import libiio
from hardware.pluto.link import ADC, DAC, PHY, offered, write_if_present
from hardware.radio import MIN_TX_GAIN_DB

DEFAULT_KERNEL_BUFFERS = 4  # libiio's own
_TDD = "iio-axi-tdd-0"
_TDD_POWER_ON_POLARITIES = {"channel0": 0, "channel1": 1, "channel2": 0}
_PROBE_SAMPLES = 1024


def claim(context: Any, *, transmits: bool) -> None:
    """Raises EBUSY before another program's radio is muted or retuned. Otherwise it ends every tone that was left."""
    transmitter = context.find_device(DAC)
    # iiod would share the receive buffer without a word, but it refuses this while a buffer is open.
    for device in transmitter, context.find_device(ADC):
        device.set_kernel_buffers_count(DEFAULT_KERNEL_BUFFERS)
    # Closing any transmit buffer, the one below too, puts the tone generator back on the air, whatever its `raw` says.
    for channel in transmitter.channels:
        if channel.id.startswith("altvoltage"):
            write_if_present(channel, "scale", 0)
    if transmits:
        # A program on the unit itself bypasses iiod, and only opening a buffer finds it. Nothing is pushed.
        for name in "voltage0", "voltage1":
            transmitter.find_channel(name, True).enabled = True
        libiio.load()[0].Buffer(transmitter, _PROBE_SAMPLES, True)


def mute(context: Any) -> None:
    """Both transmitters, where there are two."""
    for name in "voltage0", "voltage1":
        if (channel := context.find_device(PHY).find_channel(name, True)) is not None:
            channel.attrs["hardwaregain"].value = str(MIN_TX_GAIN_DB)


def wake_muted(context: Any) -> None:
    """Muted first, because a killed run may have left the gain up."""
    phy = context.find_device(PHY)
    state = phy.attrs.get("ensm_mode")
    idle = state is not None and state.value != "fdd"
    if idle:
        state.value = "alert"  # Asleep, the chip refuses a gain. In this state it takes one and transmits nothing.
    mute(context)
    if idle:
        state.value = "fdd"
    if "bist_tone" in phy.debug_attrs:  # The chip's own test tone, which scripts use as a signal generator.
        phy.debug_attrs["bist_tone"].value = "0 0 0 0"
    # Also for listening: the chip's calibration after a change of rate fails without the transmit oscillator.
    for name in "altvoltage0", "altvoltage1":
        write_if_present(phy.find_channel(name, True), "powerdown", 0)


def release_tdd(context: Any) -> None:
    """From firmware 0.38 both DMAs obey the TDD engine's outputs, which stay as a script left them."""
    if (engine := context.find_device(_TDD)) is None:
        return
    engine.attrs["enable"].value = "0"
    for name, polarity in _TDD_POWER_ON_POLARITIES.items():
        if (channel := engine.find_channel(name, True)) is not None:
            channel.attrs["enable"].value = "0"
            channel.attrs["polarity"].value = str(polarity)
    # The outputs take over their polarities only while the engine is enabled (axi_tdd_channel.sv).
    engine.attrs["enable"].value = "1"
    engine.attrs["enable"].value = "0"


def bypass_fpga_filters(context: Any) -> None:
    """Programs that sample slowly leave these on, and the rate would then be an eighth of what is read back."""
    for name, is_output in (ADC, False), (DAC, True):
        channel = context.find_device(name).find_channel("voltage0", is_output)
        if rates := offered(channel, "sampling_frequency"):
            channel.attrs["sampling_frequency"].value = max(rates, key=int)
