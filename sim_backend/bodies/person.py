"""A person who walks or jogs: a trunk, and five parts on each side.

With u the share of a stride that has passed, a part's speed over the body's is

    1 + surge · cos 4πu + swing · cos 2πu + step · (foot(u) − 1)
    foot(u) = (2/w) · cos²(πu/w) for |u| < w/2, and 0 while it stands

The other side is half a stride later. The figures follow a walk at 1.18 m/s and a jog at 2.59 m/s in the CMU
Graphics Lab Motion Capture Database (clips 02_01 and 02_03). The shares of the echo are estimates.
"""

import numpy as np

from sim_backend.bodies.body import Parts, Pose, amplitudes
from sim_backend.bodies.breathing import Breathing, Fidgeting
from sim_backend.target import Target

# Share of the echo, surge, swing, step. Arms swing against the leg of their side.
_TRUNK = 0.58, 0.11, 0, 0
_SIDE = [
    (0.03, 0.08, -0.25, 0),  # upper arm
    (0.02, 0, -0.62, 0),  # forearm
    (0.08, 0, 0.5, 0),  # thigh
    (0.05, 0, 0.58, 0.28),  # shin
    (0.03, 0, 0, 1),  # foot
]
_SHARES, _SURGE, _SWING, _STEP = np.array([_TRUNK, *_SIDE, *_SIDE]).T[..., None]
_LAG_STRIDES = np.array([0] * (1 + len(_SIDE)) + [0.5] * len(_SIDE))[:, None]
_GAIT_SPEEDS_MPS = 1.2, 2.6
_AIRBORNE_SHARES = 0.585, 0.825  # w at those speeds
_RESTING_MPS_PER_M = 6.0  # No breath or fidget is faster for its size.


class Person:
    def __init__(self, target: Target, random: np.random.Generator) -> None:
        speed_mps = target.speed_mps
        self._strides_per_s = 0.83 * speed_mps**0.45
        self._stride_m = speed_mps / self._strides_per_s if speed_mps else 0.0
        self._airborne = float(np.interp(speed_mps, _GAIT_SPEEDS_MPS, _AIRBORNE_SHARES))
        self._first_stride = random.random()
        self._amplitude = amplitudes(_SHARES[:, 0], random)
        (own,) = random.spawn(1)
        self._breathing = Breathing(target.breaths_per_min, target.breath_m, target.breath_trace, own)
        self._fidgeting = Fidgeting(target.fidget_m, len(_SHARES), own)
        self.top_speed_mps = 2 / self._airborne * speed_mps + _RESTING_MPS_PER_M * target.resting_m

    def parts(self, pose: Pose, carrier_hz: float) -> Parts:
        """The integral of the speeds above. Strides shorten to nothing in a turn."""
        stride = (self._first_stride + self._strides_per_s * pose.time_s + _LAG_STRIDES) % 1 - 0.5
        in_air = np.clip(stride / self._airborne, -0.5, 0.5)
        ahead_strides = (
            _SURGE * np.sin(4 * np.pi * stride) / (4 * np.pi)
            + _SWING * np.sin(2 * np.pi * stride) / (2 * np.pi)
            + _STEP * (in_air + np.sin(2 * np.pi * in_air) / (2 * np.pi) - stride)
        )
        resting_m = self._fidgeting.offsets_m(pose.time_s)
        resting_m[0] -= self._breathing.chest_m(pose.time_s)
        return Parts(ahead_strides * (self._stride_m * pose.pace * pose.aspect) + resting_m, self._amplitude)
