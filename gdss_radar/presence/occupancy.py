"""Who is in one zone. A visit outlasts its track by the hold time, and may pass to the track that replaces it."""

import math
from dataclasses import dataclass

from gdss_radar.messages import Kind, Track, ZonePresence

_SAME_PLACE_M = 3.0
_WALKING_MPS = 1.5
_OVERLAP_S = 2.0  # A track that replaces another may have begun this long before that one was last detected.


@dataclass
class Visit:
    id: int
    """Of the track that entered. The `leave` bears it too."""
    kind: Kind
    track: Track
    """As last detected in the zone."""
    detected_s: float
    absent_s: float = 0.0

    def may_continue_as(self, track: Track, time_s: float) -> bool:
        """Whether `track` began when this one's was lost, and where its object could have got to."""
        old, lost_s = self.track, time_s - self.detected_s
        apart_m = abs(track.range_m - old.range_m)
        if track.x_m is not None and track.y_m is not None and old.x_m is not None and old.y_m is not None:
            apart_m = math.hypot(track.x_m - old.x_m, track.y_m - old.y_m)
        reach_m = _SAME_PLACE_M + lost_s * max(abs(old.velocity_mps), old.ground_speed_mps or 0, _WALKING_MPS)
        return track.age_s <= lost_s + _OVERLAP_S and apart_m <= reach_m


class Occupancy:
    def __init__(self, name: str, hold_s: float) -> None:
        self.name, self._hold_s = name, hold_s
        self._visits: list[Visit] = []
        self._present: list[Track] = []

    def update(
        self, time_s: float, step_s: float, inside: list[Track], detected: set[int]
    ) -> tuple[list[Visit], list[Visit]]:
        """Gives the visits that ended and those that began. `detected` holds ids from anywhere, in the zone or not.

        An absence grows by `step_s`.
        """
        began = self._admit(time_s, [track for track in inside if not track.coasting], detected)
        by_id = {track.id: track for track in inside}
        self._present, ended = [], []
        for visit in self._visits:
            if track := by_id.get(visit.track.id):
                self._present.append(track)
                visit.absent_s = 0.0
            else:
                visit.absent_s += step_s
            if visit.absent_s > self._hold_s:
                ended.append(visit)
        self._visits = [visit for visit in self._visits if visit.absent_s <= self._hold_s]
        return ended, began

    def end_all(self) -> list[Visit]:
        ended, self._visits, self._present = self._visits, [], []
        return ended

    def presence(self, *, sure: bool) -> ZonePresence:
        """Unless the tracker has had the time to be `sure`, finding no one means nothing."""
        if not sure and not self._present:
            return unknown(self.name)
        tracks = self._present or [visit.track for visit in self._visits]
        breathing = [track for track in self._present if track.breaths_per_min is not None]
        return ZonePresence(
            name=self.name,
            occupied=bool(self._visits),
            moving=any(not track.still for track in self._present),
            count=len(self._visits),
            range_m=min((max(track.range_m, 0.0) for track in tracks), default=None),
            breaths_per_min=min(breathing, key=lambda track: track.range_m).breaths_per_min if breathing else None,
        )

    def _admit(self, time_s: float, tracks: list[Track], detected: set[int]) -> list[Visit]:
        """Gives each track a visit: the one that it began, or has continued, or can continue, or else a new one."""
        began, unserved = [], {track.id: track for track in tracks}
        for visit in self._visits:
            if track := unserved.pop(visit.id, None) or unserved.pop(visit.track.id, None):
                _renew(visit, track, time_s)
        for track in unserved.values():
            lost = (visit for visit in self._visits if visit.track.id not in detected)
            if continued := next((visit for visit in lost if visit.may_continue_as(track, time_s)), None):
                _renew(continued, track, time_s)
            else:
                began.append(Visit(track.id, track.kind, track, time_s))
        self._visits += began
        return began


def unknown(name: str) -> ZonePresence:
    return ZonePresence(name, None, None, None, None)


def _renew(visit: Visit, track: Track, time_s: float) -> None:
    visit.track, visit.detected_s = track, time_s
    if track.kind != "unknown":
        visit.kind = track.kind
