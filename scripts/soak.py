"""Runs the radar for a long time, watched by a plain pyzmq subscriber while a second one never reads. Linux only.

    python scripts/soak.py [--minutes 20] [--preset paper] [--no-faults]

With faults, the radar drives a virtual Pluto that fails at random. Without, it runs on the simulator.
Exits with 1 if memory grew, the frames do not add up, a message was lost, or a detection was wrong.
"""

import argparse
import json
import random
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import zmq

from gdss_radar import load_settings
from gdss_radar.settings.schema import Settings
from sim_backend.virtual_pluto.device import FAULTS

COMMAND = [sys.executable, "-m", "gdss_radar"]
MOST_GROWTH_MB = 10
# The host's clock places each segment, so a target is looked for a little before and after its stated time.
CLOCK_SLACK_S = 0.1


class Watch:
    """Checks each message as it comes."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.messages = self.lost = self.wrong = 0
        self.latencies_s: list[float] = []
        self.last: dict[str, Any] = {"frame": -1, "seq": -1}
        self.status: dict[str, Any] = {}
        self.states: set[str] = set()
        self._truth: list[list[list[float]]] = []
        self._truth_s = -1.0

    def take(self, topic: bytes, message: dict[str, Any]) -> None:
        if topic == b"status":
            self.status = message
            self.states.add(message["state"])
            return
        half_frame_s = self.settings.frame_samples / self.settings.radio.sample_rate_hz / 2
        self.latencies_s.append(time.time() - message["timestamp"] - half_frame_s)
        self.lost += message["seq"] - self.last["seq"] - 1
        if message["time_s"] > self._truth_s + CLOCK_SLACK_S / 10:
            self._truth_s = message["time_s"]
            times_s = message["time_s"] + np.array([-CLOCK_SLACK_S, CLOCK_SLACK_S])
            self._truth = [np.sort(target.motion(times_s)).tolist() for target in self.settings.scene.targets]
        if not all(map(self._is_right, message["detections"])):
            self.wrong += 1
            print("wrong:", message, file=sys.stderr)
        self.messages, self.last = self.messages + 1, message

    def _is_right(self, found: dict[str, float]) -> bool:
        def within(value: float, deviation: float, span: list[float]) -> bool:
            return span[0] - 7 * deviation <= value <= span[1] + 7 * deviation

        return any(
            within(found["range_m"], found["range_std_m"] + 0.05, ranges_m)
            and within(found["velocity_mps"], found["velocity_std_mps"] + 0.01, velocities_mps)
            for ranges_m, velocities_mps in self._truth
        )


def fault_options(duration_s: float) -> list[str]:
    chance, options, start_s = random.Random(0), [], 15.0
    while start_s < duration_s - 15:
        options += ["--fault", f"{chance.choice(list(FAULTS))}@{start_s:.1f}+{chance.uniform(0.5, 5):.1f}"]
        start_s += chance.uniform(10, 20)
    return options


def resident_mb(process: subprocess.Popen[str], key: str = "VmRSS") -> float:
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(key)), 0.0)


def soak(preset: str, duration_s: float, faults: list[str] | None, stack: ExitStack) -> bool:
    def start(*arguments: str, stdout: int) -> subprocess.Popen[str]:
        process = stack.enter_context(
            subprocess.Popen([*COMMAND, *arguments, "--preset", preset], stdout=stdout, text=True)
        )
        stack.callback(process.terminate)
        return process

    radio = "sim"
    if faults is not None:
        pluto = start("virtual-pluto", "--port", "0", *faults, stdout=subprocess.PIPE)
        radio = pluto.stdout.readline().strip() if pluto.stdout else ""
    context: zmq.SyncContext = zmq.Context()
    with context.socket(zmq.PUB) as probe:
        endpoint = f"tcp://127.0.0.1:{probe.bind_to_random_port('tcp://127.0.0.1')}"
    reader, stalled = (stack.enter_context(context.socket(zmq.SUB)) for _ in range(2))
    for socket, topics in (reader, ["detections", "status"]), (stalled, [""]):
        socket.connect(endpoint)
        for topic in topics:
            socket.subscribe(topic)
    # A false alarm is no fault of the link, so they are made too rare to occur.
    options = ["--radio", radio, "--publish", endpoint, "--set", "detector.false_alarm_rate=1e-10"]
    radar = start("run", "--duration", str(duration_s), *options, stdout=subprocess.DEVNULL)

    watch, memory_mb = Watch(load_settings(preset)), []
    while watch.status.get("state") != "stopped" and (reader.poll(1000) or radar.poll() is None):
        if reader.poll(0):
            topic_part, payload = reader.recv_multipart()
            watch.take(topic_part, json.loads(payload))
            if topic_part == b"status" and watch.status["state"] != "stopped":
                memory_mb.append((resident_mb(radar), resident_mb(radar, "VmHWM")))

    status = watch.status
    quarters_mb = [float(np.median(part)) for part in np.array_split(np.array(memory_mb)[:, 0], 4)]
    counted = status["frames_processed"] + status["frames_dropped"]
    print(f"faults: {len(faults or []) // 2}; states seen: {', '.join(sorted(watch.states))}")
    print(", ".join(f"{key} {status[key]}" for key in ("overflows", "slips", "reconnects", "frames_clipped")))
    print(f"frames: {status['frames_processed']} processed + {status['frames_dropped']} dropped = {counted}")
    print(f"last frame: number {watch.last['frame']} at {watch.last['time_s']:.2f} s")
    print(f"messages: {watch.messages} received, {watch.lost} lost; with a wrong detection: {watch.wrong}")
    print(
        "latency: median {:.1f} ms, 99th percentile {:.1f} ms".format(
            *1000 * np.percentile(watch.latencies_s, [50, 99])
        )
    )
    print(f"memory by quarter: {', '.join(f'{mb:.0f}' for mb in quarters_mb)} MB; peak {memory_mb[-1][1]:.0f} MB")
    adds_up = counted == watch.last["frame"] + 1
    if watch.settings.detector.mode == "pulse":
        in_stream_time = watch.last["time_s"] * watch.settings.radio.sample_rate_hz / watch.settings.frame_samples
        print(f"frames that fit in that time: {in_stream_time:.0f}")
        adds_up &= abs(counted / in_stream_time - 1) < 1e-3 and watch.messages == status["frames_processed"]
    flat = quarters_mb[-1] - quarters_mb[1] < MOST_GROWTH_MB
    return radar.wait() == 0 and flat and adds_up and not watch.wrong and not watch.lost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--no-faults", action="store_true")
    chosen = parser.parse_args()
    with ExitStack() as cleanup:
        seconds = 60 * chosen.minutes
        passed = soak(chosen.preset, seconds, None if chosen.no_faults else fault_options(seconds), cleanup)
    print("passed" if passed else "FAILED")
    sys.exit(not passed)
