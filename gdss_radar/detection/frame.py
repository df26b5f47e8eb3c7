"""What detection hands on, in metres and seconds."""

from collections.abc import Sequence
from dataclasses import dataclass

from gdss_radar.messages import Detection
from hardware.arrays import ComplexArray, RealArray


@dataclass(frozen=True)
class RangeVelocityMap:
    """`level_db` (velocities, ranges) is in dB over the noise, on the rising axes `velocity_mps` and `range_m`."""

    range_m: RealArray
    velocity_mps: RealArray
    level_db: RealArray


@dataclass(frozen=True)
class Response:
    """What the place sent back in one frame, still things and leakage included."""

    moments: ComplexArray
    """Shape (channels, orders, samples). Order 0 is the mean along slow time, 1 the slope, and so on."""
    zero_delay: float
    shape: ComplexArray
    """One PRI of an echo at delay zero."""


@dataclass(frozen=True)
class StillEcho:
    """Something that changes from frame to frame, too slowly to show within one."""

    range_m: float
    range_std_m: float
    moves: bool
    """It is known to be more than an unsteady radio or a smooth drift."""
    breathes: bool
    breaths_per_min: float | None = None
    bearing_deg: float | None = None
    bearing_std_deg: float | None = None
    breathing: float | None = None


@dataclass(slots=True)
class Frame:
    """What one frame holds. `time_s` and `timestamp` are the stream and Unix times of its middle."""

    number: int
    time_s: float
    timestamp: float
    detections: list[Detection]
    noise_variance: float
    map: RangeVelocityMap | None = None
    cleaned_map: RangeVelocityMap | None = None
    masked: Sequence[Detection] = ()
    """The echoes that only the clutter map kept from `detections`: of leaves, or of someone as slow."""
    response: Response | None = None
