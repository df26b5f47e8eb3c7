"""Leaves a radar running with all that may watch it, and follows its memory. Linux only.

    python scripts/unattended.py [--minutes 60] [RUN OPTIONS]

It has a broker (Mosquitto), a subscriber that reads, one that never does, and a page in Chromium, beside which a
second is opened and closed every minute. Exits with 1 if the radar's memory grew, or an `enter` had no `leave`.
"""

import argparse
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack

import numpy as np
from playwright.sync_api import sync_playwright
from soak import COMMAND, MOST_GROWTH_MB, resident_mb

from gdss_radar import Client, Event
from gdss_radar.messages import MESSAGE_TYPES

STREET = ["--preset=outdoor", '--set=zones=[{name="near", range_m=[20, 55]}, {name="far", range_m=[70, 150]}]']
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def watch(minutes: float, options: list[str], stack: ExitStack) -> bool:
    def start(*command: object) -> subprocess.Popen[str]:
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, text=True)
        stack.callback(stack.enter_context(process).kill)
        return process

    broker, messages, web = free_port(), free_port(), free_port()
    start(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-p", broker)
    reader, _ = (stack.enter_context(Client(str(messages), MESSAGE_TYPES)) for _ in range(2))
    services = ["--publish", messages, "--web", "--web-port", web, "--mqtt", f"mqtt://127.0.0.1:{broker}"]
    radar = start(*COMMAND, "run", *STREET, *options, *services, "--topic", "events", "--duration", 60 * minutes)
    reader.receive()
    playwright = stack.enter_context(sync_playwright())
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
    page, events, memory_mb, visit_s = browser.new_page(), Counter[str](), [], 0.0
    page.goto(f"http://127.0.0.1:{web}/")
    inspector = page.context.new_cdp_session(page)
    while (message := reader.receive(1)) or radar.poll() is None:
        if isinstance(message, Event):
            events[message.event] += 1
        if time.monotonic() > visit_s and radar.poll() is None and getattr(message, "state", "") == "running":
            visit_s = time.monotonic() + 60
            inspector.send("HeapProfiler.collectGarbage")
            memory_mb.append((resident_mb(radar, "VmRSS"), inspector.send("Runtime.getHeapUsage")["usedSize"] / 2**20))
            with browser.new_page() as visitor:
                visitor.goto(page.url)
    quarters_mb = np.array([np.median(part, axis=0) for part in np.array_split(np.array(memory_mb), 4)]).T
    for name, quarters in zip(("the radar's memory", "the page's heap"), quarters_mb, strict=True):
        print(f"{name} by quarter: {', '.join(f'{mb:.1f}' for mb in quarters)} MB")
    print(f"events: {dict(events)}; messages lost: {dict(reader.lost)}")
    level = quarters_mb[0, -1] - quarters_mb[0, 1] < MOST_GROWTH_MB
    return radar.returncode == 0 and level and events["enter"] == events["leave"] > 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=60)
    chosen, others = parser.parse_known_args()
    with ExitStack() as cleanup:
        passed = watch(chosen.minutes, others, cleanup)
    print("passed" if passed else "FAILED")
    sys.exit(not passed)
