"""Whether a track is in a zone, with hysteresis at the border."""

import math

from gdss_radar.messages import Track
from gdss_radar.settings.schema import ZoneSettings
from gdss_radar.settings.zones import Point, sides

_DEVIATIONS = 3.0
_MARGIN_M = 0.5  # A body is no point. With more, no one could walk out of a zone in a room.
_MOST_STILL_MARGIN_M = 3.0


class Border:
    """A track is in from when it crosses the line, until it is beyond it by more than its place may be wrong."""

    def __init__(self, zone: ZoneSettings) -> None:
        self._band_m = zone.range_m
        self._sides = sides(zone.polygon_m or ())
        self._inside: set[int] = set()

    def inside(self, tracks: list[Track]) -> set[int]:
        """Takes each frame's tracks, and gives ids."""
        self._inside = {track.id for track in tracks if self._holds(track, track.id in self._inside)}
        return self._inside

    def _holds(self, track: Track, was_inside: bool) -> bool:
        outside_m, deviation_m = self._outside_m(track)
        margin_m = max(_MARGIN_M, track.still * min(_DEVIATIONS * deviation_m, _MOST_STILL_MARGIN_M))
        return outside_m <= (margin_m if was_inside else 0)

    def _outside_m(self, track: Track) -> tuple[float, float]:
        """How far outside it is, or zero or less, and the standard deviation of that."""
        if self._band_m:
            range_m = max(track.range_m, 0)  # Close to the antennas, noise makes it negative.
            return max(self._band_m[0] - range_m, range_m - self._band_m[1]), track.range_std_m
        if track.x_m is None or track.y_m is None:
            return math.inf, 0.0
        place = track.x_m, track.y_m
        if _encloses(self._sides, place):
            return 0.0, 0.0
        way_in = min((_way_to(side, place) for side in self._sides), key=abs)
        # Errors in range and in bearing count as far as they lie along the way in.
        turn_rad = math.atan2(way_in.real, way_in.imag) - math.atan2(*place)
        across_std_m = track.range_m * math.radians(track.bearing_std_deg or 0)
        return abs(way_in), math.hypot(track.range_std_m * math.cos(turn_rad), across_std_m * math.sin(turn_rad))


def _encloses(edges: list[tuple[Point, Point]], place: Point) -> bool:
    """A ray to the right crosses the sides an odd number of times."""
    x, y = place
    crossings = (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1) for (x1, y1), (x2, y2) in edges if (y1 > y) != (y2 > y))
    return sum(crossings) % 2 == 1


def _way_to(side: tuple[Point, Point], place: Point) -> complex:
    """From `place` to the nearest point of the side, as x + iy."""
    start, end, here = (complex(*point) for point in (*side, place))
    share = min(max(((here - start) / (end - start)).real, 0), 1)
    return start + share * (end - start) - here
