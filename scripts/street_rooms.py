"""The scenes of room_scenes.py through the street's radio: a second opinion that shares no code with the simulator.

Here an echo goes out by any image and comes back by any other, limbs swing along the way that someone walks, and
breaths and strides have no steady pace. Places are y + ix. The radio does not warm, and no one fidgets.
"""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from reference import C_MPS, Array
from room_scenes import Random, Table
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.ndimage import gaussian_filter1d
from street import LEAKAGE_PHASE_DEG, Street
from street_radio import Faults
from street_things import PART_SHARES, stride_of

from gdss_radar.settings.schema import Settings
from gdss_radar.station.truth import Truth

_STEP_S, _TURN_S = 0.05, 0.15
_WALK_MPS, _WALK_STRIDES_PER_S = 1.18, 0.87
_ASIDE_M = np.array([0, 0, 0, *[0.2, -0.2] * 2, *[0.1, -0.1] * 3])[:, None]
_CHEST = slice(1, 3)
_KNOTS = 97  # In a burst: several for each turn of a fan's echo.


def _place_m(point: Table) -> complex:
    if "range_m" in point:
        return point["range_m"] * np.exp(1j * np.radians(point.get("bearing_deg", 0)))
    return complex(point["y_m"], point["x_m"])


def _phasors(random: Random, count: int) -> Array:
    return np.exp(2j * np.pi * random.random((count, 1)))


class Furniture:
    """It stays where its route begins."""

    def __init__(self, table: Table, random: Random) -> None:
        self.table, self._random_phase = table, _phasors(random, 1)
        self._place_m = _place_m(table["route"][0] if "route" in table else table)

    def parts(self, time_s: Array) -> tuple[Array, Array]:
        """Places (parts, T), and the roots of their shares of the echo (parts, 1)."""
        return np.full((1, len(time_s)), self._place_m), self._random_phase


class Fan(Furniture):
    """Three blades of 1 to 12 points, which flash together or not."""

    def __init__(self, table: Table, random: Random) -> None:
        super().__init__(table, random)
        points, tip_m = int(random.choice([1, 3, 6, 12])), table["tip_mps"] / (2 * np.pi * table["turns_per_s"])
        self._reach_m = np.tile(np.arange(1, points + 1) / points, 3)[:, None] * tip_m
        self._lead = np.arange(3).repeat(points)[:, None] / 3
        self._way = self._place_m / abs(self._place_m) * np.exp(1j * random.uniform(-1, 1))
        self._root_share = _phasors(random, 3 * points) ** random.integers(2) / math.sqrt(3 * points)

    def parts(self, time_s: Array) -> tuple[Array, Array]:
        swing_m = self._reach_m * np.cos(2 * np.pi * (self.table["turns_per_s"] * time_s + self._lead))
        return self._place_m + self._way * swing_m, self._root_share


class Walker:
    def __init__(self, table: Table, random: Random, duration_s: float, gait: Path | None) -> None:
        self.table, self._swing_m, self.gone_s = table, stride_of(gait, False)[1], math.inf
        route, grid_s = table["route"], np.arange(-3, duration_s + 3, _STEP_S)
        times_s, places_m = [0.0], [_place_m(route[0])]
        for point in itertools.cycle(route) if table.get("repeat") else route:
            arrived_s = times_s[-1] + abs(_place_m(point) - places_m[-1]) / point.get("speed_mps", 1.2)
            times_s += [arrived_s, arrived_s + point.get("wait_s", 0)]
            places_m += [_place_m(point)] * 2
            self.gone_s = arrived_s if point.get("away") else self.gone_s
            if arrived_s > duration_s:
                break
        self.place_m = CubicSpline(grid_s, gaussian_filter1d(np.interp(grid_s, times_s, places_m), _TURN_S / _STEP_S))
        strides_per_s = _WALK_STRIDES_PER_S * np.sqrt(np.abs(self.place_m(grid_s, 1)) / _WALK_MPS)
        breaths_per_s = table["breaths_per_min"] / 60 * (1 + gaussian_filter1d(random.normal(0, 0.4, len(grid_s)), 20))
        self._strides, self._breaths = (
            CubicSpline(grid_s, random.random() + np.cumsum(rate) * _STEP_S) for rate in (strides_per_s, breaths_per_s)
        )
        self._root_share = np.sqrt(PART_SHARES)[:, None] * _phasors(random, len(PART_SHARES))

    def parts(self, time_s: Array) -> tuple[Array, Array]:
        velocity_mps, cycle = self.place_m(time_s, 1), np.linspace(0, 1, self._swing_m.shape[1])
        swing_m = np.array([np.interp(self._strides(time_s) % 1, cycle, own_m) for own_m in self._swing_m])
        heading = velocity_mps / np.sqrt(_WALK_MPS * np.hypot(np.abs(velocity_mps), 0.1))
        places_m = self.place_m(time_s) + heading * (swing_m + 1j * _ASIDE_M)
        breath_m = self.table["breath_m"] * np.sin(np.pi * self._breaths(time_s)) ** 4
        places_m[_CHEST] *= 1 - breath_m / np.abs(places_m[_CHEST])
        return places_m, self._root_share * (time_s[0] < self.gone_s)


class Rooms(Street):
    def __init__(
        self, settings: Settings, seed: int, scene: Table, duration_s: float, faults: Faults, gait: Path | None
    ) -> None:
        super().__init__(settings, seed, [], faults)
        random, self._scene = np.random.default_rng([seed, 3]), scene
        self._people = [Walker(table, random, duration_s, gait) for table in scene["targets"]]
        self._fixed = [(Fan if table.get("kind") == "fan" else Furniture)(table, random) for table in scene["clutter"]]
        walls = list(enumerate(scene.get("walls", [])))
        self._bounces: list[list[Table]] = [[], *([wall] for _, wall in walls)]
        if scene.get("bounces", 0) > 2:  # Either order of two walls that meet gives one image.
            pairs = itertools.permutations(walls, 2)
            self._bounces += [[one, other] for (i, one), (j, other) in pairs if i < j or (i - j) % 2 == 0]

    def truth(self, time_s: float) -> Truth:
        truth = []
        for number, person in enumerate(self._people, 1):
            place_m, velocity_mps = complex(person.place_m(time_s)), complex(person.place_m(time_s, 1))
            motion = {"range_m": abs(place_m), "velocity_mps": (velocity_mps / place_m * abs(place_m)).real}
            truth += [{"id": number, "x_m": place_m.imag, "y_m": place_m.real} | motion] * (time_s < person.gone_s)
        return truth

    def _factors(self, edges_s: Array, random: np.random.Generator) -> tuple[Array, Array]:
        knots_s, channels = np.linspace(edges_s[0], edges_s[-1], _KNOTS), self.radio.channels
        leakage = np.exp(1j * np.radians(LEAKAGE_PHASE_DEG) * np.arange(channels))[:, None, None]
        response = leakage + sum(self._responses(knots_s))
        start = np.exp(-2j * np.pi * (self._frequency * random.uniform(0, len(self._frequency)) + random.random()))
        drift = 10 ** (random.choice([-0.08, 0.08]) / 20 * (knots_s - knots_s.mean())[:, None] / 0.052)
        periods = np.fft.ifft(response * self._spectrum * start) * self._receiver_phasors[:, None, None] * drift
        periods = periods.reshape(channels * _KNOTS, -1)
        power, vectors = np.linalg.eigh(periods @ periods.conj().T)
        vectors = vectors[:, power > 1e-12 * power[-1]]
        slow = make_interp_spline(knots_s, vectors.reshape(channels, _KNOTS, -1).mT, k=5, axis=2)
        fast = vectors.conj().T @ periods
        return slow((edges_s[1:] + edges_s[:-1]) / 2).astype(np.complex64), fast[None].astype(np.complex64)

    def _responses(self, time_s: Array) -> Iterator[Array]:
        """Each thing's, against the leakage: shape (channels, T, frequencies). Its parts' delays are to first order."""
        scene, wavelength_m = self.settings.scene, self._wavelength_m
        gain = 10 ** ((2 * scene.antenna_gain_dbi + scene.isolation_db) / 20) * wavelength_m / (4 * np.pi) ** 1.5
        sway_m = self._scene.get("sway_m", 0) * np.sin(2 * np.pi * self._scene.get("sway_hz", 0) * time_s)
        per_m = -2j * np.pi * self._frequency * self._rate_hz / C_MPS
        spacings = np.arange(self.radio.channels)[:, None, None, None] * self.settings.spacing_m / wavelength_m
        things: list[Walker | Furniture] = [*self._people, *self._fixed]
        for thing in things:
            places_m, root_share = thing.parts(time_s)
            images_m, field = _images(places_m, self._bounces if len(places_m) > 1 else [[]])
            range_m = np.abs(images_m - sway_m)
            middle_m = range_m.mean(axis=(1, 2), keepdims=True)
            one_way = field * np.exp(-2j * np.pi * range_m / wavelength_m) / np.maximum(range_m, 1)
            out = one_way * root_share * gain * math.sqrt(thing.table["rcs_m2"])
            back, beyond_m = one_way * np.exp(2j * np.pi * spacings * images_m.imag / range_m), range_m - middle_m
            delayed = np.exp(per_m * (middle_m + middle_m[..., 0]).reshape(-1, 1))
            slope = _both_ways(out * beyond_m, back) + _both_ways(out, back * beyond_m)
            yield _both_ways(out, back) @ delayed + slope @ (delayed * per_m)


def _images(places_m: Array, bounces: list[list[Table]]) -> tuple[Array, Array]:
    """Shape (images, parts, T), and the share of the field that is left at each."""
    images_m, fields = [], []
    for walls in bounces:
        image_m = places_m
        for foot_m in map(_place_m, walls):
            image_m = 2 * foot_m - foot_m / foot_m.conjugate() * image_m.conj()
        images_m.append(image_m)
        fields.append(math.prod(-wall["reflection"] for wall in walls))
    return np.array(images_m), np.reshape(fields, (-1, 1, 1))


def _both_ways(out: Array, back: Array) -> Array:
    """From (images, parts, T) and (channels, images, parts, T), summed over the parts: (channels, T, images²)."""
    return (out.transpose(2, 0, 1) @ back.transpose(0, 3, 2, 1)).reshape(len(back), out.shape[-1], -1)
