"""`gdss-radar run`."""

import logging
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gdss_radar.cli import options
from gdss_radar.cli.mqtt import BROKER_HELP, MqttOptions, with_mqtt_options
from gdss_radar.cli.record_options import RecordOptions, with_record_options
from gdss_radar.cli.signals import on_termination
from gdss_radar.cli.subscribe import topics_option
from gdss_radar.cli.web_options import WebOptions, with_web_options
from gdss_radar.messages import DEFAULT_ENDPOINT
from hardware.errors import InputError

if TYPE_CHECKING:
    from gdss_radar.offline.recording import Recording
    from gdss_radar.settings.schema import Settings

log = logging.getLogger(__name__)

ONLY_CHECK = object()
"""As the context's object: stop once the options and settings have been found good."""

_TABLE_INTERVAL_S = 0.25


@click.command()
@click.option(
    "--radio", "radio_name", default="sim", metavar="sim|ip:...|usb:...|FILE|-", help="Only a Pluto transmits."
)
@click.option("--wait", is_flag=True, help="Wait for a Pluto that is absent or busy at the start.")
@click.option("--duration", "duration_s", type=options.PositiveNumber(), metavar="S", help="Stop after this long.")
@click.option("--publish", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="Where subscribers connect.")
@click.option("--secret-key", type=options.PATH, metavar="FILE", help="Encrypt with this key; see `keys`.")
@click.option("--format", "output", type=click.Choice(["table", "jsonl", "csv"]), default="table")
@topics_option
@with_record_options
@click.option("--web", is_flag=True, help="Serve the display.")
@with_web_options
@click.option("--mqtt", "broker", metavar="URL", help=f"Pass presence on to this broker: {BROKER_HELP}")
@with_mqtt_options
@options.with_file_format
@options.with_settings
@options.with_message("Carry this file on the radar's signal, over and over, and follow its changes.")
@click.option("--receive", type=options.PATH, metavar="FILE", help="Simulate a distant receiver, which writes this.")
def run(
    sources: options.Sources,
    radio_name: str,
    wait: bool,
    duration_s: float | None,
    publish: str,
    secret_key: Path | None,
    output: str,
    topics: tuple[str, ...],
    record_options: RecordOptions,
    web: bool,
    web_options: WebOptions,
    broker: str | None,
    mqtt_options: MqttOptions,
    file_format: options.FileFormat,
    receive: Path | None,
) -> None:
    """Run the live radar: simulated, on a Pluto, or from a recording."""
    from gdss_radar.cli.outbox import Outbox
    from gdss_radar.cli.output_queue import OutputQueue
    from gdss_radar.cli.printers import printer_for, topics_to_print
    from gdss_radar.live.run import Extras, Job
    from gdss_radar.radar import Radar
    from gdss_radar.station.listening import check_output
    from gdss_radar.station.opening import SIMULATOR
    from gdss_radar.station.recording_room import recording_cost

    settings, radio = _choose_radio(sources, radio_name, file_format)
    if receive:
        if radio != SIMULATOR or settings.link.message is None:
            raise InputError("--receive needs --send and the simulator; on a second Pluto, use the receive command")
        check_output(receive, record_options.overwrite)
    recorder = record_options.recorder(settings, radio_name)
    queue = OutputQueue(topics_to_print(output, topics))
    open_display = web_options.opener() if web else None
    jobs: dict[str, Job] = {"the output": lambda *_: queue.print_all(printer_for(output, _TABLE_INTERVAL_S, topics))}
    if broker:
        jobs["MQTT"] = mqtt_options.bridge(broker, patient=True)
    listeners = [queue.offer, *([recorder.note] if recorder else [])]
    may_lower_rate = not sources.states("radio.sample_rate_hz")
    extras = Extras(listeners, recorder, jobs, queue.close, may_lower_rate, owns_process=True)
    radar = Radar(
        settings, radio, [], duration_s=duration_s, publish=publish, secret_key=secret_key, wait=wait, _extras=extras
    )
    if click.get_current_context().obj is ONLY_CHECK:
        return

    outbox = Outbox(settings)
    if sources.send and sources.send.is_file() and isinstance(radio, str):
        jobs["the message"] = partial(outbox.follow, sources.send, radar.send)
    if receive:
        jobs["the distant receiver"] = partial(outbox.play_receiver, receive)
    if open_display:  # Its port too is taken before the radio is opened.
        jobs["the display"] = open_display().serve
    if recorder and isinstance(radio, str):
        log.info("recording to %s: %s", recorder.path, recording_cost(settings, recorder.path.parent))
    on_termination(radar.stop)
    try:
        radar.receive()  # It has no topics, so this returns at the end.
    except Exception as failure:
        _exit_if_stuck(radar._stuck_threads, failure)
        raise
    _exit_if_stuck(radar._stuck_threads, None)


def _exit_if_stuck(threads: list[str], failure: Exception | None) -> None:
    """They may be inside compiled code, or hold a lock that a normal exit needs."""
    if not threads:
        return
    if "the output" in threads:
        log.warning("the output is blocked; stopping without it")
    failed = failure is not None and not isinstance(failure, BrokenPipeError)
    if failed:
        log.error("%s", failure)
    os._exit(2 if isinstance(failure, InputError) else int(failed))


def _choose_radio(
    sources: options.Sources, name: str, file_format: options.FileFormat
) -> "tuple[Settings, str | Recording]":
    from gdss_radar.station.opening import SIMULATOR, is_pluto

    if name != SIMULATOR and not is_pluto(name):
        recording = sources.recording(Path(name), file_format)
        return recording.settings, recording
    options.check_no_file_format(file_format)
    return sources.load(), name
