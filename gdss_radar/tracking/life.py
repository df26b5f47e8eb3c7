"""What is known of a track besides its state: how sure it is, when it was last seen, and whose image it may be."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gdss_radar.detection.frame import StillEcho
from gdss_radar.settings.schema import TrackerSettings
from gdss_radar.tracking.echoes import RANGE, VELOCITY, Echoes
from gdss_radar.tracking.kinds import JITTER_M, MIRRORED
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

FEWEST_MISSES = 3
_SURE = math.log(100)  # The log odds that confirm a track. Higher takes longer, and gives fewer false ones.
_HOPELESS = math.log(1e-6)  # Lower keeps more tentative tracks, which cost time.
_CONVINCING = 6.0  # The evidence that renews a track. Less would let a tree's echoes keep one alive.
_LEAST_EVIDENCE = 0.4  # Misses come in runs, so one says less than its chance. `confirm_frames` limits them.
_PROOF = 36.0  # The evidence that no limb or mirror echo gives.
_DOUBT = 5.0  # A doubtful echo counts this much less: a tree's strongest is steadier than its clutter as a whole.
_PAYBACK = 0.3  # Weaker evidence divides the time unseen by this power of itself.
_LONG_RUN = 5  # Frames that go one way. Leaves do so once in 2^(this − 1).
_MOVED_M, _ON_TRACK_M = 0.3, 0.3
_LONGEST_IDLE_S = 90.0


class Sighting(NamedTuple):
    """The echo that is most likely a track's head."""

    range_m: float
    deviation_m: float
    way: int
    """The sign of the mean speed of all echoes there, or zero if it lies off the track, as a tree's often does."""
    doubtful: bool
    """Something that moves in place could give it."""


def sightings(
    head: RealArray, track_m: RealArray, echoes: Echoes, doubtful: BoolArray, sensor: SensorModel
) -> list[Sighting | None]:
    """For each track, from the chance (T, n) that an echo is its head."""
    range_m, deviation_m = echoes.place[:, RANGE], np.sqrt(echoes.variance[:, RANGE])
    ways = np.sign(sensor.beside(echoes) @ (np.sign(echoes.place[:, VELOCITY]) * 10 ** (echoes.snr_db / 10)))
    reach_m = _ON_TRACK_M + deviation_m + 3 * JITTER_M[MIRRORED] * sensor.surroundings.among_walls
    ways = ways * (np.abs(range_m - track_m[:, None]) < reach_m)
    seen: list[Sighting | None] = [None] * len(head)
    for row in np.flatnonzero(head.sum(axis=1) > 0.5):
        own = head[row].argmax()
        seen[row] = Sighting(range_m[own], deviation_m[own], int(ways[row, own]), doubtful[own])
    return seen


@dataclass(eq=False)
class Life:
    born_s: float
    log_odds: float
    idle_s: float
    """Since it last did what no tree or building does: move quickly, keep going one way, or breathe."""
    history: list[bool] = field(default_factory=lambda: [True])
    """Hits and misses, in the last `confirm_frames` frames."""
    unseen_s: float = 0.0
    proven_s: float = 0.0
    """How long it has had echoes that are surely an object's own."""
    doubted: bool = False
    """Its last echo was doubtful. One that is not may still be a stray, so it then takes two to confirm it."""
    misses: int = 0
    run: int = 0
    """How many of its last hits went one way, which is the sign."""
    run_from_m: float = 0.0
    seated: bool = False
    """A still echo was the last to renew it."""
    confirmed: bool = False
    id: int | None = None
    """Only while it is reported: confirmed, and no mirror image."""
    image_of: dict["Life", float] = field(default_factory=dict)
    """The log odds that it is each other track's image."""
    breaths_per_min: float | None = None
    breathing: float | None = None

    @property
    def existence(self) -> float:
        return 1.0 if self.confirmed else float(expit(self.log_odds))

    def score(self, seen: Sighting | None, evidence: float, step_s: float, patience: float, frames: int) -> None:
        """Takes one frame. A track that follows another's object has no evidence at all."""
        self.history = [*self.history, seen is not None][-frames:]
        evidence /= _DOUBT if seen and seen.doubtful else 1
        self.proven_s += step_s * bool(seen and not seen.doubtful and evidence > _PROOF)
        before = max(self.log_odds, _HOPELESS)  # One that is reported may yet part from the other's object.
        self.log_odds = before + math.log(max(evidence, _LEAST_EVIDENCE)) if evidence else -math.inf
        self.log_odds = min(self.log_odds, _SURE + 1)  # Or a tree would live on what it earned before it was learned.
        self.confirmed &= bool(evidence or self.id)  # Unless it is reported, it then ends at once.
        self.breaths_per_min, self.breathing, going = None, None, False
        self.idle_s += step_s
        if seen and evidence:
            if self.run * seen.way <= 0:
                self.run, self.run_from_m = 0, seen.range_m
            if abs(self.run) == 1:  # The further of two, in case one is off.
                self.run_from_m = seen.way * max(seen.way * self.run_from_m, seen.way * seen.range_m)
            self.run += seen.way
            moved = (seen.range_m - self.run_from_m) * seen.way > _MOVED_M + 3 * seen.deviation_m
            going = moved and abs(self.run) >= _LONG_RUN
        if seen and (going or evidence > _CONVINCING):
            self.unseen_s, self.misses, self.seated = 0.0, 0, False
            clear = not seen.doubtful and (self.confirmed or not self.doubted)
            self.idle_s = 0.0 if going or clear else self.idle_s
        else:
            self.unseen_s += step_s / (patience if evidence else 1)
            self.unseen_s /= max(evidence, 1) ** _PAYBACK
            self.misses += 1
        self.doubted = seen.doubtful if seen else self.doubted

    def hold(self, echo: StillEcho) -> None:
        """After `score`, if a still echo is its own."""
        if self.log_odds > -math.inf:
            self.history[-1], self.unseen_s, self.misses, self.seated = True, 0.0, 0, True
            self.breaths_per_min, self.breathing = echo.breaths_per_min, echo.breathing
            self.log_odds += _SURE * echo.breathes
            self.idle_s = 0.0 if echo.breathes or (echo.moves and self.confirmed) else self.idle_s

    def goes_on(self, settings: TrackerSettings) -> bool:
        """Confirms it, if it has earned that."""
        # Whoever asks for fewer than three hits wants tracks sooner than they can be sure.
        sure = self.log_odds > _SURE * min(1, settings.confirm_hits - 2)
        if not self.confirmed and sum(self.history) >= settings.confirm_hits and sure and not self.idle_s:
            self.confirmed, self.unseen_s, self.misses = True, 0.0, 0
        if self.confirmed:
            return self.idle_s < _LONGEST_IDLE_S and (self.misses < FEWEST_MISSES or self.unseen_s <= settings.coast_s)
        spare_misses = settings.confirm_frames - settings.confirm_hits
        return self.history.count(False) <= spare_misses and self.log_odds > _HOPELESS
