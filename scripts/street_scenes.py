"""The scenes of the street trials. Each lists its movers first."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from street_things import Car, Person, Point, Route, Tree


def buildings(random: np.random.Generator) -> list[Point]:
    """Five, each 25 to 45 dB under the leakage of 15 dBi antennas with 40 dB of isolation."""
    ranges_m = random.uniform([20, 40, 70, 110, 170], [40, 70, 110, 170, 300])
    rcs_m2 = np.minimum(ranges_m**4 * 10 ** random.uniform(-6.4, -4.4, 5), 5000)
    return [Point(Route(r, 0, random.uniform(-40, 40)), rcs) for r, rcs in zip(ranges_m, rcs_m2, strict=True)]


def trees(random: np.random.Generator) -> list[Point]:
    """Three, of 2 to 30 m²."""
    ranges_m, rcs_m2 = random.uniform([25, 45, 70], [45, 70, 110]), (2, random.uniform(2, 30), 30)
    return [Tree(Route(r, 0, random.uniform(-30, 30)), rcs) for r, rcs in zip(ranges_m, rcs_m2, strict=True)]


def _points(random: np.random.Generator, snrs_db: Iterable[float], widest_deg: float) -> list[Point]:
    """Three movers that stay apart for a few seconds, then the buildings."""
    ranges_m = random.uniform([30, 90, 200], [60, 150, 320])
    velocities_mps = random.choice([-1, 1], 3) * random.uniform([1.5, 4, 8], [3, 7, 40])
    routes = map(Route, ranges_m, velocities_mps, random.uniform(-widest_deg, widest_deg, 3))
    return [*(Point(route, snr_db=snr_db) for route, snr_db in zip(routes, snrs_db, strict=True)), *buildings(random)]


def faint_points(random: np.random.Generator) -> list[Point]:
    """5 dB over the threshold of 14.5 dB, before interference takes its share."""
    return _points(random, [19.5] * 3, 0)


def mixed_points(random: np.random.Generator) -> list[Point]:
    return _points(random, random.permutation([20, random.uniform(20, 60), 60]), 0)


def points_across(random: np.random.Generator, snr_db: float) -> list[Point]:
    return _points(random, [snr_db] * 3, 60)


def random_street(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    """A walker, a jogger and a car, in that order, that pass each other and the trees within 30 s; then the rest."""

    def route(near_m: float, far_m: float, speed_mps: float, turn_s: float, outward: bool) -> Route:
        start_m, velocity_mps = (near_m, speed_mps) if outward else (far_m, -speed_mps)
        return Route(start_m, velocity_mps, random.uniform(-25, 25), pace_m=far_m - near_m, turn_s=turn_s)

    outward = random.random() < 0.5
    walk = route(random.uniform(12, 20), random.uniform(48, 58), random.uniform(1.1, 1.5), 2, outward)
    jog = route(random.uniform(12, 20), random.uniform(65, 80), random.uniform(2.3, 3), 2, not outward)
    nearest_m, far_m, car_mps = random.uniform([15, 120, 7], [30, 160, 14])
    drive = route(nearest_m + 2 * car_mps, far_m, car_mps, 8, random.random() < 0.5)  # A turn goes 2 s further.
    people = [Person(way, random.uniform(0.5, 1), gait=gait) for way in (walk, jog)]
    return [*people, Car(drive), *trees(random), *buildings(random)]


def trees_alone(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    return [*trees(random), *buildings(random)]


def through_a_tree(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    """A walker who reaches the range of a 2 m² tree after 17 s or so."""
    tree_m, velocity_mps = random.uniform(35, 70), random.choice([-1, 1]) * random.uniform(1.1, 1.5)
    route = Route(tree_m - velocity_mps * random.uniform(15, 19), velocity_mps)
    return [Person(route, random.uniform(0.5, 1), gait=gait), Tree(Route(tree_m), 2), *buildings(random)]


def far_car(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    """Between 120 and 400 m for 20 s."""
    velocity_mps = random.choice([-1, 1]) * random.uniform(6, 12)
    return [Car(Route(random.uniform(240, 280) - 10 * velocity_mps, velocity_mps)), *buildings(random)]


def passing(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    """Two people who meet, or of whom one overtakes the other, after 17 s or so."""
    meeting_m, meeting_s = random.uniform(58, 70), random.uniform(15, 19)
    velocities_mps = random.uniform(1, 1.5), random.choice([-random.uniform(1, 1.5), random.uniform(2.2, 2.8)])
    routes = [Route(meeting_m - velocity_mps * meeting_s, velocity_mps) for velocity_mps in velocities_mps]
    return [*(Person(route, random.uniform(0.3, 1), gait=gait) for route in routes), *buildings(random)]


def pacing(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    """Someone who goes 2 to 5 m and turns round."""
    route = Route(random.uniform(15, 50), random.uniform(0.9, 1.4), pace_m=random.uniform(2, 5), turn_s=1.5)
    return [Person(route, random.uniform(0.3, 1), gait=gait), *buildings(random)]


def room(random: np.random.Generator, gait: Path | None = None) -> list[Point]:
    """Someone who walks from 15 m to 2 m in 12 s or less and turns round, among five walls."""
    route = Route(15, -random.uniform(1.1, 1.4), random.uniform(-30, 30), pace_m=13, turn_s=1)
    walls = [Point(Route(r, 0, random.uniform(-80, 80)), r**2 / 4) for r in random.uniform(2, 20, 5)]
    return [Person(route, random.uniform(0.3, 1), gait=gait), *walls]


def side_by_side(random: np.random.Generator, gait: Path | None = None, same_way: bool = False) -> list[Point]:
    """Two people 40° apart, at different speeds, who are both at 30 m after 7 s."""
    left_deg, ways = random.uniform(-40, 0), random.choice([-1, 1]) * np.array([1, 1 if same_way else -1])
    velocities_mps = random.permutation([random.uniform(0.9, 1.2), random.uniform(1.4, 1.9)]) * ways
    routes = [Route(30 - 7 * v, v, left_deg + right) for v, right in zip(velocities_mps, (0, 40), strict=True)]
    return [*(Person(route, random.uniform(0.3, 1), gait=gait) for route in routes), *buildings(random)]
