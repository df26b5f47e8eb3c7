"""Holds tracks against the simulator's truth. Distances are in x and y where tracks have them, else in range."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from reference import Array
from scipy.optimize import linear_sum_assignment

from gdss_radar.messages import Track
from gdss_radar.station.truth import Truth

GATE_M = 3.0
History = Sequence[tuple[float, Truth, list[Track]]]
"""For each frame: its time, its truth and its tracks."""


def distances_m(truth: Truth, tracks: list[Track]) -> Array:
    """Shape (objects, tracks)."""
    apart_m = [
        track.range_m - true["range_m"]
        if track.x_m is None
        else complex(track.x_m - true["x_m"], track.y_m - true["y_m"])
        for true in truth
        for track in tracks
    ]
    return np.abs(apart_m).reshape(len(truth), len(tracks))


def pairs(apart_m: Array) -> list[tuple[int, int]]:
    """The objects and tracks that GOSPA's assignment joins."""
    assigned = zip(*linear_sum_assignment(np.minimum(apart_m, GATE_M) ** 2), strict=True)
    return [pair for pair in assigned if apart_m[pair] < GATE_M]


def gospa_m(apart_m: Array) -> float:
    """With p = 2, α = 2 and c = `GATE_M`: √(Σ d² + c²/2 · (missed + false)).

    >>> round(gospa_m(np.array([[1.0, 20.0]])), 3)
    2.345
    """
    joined = pairs(apart_m)
    unjoined = sum(apart_m.shape) - 2 * len(joined)
    return float(np.sqrt(sum(apart_m[pair] ** 2 for pair in joined) + GATE_M**2 / 2 * unjoined))


@dataclass
class Score:
    held: list[float]
    """For each object, the share of its frames in which its commonest id was within the gate."""
    covered: list[float]
    """The same for any track."""
    false_per_frame: float
    gospa_m: float
    """The rms over the frames."""


def score(history: History, settling_s: float = 5.0) -> Score:
    frames = [(truth, tracks, distances_m(truth, tracks)) for time_s, truth, tracks in history if time_s >= settling_s]
    present = Counter(true["id"] for truth, *_ in frames for true in truth)
    near: defaultdict[int, Counter[int]] = defaultdict(Counter)
    covered: Counter[int] = Counter()
    for truth, tracks, apart_m in frames:
        covered.update(truth[row]["id"] for row, _ in pairs(apart_m))
        for row, column in np.argwhere(apart_m < GATE_M):
            near[truth[row]["id"]][tracks[column].id] += 1
    return Score(
        [max(near[number].values(), default=0) / count for number, count in present.items()],
        [covered[number] / count for number, count in present.items()],
        (sum(len(tracks) for _, tracks, _ in frames) - covered.total()) / len(frames),
        float(np.sqrt(np.mean([gospa_m(apart_m) ** 2 for *_, apart_m in frames]))),
    )
