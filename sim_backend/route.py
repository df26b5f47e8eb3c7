"""A way through waypoints, with waits.

Places are complex, y + ix, so that their angle is the bearing. The velocity is constant along each leg, and each of
its steps is smoothed into half a cosine, which rounds the corners.
"""

from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from hardware.arrays import ComplexArray, RealArray

_Coordinate = Annotated[float, Meta(ge=-1e5, le=1e5)]
_TURN_S = 0.8


class Waypoint(Struct, frozen=True, forbid_unknown_fields=True):
    """`speed_mps` is that of the way to it. While it waits at one that is `away`, the reflector is gone."""

    x_m: _Coordinate
    y_m: _Coordinate
    wait_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    speed_mps: Annotated[float, Meta(ge=1e-3, le=1e3)] = 1.0
    away: bool = False

    @property
    def place_m(self) -> complex:
        return complex(self.y_m, self.x_m)


class Course(NamedTuple):
    """Where a reflector is, and how it goes. Each has the shape of the times asked for."""

    range_m: RealArray
    """Negative once it has passed range zero."""
    bearing_rad: RealArray
    radial_mps: RealArray
    heading: ComplexArray
    travelled_m: RealArray
    """Along its heading."""
    pace: RealArray
    """Its velocity along its heading, over its top speed."""
    presence: RealArray
    """From 1 down to 0, where it is away."""


class Route:
    """It stays at the last waypoint, unless it goes back to the first and does it all again."""

    def __init__(self, waypoints: tuple[Waypoint, ...], repeat: bool) -> None:
        self._start_m = waypoints[0].place_m
        self._top_mps = max(point.speed_mps for point in waypoints)
        legs = list(zip(waypoints, waypoints[1:] + waypoints[:1], strict=True))
        ways_m = [after.place_m - point.place_m for point, after in legs]
        heading = next((way_m / abs(way_m) for way_m in ways_m if way_m), np.exp(1j * np.angle(self._start_m)))
        stages: list[tuple[complex, ...]] = []  # A duration, then the velocity, speed, heading and presence during it.
        for (point, after), way_m in zip(legs, ways_m, strict=True):
            stages.append((point.wait_s, 0, 0, heading, not point.away))
            heading = way_m / abs(way_m) if way_m else heading
            speed_mps = after.speed_mps * bool(way_m)
            stages.append((abs(way_m) / after.speed_mps, heading * speed_mps, speed_mps, heading, 1))
        table = np.array(stages if repeat else stages[:-1], complex)
        table[0, 0] += max(_TURN_S - table[:, 0].real.sum(), 0) * repeat  # A lap holds at least one turn.
        self._lap_s, self._lap_m = table[:, 0].real.sum() * repeat, float((table[:, 0] * table[:, 2]).real.sum())
        if repeat:
            table = np.tile(table, (3, 1))  # The laps before and after round this one's ends.
        table = table[np.append(table[:-1, 0].real > 0, True)]
        self._steps_s = np.cumsum(table[:-1, 0].real) - self._lap_s
        self._first, self._steps = table[0, 1:], np.diff(table[:, 1:], axis=0)

    def course(self, time_s: RealArray) -> Course:
        laps, time_s = np.divmod(time_s, self._lap_s) if self._lap_s else (0 * time_s, time_s)
        since_s = time_s[..., None] - self._steps_s
        angle_rad = np.pi * np.clip(since_s / _TURN_S, -0.5, 0.5)
        step = (1 + np.sin(angle_rad)) / 2
        ramp_s = np.maximum(since_s, 0) + _TURN_S * (0.25 - (np.abs(angle_rad) + np.cos(angle_rad)) / (2 * np.pi))
        velocity_mps, speed_mps, heading, presence = np.moveaxis(self._first + step @ self._steps, -1, 0)
        gone_m = self._first[:2] * (time_s + self._lap_s)[..., None] + ramp_s @ self._steps[:, :2]
        place_m = self._start_m + gone_m[..., 0]
        bearing_rad = np.angle(place_m)
        return Course(
            np.abs(place_m),
            bearing_rad,
            (velocity_mps * np.exp(-1j * bearing_rad)).real,
            heading,
            gone_m[..., 1].real + laps * self._lap_m,
            speed_mps.real / self._top_mps,
            presence.real,
        )
