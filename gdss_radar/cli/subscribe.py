"""`gdss-radar listen`, `view` and `keys`."""

import logging
import threading
from contextlib import closing
from pathlib import Path

import click

from gdss_radar.cli import options
from gdss_radar.cli.signals import on_termination
from gdss_radar.cli.web_options import WebOptions, with_web_options
from gdss_radar.messages import DEFAULT_ENDPOINT, MESSAGE_TYPES

log = logging.getLogger(__name__)

_STOP_CHECK_S = 0.2
_PATIENCE_CHECKS = 15

endpoint_argument = click.argument("endpoint", default=DEFAULT_ENDPOINT)
public_key_option = click.option("--public-key", type=options.PATH, metavar="FILE", help="Of a radar that encrypts.")
topics_option = click.option(
    "--topic",
    "topics",
    type=click.Choice(list(MESSAGE_TYPES), case_sensitive=False),
    multiple=True,
    help="detections (the default), tracks, presence or events; jsonl takes any, and several.",
)


@click.command()
@endpoint_argument
@click.option("--format", "output", type=click.Choice(["table", "jsonl", "csv"], case_sensitive=False), default="table")
@click.option("--count", type=click.IntRange(1), help="Stop after this many messages.")
@topics_option
@public_key_option
def listen(endpoint: str, output: str, count: int | None, topics: tuple[str, ...], public_key: Path | None) -> None:
    """Subscribe to a radar and print its detections, tracks, presence or events."""
    from gdss_radar.cli.printers import printer_for, topics_to_print
    from gdss_radar.client import Client

    wanted = set(topics or ["detections"])
    shown = topics_to_print(output, topics)
    stop, printed, quiet_checks = threading.Event(), 0, 0
    with (
        Client(endpoint, shown | {"status"}, public_key=public_key) as client,
        closing(printer_for(output, topics=topics)) as printer,
    ):
        on_termination(stop.set)
        while not stop.is_set() and printed != count:
            message = client.receive(_STOP_CHECK_S)
            quiet_checks = 0 if message else quiet_checks + 1
            if quiet_checks == _PATIENCE_CHECKS:
                log.info("nothing from %s; waiting (a radar that encrypts needs --public-key)", endpoint)
            printer.print([message] if message and message.topic in shown else [])
            printed += message is not None and message.topic in wanted


@click.command()
@endpoint_argument
@with_web_options
@public_key_option
def view(endpoint: str, web_options: WebOptions, public_key: Path | None) -> None:
    """Serve the display for a radar that runs elsewhere."""
    open_display, stop = web_options.opener(), threading.Event()
    on_termination(stop.set)
    open_display().serve(endpoint, stop, public_key)


@click.command()
@click.argument("name", type=options.PATH)
@options.overwrite_option
def keys(name: Path, overwrite: bool) -> None:
    """Write CURVE keys: NAME.key_secret for the radar, NAME.key for subscribers."""
    from gdss_radar.live.endpoints import write_keys
    from hardware.recording.writer import check_new_file

    public, secret = Path(f"{name}.key"), Path(f"{name}.key_secret")
    for path in public, secret:
        check_new_file(path, overwrite)
    write_keys(public, secret)
    log.info("wrote %s for `run --secret-key` and %s for subscribers' --public-key", secret, public)
