"""A reflector of the scene, and the way it goes."""

import math
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from hardware.arrays import RealArray
from sim_backend.route import Course, Route, Waypoint

Decibels = Annotated[float, Meta(ge=-100, le=200)]
Bearing = Annotated[float, Meta(ge=-90, le=90)]
_Metres = Annotated[float, Meta(ge=0, le=1e8)]
_Speed = Annotated[float, Meta(ge=-1e7, le=1e7)]
_Seconds = Annotated[float, Meta(gt=0, le=1e6)]
_TOP_SPEEDS_MPS = {"point": math.inf, "person": 12, "car": 150, "tree": 0, "fan": 0}
_route = lru_cache(maxsize=512)(Route)


class Target(Struct, frozen=True, forbid_unknown_fields=True):
    """A reflector on a straight line or a `route`, whose strength is given by `snr_db` or by `rcs_m2`."""

    range_m: _Metres | None = None
    velocity_mps: _Speed = 0.0
    snr_db: Decibels | None = None
    rcs_m2: Annotated[float, Meta(gt=0, le=1e12)] | None = None
    patrol_m: tuple[_Metres, _Metres] | None = None
    turn_s: _Seconds = 4.0
    kind: Literal["point", "person", "car", "tree", "fan"] = "point"
    bearing_deg: Bearing = 0.0
    cross_mps: _Speed = 0.0
    patrol_s: _Seconds | None = None
    route: Annotated[tuple[Waypoint, ...], Meta(max_length=1024)] = ()
    repeat: bool = False
    mirrored: bool | None = None
    breaths_per_min: Annotated[float, Meta(ge=0, le=120)] = 0.0
    breath_m: Annotated[float, Meta(ge=0, le=0.1)] = 0.005
    breath_trace: Annotated[tuple[Annotated[float, Meta(ge=-10, le=10)], ...], Meta(max_length=72_000)] = ()
    fidget_m: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    turns_per_s: Annotated[float, Meta(ge=0.1, le=100)] = 3.0
    tip_mps: Annotated[float, Meta(gt=0, le=100)] = 10.0

    def __post_init__(self) -> None:
        if (self.snr_db is None) == (self.rcs_m2 is None):
            raise ValueError("give one of snr_db and rcs_m2")
        if (self.range_m is None) != bool(self.route):
            raise ValueError("give one of range_m and route")
        if self.route and any((self.velocity_mps, self.cross_mps, self.bearing_deg, self.patrol_m, self.patrol_s)):
            raise ValueError("a route takes the place of bearing_deg, velocity_mps, cross_mps, patrol_m and patrol_s")
        if self.repeat and not self.route:
            raise ValueError("repeat needs a route; a straight line repeats with patrol_m or patrol_s")
        if self.resting_m and self.kind != "person":
            raise ValueError('only kind = "person" breathes or fidgets')
        if self.speed_mps > (top_mps := _TOP_SPEEDS_MPS[self.kind]):
            raise ValueError(f"a {self.kind} " + (f"goes at most {top_mps} m/s" if top_mps else "has no velocity"))
        if self.patrol_m is not None:
            near_m, far_m = self.patrol_m
            if not near_m <= self._first_m <= far_m or near_m == far_m:
                raise ValueError("patrol_m must be [near, far] with range_m between them")
            if self.patrol_s is not None:
                raise ValueError("give patrol_m or patrol_s, not both")
            if self.cross_mps:
                raise ValueError("patrol_m follows the line of sight; with cross_mps, give patrol_s")

    @property
    def speed_mps(self) -> float:
        """Its top speed."""
        if len(self.route) > 1:
            return max(point.speed_mps for point in self.route)
        return math.hypot(self.velocity_mps, self.cross_mps)

    @property
    def resting_m(self) -> float:
        """About how far its parts move while it goes nowhere."""
        return self.fidget_m + self.breath_m * bool(self.breaths_per_min or self.breath_trace)

    @property
    def _first_m(self) -> float:
        return self.range_m or 0.0

    def _progress(self, time_s: RealArray) -> tuple[RealArray, RealArray]:
        """The way gone at stream times of any shape, in seconds at the first velocity, and its rate (−1 to 1).

        On patrol the target keeps its speed along each leg, and beyond each end it turns round in `turn_s` at
        constant acceleration.
        """
        if self.patrol_m is not None and self.velocity_mps:
            near_m, far_m = self.patrol_m
            leg_s = (far_m - near_m) / self.speed_mps
            head_start_s = (self._first_m - (near_m if self.velocity_mps > 0 else far_m)) / self.velocity_mps
        elif self.patrol_s is not None:
            leg_s, head_start_s = self.patrol_s, 0.0
        else:
            return time_s, np.ones(np.shape(time_s))
        legs, into_leg_s = np.divmod(time_s + head_start_s, leg_s + self.turn_s)
        turning_s = np.maximum(into_leg_s - leg_s, 0)
        direction = 1 - 2 * (legs % 2)
        from_middle_s = direction * (into_leg_s - turning_s**2 / self.turn_s - leg_s / 2)
        return from_middle_s + leg_s / 2 - head_start_s, direction * (1 - 2 * turning_s / self.turn_s)

    def course(self, time_s: RealArray) -> Course:
        """At stream times of any shape."""
        if self.route:
            return _route(self.route, self.repeat).course(time_s)
        progress_s, pace = self._progress(time_s)
        velocity_mps, first_rad = complex(self.velocity_mps, self.cross_mps), math.radians(self.bearing_deg)
        place_m, ones = self._first_m + velocity_mps * progress_s, np.ones(np.shape(time_s))
        range_m, turned_rad = (np.abs(place_m), np.angle(place_m)) if self.cross_mps else (place_m.real, 0 * ones)
        radial_mps = (velocity_mps * np.exp(-1j * turned_rad)).real * pace
        heading = ones * np.exp(1j * (first_rad + np.angle(velocity_mps)))
        return Course(range_m, first_rad + turned_rad, radial_mps, heading, progress_s * self.speed_mps, pace, ones)

    def motion(self, time_s: RealArray) -> tuple[RealArray, RealArray]:
        """Range (m) and range rate (m/s) at stream times of any shape."""
        course = self.course(time_s)
        return course.range_m, course.radial_mps

    def bearing(self, time_s: RealArray) -> RealArray:
        """Degrees to the right, from −180 to 180, at stream times of any shape."""
        return (np.degrees(self.course(time_s).bearing_rad) + 180) % 360 - 180
