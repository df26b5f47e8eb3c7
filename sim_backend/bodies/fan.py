"""A fan: three blades, each a few points along its radius. A point at r lies r · sin(ωt + φ) beyond the hub."""

import numpy as np

from sim_backend.bodies.body import Parts, Pose, amplitudes

_BLADES = 3
_RADII = np.array([0.35, 0.58, 0.8, 1.0])  # of a blade's length


class Fan:
    def __init__(self, turns_per_s: float, tip_mps: float, random: np.random.Generator) -> None:
        self._rad_per_s = 2 * np.pi * turns_per_s
        self._radius_m = np.tile(_RADII, _BLADES)[:, None] * (tip_mps / self._rad_per_s)
        self._first_rad = 2 * np.pi * (random.random() + np.arange(_BLADES).repeat(len(_RADII))[:, None] / _BLADES)
        self._amplitude = np.tile(amplitudes(_RADII, random), (_BLADES, 1)) / np.sqrt(_BLADES)
        self.top_speed_mps = tip_mps

    def parts(self, pose: Pose, carrier_hz: float) -> Parts:
        ahead_m = self._radius_m * np.sin(self._rad_per_s * pose.time_s + self._first_rad)
        return Parts(ahead_m * pose.aspect, self._amplitude)
