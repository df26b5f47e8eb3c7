"""Measures a live run of preset `paper` with its display's server, as a plain pyzmq subscriber sees it. Linux only.

    python scripts/live_load.py [--seconds 60] [--cores 1|2] [--busy-loop] [--skim] [--browser]

The radar, its simulator, this subscriber, the busy loop and the browser are all held to the same cores. The subscriber
parses every message with `json`; with --skim it reads only their timestamps. --browser shows the display in a headless
Chromium that draws in software, and needs the `dev` extra.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import time
from array import array
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypedDict

import msgspec
import numpy as np
import zmq

_PATIENCE_MS = 180_000  # The first start compiles.


class _Stamp(TypedDict):
    timestamp: float


read_stamp: Callable[[bytes], Any] = msgspec.json.Decoder(_Stamp).decode


def open_browser(stack: ExitStack) -> Any:
    """An empty page that can reach no other computer."""
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        sys.exit("error: --browser needs Chromium")
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    playwright = stack.enter_context(sync_playwright())
    return stack.enter_context(playwright.chromium.launch(executable_path=path, args=flags)).new_page()


def measure(seconds: float, busy_loop: bool, skim: bool, browser: bool) -> str:
    with ExitStack() as stack:
        page = open_browser(stack) if browser else None
        socket = stack.enter_context(zmq.Context()).socket(zmq.SUB)
        socket.rcvtimeo, socket.linger = _PATIENCE_MS, 0
        stack.callback(socket.close)
        socket.subscribe("detections")
        socket.subscribe("status")
        if busy_loop:
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        command = [sys.executable, "-m", "gdss_radar", "run", "--preset=paper", f"--duration={seconds}"]
        command += ["--web", "--web-port=0", "--publish=tcp://127.0.0.1:*"]
        started_s = time.time()
        radar = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        stack.callback(radar.kill)
        assert radar.stderr
        socket.connect(radar.stderr.readline().split()[-1])
        if page:
            page.goto(next(line.split()[1] for line in radar.stderr if line.startswith("display: ")))

        latencies_s, first_s, peak_kb = array("d"), 0.0, 0
        while True:
            topic, body = socket.recv(), socket.recv()
            message = read_stamp(body) if skim and topic == b"detections" else json.loads(body)
            now_s = time.time()
            if topic == b"detections":
                latencies_s.append(now_s - message["timestamp"])
                first_s = first_s or now_s - started_s
            elif message["state"] == "stopped":
                break
            elif peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{radar.pid}/status").read_text()):
                peak_kb = int(peak[1])
    median_ms, tail_ms = 1000 * np.percentile(latencies_s, [50, 99])
    return (
        f"{message['frames_processed']} frames, {message['frames_dropped']} dropped, {len(latencies_s)} heard; "
        f"latency {median_ms:.0f} ms, 99th percentile {tail_ms:.0f} ms; first after {first_s:.1f} s; {peak_kb >> 10} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--cores", type=int, choices=[1, 2], default=2)
    parser.add_argument("--busy-loop", action="store_true")
    parser.add_argument("--skim", action="store_true")
    parser.add_argument("--browser", action="store_true")
    chosen = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: chosen.cores])
    print(measure(chosen.seconds, chosen.busy_loop, chosen.skim, chosen.browser))
