"""The virtual Pluto's state: settings, transmit buffer, sample clock and faults."""

import logging
import threading
import time
from dataclasses import replace

import numpy as np

from hardware.arrays import ComplexArray, Pairs, as_pairs
from hardware.pluto import DEFAULT_KERNEL_BUFFERS, MAX_BLOCK_BYTES, OVERFLOW_BIT, STATUS_REGISTER
from hardware.radio import MIN_TX_GAIN_DB
from sim_backend.channel import Channel
from sim_backend.distant import Emission
from sim_backend.virtual_pluto.attributes import Attributes
from sim_backend.virtual_pluto.corrections import Corrections
from sim_backend.virtual_pluto.description import ADC, DAC, PHY, RX, RX2, RX_LO, TX, TX2, TX_LO, Key

log = logging.getLogger(__name__)

FAULTS = {
    "overflow": "samples are lost and the overflow flag is raised",
    "drop": "samples are lost with no flag",
    "stall": "no samples come, but commands are answered",
    "freeze": "nothing is answered",
    "cut": "connections are cut and refused",
    "reboot": "as cut, and the settings return to their power-on values",
    "busy": "connections are cut once, and buffers cannot be opened",
    "clipping": "the leakage is 40 dB stronger",
    "no-leakage": "the leakage is gone",
    "retune": "another program moves both oscillators up by 20 MHz, once",
}
_REGISTER = (ADC, "DEBUG", "direct_reg_access")
_RETUNE_HZ = 20e6


class Device:
    """Shared by all connections. Stream time runs from the first receive buffer."""

    def __init__(self, channel: Channel, channels: int) -> None:
        self.channel = channel
        self.channels = channels
        self.faults: set[str] = set()
        self.next_loss_s = 0.0
        self.random = np.random.default_rng(channel.scene.seed)
        self.zero_monotonic_s: float | None = None
        self.transmit_buffers_opened = 0
        self.highest_tx_gain_db = MIN_TX_GAIN_DB
        """At which anything was ever transmitted."""
        self.tones_sent = 0
        """How often a tone generator came on the air."""
        self.max_block_bytes = MAX_BLOCK_BYTES
        self._usual_leakage_scale = channel.leakage_scale
        self._lock = threading.RLock()
        self._was_transmitting = self._was_tone = False
        self._reset()

    def reboot(self) -> None:
        with self._lock:
            self._reset()
            self.channel.power_on()

    def retune(self) -> None:
        with self._lock:
            for scope in RX_LO, TX_LO:
                self.write((PHY, scope, "frequency"), f"{self.attributes.number(scope, 'frequency') + _RETUNE_HZ:.0f}")

    @property
    def transmitting(self) -> bool:
        """Whether a buffer or a tone is playing into a transmitter that is powered and not muted."""
        return self._tx_gain_db > MIN_TX_GAIN_DB

    @property
    def ever_transmitted(self) -> bool:
        return self.highest_tx_gain_db > MIN_TX_GAIN_DB

    @property
    def second_transmitter_open(self) -> bool:
        """Whether it is powered and not muted. It then radiates its oscillator's leakage at the least."""
        return (
            self.channels == 2 and self._awake(TX_LO) and self.attributes.number(TX2, "hardwaregain") > MIN_TX_GAIN_DB
        )

    @property
    def sample_rate_hz(self) -> float:
        return self.attributes.core_rate_hz(ADC)

    def emission(self) -> Emission | None:
        """What another radio could hear of its buffer. It takes no lock, as this one may be busy with its echoes."""
        if (period := self._period) is None or not self.transmitting:
            return None
        rate_hz, carrier_hz = self.attributes.core_rate_hz(DAC), self.attributes.number(TX_LO, "frequency")
        return Emission(period, rate_hz, carrier_hz, self._tx_gain_db)

    def now_s(self) -> float:
        if self.zero_monotonic_s is None:
            self.zero_monotonic_s = time.monotonic()
        return time.monotonic() - self.zero_monotonic_s

    def read(self, key: Key) -> str:
        with self._lock:
            if key == _REGISTER:
                starved = self.zero_monotonic_s is not None and self.now_s() > self.queue_dry_s
                flagged = (self.overflowed or starved) and self._register_address == STATUS_REGISTER
                return f"0x{OVERFLOW_BIT if flagged else 0:X}"
            return self.attributes.read(key)

    def write(self, key: Key, text: str) -> None:
        with self._lock:
            if key == _REGISTER:
                self._register_address, *value = (int(word, 0) for word in text.split())
                if self._register_address == STATUS_REGISTER and value and value[0] & OVERFLOW_BIT:
                    self.overflowed = False
                return
            if key[0] == PHY:
                self._corrections.write(*key[1:], text)
                self._play()
            else:
                self.attributes.write(key, text)
            if key[2] == "raw":  # One switch for all the tones.
                self._dds_selected = self.attributes.read(key) != "0"
            self._log_transmitter()

    def select_dds(self, selected: bool) -> None:
        """The kernel leaves the tone generator when a transmit buffer opens, and returns to it when that closes."""
        with self._lock:
            self._dds_selected = selected
            self._log_transmitter()

    def transmit(self, period: ComplexArray | None) -> None:
        """Plays `period` (complex DAC counts, shape (P,)) cyclically, or stops."""
        if period is not None and np.array_equal(period[: len(period) // 2], period[len(period) // 2 :]):
            period = period[: len(period) // 2]  # The same signal, and the scene states its levels by the period.
        with self._lock:
            self._period = period
            self._play()
            self._log_transmitter()

    def receive(self, start: int, count: int, receivers: int, *, restart: bool) -> Pairs:
        """Stream samples from `start` as int16 of shape (count, 2 · receivers)."""
        with self._lock:
            number, channel = self.attributes.number, self.channel
            if number("DEBUG", "loopback") == 1:
                return self._looped_back(start, count, receivers)
            # Echoes are heard only when both directions are tuned alike.
            in_tune = self._awake(RX_LO) and abs(number(RX_LO, "frequency") - number(TX_LO, "frequency")) < 1e3
            in_tune &= self.attributes.core_rate_hz(DAC) == self.sample_rate_hz
            channel.tuning = replace(
                channel.tuning,
                sample_rate_hz=self.sample_rate_hz,
                carrier_hz=number(RX_LO, "frequency"),
                bandwidth_hz=number(RX, "rf_bandwidth"),
                tx_gain_db=self._tx_gain_db if in_tune else -np.inf,
                rx_gain_db=number(RX, "hardwaregain"),
                channels=receivers,
            )
            channel.second_rx_gain_db = number(RX2, "hardwaregain") if receivers == 2 else None
            fault_scale = 0 if "no-leakage" in self.faults else 100 if "clipping" in self.faults else 1
            channel.leakage_scale = self._usual_leakage_scale * fault_scale
            if restart:
                channel.restart(start)
            return self._corrections.received(channel.receive(start, count))

    def _play(self) -> None:
        self.channel.transmit(None if self._period is None else self._corrections.sent(self._period))

    def _looped_back(self, start: int, count: int, receivers: int) -> Pairs:
        """The top 12 of the DAC's 16 bits come back, each transmitter's to its own receiver."""
        samples = np.zeros((count, 2 * receivers), np.int16)
        if (period := self._period) is not None:
            samples[:, :2] = as_pairs(period.take(np.arange(count) + start % len(period), mode="wrap"))
        return samples >> 4

    def _reset(self) -> None:
        self.attributes = Attributes(self.channels)
        self._corrections = Corrections(self.attributes)
        self._dds_selected = True
        self.kernel_buffers = DEFAULT_KERNEL_BUFFERS
        self.overflowed = False
        self.queue_dry_s = np.inf
        """When the ADC's DMA will have filled every block that it was given."""
        self._register_address = 0
        self.transmit(None)

    def _awake(self, oscillator: str) -> bool:
        return self.attributes.read((PHY, "", "ensm_mode")) == "fdd" and not self.attributes.number(
            oscillator, "powerdown"
        )

    @property
    def _has_tone(self) -> bool:
        """From the FPGA's generator, or the chip's self-test."""
        attributes = self.attributes
        return (self._dds_selected and attributes.dds_has_tones) or attributes.number("DEBUG", "bist_tone") == 1

    @property
    def _tx_gain_db(self) -> float:
        playing = self._has_tone or (self._period is not None and not self.attributes.held_by_tdd(DAC))
        return self.attributes.number(TX, "hardwaregain") if playing and self._awake(TX_LO) else -np.inf

    def _log_transmitter(self) -> None:
        self.highest_tx_gain_db = max(self.highest_tx_gain_db, self._tx_gain_db)
        is_tone = self.transmitting and self._has_tone
        self.tones_sent += is_tone and not self._was_tone
        self._was_tone = is_tone
        if self.transmitting != self._was_transmitting:
            self._was_transmitting = self.transmitting
            log.info("transmitter %s", "on" if self.transmitting else "off")
