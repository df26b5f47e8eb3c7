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
from hardware.errors import InputError

log = logging.getLogger(__name__)

_STOP_CHECK_S = 0.2
_PATIENCE_CHECKS = 15

_endpoint = click.argument("endpoint", default=DEFAULT_ENDPOINT)
_public_key = click.option("--public-key", type=options.PATH, metavar="FILE", help="Of a radar that encrypts.")


@click.command()
@_endpoint
@click.option("--format", "output", type=click.Choice(["table", "jsonl", "csv"], case_sensitive=False), default="table")
@click.option("--count", type=click.IntRange(1), help="Stop after this many messages.")
@click.option(
    "--topic",
    "topics",
    type=click.Choice(list(MESSAGE_TYPES), case_sensitive=False),
    multiple=True,
    help="detections (the default) or tracks; jsonl takes any, and several.",
)
@_public_key
def listen(endpoint: str, output: str, count: int | None, topics: tuple[str, ...], public_key: Path | None) -> None:
    """Subscribe to a radar and print its detections or tracks."""
    from gdss_radar.cli.printers import LIVE_TABLE_TOPICS, printer_for
    from gdss_radar.client import Client

    wanted = set(topics or ["detections"])
    if output != "jsonl" and wanted not in ({"detections"}, {"tracks"}):
        raise InputError(f"--format {output} takes one --topic, detections or tracks; others need --format jsonl")
    shown = wanted | set(LIVE_TABLE_TOPICS) if output == "table" else wanted
    stop, printed, quiet_checks = threading.Event(), 0, 0
    with (
        Client(endpoint, shown | {"status"}, public_key=public_key) as client,
        closing(printer_for(output, topic=topics[0] if topics else None)) as printer,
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
@_endpoint
@with_web_options
@_public_key
def view(endpoint: str, web_options: WebOptions, public_key: Path | None) -> None:
    """Serve the display for a radar that runs elsewhere."""
    display, stop = web_options.display(), threading.Event()
    on_termination(stop.set)
    display.serve(endpoint, stop, public_key)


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
