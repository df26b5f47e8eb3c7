"""What each topic should say, by the radar's latest messages."""

from typing import Any

from gdss_radar.messages import Presence, Status, ZonePresence

NONE = "None"  # Home Assistant's word for unknown.
MEASUREMENTS = "distance", "breathing"

_FINDING_S = 5.0  # A radar that has just started has not yet found who is there, and must not switch their light off.


def is_known(presence: Presence) -> bool:
    everywhere = presence.zones[0].occupied if presence.zones else None
    return bool(everywhere) or (everywhere is not None and presence.time_s >= _FINDING_S)


def zone_states(zone: ZonePresence, known: bool) -> dict[str, str]:
    switch = {True: "ON", False: "OFF", None: NONE}
    states = {
        "occupancy": switch[zone.occupied],
        "motion": switch[zone.moving],
        "count": _number(zone.count, 0),
        "distance": _number(zone.range_m, 1),
        "breathing": _number(zone.breaths_per_min, 0),
    }
    return states if known else dict.fromkeys(states, NONE)


def health(status: Status | None) -> dict[str, Any]:
    """With no status, of a radar that is silent."""
    if status is None:
        silent = {"state": "silent", "problem": "ON", "detail": "no message comes from the radar"}
        return silent | {"frame_rate": None, "interference": None}
    return {
        "state": status.state,
        "problem": "ON" if status.warning or status.state not in ("starting", "running") else "OFF",
        "detail": status.warning if status.state == "running" else status.detail,
        "frame_rate": round(status.frame_rate_hz, 1),
        "interference": round(100 * status.interference_share),
    }


def _number(value: float | None, decimals: int) -> str:
    return NONE if value is None else f"{value:.{decimals}f}"
