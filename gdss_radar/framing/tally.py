"""The count of what has become of each frame."""

from dataclasses import dataclass, field
from enum import Enum


class Fault(Enum):
    """Why frames are withheld. The value is the radar's state meanwhile."""

    BLANK = "no signal"
    CLIPPING = "clipping"
    INTERFERENCE = "interference"
    NO_LOCK = "no lock"


@dataclass
class Tally:
    """What has become of the stream so far."""

    frames: int = 0
    """Numbered so far, whether passed on or dropped."""
    dropped: int = 0
    """Lost before they came, or withheld."""
    clipped: int = 0
    blank: int = 0
    """Withheld for holding NaN or zeros."""
    slips: int = 0
    """Times that the leakage left its place with no gap announced."""
    locked: bool = False
    state: str = "starting"
    leakage_snr_db: float | None = None
    interfered: int = 0
    """Withheld for interference."""
    interference_lost: float = 0.0
    """Frames' worth of signal lost to interference: withheld frames, and the weight that the others lack."""
    leakage_peak: float | None = None
    """The locked path's largest |I| or |Q| in any channel, in the samples' own units."""
    carriers_hz: list[float] = field(default_factory=list)
    """The frequencies of the carriers that are being excised, strongest first."""
    gain_steps: int = 0
    """Steps of the receiver's gain that were undone."""

    def drop(self, frames: int, fault: Fault | None = None) -> None:
        """Numbers frames that are not passed on. Those with no `fault` never came whole."""
        self.frames += frames
        self.dropped += frames
        if fault is Fault.BLANK:
            self.blank += frames
        elif fault is Fault.CLIPPING:
            self.clipped += frames
        elif fault is Fault.INTERFERENCE:
            self.interfered += frames
            self.interference_lost += frames

    def unlock(self, fault: Fault) -> None:
        self.locked, self.state = False, fault.value
        self.leakage_snr_db = self.leakage_peak = None
