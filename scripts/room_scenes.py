"""Rooms, routes and outdoor places drawn at random, as `[scene]` settings. x is to the right and y ahead."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

Table = dict[str, Any]
Random = np.random.Generator
LIVING_ROOM_M, HALL_M = (5.0, 7.0), (9.0, 18.0)
_CLEAR_M = 0.5  # of the walls


def waypoint(place_m: complex, **more: Any) -> Table:
    """Places are y + ix."""
    return {"x_m": place_m.imag, "y_m": place_m.real} | more


def person(random: Random, route: list[Table], **more: Any) -> Table:
    chest = {"breaths_per_min": random.uniform(8, 30), "breath_m": random.uniform(0.003, 0.006)}
    return {"kind": "person", "rcs_m2": random.uniform(0.2, 1), "route": route} | chest | more


@dataclass
class Room:
    """The radar stands near one of the shorter walls, and looks roughly along the room."""

    random: Random
    size_m: tuple[float, float]

    def __post_init__(self) -> None:
        random = self.random
        width_m, length_m = self.size_m * random.uniform(0.85, 1.15, 2)
        behind_m, left_m = random.uniform(0.2, 0.8), width_m * random.uniform(0.2, 0.8)
        self._walls_m = length_m - behind_m, width_m - left_m, behind_m, left_m
        self._turn_deg = random.uniform(-15, 15)

    def place(self, nearest_m: float = 1.2, farthest_m: float = math.inf) -> complex:
        ahead_m, right_m, _, left_m = self._walls_m
        while True:
            y_m, x_m = self.random.uniform([0.8, _CLEAR_M - left_m], [ahead_m - _CLEAR_M, right_m - _CLEAR_M])
            place_m = complex(y_m, x_m) * cmath.rect(1, math.radians(self._turn_deg))
            if nearest_m < abs(place_m) < farthest_m and place_m.real > 0.5:
                return place_m

    def errands(self) -> Table:
        """Someone who sets off at once, and at every other turn stands for a while."""
        waits_s = np.append(0, self.random.uniform(-6, 6, 40).clip(0)).tolist()
        route = [waypoint(self.place(), wait_s=wait_s, speed_mps=self.random.uniform(0.5, 1.4)) for wait_s in waits_s]
        return person(self.random, route, repeat=True)

    def fan(self) -> Table:
        spin = {"turns_per_s": self.random.uniform(2, 5), "tip_mps": self.random.uniform(6, 12)}
        return {"kind": "fan", "rcs_m2": 0.05, "route": [waypoint(self.place(1.5))]} | spin

    def scene(self, targets: list[Table], clutter: tuple[Table, ...] = ()) -> Table:
        random, sides = self.random, list(zip(self._walls_m, (0, 90, 180, -90), strict=True))
        walls = [
            {"range_m": range_m, "bearing_deg": math.remainder(side_deg + self._turn_deg, 360), "reflection": share}
            for (range_m, side_deg), share in zip(sides, random.uniform(0.3, 0.5, 4).tolist(), strict=True)
        ]
        furniture = [
            {"route": [waypoint(self.place())], "rcs_m2": random.uniform(0.2, 3), "mirrored": False} for _ in range(6)
        ]
        far_wall = {"range_m": self._walls_m[0], "rcs_m2": 0.5 * self._walls_m[0] ** 2}
        bounces = int(random.integers(2, 4))
        return {"walls": walls, "bounces": bounces, "targets": targets, "clutter": [far_wall, *furniture, *clutter]}


def errands(random: Random, size_m: tuple[float, float], people: int = 1, fans: int = 0) -> Table:
    room = Room(random, size_m)
    return room.scene([room.errands() for _ in range(people)], tuple(room.fan() for _ in range(fans)))


def visit(random: Random, stay_s: float, **habits: Any) -> Table:
    """Someone walks in, sits 2 to 6 m away, and leaves, pushing the chair back."""
    room = Room(random, LIVING_ROOM_M)
    seat_m = room.place(2, 6)
    door_m = max((room.place() for _ in range(8)), key=lambda place_m: abs(place_m - seat_m))
    route = [waypoint(door_m), waypoint(seat_m, wait_s=stay_s), waypoint(door_m, away=True)]
    pushed = [waypoint(seat_m, wait_s=abs(seat_m - door_m) + stay_s), waypoint(seat_m * 0.93, speed_mps=0.3)]
    return room.scene([person(random, route, **habits)], ({"route": pushed, "rcs_m2": 0.3},))


def seated(random: Random, fans: int = 0, **habits: Any) -> Table:
    room = Room(random, LIVING_ROOM_M)
    return room.scene([person(random, [waypoint(room.place(2, 6))], **habits)], tuple(room.fan() for _ in range(fans)))


def _outdoors(random: Random, targets: list[Table], **more: Any) -> Table:
    ranges_m = random.uniform([20, 40, 70, 110, 170], [40, 70, 110, 170, 300])
    buildings = [
        {"range_m": range_m, "bearing_deg": random.uniform(-40, 40), "rcs_m2": min(range_m**4 * 10**power, 5000)}
        for range_m, power in zip(ranges_m.tolist(), random.uniform(-6.4, -4.4, 5).tolist(), strict=True)
    ]
    return {"targets": targets, "clutter": buildings} | more


def _walker(random: Random, places_m: list[complex], waits_s: tuple[float, ...] = (0, 0)) -> Table:
    speed_mps = random.uniform(0.9, 1.4)
    route = [waypoint(at_m, speed_mps=speed_mps, wait_s=wait_s) for at_m, wait_s in zip(places_m, waits_s, strict=True)]
    return person(random, route, repeat=True)


def crossing(random: Random) -> Table:
    side, ahead = random.choice([-1j, 1j]) * random.uniform(12, 25), cmath.rect(1, random.uniform(-0.2, 0.2))
    return _outdoors(random, [_walker(random, [(30 - side) * ahead, (30 + side) * ahead])])


def stopping(random: Random) -> Table:
    stop_m, heading = (
        cmath.rect(45, random.uniform(-0.4, 0.4)),
        random.choice([-1, 1]) * cmath.rect(1, random.normal(0, 0.4)),
    )
    return _outdoors(random, [_walker(random, [stop_m - 14 * heading, stop_m, stop_m + 25 * heading], (0, 20, 0))])


def facade(random: Random) -> Table:
    """It runs along the beam or aslant, and the walker keeps 1 to 12 m from it."""
    range_m, bearing_deg = random.uniform(5, 20), random.choice([-1, 1]) * random.uniform(65, 90)
    normal = cmath.rect(1, math.radians(bearing_deg))
    along = normal * -1j * np.sign(bearing_deg)
    ends_m = [(range_m - random.uniform(1, 12)) * normal + way_m * along for way_m in random.permutation([12, 55])]
    wall = {"range_m": range_m, "bearing_deg": bearing_deg, "reflection": 0.6}
    return _outdoors(random, [_walker(random, ends_m)], walls=[wall])


def _across_a_plaza(random: Random) -> Table:
    places_m = [complex(random.uniform(15, 100), random.uniform(-35, 35)) for _ in range(6)]
    return _walker(random, places_m, (0,) * len(places_m))


def mast(random: Random, people: int = 1) -> Table:
    sway = {"sway_m": 0.003, "sway_hz": random.uniform(1, 3)}
    return _outdoors(random, [_across_a_plaza(random) for _ in range(people)], **sway)


def plaza(random: Random) -> Table:
    return _outdoors(random, [_across_a_plaza(random) for _ in range(6)])
