"""A map's levels along velocity, which side by side make the page's waterfall."""

from typing import Any

from gdss_radar.messages import Map, Track

STEP_DB = 0.5
_FEWEST_CELLS = 3
_MOST_TRACKS = 16


def speed_column(message: Map, tracks: list[Track]) -> dict[str, Any] | None:
    """The highest level at each velocity, in bytes of `STEP_DB`: over all ranges, and around each track's.

    None if the map resolves no velocities.
    """
    (low_mps, high_mps), (near_m, far_m) = message.velocity_mps, message.range_m
    if not message.duration_s or high_mps - low_mps < _FEWEST_CELLS * (message.velocity_resolution_mps or 0):
        return None
    rows, last = message.rows(), message.shape[1] - 1

    def highest(ranges: slice) -> bytes:
        return bytes(int(min(255, max(0, max(row[ranges]) / STEP_DB))) for row in rows)

    levels = {"all": highest(slice(None))}
    for track in tracks[:_MOST_TRACKS]:
        if 0 <= (share := (track.range_m - near_m) / (far_m - near_m or 1)) <= 1:
            levels[str(track.id)] = highest(slice(max(0, round(share * last) - 1), round(share * last) + 2))
    return {"time_s": message.time_s, "duration_s": message.duration_s, "levels": levels}
