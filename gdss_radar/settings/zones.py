"""Refuses zones that mark out no place."""

from itertools import combinations

from gdss_radar.messages import ALL_ZONE
from gdss_radar.settings.schema import Settings, ZoneSettings
from hardware.errors import InputError

Point = tuple[float, float]

_LONGEST_NAME = 64


def check_zones(settings: Settings) -> None:
    names: set[str] = set()
    for zone in settings.zones:
        if cause := _wrong_name(zone.name, names) or _wrong_shape(zone) or _wrong_radar(zone, settings):
            raise InputError(f"zone {zone.name!r}: {cause}")
        names.add(zone.name.casefold())


def sides(corners: tuple[Point, ...]) -> list[tuple[Point, Point]]:
    """A corner that repeats the one before, as the last often does the first, makes none."""
    return [(start, end) for start, end in zip(corners, corners[1:] + corners[:1], strict=True) if start != end]


def _wrong_name(name: str, taken: set[str]) -> str:
    if not name.strip() or len(name) > _LONGEST_NAME or not name.isprintable():
        return f"a name is 1 to {_LONGEST_NAME} printable characters"
    if name.casefold() == ALL_ZONE:
        return "that name is reserved for the zone that covers everything"
    return "the name is repeated; each zone needs its own" if name.casefold() in taken else ""


def _wrong_shape(zone: ZoneSettings) -> str:
    if zone.ignore and zone.hold_s is not None:
        return "a zone to ignore has no hold_s"
    if zone.range_m is not None and zone.polygon_m is None:
        return "" if zone.range_m[0] < zone.range_m[1] else "range_m must be [near, far], with near less than far"
    if zone.polygon_m is None or zone.range_m is not None:
        return "give either range_m or polygon_m"
    if (corners := len(set(zone.polygon_m))) < 3:
        return f"polygon_m has too few corners: {corners}, and it needs at least 3"
    edges = sides(zone.polygon_m)
    if not any(_turn(*edges[0], corner) for corner in zone.polygon_m):
        return "the corners of polygon_m lie on one line, and enclose nothing"
    for (first, one), (second, other) in combinations(enumerate(edges), 2):
        if second - first not in (1, len(edges) - 1) and _meet(one, other):
            named = [f"{list(start)} to {list(end)}" for start, end in (one, other)]
            return f"the sides of polygon_m cross ({' and '.join(named)}); list the corners in order around the zone"
    if all(y_m <= 0 for _, y_m in zone.polygon_m):
        return "polygon_m lies behind the antennas; a corner is [x to the right, y ahead]"
    return ""


def _wrong_radar(zone: ZoneSettings, settings: Settings) -> str:
    if zone.polygon_m is None:
        return ""
    if settings.radio.channels == 1:
        return "a polygon needs bearings, and one receiver gives none; use range_m, or set radio.channels = 2"
    if settings.antennas.leakage_phase_deg is None:
        return "a polygon needs bearings, and so antennas.leakage_phase_deg; `calibrate --set zones=[]` finds it"
    return ""


def _turn(start: Point, end: Point, point: Point) -> float:
    """Positive if `point` is to the left of the line."""
    return (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])


def _meet(one: tuple[Point, Point], other: tuple[Point, Point]) -> bool:
    """Whether two sides cross or touch."""
    straddle = all(_turn(*a, b[0]) * _turn(*a, b[1]) <= 0 for a, b in ((one, other), (other, one)))
    return straddle and min(one) <= max(other) and min(other) <= max(one)
