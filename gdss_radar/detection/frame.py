"""What detection hands on, in metres and seconds."""

from dataclasses import dataclass

from gdss_radar.messages import Detection
from hardware.arrays import RealArray


@dataclass(frozen=True)
class RangeVelocityMap:
    """`level_db` (velocities, ranges) is in dB over the noise, on the rising axes `velocity_mps` and `range_m`."""

    range_m: RealArray
    velocity_mps: RealArray
    level_db: RealArray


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
    clutter_map: RangeVelocityMap | None = None
    """How many dB trees and the like have raised the threshold. Beyond its axes they have not."""
