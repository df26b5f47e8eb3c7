"""Measures the zone figures of docs/performance.md: in `outdoor`'s street, or with `indoor` in random living rooms.

    python scripts/zone_trials.py PRESET [--receivers 2] [--seeds 10] [--seconds 60] [--empty]

Each seed has its own noise, wind and Wi-Fi, and 32 zones drawn at random about the movers' paths: bands, and with
two receivers every other one a square. A crossing goes at least 1 m into a zone, after longer than the hold time at
least 1 m out of it. With `--empty` no one is there, and any event is false.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import room_scenes
from reference import Array

from gdss_radar import Event, Tracks, load_settings
from gdss_radar.detector import Detector
from gdss_radar.messages import Envelopes
from gdss_radar.presence.feed import PresenceFeed
from gdss_radar.settings.schema import Settings
from gdss_radar.station.truth import Simulation, Truth
from gdss_radar.station.tuning import frame_rate_hz
from gdss_radar.tracking.feed import TrackFeed

History = list[tuple[Truth, Tracks]]
Zone = dict[str, Any]
WIDTHS_M = {"indoor": (2, 4), "outdoor": (12, 30)}
SETTLING_S = 5.0
PROMPT_S = 2.0
CLEAR_M = 1.0  # Nearer to a border than this, either side is right.


def scene_of(preset: str, seed: int) -> dict[str, Any]:
    room = room_scenes.errands(np.random.default_rng(seed), room_scenes.LIVING_ROOM_M) if preset == "indoor" else {}
    return json.loads(json.dumps(room)) | {"seed": seed}  # Settings take no NumPy numbers.


def history_of(settings: Settings, seconds: float) -> History:
    simulation, feed, history = Simulation(settings), TrackFeed(settings, Envelopes()), []
    with Detector(settings, simulation.info) as detector:
        for capture, truths in simulation.captures(math.ceil(seconds * frame_rate_hz(settings))):
            for frames in detector.process([capture], last=False):
                history += [(truths[-1], tracks) for tracks in feed.messages(frames)]
    return history


def random_zones(random: np.random.Generator, history: History, widths_m: tuple[float, float]) -> Iterator[Zone]:
    places = [true for truth, _ in history for true in truth]
    for number in range(32 if places else 0):
        true, half_m = places[random.integers(len(places))], random.uniform(*widths_m) / 2
        if number % 2 and "x_m" in true:
            x_m, y_m = (true[key] + random.uniform(-0.5, 0.5) * half_m for key in ("x_m", "y_m"))
            corners = [(x_m + half_m * x, y_m + half_m * y) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
            yield {"name": str(number), "polygon_m": corners}
        else:
            yield {"name": str(number), "range_m": [max(0, true["range_m"] - half_m), true["range_m"] + half_m]}


def depth_m(zone: Zone, true: dict[str, Any]) -> float:
    """How far inside; negative outside."""
    if "range_m" in zone:
        return min(true["range_m"] - zone["range_m"][0], zone["range_m"][1] - true["range_m"])
    (left_m, near_m), _, (right_m, far_m), _ = zone["polygon_m"]
    return min(true["x_m"] - left_m, right_m - true["x_m"], true["y_m"] - near_m, far_m - true["y_m"])


def approaches(path: Array, hold_s: float) -> Iterator[tuple[float, float, float | None]]:
    """Each spell near or in a zone: its start and end, and when it crossed the border if it then went well in.

    One that went out a little and in again is given once more, as a graze.
    """
    (times_s, depths_m), away_s = path.T, 0.0
    for near, group in groupby(range(len(times_s)), lambda frame: depths_m[frame] > -CLEAR_M):
        frames = list(group)
        if not near:
            away_s = times_s[frames[-1]] - times_s[frames[0]] if frames[0] else math.inf
        else:
            crossed_s = None
            if away_s > hold_s and depths_m[frames].max() >= CLEAR_M:
                deep = next(frame for frame in frames if depths_m[frame] >= CLEAR_M)
                last_out = max(frame for frame in range(deep) if depths_m[frame] < 0)
                crossed_s = float(np.interp(0, depths_m[last_out : last_out + 2], times_s[last_out : last_out + 2]))
            spell_s = times_s[max(0, frames[0] - 1)], times_s[frames[-1]]
            entries = sum(inside for inside, _ in groupby(depths_m[frames] >= 0))
            yield *spell_s, crossed_s
            yield from [(*spell_s, None)] * (entries - 1)


def score(settings: Settings, zones: list[Zone], history: History, delays_s: list[float]) -> Counter[str]:
    feed = PresenceFeed(settings, Envelopes(), 0.0)
    sent = [*(message for _, tracks in history for message in feed.messages(tracks)), *feed.close()]
    events = [message for message in sent if isinstance(message, Event)]
    hold_s = settings.presence.hold_s
    counts = Counter[str](event.event for event in events)
    for zone in zones:
        enters_s = [event.time_s for event in events if (event.zone, event.event) == (zone["name"], "enter")]
        paths: dict[int, list[tuple[float, float]]] = {}
        for true in (true for truth, _ in history for true in truth):
            paths.setdefault(true["id"], []).append((true["time_s"], depth_m(zone, true)))
        spells = [spell for path in paths.values() for spell in approaches(np.array(path), hold_s)]
        # The crossings choose first, each the nearest event. Then a graze, or a start inside, may have one too.
        for start_s, end_s, crossed_s in sorted(spells, key=lambda spell: spell[2] is None):
            own_s = [time_s for time_s in enters_s if start_s <= time_s <= end_s + PROMPT_S]
            taken_s = min(own_s, key=lambda time_s: abs(time_s - (crossed_s or start_s)), default=None)
            if taken_s is not None:
                enters_s.remove(taken_s)
            if crossed_s and SETTLING_S < crossed_s < history[-1][1].time_s - PROMPT_S:
                counts["crossings"] += 1
                counts["missed" if taken_s is None else "late" if taken_s > crossed_s + PROMPT_S else "prompt"] += 1
                delays_s += [] if taken_s is None else [taken_s - crossed_s]
        counts["extra"] += len(enters_s)
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("preset", choices=WIDTHS_M)
    parser.add_argument("--receivers", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--empty", action="store_true")
    chosen = parser.parse_args()
    changes: dict[str, Any] = {}
    if chosen.receivers == 2:
        phase_deg = load_settings(chosen.preset).scene.leakage_phase_deg
        changes = {"radio.channels": 2, "antennas.leakage_phase_deg": phase_deg}
    total, delays_s = Counter[str](), list[float]()
    for seed in range(chosen.seeds):
        scene: dict[str, Any] = scene_of(chosen.preset, seed) | ({"targets": []} if chosen.empty else {})
        history = history_of(load_settings(chosen.preset, overrides=changes | {"scene": scene}), chosen.seconds)
        zones = list(random_zones(np.random.default_rng(seed), history, WIDTHS_M[chosen.preset]))
        total.update(
            score(load_settings(chosen.preset, overrides=changes | {"zones": zones}), zones, history, delays_s)
        )
        print(f"after {seed + 1} seeds: {dict(total)}", flush=True)
    if delays_s:
        print(f"from crossing to enter: median {np.median(delays_s):.1f} s, at most {max(delays_s):.1f} s")
