"""Holds tracks against the street's truth."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from reference import Array
from scipy.optimize import linear_sum_assignment
from street import Truth
from street_things import Car

from gdss_radar.messages import Track

PERSON_GATE = 2.0, 1.0
CAR_GATE = 4.0, 1.5
"""A track is on a mover within these metres and m/s, coasting or not. The metres are in x and y if it has them."""


@dataclass
class Score:
    held: list[float]
    """For each mover, the share of frames in which its commonest id was on it."""
    false_ids: set[int]
    """Tracks that were no mover's commonest id: false ones, doubles, and a mover's second id."""
    first_s: list[float]
    errors: list[Array]
    """For each mover, a row a frame under its id: range and velocity error, then the deviations reported."""
    named: list[float]
    """For each mover, the share of those frames in which `kind` was right."""


def score(frames: Sequence[tuple[float, list[Truth], list[Track]]], settling: int = 0) -> Score:
    """`frames` hold a time, the truth and the tracks. The first `settling` count only for `first_s`."""
    movers = range(len(frames[0][1]))
    ids: list[Counter[int]] = [Counter() for _ in movers]
    first_s, errors, named = [np.inf for _ in movers], defaultdict(list), defaultdict(list)
    for number, (time_s, truth, tracks) in enumerate(frames):
        distance = np.array([[_gates(true, track) for track in tracks] for true in truth]).reshape(
            len(truth), len(tracks)
        )
        for mover, column in zip(*linear_sum_assignment(np.minimum(distance, 2)), strict=True):
            if distance[mover, column] < 1:
                first_s[mover] = min(first_s[mover], time_s - frames[0][0])
        for mover, column in np.ndindex(distance.shape) if number >= settling else ():
            true, track = truth[mover], tracks[column]
            ids[mover][track.id] += int(distance[mover, column] < 1)
            error = track.range_m - true.range_m, track.velocity_mps - true.velocity_mps
            errors[mover, track.id].append((*error, track.range_std_m, track.velocity_std_mps))
            named[mover, track.id].append(track.kind == ("vehicle" if isinstance(true.thing, Car) else "person"))
    own = [max((+counts).items(), key=lambda item: item[1], default=(0, 0)) for counts in ids]
    every_id = {track.id for *_, tracks in frames[settling:] for track in tracks}
    return Score(
        [count / (len(frames) - settling) for _, count in own],
        every_id - {own_id for own_id, _ in own},
        first_s,
        [np.reshape(errors[mover, own[mover][0]], (-1, 4)) for mover in movers],
        [float(np.mean(named[mover, own[mover][0]])) for mover in movers if own[mover][0]],
    )


def _gates(true: Truth, track: Track) -> float:
    gate_m, gate_mps = CAR_GATE if isinstance(true.thing, Car) else PERSON_GATE
    apart_m = abs(track.range_m - true.range_m)
    if track.x_m is not None and track.y_m is not None:
        apart_m = float(np.hypot(track.x_m - true.x_m, track.y_m - true.y_m))
    return max(apart_m / gate_m, abs(track.velocity_mps - true.velocity_mps) / gate_mps)
