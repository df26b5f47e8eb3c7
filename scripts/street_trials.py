"""Measures the street figures of docs/performance.md. All of it takes about half an hour.

    python scripts/street_trials.py [points] [bearings] [objects] [trees] [--wifi FOLDER] [--gait FOLDER]

The folders hold recorded Wi-Fi and gait, as street_radio.py and street_things.py describe. Without them, Wi-Fi is
noise and gait is two harmonics.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import street_scenes as scenes
from street_radio import INDOOR_LEVELS, NO_FAULTS, Faults
from street_runs import Scene, bearing_ratios, score_objects, score_points, street_settings
from street_things import Point, Route

PRESETS = "field", "outdoor"


def points(faults: Faults, gait: Path | None) -> None:
    print("| point movers | preset | frames | found | ghosts |\n|---|---|---|---|---|")

    def far(random: np.random.Generator) -> list[Point]:
        return [Point(Route(200, random.choice([-1, 1]) * random.uniform(1, 3))), *scenes.buildings(random)]

    cases = [
        ("no faults", scenes.faint_points, NO_FAULTS, PRESETS),
        ("Wi-Fi 10%", scenes.faint_points, faults, PRESETS),
        ("Wi-Fi 40%", scenes.faint_points, replace(faults, wifi_airtime=0.4), PRESETS),
        ("20 to 60 dB, Wi-Fi 10%", scenes.mixed_points, faults, PRESETS),
        ("20 to 60 dB, Wi-Fi 40%", scenes.mixed_points, replace(faults, wifi_airtime=0.4), PRESETS),
        ("20 to 60 dB, image −30 dBc", scenes.mixed_points, replace(faults, image_dbc=-30), PRESETS),
        ("1 m² at 200 m, Wi-Fi 10%", far, faults, ("outdoor",)),
    ]
    for name, scene, flaws, presets in cases:
        for preset in presets:
            score = score_points(street_settings(preset), scene, flaws, seeds=range(40), frames=5)
            print(f"| {name} | `{preset}` | {score.frames} | {score.found_share:.1%} | {score.ghosts} |", flush=True)


def bearings(faults: Faults, gait: Path | None) -> None:
    print("| SNR | echoes | bearing RMSE over the bound | reported over observed |\n|---|---|---|---|")
    for snr_db in 25, 35, 45:
        count, over_bound, reported = bearing_ratios(snr_db, faults, seeds=range(100))
        print(f"| {snr_db} dB | {count} | {over_bound:.2f} | {reported:.2f} |", flush=True)


def objects(faults: Faults, gait: Path | None) -> None:
    print("| scene | preset | held: mean, worst | extra ids | first track | error over deviation | `kind` right |")
    print("|---|---|---|---|---|---|---|")
    cases: list[tuple[str, Scene, str, int, int, int]] = [
        ("the street", scenes.random_street, "field", 1, 60, 20),
        ("the street", scenes.random_street, "outdoor", 1, 60, 20),
        ("the street, two receivers", scenes.random_street, "outdoor", 2, 60, 20),
        ("a walker passes a 2 m² tree", scenes.through_a_tree, "outdoor", 1, 60, 20),
        ("a car at 120 to 400 m", scenes.far_car, "outdoor", 1, 40, 10),
        ("two people pass each other", scenes.passing, "outdoor", 1, 60, 20),
        ("someone paces", scenes.pacing, "outdoor", 1, 60, 20),
        ("from 15 m to 2 m in a room", scenes.room, "indoor", 1, 20, 6),
        ("two people 40° apart, opposite ways", scenes.side_by_side, "outdoor", 2, 24, 6),
        ("two people 40° apart, the same way", partial(scenes.side_by_side, same_way=True), "outdoor", 2, 24, 6),
    ]
    for name, scene, preset, channels, frames, settling in cases:
        settings = street_settings(preset, channels)
        radio = replace(faults, levels=INDOOR_LEVELS) if preset == "indoor" else faults
        scores = [score_objects(settings, scene, radio, gait, seed, frames, settling) for seed in range(10)]
        held = np.concatenate([score.held for score in scores])
        errors = np.vstack([errors for score in scores for errors in score.errors])
        named = np.concatenate([score.named for score in scores])
        print(
            "| {} | `{}` | {:.1%}, {:.1%} | {} | {:.1f} s | {:.2f}, {:.2f} | {:.0%}, {:.0%} |".format(
                name,
                preset,
                held.mean(),
                held.min(),
                sum(len(score.false_ids) for score in scores),
                max(max(score.first_s) for score in scores),
                *np.sqrt(np.mean((errors[:, :2] / errors[:, 2:]) ** 2, axis=0)),
                named.mean(),
                named.min(),
            ),
            flush=True,
        )


def trees(faults: Faults, gait: Path | None) -> None:
    print("| three trees alone | stream time | tracks |\n|---|---|---|")
    for preset in PRESETS:
        score = score_objects(street_settings(preset), scenes.trees_alone, faults, gait, 0, 1250, 0)
        print(f"| `{preset}` | 10 minutes | {len(score.false_ids)} |", flush=True)


def print_tables(description: str | None, *makers: Callable[[Faults, Path | None], None]) -> None:
    """Those that the command line names."""
    tables = {table.__name__: table for table in makers}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--wifi", type=Path)
    parser.add_argument("--gait", type=Path)
    chosen = parser.parse_args()
    if unknown := set(chosen.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    for name in chosen.tables or tables:
        tables[name](Faults(wifi=chosen.wifi), chosen.gait)
        print()


if __name__ == "__main__":
    print_tables(__doc__, points, bearings, objects, trees)
