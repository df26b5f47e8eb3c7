"""Tracks as subscribers get them."""

import math

from gdss_radar.messages import Track
from gdss_radar.tracking.echoes import ACROSS, BEARING, RANGE, VELOCITY
from gdss_radar.tracking.kinds import OFFSET_M, kind_name
from gdss_radar.tracking.life import Life
from gdss_radar.tracking.mixture import Mixture

_STILL_CHANCE = 0.7


def reported(lives: list[Life], mixture: Mixture, time_s: float, bearings: bool, overdue: bool) -> list[Track]:
    """With `overdue`, no frame has come for `time_s`."""
    tracks = []
    for life, range_m, state, variance, kind, stopped in zip(
        lives,
        mixture.range_m.tolist(),
        mixture.state,
        mixture.variance,
        mixture.kind,
        mixture.stopped_chance,
        strict=True,
    ):
        if life.id is None:
            continue
        coasting = overdue or not life.history[-1]
        deviations = math.sqrt(variance[RANGE] + kind @ OFFSET_M**2), math.sqrt(variance[VELOCITY])
        track = Track(life.id, range_m, float(state[VELOCITY]), *deviations, time_s - life.born_s, coasting)
        track.kind, track.still = kind_name(kind), bool(stopped > _STILL_CHANCE)
        if track.still and not overdue:
            track.breaths_per_min, track.breathing = life.breaths_per_min, life.breathing
        if bearings:
            track.bearing_deg = math.degrees(state[BEARING])
            track.bearing_std_deg = math.degrees(math.sqrt(variance[BEARING]))
            track.x_m, track.y_m = range_m * math.sin(state[BEARING]), range_m * math.cos(state[BEARING])
            track.ground_speed_mps = math.hypot(state[VELOCITY], state[ACROSS])
        tracks.append(track)
    return sorted(tracks, key=lambda track: track.id)
