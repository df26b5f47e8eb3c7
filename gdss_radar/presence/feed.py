"""`tracks` messages in, `events` and `presence` messages out: the same live and offline.

All times are stream time, which no step of the time of day can touch.
"""

import statistics
from collections import deque
from typing import Literal, NamedTuple

from gdss_radar.messages import ALL_ZONE, Envelopes, Event, Presence, Tracks, ZonePresence
from gdss_radar.presence.borders import Border
from gdss_radar.presence.occupancy import Occupancy, Visit, unknown
from gdss_radar.settings.schema import Settings

# The radar cannot see once no frame has come for this many of the usual steps, or this long if that is more.
_MISSED_STEPS = 3.5
_LEAST_PATIENCE_S = 1.0
_FIRST_PATIENCE_S = 5.0  # Until the usual step is known.
_REMINDER_S = 1.0


class _Moment(NamedTuple):
    frame: int
    time_s: float
    timestamp: float

    def after(self, delay_s: float) -> "_Moment":
        return _Moment(self.frame, self.time_s + delay_s, self.timestamp + delay_s)


class PresenceFeed:
    """`timestamp` is the Unix time of the start."""

    def __init__(self, settings: Settings, envelopes: Envelopes, timestamp: float) -> None:
        self._envelopes, hold_s = envelopes, settings.presence.hold_s
        watched = [zone for zone in settings.zones if not zone.ignore]
        self._ignored = [Border(zone) for zone in settings.zones if zone.ignore]
        self._zones: list[tuple[Occupancy, Border | None]] = [(Occupancy(ALL_ZONE, hold_s), None)]
        self._zones += [
            (Occupancy(zone.name, hold_s if zone.hold_s is None else zone.hold_s), Border(zone)) for zone in watched
        ]
        self._finding_frames = settings.tracker.confirm_frames
        self._unsure_frames = 0
        self._last = _Moment(0, 0.0, timestamp)
        self._seen = False
        self._steps_s: deque[float] = deque(maxlen=5)
        self._reminded_s: float | None = None

    def messages(self, message: Tracks) -> list[Event | Presence]:
        """For the tracks of a frame: not for those that are only predicted while no frame comes."""
        messages: list[Event | Presence] = []
        step_s = message.time_s - self._last.time_s
        if step_s > self._patience_s:
            messages += [] if self._reminded_s else self.blind(self._patience_s)
            self._unsure_frames = self._finding_frames
        if self._seen:
            self._steps_s.append(step_s)
        self._last = _Moment(message.frame, message.time_s, message.timestamp)
        self._seen, self._reminded_s = True, None
        sure, self._unsure_frames = not self._unsure_frames, max(0, self._unsure_frames - 1)

        ignored = {id for border in self._ignored for id in border.inside(message.tracks)}
        detected = {track.id for track in message.tracks if not track.coasting}
        for zone, border in self._zones:
            ids = border.inside(message.tracks) if border else {track.id for track in message.tracks}
            inside = [track for track in message.tracks if track.id in ids and track.id not in ignored]
            ended, began = zone.update(message.time_s, step_s if sure else 0.0, inside, detected)
            messages += self._events("leave", zone, ended, self._last) + self._events("enter", zone, began, self._last)
        return [*messages, self._presence(self._last, [zone.presence(sure=sure) for zone, _ in self._zones])]

    def silence(self, silent_s: float) -> list[Presence]:
        """For when no frame has come for `silent_s`: once that is too long, a message every second."""
        due_s = self._patience_s if self._reminded_s is None else self._reminded_s + _REMINDER_S
        if silent_s <= due_s:
            return []
        self._reminded_s = silent_s
        return self.blind(silent_s)

    def blind(self, silent_s: float = 0.0) -> list[Presence]:
        """Visits stay open meanwhile: that no one is seen does not mean that they have left."""
        return [self._presence(self._last.after(silent_s), [unknown(zone.name) for zone, _ in self._zones])]

    def close(self, silent_s: float = 0.0) -> list[Event]:
        """The `leave` of every visit that is still open."""
        moment = self._last.after(silent_s)
        return [event for zone, _ in self._zones for event in self._events("leave", zone, zone.end_all(), moment)]

    @property
    def _patience_s(self) -> float:
        if not self._steps_s:
            return _FIRST_PATIENCE_S
        return max(_LEAST_PATIENCE_S, _MISSED_STEPS * statistics.median_low(self._steps_s))

    def _presence(self, moment: _Moment, zones: list[ZonePresence]) -> Presence:
        return Presence(*self._envelopes.next("presence"), *moment, zones)

    def _events(
        self, event: Literal["enter", "leave"], zone: Occupancy, visits: list[Visit], moment: _Moment
    ) -> list[Event]:
        return [
            Event(
                *self._envelopes.next("events"), moment.time_s, moment.timestamp, event, zone.name, each.id, each.kind
            )
            for each in visits
        ]
