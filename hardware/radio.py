"""The interface that every source of samples offers."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from hardware.arrays import ComplexArray, Pairs

SPEED_OF_LIGHT_MPS = 299_792_458.0
MAX_BUFFER_SAMPLES = 2**22
MAX_SAMPLE_RATE_HZ = 61_440_000
MIN_TX_GAIN_DB = -89.75


@dataclass(frozen=True)
class Tuning:
    """What a radio is asked to do."""

    sample_rate_hz: float
    carrier_hz: float
    bandwidth_hz: float
    tx_gain_db: float
    rx_gain_db: float
    capture_samples: int
    burst: bool
    channels: int = 1
    quadrature_tracking: bool = False
    dc_tracking: bool = True


@dataclass(frozen=True)
class Gains:
    tx_db: float
    rx_db: float


@dataclass(frozen=True)
class RadioInfo:
    """What an opened radio really does."""

    name: str
    sample_rate_hz: float
    carrier_hz: float
    simulated: bool = False
    full_scale: float | None = None
    """The magnitude at which I and Q clip, where it is known."""
    steady_gain: bool = False
    """Whether gains are known to be the same in every segment, unless captures state theirs."""
    channels: int = 1


@dataclass(frozen=True)
class Capture:
    """Contiguous samples and their place in the stream."""

    samples: Pairs
    """Shape (n, 2 · channels): I and Q of each receiver in turn."""
    start: int
    """Stream time of the first sample, in samples."""
    timestamp: float
    """Unix time of the first sample."""
    gap: bool = False
    """Starts a segment: timing no longer follows from the previous capture."""
    lost_samples: int = 0
    """Samples that were due before this capture but never came. The pause between bursts is no loss."""
    carrier_hz: float | None = None
    """Set where the carrier can change between segments."""
    overflow: bool = False
    """The radio overflowed. If that left no samples to trust, only this field counts."""
    gains: Gains | None = None
    """Where they are known. They change only between segments."""


class Radio(Protocol):
    """Repeats one period on its transmitter and hands out what it receives."""

    def open(self) -> RadioInfo:
        """Configures and starts. May be called again after `close`; stream time then runs on."""

    def read(self) -> Capture | None:
        """Waits for the next capture. None at the end of a recording."""

    def close(self) -> None:
        """Silences the transmitter and lets go. Safe in any state."""


@runtime_checkable
class Sender(Radio, Protocol):
    def set_period(self, period: ComplexArray) -> None:
        """Between two reads: repeats this one from now on. The next capture starts a segment."""


class LiveRadio(Sender, Protocol):
    """A radio that can be adjusted between two reads. The next capture then starts a segment."""

    def read(self, most_burst_samples: int = MAX_BUFFER_SAMPLES) -> Capture | None:
        """A burst can be cut short, and then comes sooner. A stream's captures stay as they are."""

    def set_gains(self, gains: Gains) -> None:
        """They also hold after the radio is opened again."""

    def set_carrier(self, carrier_hz: float) -> None: ...
