"""What all bodies have in common."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from hardware.arrays import ComplexArray, RealArray


class Pose(NamedTuple):
    """How a body's middle moves. Each array has shape (T,)."""

    time_s: RealArray
    travelled_m: RealArray
    """Along its heading, which on a straight line stays its first one."""
    pace: RealArray
    """Its velocity along that heading over its top speed: on a patrol, 1 on the way out and −1 on the way back."""
    aspect: RealArray
    """The cosine between that heading and the line of sight. It may have shape (paths, 1, T)."""


class Parts(NamedTuple):
    offset_m: RealArray
    """Range beyond the body's middle, of shape (parts, T), after any axes that `aspect` adds."""
    amplitude: ComplexArray
    """Of shape (parts, T) or (parts, 1). On average the squares sum to one."""


class Body(Protocol):
    top_speed_mps: float
    """No part is faster."""

    def parts(self, pose: Pose, carrier_hz: float) -> Parts: ...


@dataclass
class Point:
    top_speed_mps: float

    def parts(self, pose: Pose, carrier_hz: float) -> Parts:
        return Parts(np.zeros((1, len(pose.time_s))), np.ones((1, 1), complex))


def amplitudes(shares: RealArray, random: np.random.Generator) -> ComplexArray:
    """Shape (parts, 1): these shares of the power, at random phases."""
    return (np.sqrt(shares / shares.sum()) * np.exp(2j * np.pi * random.random(len(shares))))[:, None]
