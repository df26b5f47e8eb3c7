"""Measures the accuracy figures of docs/performance.md against the reference model. Takes about five minutes."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import math
from typing import Any

import reference
import trials

BINS = 1, reference.PERIOD


def single_echoes() -> None:
    print("| refiner | paper's SNR | delay RMSE | Doppler RMSE | over the bound | reported over observed |")
    print("|---|---|---|---|---|---|")
    cases = [("ml", snr_db) for snr_db in range(-10, 41, 10)] + [("sinc", 30), ("quadratic", 30)]
    for seed, (refiner, paper_snr_db) in enumerate(cases):
        snr_db = paper_snr_db + trials.PAPER_SNR_OFFSET_DB
        score = trials.single_echo(4000, snr_db, seed, refiner=refiner)
        over_bound = score.rmse / reference.cramer_rao_bound(trials.PAPER_CODE, snr_db)
        print(
            "| `{}` | {} dB | {:.2g} | {:.2g} | {:.2f}, {:.2f} | {:.2f}, {:.2f} |".format(
                refiner, paper_snr_db, *score.rmse * BINS, *over_bound, *score.reported_deviation / score.rmse
            ),
            flush=True,
        )


def scenes() -> None:
    print("\n| scene | frames | found | ghosts |\n|---|---|---|---|")
    scores = {
        "four echoes of 62, 50, 35 and 22 dB on 100 random codes": trials.four_echoes(100, 40),
        "the same, all within ±1000 m/s": trials.four_echoes(100, 40, max_doppler=0.004),
        "one echo of 60 dB with 4% ripple": trials.rippled_echo(4000),
        "one echo of 70 dB with 4% ripple": trials.rippled_echo(4000, 70),
        "one echo of 15.5 dB, `false_alarm_rate` 1e-3": trials.single_echo(4000, 15.5, false_alarm_rate=1e-3),
        "coherent, no movers, `false_alarm_rate` 0.05": trials.field_scenes(400, movers=False, false_alarm_rate=0.05),
        "coherent, three movers": (field := trials.field_scenes(400)),
    }
    for name, score in scores.items():
        print(f"| {name} | {score.frames} | {f'{score.found_share:.1%}' if score.echoes else '–'} | {score.ghosts} |")
    print("\nCoherent RMSE: {:.3f} m and {:.3f} m/s".format(*field.rmse), flush=True)


def false_alarms() -> None:
    print("\n| window | scale | frames | measured over a setting of 1e-3 |\n|---|---|---|---|")
    cases: dict[str, tuple[dict[str, Any], float]] = {
        "±50 m/s, 1 km": ({"max_speed_mps": 50, "max_range_m": 1000}, 1e-12),
        "±1000 m/s, whole PRI": ({"max_speed_mps": 1000}, 1e12),
        "whole Doppler span and PRI": ({"max_speed_mps": math.inf}, 1),
    }
    for name, (window, scale) in cases.items():
        share = trials.false_alarm_share(200_000, trials.pulse_settings(false_alarm_rate=1e-3, **window), scale)
        print(f"| {name} | {scale:g} | 200000 | {share / 1e-3:.2f} |", flush=True)


if __name__ == "__main__":
    single_echoes()
    scenes()
    false_alarms()
