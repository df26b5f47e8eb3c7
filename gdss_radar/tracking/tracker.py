"""Gives objects an identity: which tracks begin, are confirmed, coast and end."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.messages import Detection, Track
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.association import Association, jpda
from gdss_radar.tracking.echoes import ACROSS, BEARING, RANGE, VELOCITY, Echoes
from gdss_radar.tracking.intensity import Intensities
from gdss_radar.tracking.kinds import OFFSET_M, kind_name, length_m, limbs
from gdss_radar.tracking.motion import ImmState
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, RealArray

_SURE = math.log(100)  # The log odds that confirm a track. Higher takes longer, and gives fewer false ones.
_HOPELESS = math.log(1e-6)  # Lower keeps more tentative tracks, which cost time.
_LEAST_AT_BIRTH = math.log(1e-5)  # Higher finds a second object beside a first sooner, and takes limbs for one.
_CONVINCING = 10.0  # The evidence that renews a track. Less would let a tree's echoes keep one alive.
_LEAST_EVIDENCE = 0.3  # Misses come in runs, so one says less than its chance. `confirm_frames` limits them.
_HIDDEN_PATIENCE = 3.0  # A hidden track coasts this many times longer, and so does one whose object has stopped.
_FEWEST_MISSES = 3
_SAME_SPEED_CELLS = 0.4


@dataclass
class _Life:
    born_s: float
    log_odds: float
    history: list[bool]
    """Hits and misses, in the last `confirm_frames` frames."""
    unseen_s: float = 0.0
    misses: int = 0
    id: int | None = None


class Tracker:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._sensor = settings.tracker, SensorModel.of(settings)
        self._intensities = Intensities(self._sensor)
        self._ids = itertools.count(1)
        self._time_s = self._step_s = 0.0
        self._clear(bearings=False)

    def update(
        self, time_s: float, detections: list[Detection], clutter_map: RangeVelocityMap | None = None
    ) -> list[Track]:
        """Takes one frame, empty or not, and gives the confirmed tracks."""
        if detections and self._bearings != (detections[0].bearing_deg is not None):
            self._clear(not self._bearings)
        step_s = max(0.0, time_s - self._time_s)
        if self._step_s and step_s > max(self._settings.coast_s, _FEWEST_MISSES * self._step_s):
            self._clear(self._bearings)  # After an outage, anything could pass for the old objects.
        self._time_s, self._step_s = time_s, step_s if self._lives else 0.0
        echoes = Echoes.of(detections, self._bearings)
        birth, clutter = self._intensities.birth(echoes), self._intensities.clutter(echoes, clutter_map)
        free, limb, unexplained = self._follow(echoes, birth + clutter, clutter_map)
        self._begin(echoes, free, birth, clutter + limb)
        self._intensities.remember(echoes, unexplained, clutter_map)
        self._confirm_and_end()
        return self._tracks(self._imm, time_s)

    def expire(self, time_s: float) -> list[Track] | None:
        """With no frame until `time_s`: ends the tracks whose time is up, and gives the rest. None if none ended."""
        silent_s = time_s - self._time_s
        # While the next frame may still be on its way, ending a track is left to it.
        overdue = silent_s > _FEWEST_MISSES * self._step_s
        ended = [bool(life.id) and life.unseen_s + silent_s > self._settings.coast_s for life in self._lives]
        if not (overdue and any(ended)):
            return None
        self._keep([not end for end in ended])
        return self._tracks(self._imm.predicted(silent_s, self._settings.acceleration_mps2, self._sensor), time_s)

    def _clear(self, bearings: bool) -> None:
        self._bearings = bearings
        self._lives: list[_Life] = []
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
        self._score(association, self._sensor.covered(predicted.overall[0], predicted.level_db, echoes))
        existence = self._existence()
        sure = existence * (association.evidence > _CONVINCING)
        unexplained = (1 - sure @ association.body).clip(0) * clutter / (clutter + sure @ association.limb)
        return existence @ association.body < 0.5, existence @ association.limb, unexplained

    def _existence(self) -> RealArray:
        return expit(np.array([np.inf if life.id else life.log_odds for life in self._lives]))

    def _score(self, association: Association, covered: BoolArray) -> None:
        hits, hidden, twins = (
            association.body.sum(axis=1) > 0.5,
            covered | (association.detection_probability < 0.5),
            self._twins(),
        )
        for row, life in enumerate(self._lives):
            life.history = [*life.history, bool(hits[row])][-self._settings.confirm_frames :]
            life.log_odds = (
                -np.inf if twins[row] else life.log_odds + math.log(max(association.evidence[row], _LEAST_EVIDENCE))
            )
            if hits[row] and association.evidence[row] > _CONVINCING and not twins[row]:
                life.unseen_s, life.misses = 0.0, 0
            else:
                life.unseen_s += self._step_s / (_HIDDEN_PATIENCE if hidden[row] and not twins[row] else 1)
                life.misses += 1

    def _twins(self) -> BoolArray:
        """Which tracks follow the same object as a surer one. Of two confirmed tracks, the older is the surer."""
        state = self._imm.overall[0]
        apart = state[:, None] - state
        apart_m, apart_mps = np.abs(apart[..., RANGE]), np.abs(apart[..., VELOCITY])
        if self._bearings:
            apart_m = np.hypot(apart_m, apart[..., BEARING] * state[:, RANGE])
        longest_m = length_m(self._imm.kind_chance, np.abs(state[:, VELOCITY]), self._sensor)
        same = apart_m < np.maximum(longest_m, longest_m[:, None])
        same &= apart_mps < _SAME_SPEED_CELLS * self._sensor.velocity_cell_mps
        rank = np.argsort(
            np.lexsort(([-life.log_odds for life in self._lives], [life.id or np.inf for life in self._lives]))
        )
        return np.count_nonzero(same & (rank < rank[:, None]), axis=1) > 0

    def _begin(self, echoes: Echoes, free: BoolArray, birth: RealArray, otherwise: RealArray) -> None:
        """Every free echo may be a new object, or else clutter, or a limb of an old object or a stronger new one."""
        if not free.any():
            return
        born = ImmState.born(echoes, self._sensor)
        limb = np.sum(born.kind_chance[..., None] * limbs(*born.overall, born.level_db, echoes, self._sensor)[0], 1)
        log_odds = np.log(birth / (otherwise + free @ np.triu(limb, 1)))
        self._lives += [_Life(self._time_s, max(odds, _LEAST_AT_BIRTH), [True]) for odds in log_odds[free].tolist()]
        self._imm = self._imm.joined(born.only(free))

    def _confirm_and_end(self) -> None:
        settings, kept = self._settings, []
        # Whoever asks for fewer than three hits wants tracks sooner than they can be sure.
        needed = _SURE * min(1, settings.confirm_hits - 2)
        for life in self._lives:
            if life.id is None and sum(life.history) >= settings.confirm_hits and life.log_odds > needed:
                life.id, life.unseen_s, life.misses = next(self._ids), 0.0, 0
            if life.id is None:
                spare_misses = settings.confirm_frames - settings.confirm_hits
                kept.append(life.history.count(False) <= spare_misses and life.log_odds > _HOPELESS)
            else:
                kept.append(life.misses < _FEWEST_MISSES or life.unseen_s <= settings.coast_s)
        self._keep(kept)

    def _tracks(self, imm: ImmState, time_s: float) -> list[Track]:
        tracks = []
        for life, state, variance, kind_chance in zip(self._lives, *imm.overall, imm.kind_chance, strict=True):
            if life.id is None:
                continue
            range_m, coasting = float(state[RANGE]), time_s > self._time_s or not life.history[-1]
            deviations = math.sqrt(variance[RANGE] + kind_chance @ OFFSET_M**2), math.sqrt(variance[VELOCITY])
            track = Track(life.id, range_m, float(state[VELOCITY]), *deviations, time_s - life.born_s, coasting)
            track.kind = kind_name(kind_chance)
            if self._bearings:
                track.ground_speed_mps = math.hypot(state[VELOCITY], state[ACROSS])
                track.bearing_deg = math.degrees(state[BEARING])
                track.bearing_std_deg = math.degrees(math.sqrt(variance[BEARING]))
                track.x_m, track.y_m = range_m * math.sin(state[BEARING]), range_m * math.cos(state[BEARING])
            tracks.append(track)
        return sorted(tracks, key=lambda track: track.id)
