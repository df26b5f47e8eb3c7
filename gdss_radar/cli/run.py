"""`gdss-radar run`."""

import logging
import math
import os
import threading
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from gdss_radar.cli import options
from gdss_radar.cli.mqtt import BROKER_HELP, MqttOptions, with_mqtt_options
from gdss_radar.cli.record_options import RecordOptions, with_record_options
from gdss_radar.cli.signals import on_termination
from gdss_radar.cli.subscribe import topics_option
from gdss_radar.cli.web_options import WebOptions, with_web_options
from gdss_radar.messages import DEFAULT_ENDPOINT, Message
from hardware.errors import InputError

if TYPE_CHECKING:
    from gdss_radar.live.playback import Playback
    from gdss_radar.settings.schema import Settings
    from hardware.radio import Radio, Tuning

log = logging.getLogger(__name__)

ONLY_CHECK = object()
"""As the context's object: stop once the options and settings have been found good."""

_JOINING_S = 0.25  # Subscribers that were waiting retry every 0.1 to 0.2 s.
_BACKLOG_S = 3.0
_FEWEST_BACKLOG = 200
_TABLE_INTERVAL_S = 0.25
_LAST_OUTPUT_S = 2.0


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
) -> None:
    """Run the live radar: simulated, on a Pluto, or from a recording."""
    from gdss_radar.cli.output_queue import OutputQueue
    from gdss_radar.cli.printers import printer_for, topics_to_print
    from gdss_radar.live.pipeline import Pipeline
    from gdss_radar.live.publisher import Publisher
    from gdss_radar.station.recording_room import recording_cost
    from hardware.recording.replay import ReplayRadio

    settings, radio, tuning, playback = _choose_radio(sources, radio_name, file_format)
    recorder = record_options.recorder(settings, radio_name)
    queue = OutputQueue(topics_to_print(output, topics))
    open_display = web_options.opener() if web else None
    pass_on = mqtt_options.bridge(broker, patient=True) if broker else None
    if click.get_current_context().obj is ONLY_CHECK:
        return

    # Both ports are taken before the radio is opened, so that a refusal comes before any transmission.
    backlog = max(_FEWEST_BACKLOG, round(_BACKLOG_S * min(tuning.sample_rate_hz, 5e6) / settings.frame_samples))
    with Publisher(publish, backlog, secret_key) as publisher:

        def send(messages: Sequence[Message]) -> None:
            publisher.send(messages)
            queue.offer(messages)
            if recorder:
                recorder.note(messages)

        pipeline = Pipeline(settings, radio, tuning, send, recorder, playback=playback, wait_for_radio=wait)
        finished = threading.Event()
        jobs = {"the output": lambda: queue.print_all(printer_for(output, _TABLE_INTERVAL_S, topics))}
        if open_display:
            jobs["the display"] = partial(open_display().serve, publisher.own_endpoint, finished)
        if pass_on:
            jobs["MQTT"] = partial(pass_on, publisher.own_endpoint, finished)
        log.info("publishing on %s", publisher.endpoint)
        if recorder and not isinstance(radio, ReplayRadio):
            log.info("recording to %s: %s", recorder.path, recording_cost(settings, recorder.path.parent))
        on_termination(pipeline.stop)
        for name, job in jobs.items():
            pipeline.crew.start(name, job)
        try:
            pipeline.run(duration_s or math.inf, _JOINING_S)
        except Exception as error:
            failure: Exception | None = error
        else:
            failure = None
        queue.close()
        finished.set()
        for name in jobs:
            pipeline.crew.wait(name, _LAST_OUTPUT_S)
    if pipeline.crew.running:
        _exit_without(pipeline.crew.running, failure)
    if failure:
        raise failure


def _exit_without(threads: list[str], failure: Exception | None) -> NoReturn:
    """They may be inside compiled code, or hold a lock that a normal exit needs."""
    if "the output" in threads:
        log.warning("the output is blocked; stopping without it")
    failed = failure is not None and not isinstance(failure, BrokenPipeError)
    if failed:
        log.error("%s", failure)
    os._exit(2 if isinstance(failure, InputError) else int(failed))


def _choose_radio(
    sources: options.Sources, name: str, file_format: options.FileFormat
) -> "tuple[Settings, Radio, Tuning, Playback | None]":
    from gdss_radar.live.playback import Playback
    from gdss_radar.station.opening import SIMULATOR, is_pluto, live_radio
    from gdss_radar.station.tuning import replay_tuning, tuning_for
    from hardware.recording.replay import ReplayRadio

    if name == SIMULATOR or is_pluto(name):
        if file_format:
            raise InputError(
                "--datatype, --sample-rate, --num-channels and --channel describe a file; "
                "for a radio use --set radio.sample_rate_hz=..."
            )
        settings = sources.load()
        radio = live_radio(name, settings, may_lower_rate=not sources.states("radio.sample_rate_hz"))
        return settings, radio, tuning_for(settings), None
    settings, recording = sources.open(Path(name), file_format)
    tuning = replay_tuning(settings, paced=True)
    playback = None if recording.is_pipe else Playback(recording.samples, tuning.sample_rate_hz)
    return settings, ReplayRadio(recording, tuning, paced=True), tuning, playback
