"""What the detector is asked to find, in its own units."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hardware.arrays import RealArray

Refiner = Callable[[RealArray, RealArray], RealArray]
"""From patches (n, 2a + 1, 2b + 1) centred on their peaks, and a cell in grid steps (2,), to offsets (n, 2)."""


@dataclass(frozen=True)
class Options:
    period: int
    """Samples in a PRI."""
    sample_rate_hz: float
    carrier_hz: float
    coherent: bool = False
    pulses: int = 1
    lock_to_leakage: bool = True
    refiner: Refiner | None = None
    """With none, the joint fit stands."""
    false_alarm_rate: float = 1e-6
    fixed_threshold: float | None = None
    max_targets: int = 16
    max_delay: float = math.inf
    max_doppler: float = math.inf
    blanking: bool = False
    keep_static: bool = False
    filter_ripple: float = 0.06
    filter_span: float = 6.0
    swap_iq: bool = False
    channels: int = 1
    auto_level: bool = False
    data_pris: int = 0
    """How many PRIs of each cycle a continuous code may give up to data."""

    @property
    def frame_samples(self) -> int:
        return self.period * self.pulses
