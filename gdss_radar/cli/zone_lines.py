"""Presence and events as lines of a table."""

import time

from gdss_radar.messages import Event, Presence, ZonePresence

HEADINGS = {
    "presence": f"{'date':<26}{'time (s)':>10}  {'state':<9}{'count':>5}{'range (m)':>11}  zone",
    "events": f"{'date':<26}{'time (s)':>10}  {'event':<7}{'track':>5}  {'kind':<9}zone",
}


def event_line(event: Event) -> str:
    return f"{_when(event)}  {event.event:<7}{event.track:>5}  {event.kind:<9}{_plain(event.zone)}"


def zone_line(message: Presence, zone: ZonePresence) -> str:
    count = "-" if zone.count is None else zone.count
    range_m = "-" if zone.range_m is None else f"{zone.range_m:.1f}"
    return f"{_when(message)}  {state_of(zone):<9}{count:>5}{range_m:>11}  {_plain(zone.name)}"


def state_of(zone: ZonePresence) -> str:
    if zone.occupied is None:
        return "unknown"
    return "moving" if zone.moving else "occupied" if zone.occupied else "empty"


def _when(message: Event | Presence) -> str:
    try:
        date = time.strftime("%Y-%m-%d %H:%M:%S %z", time.localtime(message.timestamp))
    except (OverflowError, OSError):
        date = "-"
    return f"{date:<26}{message.time_s:>10.1f}"


def _plain(name: str) -> str:
    """The name comes from a publisher, which must not be able to steer the terminal."""
    return "".join(filter(str.isprintable, name))
