"""What the page shows. Browsers ask for the latest of it, so a slow one misses maps and delays nothing."""

import time
import uuid
from collections import deque
from typing import Any

from gdss_radar.display.speeds import speed_column
from gdss_radar.messages import Event, Map, Message, Presence, Status, Tracks

TOPICS = ("status", "map", "tracks", "presence", "events")
HISTORY_S = 60.0
_MOST_HISTORY = 1500
_MOST_SPEEDS = 120
_MOST_EVENTS = 50
_SILENT_AFTER_S = 3.0
_MOST_PAGES = 100


class DisplayState:
    def __init__(self) -> None:
        self._version = 0
        self._heard_s: float | None = None
        self._visits: dict[str, tuple[float, int]] = {}
        self._start_over(None)

    def _start_over(self, radar: str | None) -> None:
        self._radar = radar
        # Not the radar's id: this must also change when the display itself restarts.
        self._run = uuid.uuid4().hex
        self._status: Status | None = None
        self._tracks: Tracks | None = None
        self._presence: Presence | None = None
        self._events: deque[tuple[int, Event]] = deque(maxlen=_MOST_EVENTS)
        self._map: tuple[int, Map] | None = None
        self._history: deque[tuple[int, dict[str, Any]]] = deque(maxlen=_MOST_HISTORY)
        self._speeds: deque[tuple[int, dict[str, Any]]] = deque(maxlen=_MOST_SPEEDS)

    def expect_radar(self) -> None:
        """It is starting in this very process, so no one is to be told to start one."""
        self._heard_s = time.monotonic()

    def take(self, message: Message) -> None:
        if message.radar != self._radar:
            self._start_over(message.radar)
        self._version += 1
        self._heard_s = time.monotonic()
        if isinstance(message, Status):
            self._status = message
        elif isinstance(message, Presence):
            self._presence = message
        elif isinstance(message, Event):
            self._events.appendleft((self._version, message))
        elif isinstance(message, Map):
            self._map = self._version, message
            self._remember(message.time_s, [(None, found.range_m) for found in message.detections], [], [])
            if column := speed_column(message, self._tracks.tracks if self._tracks else []):
                self._speeds.append((self._version, column))
        elif isinstance(message, Tracks):
            self._tracks = message
            places = [
                (track.id, track.x_m, track.y_m)
                for track in message.tracks
                if track.x_m is not None and track.y_m is not None
            ]
            breaths = [(track.id, track.breathing) for track in message.tracks if track.still]
            self._remember(message.time_s, [(track.id, track.range_m) for track in message.tracks], places, breaths)

    def since(self, run: str, version: int) -> dict[str, Any]:
        """What a page lacks that last saw this `run` and `version`."""
        version = version if run == self._run else 0
        has_new_map = self._map is not None and self._map[0] > version
        return {
            "run": self._run,
            "version": self._version,
            "link": self._link(),
            "status": self._status,
            "tracks": self._tracks.tracks if self._tracks else None,
            "map": self._map[1] if self._map and has_new_map else None,
            "levels": self._map[1].data if self._map and has_new_map else None,
            "presence": self._presence.zones if self._presence else None,
            "events": [event for _, event in self._events] if self._events and self._events[0][0] > version else None,
            "history_s": HISTORY_S,
            "history": [entry for added, entry in self._history if added > version],
            "speeds": [column for added, column in self._speeds if added > version],
        }

    def note_visit(self, page: str) -> None:
        """The page of this name has been given the latest."""
        self._visits.pop(page, None)
        self._visits[page] = time.monotonic(), self._version
        if len(self._visits) > _MOST_PAGES:
            del self._visits[next(iter(self._visits))]

    @property
    def owes_news(self) -> bool:
        """Whether the radar has stopped, and a page that is open does not know yet."""
        since_s = time.monotonic() - _SILENT_AFTER_S
        behind = any(at_s > since_s and version < self._version for at_s, version in self._visits.values())
        return behind and self._link() == "stopped"

    def _remember(
        self,
        time_s: float,
        points: list[tuple[int | None, float]],
        places: list[tuple[int, float, float]],
        breaths: list[tuple[int, float | None]],
    ) -> None:
        """Points are a track's id, or None for a detection, and a range. Places are a track's id, x and y.

        Breaths are a still track's id and its `breathing`.
        """
        self._history.append(
            (self._version, {"time_s": time_s, "points": points, "places": places, "breaths": breaths})
        )
        while self._history[0][1]["time_s"] < time_s - HISTORY_S:
            self._history.popleft()

    def _link(self) -> str:
        if self._heard_s is None:
            return "waiting"
        if self._status and self._status.state == "stopped":
            return "stopped"
        return "silent" if time.monotonic() - self._heard_s > _SILENT_AFTER_S else "live"
