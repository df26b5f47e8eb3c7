"""One reflector as the antennas see it: every part of its body, by every path."""

from typing import NamedTuple

import numpy as np

from hardware.arrays import ComplexArray, RealArray
from sim_backend.bodies import make_body
from sim_backend.bodies.body import Pose
from sim_backend.scene import Scene, Target
from sim_backend.walls import Mirrors

NEAREST_RANGE_M = 1.0
"""Nearer than this, an echo grows no stronger."""
_SWAY_BEARING_RAD = 0.5


class Seen(NamedTuple):
    direct_m: RealArray
    """Shape (T,): the range of its middle."""
    range_m: RealArray
    """Shape (paths, parts, T): half of each path's length."""
    amplitude: ComplexArray
    """Likewise, against that of the whole body by the direct path."""
    bearing_rad: RealArray
    """Shape (2, paths, T): of the way out and of the way back."""


class Reflector:
    def __init__(self, target: Target, turns: float, scene: Scene, random: np.random.Generator) -> None:
        self.target, self._scene, self._phase = target, scene, np.exp(2j * np.pi * turns)
        self._body = make_body(target, scene.wind_mps, random)
        mirrored = bool(target.route) if target.mirrored is None else target.mirrored
        self._mirrors = Mirrors(scene.walls if mirrored else (), scene.bounces)
        self.top_speed_mps = self._body.top_speed_mps + 2 * np.pi * scene.sway_hz * scene.sway_m

    def seen(self, times_s: RealArray, carrier_hz: float) -> Seen:
        scene, mirrors, course = self._scene, self._mirrors, self.target.course(times_s)
        places_m = mirrors.places(course.range_m * np.exp(1j * course.bearing_rad))
        range_m, bearing_rad = np.abs(places_m), np.angle(places_m)
        range_m[0], bearing_rad[0] = course.range_m, course.bearing_rad
        aspect = (mirrors.headings(course.heading) * np.exp(-1j * bearing_rad)).real
        ends = np.array([mirrors.out, mirrors.back])
        pose = Pose(times_s, course.travelled_m, course.pace, aspect[ends].mean(axis=0)[:, None])
        parts = self._body.parts(pose, carrier_hz)
        spreading = np.maximum(np.abs(range_m), NEAREST_RANGE_M)
        gain = mirrors.field[:, None] * (spreading[0] / spreading)[ends].prod(axis=0) * course.presence
        # One that passes range zero or a wall goes between two calls, for no polynomial follows a step.
        gain *= course.range_m[-1] >= 0
        gain[1:] *= not any(wall.hides(places_m[0, -1]) for wall in scene.walls)
        range_m -= scene.sway_m * np.sin(2 * np.pi * scene.sway_hz * times_s) * np.cos(bearing_rad - _SWAY_BEARING_RAD)
        path_m = range_m[ends].mean(axis=0)[:, None] + parts.offset_m
        return Seen(np.abs(course.range_m), path_m, gain[:, None] * (self._phase * parts.amplitude), bearing_rad[ends])
