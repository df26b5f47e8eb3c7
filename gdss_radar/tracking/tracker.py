"""Follows objects from frame to frame: which tracks begin, are confirmed, coast and end."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gdss_radar.detection.frame import StillEcho
from gdss_radar.messages import Detection, Track
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking import motion, overlap, still
from gdss_radar.tracking.association import Association, jpda
from gdss_radar.tracking.bearings import sharpened
from gdss_radar.tracking.bodies import Bodies
from gdss_radar.tracking.echoes import BEARING, RANGE, VELOCITY, Echoes
from gdss_radar.tracking.fixtures import Fixtures
from gdss_radar.tracking.identities import Identities, seniority, twins
from gdss_radar.tracking.intensity import Intensities
from gdss_radar.tracking.kinds import KINDS
from gdss_radar.tracking.life import FEWEST_MISSES, Life, sightings
from gdss_radar.tracking.mixture import Mixture
from gdss_radar.tracking.report import reported
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_LIKELY_ODDS = 1e-3
_MOST_UNLIKELY_BIRTHS = 4  # In a frame. More cost time.
_MOST_CLUTTER = 0.005  # Where it is denser, no track begins.
_GOING_FRAMES = 3
_PROVEN_S = 3.0  # Longer than a tree or a fan takes to be learned.
_HIDDEN_PATIENCE = 3.0  # A hidden track coasts this many times longer, and so does one whose object has stopped.
_PROOF_PER_PATIENCE_S = 2.0
_COMPANY_CELLS = 2.0


class Tracker:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._sensor = settings.tracker, SensorModel.of(settings)
        self._intensities, self._identities = Intensities(self._sensor), Identities(self._sensor)
        self._fixtures = Fixtures()
        self._time_s = self._step_s = 0.0
        self._mixture: Mixture
        self._clear()

    def update(
        self,
        time_s: float,
        detections: list[Detection],
        masked: Sequence[Detection] = (),
        still_echoes: Sequence[StillEcho] | None = None,
    ) -> list[Track]:
        """Takes what one `Frame` holds, if anything, and gives the tracks to report."""
        self._sensor = replace(self._sensor, sees_still=still_echoes is not None)
        for listed in detections, masked, still_echoes:
            if listed and self._sensor.bearings != (listed[0].bearing_deg is not None):
                self._sensor = replace(self._sensor, bearings=not self._sensor.bearings)
                self._intensities = Intensities(self._sensor)
                self._clear()
        step_s = max(0.0, time_s - self._time_s)
        if self._step_s and step_s > max(self._settings.coast_s, FEWEST_MISSES * self._step_s):
            self._clear()  # After an outage, anything could pass for the old objects.
        self._time_s, self._step_s = time_s, step_s if self._lives else 0.0

        self._take(self._sensor.bounded(Echoes.of(detections, self._sensor.bearings, masked)))
        if still_echoes:
            self._hold(still_echoes)
        self._keep([life.goes_on(self._settings) for life in self._lives])
        if self._lives:
            self._identities.update(self._lives, self._mixture, self._sensor, time_s, self._step_s)
        return reported(self._lives, self._mixture, time_s, self._sensor.bearings, overdue=False)

    def expire(self, time_s: float) -> list[Track] | None:
        """With no frame until `time_s`: ends the tracks whose time is up, and gives the rest. None if none ended."""
        silent_s = time_s - self._time_s
        # While the next frame may still be on its way, ending a track is left to it.
        overdue = silent_s > FEWEST_MISSES * self._step_s
        ended = [bool(life.id) and life.unseen_s + silent_s > self._settings.coast_s for life in self._lives]
        if not (overdue and any(ended)):
            return None
        self._keep([not end for end in ended])
        predicted = motion.predicted(self._mixture, silent_s, self._settings.acceleration_mps2, self._sensor)
        return reported(self._lives, predicted, time_s, self._sensor.bearings, overdue=True)

    def _clear(self) -> None:
        self._lives: list[Life] = []
        self._mixture = motion.born(np.empty((0, BEARING)), np.empty((0, BEARING)), np.empty((0, len(KINDS))))

    def _keep(self, kept: list[bool]) -> None:
        if not all(kept):
            self._lives = list(itertools.compress(self._lives, kept))
            self._mixture = self._mixture.only(np.array(kept))

    def _take(self, echoes: Echoes) -> None:
        sensor, intensities = self._sensor, self._intensities
        if self._lives:
            self._mixture = motion.predicted(self._mixture, self._step_s, self._settings.acceleration_mps2, sensor)
        fan, in_place, doubtful = self._fixtures.suspicions(echoes, sensor)
        rivals = overlap.rivals(self._mixture, self._existence(), echoes, sensor)
        bodies = Bodies(echoes, intensities.clutter(echoes) + fan, intensities.birth, rivals, sensor)
        head, background = self._follow(bodies, doubtful)
        # A new track that is not going one way may be on a tree or a fan, and must not keep that from being learned.
        going = [abs(life.run) >= _GOING_FRAMES or life.proven_s > _PROVEN_S for life in self._lives]
        owned = (np.array(going, bool) | (not sensor.cancels_static)) @ head
        intensities.remember(echoes, in_place, (1 - owned) * (bodies.clutter + bodies.birth) / background)
        self._begin(bodies, head.sum(axis=0) < 0.5, background, doubtful)

    def _follow(self, bodies: Bodies, doubtful: BoolArray) -> tuple[RealArray, RealArray]:
        """The chance (T, n) that a track is real and an echo its head, and the intensity (n,) of all else."""
        if not self._lives:
            return np.zeros((0, len(bodies.clutter))), bodies.background(bodies.heads)
        senior = seniority(self._lives)
        association = jpda(self._mixture, self._existence(), senior, bodies, self._sensor)
        self._mixture = association.mixture
        self._score(association, senior, bodies.echoes, doubtful)
        existence = self._existence()
        if self._sensor.bearings:
            free = np.maximum(1 - existence @ association.head, 0)
            self._mixture = sharpened(self._mixture, existence, free, bodies.echoes)
        return existence[:, None] * association.head, association.background

    def _existence(self) -> RealArray:
        return np.array([life.existence for life in self._lives])

    def _score(self, association: Association, senior: BoolArray, echoes: Echoes, doubtful: BoolArray) -> None:
        evidence = association.evidence * ~np.any(senior & twins(self._lives, self._mixture, self._sensor), axis=1)
        patience = self._patience(association.detection_probability, senior)
        seen = sightings(association.head, self._mixture.state[:, RANGE], echoes, doubtful, self._sensor)
        for row, life in enumerate(self._lives):
            life.score(seen[row], evidence[row], self._step_s, patience[row], self._settings.confirm_frames)

    def _patience(self, detection_probability: RealArray, senior: BoolArray) -> RealArray:
        """How many times longer than `coast_s` each track may go unseen."""
        lives, range_m = self._lives, self._mixture.state[:, RANGE]
        blind = self._sensor.kept_share(self._mixture.state[:, VELOCITY] ** 2) < 0.5
        patience = np.where(blind | (detection_probability < 0.5), _HIDDEN_PATIENCE, 1.0)
        patience *= still.patience(lives, self._mixture, self._sensor)
        # Beside an older track it may be no more than that one's limbs, so it has only as much as it has earned.
        near = np.abs(range_m[:, None] - range_m) < _COMPANY_CELLS * self._sensor.range_cell_m
        in_company = np.any(near & senior & [life.confirmed for life in lives], axis=1)
        earned = [np.inf if life.seated else 1 + life.proven_s / _PROOF_PER_PATIENCE_S for life in lives]
        return np.where(in_company, np.minimum(patience, earned), patience)

    def _begin(self, bodies: Bodies, free: BoolArray, background: RealArray, doubtful: BoolArray) -> None:
        """Every free echo may be a new object, or else clutter or a limb."""
        echoes, odds = bodies.echoes, bodies.birth / np.maximum(background - bodies.birth, bodies.clutter)
        # Of masked echoes only the strongest at a range, or each tree would cost several tracks a frame.
        free &= ~(echoes.masked & np.tril(self._sensor.beside(echoes), -1).any(axis=1))
        free &= bodies.clutter < _MOST_CLUTTER
        free &= (odds > _LIKELY_ODDS) | (np.cumsum(free & (odds <= _LIKELY_ODDS)) <= _MOST_UNLIKELY_BIRTHS)
        if not free.any():
            return
        log_odds = np.log(np.maximum(odds, self._sensor.surroundings.least_birth_odds))
        idle_s = np.where(doubtful, np.inf, 0)
        self._lives += [Life(self._time_s, *own) for own in np.c_[log_odds, idle_s][free].tolist()]
        self._mixture = self._mixture.joined(motion.born(*bodies.at_first_sight(free)))

    def _hold(self, echoes: Sequence[StillEcho]) -> None:
        """Still echoes renew the tracks that they fall on. One that breathes and falls on none begins a track."""
        owned = still.owners(self._lives, self._mixture, echoes, self._sensor)
        resting = {row: echo for row, echo in owned.items() if self._lives[row].misses or echo.breathes}
        self._mixture = still.corrected(self._mixture, resting, self._sensor)
        for row, echo in owned.items():
            self._lives[row].hold(echo)
        for echo in echoes:
            if echo.breathes and echo not in owned.values():
                self._lives.append(Life(self._time_s, 0.0, 0.0))
                self._mixture = self._mixture.joined(still.born(echo, self._sensor))
