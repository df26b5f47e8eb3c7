"""What stands and moves in the street, as scatterers. x is to the right of the radar and y ahead, in metres."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
from reference import Array, noise

# In the order of the gait files' columns: head, thorax, lower back, then left and right upper arms, forearms,
# thighs, shins and feet. The shares of the cross-section follow the parts' areas roughly.
PART_SHARES = np.array([0.07, 0.27, 0.18, 0.035, 0.035, 0.025, 0.025, 0.09, 0.09, 0.06, 0.06, 0.03, 0.03])
_JOGGING_MPS = 2.0
_HARMONICS = 10
_WHEEL_RADIUS_M = 0.32
_WHEELS_SHARE = 0.1


@dataclass(frozen=True)
class Route:
    """A straight line from `range_m` and `bearing_deg`. `velocity_mps` is outward there, and `across_mps` rightward.

    With `pace_m`, the mover goes that far, turns round in `turn_s`, comes back, and so on.
    """

    range_m: float
    velocity_mps: float = 0.0
    bearing_deg: float = 0.0
    across_mps: float = 0.0
    pace_m: float | None = None
    turn_s: float = 2.0

    @property
    def speed_mps(self) -> float:
        return float(np.hypot(self.velocity_mps, self.across_mps))

    def progress(self, time_s: Array) -> tuple[Array, Array]:
        """Metres along the line, and the speed along it as a signed share of the full speed."""
        if self.pace_m is None:
            return self.speed_mps * time_s, np.ones_like(time_s)
        leg_s = self.pace_m / self.speed_mps
        legs, into_s = np.divmod(time_s, leg_s + self.turn_s)
        turning_s, sign = np.maximum(into_s - leg_s, 0), 1 - 2 * (legs % 2)
        along_m = sign * self.speed_mps * (into_s - turning_s**2 / self.turn_s) + legs % 2 * self.pace_m
        return along_m, sign * (1 - 2 * turning_s / self.turn_s)

    def place(self, along_m: Array) -> tuple[Array, Array]:
        """x and y at distances along the line."""
        heading = complex(self.velocity_mps, self.across_mps) / self.speed_mps if self.speed_mps else 1
        outward = np.exp(1j * np.radians(self.bearing_deg))
        start, step = self.range_m * outward, heading * outward
        return start.imag + step.imag * along_m, start.real + step.real * along_m


class Scatterers(NamedTuple):
    """Both of shape (scatterers, times), or (scatterers, 1) if constant. The squares of `root_share` sum to one."""

    along_m: Array
    root_share: Array


@dataclass(frozen=True)
class Point:
    """A building if its route has no speed. `snr_db`, per receiver, takes the place of `rcs_m2`."""

    route: Route
    rcs_m2: float = 1.0
    snr_db: float | None = None

    def scatterers(self, time_s: Array, own: np.random.Generator, fresh: np.random.Generator) -> Scatterers:
        """`own` gives the same numbers in every burst, and `fresh` new ones."""
        along_m = self.route.progress(time_s if self.route.speed_mps else time_s[:1])[0]
        return Scatterers(along_m[None], _random_phasors(own, 1))


@dataclass(frozen=True)
class Person(Point):
    """`gait` is a folder with walk.csv and jog.csv: time, then 13 body parts' places along the way."""

    rcs_m2: float = 0.5
    gait: Path | None = None

    def scatterers(self, time_s: Array, own: np.random.Generator, fresh: np.random.Generator) -> Scatterers:
        stride_m, swing_m = stride_of(self.gait, self.route.speed_mps > _JOGGING_MPS)
        along_m, pace = self.route.progress(time_s)
        steps = (self.route.speed_mps * time_s / stride_m + own.random()) % 1 * (swing_m.shape[1] - 1)
        row = steps.astype(int)
        swung_m = swing_m[:, row] + (steps - row) * np.diff(swing_m)[:, row]
        return Scatterers(along_m + pace * swung_m, np.sqrt(PART_SHARES)[:, None] * _random_phasors(fresh, 13))


@dataclass(frozen=True)
class Car(Point):
    """Five glints over 4.5 m, and three points on the rim of a wheel on each axle. The route is its middle's."""

    rcs_m2: float = 10.0

    def scatterers(self, time_s: Array, own: np.random.Generator, fresh: np.random.Generator) -> Scatterers:
        along_m = self.route.progress(time_s)[0]
        glints_m = np.array([-2.25, *own.uniform(-2, 2, 3), 2.25])[:, None] + along_m
        turned_rad = along_m / _WHEEL_RADIUS_M + own.uniform(0, 2 * np.pi, (6, 1))
        rims_m = along_m + np.repeat([-1.4, 1.4], 3)[:, None] + _WHEEL_RADIUS_M * np.sin(turned_rad)
        shares = np.append((1 - _WHEELS_SHARE) * own.dirichlet(np.full(5, 3.0)), np.full(6, _WHEELS_SHARE / 6))
        return Scatterers(np.vstack([glints_m, rims_m]), np.sqrt(shares)[:, None] * _random_phasors(fresh, 11))


@dataclass(frozen=True)
class Tree(Point):
    """Four layers, each a steady part and Gaussian noise with Billingsley's spectrum (β/2)·exp(−β·|v|)."""

    rcs_m2: float = 10.0
    wind_mps: float = 7.0
    depth_m: float = 4.0
    wavelength_m: float = 0.1224

    def scatterers(self, time_s: Array, own: np.random.Generator, fresh: np.random.Generator) -> Scatterers:
        wind, winds = np.log(self.wind_mps), np.log([2, 5, 10])
        beta, steady = np.interp(wind, winds, [9, 6.5, 5.4]), 10 ** (np.interp(wind, winds, [12.1, 5.9, 1.3]) / 10)
        # Twice the burst's length, so that a burst's end does not join its start.
        speeds_mps = np.fft.fftfreq(scipy.fft.next_fast_len(2 * len(time_s)), time_s[1] - time_s[0])
        spectrum = np.exp(-beta * np.abs(speeds_mps) * self.wavelength_m / 2)
        lines, alive = np.zeros((4, len(spectrum)), np.complex64), spectrum > 1e-14
        lines[:, alive] = noise(fresh, 4, int(alive.sum())) * np.sqrt(spectrum[alive] / spectrum.sum())
        echo = scipy.fft.fft(lines)[:, : len(time_s)] + np.sqrt(steady) * _random_phasors(own, 4)
        return Scatterers(np.linspace(-0.5, 0.5, 4)[:, None] * self.depth_m, echo / np.sqrt(4 * (1 + steady)))


def _random_phasors(random: np.random.Generator, count: int) -> Array:
    return np.exp(2j * np.pi * random.random((count, 1)))


@cache
def stride_of(folder: Path | None, jogging: bool) -> tuple[float, Array]:
    """A stride's length, and how far each part is ahead of the body's mean motion over it: shape (13, 4097)."""
    angle = np.linspace(0, 2 * np.pi, 4097)
    if folder is None:
        # A part's speed swings by this share of the body's: the trunk twice a stride, the limbs once.
        stride_m = 2.0 if jogging else 1.35
        once = np.array([0, 0, 0, -0.3, 0.3, -0.8, 0.8, 0.55, -0.55, 1.1, -1.1, 1.6, -1.6])[:, None]
        twice = np.array([0.07, 0.1, 0.14, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.3, 0.3, 0.7, 0.7])[:, None]
        swing = (once * np.sin(angle) + twice * np.sin(2 * angle) / 2) * (0.65 if jogging else 1)
        return stride_m, swing * stride_m / (2 * np.pi)
    places_m = np.loadtxt(folder / ("jog.csv" if jogging else "walk.csv"), delimiter=",", skiprows=1)[:, 1:]
    posture_m = places_m - places_m[:, 2:3]
    rows = min(range(60, 150), key=lambda lag: np.mean((posture_m[lag:] - posture_m[:-lag]) ** 2))
    cycle_m = places_m[(len(places_m) - rows) // 2 :][: rows + 1]
    looped_m = (cycle_m - np.linspace(0, 1, rows + 1)[:, None] * (cycle_m[-1] - cycle_m[0]))[:-1]
    harmonics = np.fft.rfft(looped_m - looped_m[:, :3].mean(), axis=0)[: _HARMONICS + 1].T / rows
    harmonics[:, 1:] *= 2
    swing_m = (harmonics @ np.exp(1j * np.outer(np.arange(_HARMONICS + 1), angle))).real
    return float((cycle_m[-1] - cycle_m[0])[:3].mean()), swing_m
