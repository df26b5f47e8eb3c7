"""Times the whole chain, from 16-bit samples to encoded messages, beside its baselines.

    pip install ".[benchmark]" && python scripts/benchmark.py [--only pulse|coherent] [--scaling]

Each figure is the median of five runs, and each run times the baseline too, both as the better of two turns.
The last column is `gdss-radar detect`
on a file, timed from outside, less its time on a file of a few frames.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import gc
import math
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import reference
from benchmark_cases import Case, field_case, pulse_case, street_case

from gdss_radar import make_pulse
from gdss_radar.detector import Detector
from gdss_radar.messages import Envelopes, encode
from gdss_radar.station.tuning import transmitted_period

RUNS = 5
Timer = Callable[[], float]
"""Does a job once, and gives its seconds per frame."""


def timer(job: Callable[[], object], frames: int = 1) -> Timer:
    def timed() -> float:
        start_s = time.perf_counter()
        job()
        return (time.perf_counter() - start_s) / frames

    job()  # Compiles, and fills the caches.
    return timed


def chain(case: Case) -> Timer:
    """Each run starts a segment, so locking is included."""
    detector = Detector(case.settings, case.radio)

    def run() -> None:
        envelopes, found = Envelopes(), 0
        for frames in detector.process(case.captures):
            for message in detector.messages(frames, envelopes):
                encode(message)
                found += len(message.detections)
        case.check(found)

    timed = timer(run, case.frames)
    gc.freeze()  # Both as `run` and `detect` do.
    gc.set_threshold(20_000)
    return timed


def command(case: Case, folder: Path) -> Timer:
    def detect(name: str) -> None:
        with (folder / "found.jsonl").open("w") as output:
            arguments = ["detect", str(folder / name), f"--set=detector.workers={case.settings.detector.workers}"]
            subprocess.run([sys.executable, "-m", "gdss_radar", *arguments], stdout=output, stderr=output, check=True)

    frames = case.write(folder / "long", case.file_repeats) - case.write(folder / "short", 0)
    short, long = timer(lambda: detect("short"), frames), timer(lambda: detect("long"), frames)
    case.check((folder / "found.jsonl").read_text().count("snr_db") / case.file_repeats)
    return lambda: long() - short()


def baseline(case: Case) -> Timer:
    """The paper's direct map of one PRI, or pyAPRiL's map of one coherent frame's samples."""
    settings = case.settings
    received = case.captures[0].samples[: settings.frame_samples] @ np.array([1, 1j])
    if settings.detector.mode == "pulse":
        shifted = reference.shifted_pulses(make_pulse(settings.waveform.code))
        return timer(lambda: [reference.direct_map(received, shifted).argmax() for _ in range(10)], 10)

    from pyapril.detector import cc_detector_ons

    sent = np.tile(transmitted_period(settings), settings.detector.pulses).astype(np.complex64)
    single = received.astype(np.complex64)
    return timer(lambda: cc_detector_ons(sent, single, settings.radio.sample_rate_hz, 820, 128))


def print_ratios(only: str | None) -> None:
    cases: list[tuple[str, str, Callable[[], Case]]] = [
        ("pulse", "pulse, ±1000 m/s, one target, one core", pulse_case),
        ("pulse", "the same, three targets", lambda: pulse_case(3)),
        ("pulse", "pulse, whole Doppler span, two cores", lambda: pulse_case(max_speed_mps=math.inf, workers=2)),
        ("coherent", "`field`, 1024 pulses, three movers, one core", field_case),
        ("coherent", "`outdoor`, the street, one core", street_case),
    ]
    print("| case | baseline | a frame | MS/s | ratio | `detect` |\n|---|---|---|---|---|---|")
    for mode, name, make in cases:
        if only in (None, mode):
            with tempfile.TemporaryDirectory() as folder:
                case = make()
                slow, fast, whole = baseline(case), chain(case), command(case, Path(folder))
                # The first turn after another process pays for fresh memory, which can triple the baseline's time.
                times_s = np.array([[min(slow(), slow()), min(fast(), fast()), whole()] for _ in range(RUNS)])
            baseline_s, frame_s, _ = np.median(times_s, axis=0)
            ratio, outside = np.median(times_s[:, :1] / times_s[:, 1:], axis=0)
            times = f"{1000 * baseline_s:.0f} ms | {1000 * frame_s:.3g} ms"
            rate = case.settings.frame_samples / frame_s / 1e6
            print(f"| {name} | {times} | {rate:.3g} | {ratio:.0f}× | {outside:.0f}× |", flush=True)


def print_scaling(only: str | None) -> None:
    series: list[tuple[str, Callable[..., Case], str, tuple[Any, ...]]] = [
        ("pulse", pulse_case, "targets", (0, 1, 2, 3, 4, 8)),
        ("pulse", pulse_case, "max_speed_mps", (500, 1000, 5000, 20_000, math.inf)),
        ("pulse", pulse_case, "max_range_m", (10_000, 20_000, math.inf)),
        ("coherent", field_case, "pulses", (512, 1024, 2048, 4000)),
        ("coherent", field_case, "max_speed_mps", (20, 50, 200, 1000)),
        ("coherent", field_case, "max_range_m", (200, 400, 1000, math.inf)),
    ]
    print("| what varies | value: ms per frame, on one core |\n|---|---|")
    for mode, make, key, values in series:
        if only in (None, mode):
            timers = (chain(make(**{key: value})) for value in values)
            times_s = [np.median([timed() for _ in range(RUNS)]) for timed in timers]
            cells = [f"{value:g}: {1000 * time_s:.3g}" for value, time_s in zip(values, times_s, strict=True)]
            print(f"| {mode}, `{key}` | {' · '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["pulse", "coherent"], help="leave the other mode out")
    parser.add_argument("--scaling", action="store_true", help="show how the cost grows instead")
    chosen = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}\n")
    (print_scaling if chosen.scaling else print_ratios)(chosen.only)
