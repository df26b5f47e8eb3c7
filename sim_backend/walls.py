"""Walls as mirrors, by the method of images. Places are complex, y + ix.

A wall at distance d along the unit normal n takes z to 2dn − n²·z*. An echo goes out toward any image of a reflector
and comes back from any other.
"""

import cmath
import math
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from hardware.arrays import ComplexArray, RealArray


class Wall(Struct, frozen=True, forbid_unknown_fields=True):
    """An endless upright plane, given by its nearest point. `reflection` is the share of the field that it returns."""

    range_m: Annotated[float, Meta(ge=0.01, le=1e5)]
    bearing_deg: Annotated[float, Meta(ge=-180, le=180)] = 0.0
    reflection: Annotated[float, Meta(ge=0, le=1)] = 0.4

    @property
    def normal(self) -> complex:
        return cmath.rect(1, math.radians(self.bearing_deg))

    def hides(self, place_m: complex) -> bool:
        return (place_m / self.normal).real > self.range_m + 1e-9


class _Image(NamedTuple):
    """z becomes shift + turn · z, or after an odd number of bounces shift + turn · z*."""

    bounces: int
    field: float
    shift_m: complex
    turn: complex

    def behind(self, wall: Wall) -> "_Image":
        flip = -(wall.normal**2)
        shift_m = 2 * wall.range_m * wall.normal + flip * self.shift_m.conjugate()
        return _Image(self.bounces + 1, self.field * wall.reflection, shift_m, flip * self.turn.conjugate())

    def coincides(self, other: "_Image") -> bool:
        return abs(self.shift_m - other.shift_m) + abs(self.turn - other.turn) < 1e-6


class Mirrors:
    """The paths with at most `bounces` in all, of which the direct one is the first.

    `out` and `back` (paths,) index the images. A path and its reverse are as long as each other, and are listed once.
    """

    def __init__(self, walls: tuple[Wall, ...], bounces: int) -> None:
        images = [_Image(0, 1.0, 0j, 1 + 0j)]
        for image in images:  # It grows meanwhile.
            for wall in walls if image.bounces < bounces else ():
                if not wall.hides(image.shift_m) and not any(map(image.behind(wall).coincides, images)):
                    images.append(image.behind(wall))
        count, field, self._shift_m, self._turn = (np.array(column) for column in zip(*images, strict=True))
        self._odd = count % 2 == 1
        self.out, self.back = np.nonzero(np.triu(count[:, None] + count <= bounces))
        self.field: RealArray = field[self.out] * field[self.back] * np.where(self.out == self.back, 1, 2)
        """Of each path and its reverse together."""

    def places(self, place_m: ComplexArray) -> ComplexArray:
        """Shape (images, T), from (T,)."""
        return self._shift_m[:, None] + self.headings(place_m)

    def headings(self, heading: ComplexArray) -> ComplexArray:
        return self._turn[:, None] * np.where(self._odd[:, None], heading.conj(), heading)
