"""Measures the figures of docs/link.md, through channels that share no code with the radar or the link.

    python scripts/link_trials.py [errors] [delivery] [silence] [speed] [points] [street] [paper] [plot]
        [--wifi FOLDER] [--gait FOLDER]

The folders are those of street_trials.py. `plot` writes figures/link.png. All of it takes about half an hour.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import street_scenes as scenes
from link_channel import Air
from link_runs import (
    bit_error_rate,
    message_of,
    paper_errors,
    receiver_for,
    seconds_to_deliver,
    sending,
    sensitivity_db,
)
from scipy.special import erfc, erfcinv
from street_radio import NO_FAULTS, Faults
from street_runs import score_objects, score_points
from street_trials import print_tables

from gdss_radar.display.figures import pyplot
from gdss_radar.settings.link import grid_of
from gdss_radar.station.tuning import transmitted_buffer

MESSAGE = message_of("random", 4096)


def errors(faults: Faults, gait: Path | None) -> None:
    print("| preset | Eb/N0 | bits | wrong | in theory | loss |\n|---|---|---|---|---|---|")
    for preset in "link", "paper":
        for level_db in 0, 4, 6, 8, 9:
            rate, bits = bit_error_rate(sending(preset, MESSAGE), level_db, 16 if preset == "link" else 8)
            theory, loss_db = erfc(10 ** (level_db / 20)) / 2, level_db - 20 * np.log10(erfcinv(2 * rate))
            print(f"| `{preset}` | {level_db} dB | {bits} | {rate:.1e} | {theory:.1e} | {loss_db:.2f} dB |", flush=True)


def delivery(faults: Faults, gait: Path | None) -> None:
    print("| preset | message | SNR | Wi-Fi | within 5 s | median, longest |\n|---|---|---|---|---|---|")
    cases = [("link", 4096, 10, 0.1), ("link", 4096, 4, 0.1), ("link", 4096, 2, 0.1), ("link", 4096, 10, 0.4)]
    cases += [("link", 22032, 10, 0.1), ("paper", 4096, 10, 0.1), ("paper", 4096, -3, 0.1)]
    for preset, size, snr_db, airtime in cases:
        flaws = replace(faults, wifi_airtime=airtime)
        times_s = [
            seconds_to_deliver(sending(preset, message_of("random", size, seed)), seed, snr_db, flaws)
            for seed in range(20)
        ]
        print(
            f"| `{preset}` | {size} bytes | {snr_db} dB | {airtime:.0%} | {sum(np.isfinite(times_s))} of 20 | "
            f"{np.median(times_s):.1f} s, {max(times_s):.1f} s |",
            flush=True,
        )


def silence(faults: Faults, gait: Path | None) -> None:
    print("| on the air | preset | samples | packets | messages |\n|---|---|---|---|---|")
    for preset in "link", "paper":
        settings = sending(preset, None)
        code, rate_hz = transmitted_buffer(settings), settings.radio.sample_rate_hz
        cases = {
            "noise": (0 * code, NO_FAULTS),
            "Wi-Fi 50%": (0 * code, replace(faults, wifi_airtime=0.5)),
            "a radar that sends nothing": (code, faults),
        }
        for name, (buffer, flaws) in cases.items():
            receiver = receiver_for(settings)
            messages = list(receiver.messages(Air(buffer, rate_hz, 0, faults=flaws).bursts(20, 2_000_000)))
            print(f"| {name} | `{preset}` | 40 million | {receiver.progress[0]} | {len(messages)} |", flush=True)


def speed(faults: Faults, gait: Path | None) -> None:
    print("| preset | MS/s on one core |\n|---|---|")
    for preset in "link", "paper":
        settings = sending(preset, MESSAGE)
        rate_hz, rates = settings.radio.sample_rate_hz, []
        bursts = list(Air(transmitted_buffer(settings), rate_hz, 0, faults=faults).bursts(3, 2_000_000))
        for _ in range(5):
            receiver, began_s = receiver_for(settings), time.process_time()
            list(receiver.messages(bursts))
            rates.append(6 / (time.process_time() - began_s))
        print(f"| `{preset}` | {np.median(rates):.0f} |", flush=True)


def points(faults: Faults, gait: Path | None) -> None:
    print("| point movers | message | frames | found | ghosts |\n|---|---|---|---|---|")
    cases = [
        ("19.5 dB, Wi-Fi 10%", scenes.faint_points, faults),
        ("20 to 60 dB, Wi-Fi 40%", scenes.mixed_points, replace(faults, wifi_airtime=0.4)),
        ("20 to 60 dB, image −30 dBc", scenes.mixed_points, replace(faults, image_dbc=-30)),
    ]
    for name, scene, flaws in cases:
        for kind, size in ("random", 1000), ("zeros", 1000), ("repetitive", 1000), ("zeros", 0):
            score = score_points(sending("link", message_of(kind, size)), scene, flaws, seeds=range(20), frames=5)
            print(
                f"| {name} | {kind}, {size} | {score.frames} | {score.found_share:.1%} | {score.ghosts} |", flush=True
            )


def street(faults: Faults, gait: Path | None) -> None:
    print("| the street | held: mean, worst | extra ids | first track |\n|---|---|---|---|")
    for preset, message in ("outdoor", None), ("link", message_of("random", 300)):
        settings = sending(preset, message)
        scores = [score_objects(settings, scenes.random_street, faults, gait, seed, 60, 20) for seed in range(10)]
        held, extra = np.concatenate([score.held for score in scores]), sum(len(score.false_ids) for score in scores)
        first_s = max(max(score.first_s) for score in scores)
        print(f"| `{preset}` | {held.mean():.1%}, {held.min():.1%} | {extra} | {first_s:.1f} s |", flush=True)


def paper(faults: Faults, gait: Path | None) -> None:
    print("| refiner | echo | RMSE with data over without: delay, Doppler | ghosts with, without |\n|---|---|---|---|")
    for refiner, snr_db in ("ml", 20), ("ml", 40), ("ml", 60), ("sinc", 60), ("quadratic", 60):
        (plain, ghosts), (loaded, more) = (
            paper_errors(sending("paper", message, **{"detector.refiner": refiner}), snr_db, range(20), 500)
            for message in (None, message_of("random", 500))
        )
        print(
            "| `{}` | {} dB | {:.2f}, {:.2f} | {}, {} |".format(refiner, snr_db, *loaded / plain, more, ghosts),
            flush=True,
        )


def plot(faults: Faults, gait: Path | None) -> None:
    print("| link.data_pris | payload | the radar's loss |\n|---|---|---|")
    counts, rates, losses = np.array([1, 2, 3, 4]), [], []
    plain_db = sensitivity_db(sending("outdoor", None), faults, range(5), 20)
    for count in counts.tolist():
        settings = sending("link", message_of("random", 300), **{"link.data_pris": count})
        rates.append(grid_of(settings).payload_bits_per_sample * settings.radio.sample_rate_hz / 1e6)
        losses.append(sensitivity_db(settings, faults, range(5), 20) - plain_db)
        print(f"| {count} | {rates[-1]:.2f} Mb/s | {losses[-1]:.2f} dB |", flush=True)
    figure, axes = pyplot().subplots(figsize=(6.4, 3.8), layout="constrained")
    axes.plot(10 * np.log10(16 / (15 - counts)), rates, "+:", color="grey", markersize=12, label="the PRIs given up")
    axes.plot(losses, rates, "o", label="measured in the street")
    for count, loss_db, rate in zip(counts.tolist(), losses, rates, strict=True):
        axes.annotate(f"data_pris = {count}" + " (preset link)" * (count == 2), (loss_db + 0.05, rate - 0.12))
    axes.set(
        xlabel="the radar's loss against preset outdoor (dB)", ylabel="payload (Mb/s)", xlim=(0, 2.2), ylim=(0, 2.4)
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    Path("figures").mkdir(exist_ok=True)
    figure.savefig("figures/link.png", dpi=100)


if __name__ == "__main__":
    print_tables(__doc__, errors, delivery, silence, speed, points, street, paper, plot)
