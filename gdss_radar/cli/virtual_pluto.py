"""`gdss-radar virtual-pluto`."""

import logging
import re
import threading
import time
from contextlib import ExitStack

import click
from msgspec.structs import replace

from gdss_radar.cli import options
from gdss_radar.cli.signals import on_termination
from hardware.errors import InputError

log = logging.getLogger(__name__)

_IIOD_PORT = 30431


@click.command("virtual-pluto")
@click.option("--port", type=options.PORT, default=_IIOD_PORT, help="On 127.0.0.1; 0 takes any free one.")
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME@START+SECONDS",
    help="Cause a fault: overflow, drop, stall, freeze, cut, reboot, busy, clipping, no-leakage or retune. Repeatable.",
)
@click.option(
    "--channels", type=click.IntRange(1, 2), help="2 is a Rev. C in two-channel mode. [default: radio.channels]"
)
@click.option("--walk-ahead", is_flag=True, help="Replace the targets by someone who walks as `calibrate` asks.")
@click.option(
    "--distant-port",
    type=options.PORT,
    help="Serve a second one here, which hears the first from afar. Its URI follows.",
)
@options.with_settings
def virtual_pluto(
    sources: options.Sources,
    port: int,
    faults: tuple[str, ...],
    channels: int | None,
    walk_ahead: bool,
    distant_port: int | None,
) -> None:
    """Serve a simulated Pluto to any libiio client, and print its URI."""
    from gdss_radar.station import opening

    events = []
    for fault in faults:
        match = re.fullmatch(r"(.+)@(\d{1,6}(?:\.\d+)?)\+(\d{1,6}(?:\.\d+)?)", fault)
        if not match:
            raise InputError(f"--fault {fault}: write NAME@START+SECONDS, such as stall@10+3")
        opening.check_fault(match[1])
        events += [(float(match[2]), "begins", match[1]), (float(match[2]) + float(match[3]), "ends", match[1])]

    settings = opening.with_walk_ahead(sources.load()) if walk_ahead else sources.load()
    # Not checked with the other settings: a unit may have two receivers although the radar uses one.
    settings = replace(settings, radio=replace(settings.radio, channels=channels or settings.radio.channels))
    stop = threading.Event()
    with ExitStack() as stack:
        pluto = stack.enter_context(opening.virtual_pluto(settings, port))
        uris = [pluto.uri]
        if distant_port is not None:
            uris.append(stack.enter_context(opening.distant_pluto(settings, pluto, distant_port)).uri)
        on_termination(stop.set)
        print(*uris, sep="\n", flush=True)
        start_s = time.monotonic()
        for time_s, change, name in sorted(events):
            if stop.wait(start_s + time_s - time.monotonic()):
                return
            log.info("fault %s %s", name, change)
            (pluto.start_fault if change == "begins" else pluto.clear_fault)(name)
        while not stop.wait(1):
            pass
