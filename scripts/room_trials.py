"""Measures the figures of docs/performance.md for rooms and people. A minute of stream takes about 15 s.

    python scripts/room_trials.py [walkers] [sitters] [empty] [--seeds N] [--first-seed N] [--minutes M] [--breath FILE]
    python scripts/room_trials.py ... --second [--wifi FOLDER] [--gait FOLDER]

The file holds a recorded chest: a heading, then time and depth 20 times a second. `--second` takes the street's
simulator in place of the radar's own, with the folders of street_trials.py.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import room_scenes as scenes
from room_runs import Scene, scene_settings, second_opinion, tracked
from room_scenes import HALL_M, LIVING_ROOM_M
from room_score import History, score

_RATE_TOLERANCE_PER_MIN = 1.5


def run_of(
    chosen: argparse.Namespace, scene: Scene, preset: str, channels: int, seed: int, more_s: float = 0
) -> History:
    duration_s = 60 * chosen.minutes + more_s
    if chosen.second:
        return second_opinion(scene, preset, channels, seed, duration_s, chosen.wifi, chosen.gait)
    return tracked(scene_settings(scene, preset, channels, seed), duration_s)


def walkers(chosen: argparse.Namespace, seeds: range) -> None:
    print("| scene | receivers | held: mean, worst | by any id | false tracks a frame | GOSPA | `kind` right |")
    print("|---|---|---|---|---|---|---|")
    cases: list[tuple[str, Scene, str, tuple[int, ...]]] = [
        ("errands in a living room", partial(scenes.errands, size_m=LIVING_ROOM_M), "indoor", (1, 2)),
        ("errands in a hall", partial(scenes.errands, size_m=HALL_M), "indoor", (1, 2)),
        ("two people in a hall", partial(scenes.errands, size_m=HALL_M, people=2), "indoor", (1, 2)),
        ("errands beside a fan", partial(scenes.errands, size_m=LIVING_ROOM_M, fans=1), "indoor", (1,)),
        ("crossing at 30 m", scenes.crossing, "outdoor", (1,)),
        ("stopping for 20 s at 45 m", scenes.stopping, "outdoor", (1,)),
        ("beside a façade", scenes.facade, "outdoor", (1, 2)),
        ("from a swaying mast", scenes.mast, "outdoor", (1,)),
        ("six on a plaza", scenes.plaza, "outdoor", (2,)),
    ]
    for name, scene, preset, receivers in cases:
        for channels in receivers:
            runs = [run_of(chosen, scene, preset, channels, seed) for seed in seeds]
            scores = list(map(score, runs))
            held = np.concatenate([one.held for one in scores])
            covered = np.concatenate([one.covered for one in scores]).mean()
            false, gospa_m = np.mean([(one.false_per_frame, one.gospa_m) for one in scores], axis=0)
            kinds = Counter(track.kind for run in runs for *_, tracks in run for track in tracks)
            figures = f"{held.mean():.0%}, {held.min():.0%} | {covered:.0%} | {false:.3f} | {gospa_m:.1f} m"
            print(f"| {name} | {channels} | {figures} | {kinds['person'] / max(kinds.total(), 1):.0%} |", flush=True)


def sitters(chosen: argparse.Namespace, seeds: range) -> None:
    print("| sitter | first track | held: mean, worst | rate right, wrong | last track after leaving |")
    print("|---|---|---|---|---|")
    visit = partial(scenes.visit, stay_s=60 * chosen.minutes)
    # Each with the seconds that do not count toward being held, and those after the stay.
    cases: list[tuple[str, Scene, float, float]] = [
        ("walks in, sits and leaves", visit, 5, 40),
        ("is there from the start", scenes.seated, 30, 0),
        ("the same, beside a fan", partial(scenes.seated, fans=1), 30, 0),
    ]
    if not chosen.second:
        cases.append(("fidgets by 2 cm", partial(visit, fidget_m=0.02), 5, 40))
    if chosen.breath and not chosen.second:
        trace = np.loadtxt(chosen.breath, delimiter=",", skiprows=1)[:, 1].tolist()
        cases.append(("breathes irregularly", partial(visit, breath_trace=trace, breaths_per_min=0), 5, 40))
    for name, scene, settling_s, after_s in cases:
        first_s, held, errors, late_s = [], [], [], [0.0]
        for seed in seeds:
            run = run_of(chosen, scene, "indoor", 1, seed, after_s)
            true_per_min = scene(np.random.default_rng(seed))["targets"][0]["breaths_per_min"]
            tracked_s = [time_s for time_s, _, tracks in run if tracks]
            first_s += tracked_s[:1]
            late_s.append(max(tracked_s, default=0) - max(time_s for time_s, truth, _ in run if truth))
            held += score(run, settling_s).held
            sitting = [
                (time_s, tracks) for time_s, truth, tracks in run if truth and abs(truth[0]["velocity_mps"]) < 1e-9
            ]
            for time_s, tracks in sitting:
                rate = next((track.breaths_per_min for track in tracks if track.breaths_per_min), np.nan)
                errors += [abs(rate - true_per_min)] * (time_s > sitting[0][0] + 40)
        right, wrong = (np.mean(by(errors, _RATE_TOLERANCE_PER_MIN)) for by in (np.less_equal, np.greater))
        latest_s = max(first_s, default=np.inf)
        figures = f"{latest_s:.0f} s | {np.mean(held):.0%}, {min(held):.0%} | {right:.0%}, {wrong:.1%}"
        print(f"| {name} | {figures} | {f'{max(late_s):.0f} s' if after_s else '–'} |", flush=True)


def empty(chosen: argparse.Namespace, seeds: range) -> None:
    print("| empty room | stream time | tracks after 15 s |\n|---|---|---|")
    for name, fans in ("as it is", 0), ("with a fan", 1):
        scene, count = partial(scenes.errands, size_m=LIVING_ROOM_M, people=0, fans=fans), 0
        for seed in seeds:
            run = run_of(chosen, scene, "indoor", 1, seed)
            count += len({track.id for time_s, _, tracks in run if time_s > 15 * fans for track in tracks})
        print(f"| {name} | {len(seeds)} × {chosen.minutes:g} minutes | {count} |", flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (walkers, sitters, empty)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--minutes", type=float, default=1, help="of each run, or of each sitter's stay")
    parser.add_argument("--second", action="store_true")
    for name in "--breath", "--wifi", "--gait":
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    if arguments.minutes < 0.75:
        parser.error("--minutes must be at least 0.75, as a sitter's first 40 s do not count")
    for table_name in arguments.tables or tables:
        tables[table_name](arguments, range(arguments.first_seed, arguments.first_seed + arguments.seeds))
        print()
