"""Follows objects from frame to frame: which tracks begin, are confirmed, coast and end."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gdss_radar.detection.frame import RangeVelocityMap, StillEcho
from gdss_radar.messages import Detection, Track
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking import still
from gdss_radar.tracking.association import Association, jpda
from gdss_radar.tracking.echoes import RANGE, VELOCITY, Echoes
from gdss_radar.tracking.fixtures import Fixtures
from gdss_radar.tracking.identities import Identities
from gdss_radar.tracking.intensity import Intensities
from gdss_radar.tracking.kinds import limbs
from gdss_radar.tracking.life import FEWEST_MISSES, Life, Sighting
from gdss_radar.tracking.motion import ImmState
from gdss_radar.tracking.report import reported
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

# Outdoors and indoors. Higher finds a second object beside a first sooner, and takes limbs for one.
_LEAST_ODDS_AT_BIRTH = 1e-5, 1e-3
_HIDDEN_PATIENCE = 3.0  # A hidden track coasts this many times longer, and so does one whose object has stopped.
_MOST_FIXED = 0.8  # An echo that is likelier than this a fixture's begins no track.


class Tracker:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._sensor = settings.tracker, SensorModel.of(settings)
        self._intensities, self._fixtures = Intensities(self._sensor), Fixtures(self._sensor)
        self._identities = Identities(self._sensor)
        self._time_s = self._step_s = 0.0
        self._clear(bearings=False)

    def update(
        self,
        time_s: float,
        detections: list[Detection],
        clutter_map: RangeVelocityMap | None = None,
        masked: Sequence[Detection] = (),
        still_echoes: Sequence[StillEcho] | None = None,
    ) -> list[Track]:
        """Takes what one `Frame` holds, if anything, and gives the tracks to report."""
        for listed in detections, masked, still_echoes:
            if listed and self._bearings != (listed[0].bearing_deg is not None):
                self._clear(not self._bearings)
        step_s = max(0.0, time_s - self._time_s)
        if self._step_s and step_s > max(self._settings.coast_s, FEWEST_MISSES * self._step_s):
            self._clear(self._bearings)  # After an outage, anything could pass for the old objects.
        self._time_s, self._step_s = time_s, step_s if self._lives else 0.0
        self._sensor = replace(self._sensor, sees_still=still_echoes is not None)

        echoes = self._sensor.bounded(Echoes.of(detections, self._bearings, masked))
        if self._sensor.coherent:
            self._fixtures.learn(echoes)
        if clutter_map and self._sensor.sees_still:
            clutter_map = self._fixtures.trees(clutter_map)
        fixed = self._fixtures.chance(echoes)
        birth, clutter = self._intensities.birth(echoes), self._intensities.clutter(echoes, clutter_map, fixed)
        free, limb, unexplained = self._follow(echoes, birth + clutter, clutter_map)
        self._begin(echoes, free & (fixed < _MOST_FIXED), birth, clutter + limb)
        self._intensities.remember(echoes, unexplained)
        if still_echoes:
            self._hold(still_echoes)
        self._keep([life.goes_on(self._settings) for life in self._lives])
        self._identities.update(self._lives, self._imm, time_s, self._step_s)
        return reported(self._lives, self._imm, time_s, overdue=False)

    def expire(self, time_s: float) -> list[Track] | None:
        """With no frame until `time_s`: ends the tracks whose time is up, and gives the rest. None if none ended."""
        silent_s = time_s - self._time_s
        # While the next frame may still be on its way, ending a track is left to it.
        overdue = silent_s > FEWEST_MISSES * self._step_s
        ended = [bool(life.id) and life.unseen_s + silent_s > self._settings.coast_s for life in self._lives]
        if not (overdue and any(ended)):
            return None
        self._keep([not end for end in ended])
        predicted = self._imm.predicted(silent_s, self._settings.acceleration_mps2, self._sensor)
        return reported(self._lives, predicted, time_s, overdue=True)

    def _clear(self, bearings: bool) -> None:
        self._bearings = bearings
        self._lives: list[Life] = []
        self._imm = ImmState.born(Echoes.of([], bearings), self._sensor)

    def _keep(self, kept: list[bool]) -> None:
        if not all(kept):
            self._lives = list(itertools.compress(self._lives, kept))
            self._imm = self._imm.only(np.array(kept))

    def _follow(
        self, echoes: Echoes, clutter: RealArray, clutter_map: RangeVelocityMap | None
    ) -> tuple[BoolArray, RealArray, RealArray]:
        """For each echo: whether it is no track's body, the limbs' intensity, and how little sure tracks explain."""
        if not self._lives:
            return np.ones(len(clutter), bool), np.zeros(len(clutter)), np.ones(len(clutter))
        predicted = self._imm.predicted(self._step_s, self._settings.acceleration_mps2, self._sensor)
        association = jpda(predicted, self._existence(), echoes, clutter, clutter_map, self._sensor)
        self._imm = association.imm
        self._score(association, echoes, self._sensor.covered(predicted.overall[0], predicted.level_db, echoes))
        existence = self._existence()
        sure = existence * [not life.misses for life in self._lives]
        unexplained = (1 - sure @ association.body).clip(0) * clutter / (clutter + sure @ association.limb)
        return existence @ association.body < 0.5, existence @ association.limb, unexplained

    def _existence(self) -> RealArray:
        return np.array([life.existence for life in self._lives])

    def _score(self, association: Association, echoes: Echoes, covered: BoolArray) -> None:
        evidence = association.evidence * ~self._identities.twins(self._lives, self._imm)
        patience = np.where(covered | (association.detection_probability < 0.5), _HIDDEN_PATIENCE, 1)
        patience *= still.patience(self._lives, self._imm, self._sensor)
        doubtful = self._sensor.doubtful(echoes)
        range_m, deviation_m = echoes.place[:, RANGE], np.sqrt(echoes.variance[:, RANGE])
        ways = np.sign(self._beside(echoes) @ (np.sign(echoes.place[:, VELOCITY]) * 10 ** (echoes.snr_db / 10)))
        for row, life in enumerate(self._lives):
            seen = None
            if association.body[row].sum() > 0.5:
                own = association.body[row].argmax()
                seen = Sighting(range_m[own], deviation_m[own], int(ways[own]), doubtful[own])
            life.score(seen, evidence[row], self._step_s, patience[row], self._settings.confirm_frames)

    def _beside(self, echoes: Echoes) -> BoolArray:
        """Shape (n, n)."""
        return np.abs(echoes.place[:, RANGE, None] - echoes.place[:, RANGE]) < self._sensor.range_cell_m / 2

    def _begin(self, echoes: Echoes, free: BoolArray, birth: RealArray, otherwise: RealArray) -> None:
        """Every free echo may be a new object, or else clutter, or a limb of an old object or a stronger new one."""
        # Of masked echoes only the strongest at a range, or each tree would cost several tracks a frame.
        free = free & ~(echoes.masked & np.tril(self._beside(echoes), -1).any(axis=1))
        if not free.any():
            return
        born = ImmState.born(echoes, self._sensor)
        limb = np.sum(born.kind_chance[..., None] * limbs(*born.overall, born.level_db, echoes, self._sensor)[0], 1)
        odds = birth / (otherwise + free @ np.triu(limb, 1))
        log_odds = np.log(np.maximum(odds, _LEAST_ODDS_AT_BIRTH[self._sensor.indoors]))
        idle_s = np.where(self._sensor.doubtful(echoes), np.inf, 0)
        self._lives += [Life(self._time_s, *own) for own in np.c_[log_odds, idle_s][free].tolist()]
        self._imm = self._imm.joined(born.only(free))

    def _hold(self, echoes: Sequence[StillEcho]) -> None:
        """Still echoes renew the tracks that they fall on. One that breathes and falls on none begins a track."""
        owned = still.owners(self._lives, self._imm, echoes, self._sensor)
        self._imm = still.corrected(
            self._imm, {row: echo for row, echo in owned.items() if self._lives[row].misses or echo.breathes}
        )
        for row, echo in owned.items():
            self._lives[row].hold(echo)
        for echo in echoes:
            if echo.breathes and echo not in owned.values():
                self._lives.append(Life(self._time_s, 0.0, 0.0))
                self._imm = self._imm.joined(still.born(echo, self._bearings, self._sensor))
