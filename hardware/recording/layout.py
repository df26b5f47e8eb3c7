"""What a file's own header says about the samples behind it."""

from dataclasses import dataclass

from hardware.errors import InputError
from hardware.recording.datatypes import Datatype
from hardware.recording.storage import Storage

MOST_CHANNELS = 64


@dataclass(frozen=True)
class Layout:
    datatype: Datatype
    channels: int
    """Each has an I and a Q."""
    first_byte: int
    samples: int | None
    """None where they run to the end of a pipe."""
    sample_rate_hz: float | None = None
    planes: int = 1
    """Above 1, each channel, or each I and each Q, is stored whole before the next."""
    rate_is_doubtful: bool = False
    """The header contradicts itself."""
    carrier_hz: float | None = None
    start_unix_s: float | None = None
    unpacked: Storage | None = None
    """Stands in for a file whose samples cannot be read where they lie."""

    @property
    def sample_bytes(self) -> int:
        return 2 * self.channels * self.datatype.value_bytes

    @property
    def end_byte(self) -> int:
        return self.first_byte + (self.samples or 0) * self.sample_bytes

    def check_against(self, size: int, name: str) -> None:
        """A file with most of its samples was cut off, and is read. With less, the header is not believed."""
        held, claimed = max(0, size - self.first_byte), self.end_byte - self.first_byte
        if held < claimed * (1 if self.planes > 1 else 0.5) or (held and not claimed):
            cure = "; to read those all the same, pipe the file into -" if held and self.planes == 1 else ""
            raise InputError(
                f"{name} is damaged or cut off: its header promises {claimed} bytes of samples, but {held} follow{cure}"
            )
