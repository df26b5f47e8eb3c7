"""All that the tracker expects differently in the open and indoors."""

import math
from typing import NamedTuple


class Images(NamedTuple):
    """The mirror images of a person that last long enough to get a track."""

    per_person: float
    behind_m: float
    """On average."""
    alike_share: float
    """Those that keep step with the body."""
    level_db: float
    """Of those, over what their paths' lengths explain."""
    gain_power: float
    """Along a wall, r · v is the same for the image as for the body, which is 1 here. Toward one, v is."""
    spread_rad: float
    nearest_wall_m: float
    """An image lies behind its body by about its wall's distance times their angle."""


class Surroundings(NamedTuple):
    among_walls: float
    """The chance that a new person has mirror echoes."""
    points: float
    """The odds of a new object being a point, against a person or vehicle."""
    leaves: bool
    """Whether slow echoes may be of leaves, or of buildings seen from a swaying mast."""
    least_birth_odds: float
    """Of an echo among another's limbs. Higher finds a second object sooner, and takes limbs for one."""
    remembered_share: float
    """Of unexplained echoes, as clutter. In a room, someone comes back to the same range and speed all the time."""
    turns_hz: float
    stops_hz: float
    """How often someone who walks steadily does each."""
    depth_m: float
    """Until someone is seen further off, what lies beyond this and behind a person is likely an image."""
    images: Images


IN_THE_OPEN = Surroundings(
    0.05, 1.0, True, 1e-4, 1.0, 1 / 20, 1 / 100, math.inf, Images(0.4, 6, 0.98, -1, 0.8, 0.25, 2)
)
INDOORS = Surroundings(0.95, 0.01, False, 1e-3, 0.2, 1 / 7, 1 / 10, 16.5, Images(1.5, 12, 0.8, -7, 0.15, 0.6, 0))
