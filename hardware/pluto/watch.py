"""Notices when another program retunes the unit. iiod lets any client do so, whoever holds the buffers."""

from itertools import cycle
from typing import Any

from hardware.pluto.link import ADC, PHY

# What it is called, and its device, channel, direction (output?) and attribute.
_CARRIER = "receive carrier"
_SETTINGS = {
    _CARRIER: (PHY, "altvoltage0", True, "frequency"),
    "transmit carrier": (PHY, "altvoltage1", True, "frequency"),
    "sample rate": (ADC, "voltage0", False, "sampling_frequency"),
    "transmit gain": (PHY, "voltage0", True, "hardwaregain"),
    "receive gain": (PHY, "voltage0", False, "hardwaregain"),
    "gain control": (PHY, "voltage0", False, "gain_control_mode"),
    "receive bandwidth": (PHY, "voltage0", False, "rf_bandwidth"),
    "transmit bandwidth": (PHY, "voltage0", True, "rf_bandwidth"),
    "transmit oscillator's power-down": (PHY, "altvoltage1", True, "powerdown"),
    "second transmit gain": (PHY, "voltage1", True, "hardwaregain"),
}
_SECOND_RECEIVER = {"second receive gain": (PHY, "voltage1", False, "hardwaregain")}


class Watch:
    """Remembers the settings as they are now."""

    def __init__(self, context: Any, receivers: int) -> None:
        self._expected: dict[str, tuple[Any, str]] = {}
        for name, (device, channel_name, is_output, key) in (
            _SETTINGS | _SECOND_RECEIVER if receivers == 2 else _SETTINGS
        ).items():
            channel = context.find_device(device).find_channel(channel_name, is_output)
            if channel is not None and key in channel.attrs:
                self._expected[name] = channel.attrs[key], channel.attrs[key].value
        self._turns = cycle([name for name in self._expected if name != _CARRIER])
        self._context = context  # The attributes do not keep it alive.

    def change(self, *, everything: bool) -> str | None:
        """What has changed, if anything.

        Each look is a round trip, so a stream's captures take them in turn. The carrier cannot wait for its turn: with
        both oscillators moved the leakage looks as it did, and every speed is wrong.
        """
        for name in self._expected if everything else (_CARRIER, next(self._turns)):
            attribute, expected = self._expected[name]
            if (found := attribute.value) != expected:
                return f"{name} from {expected} to {found}"
        return None
