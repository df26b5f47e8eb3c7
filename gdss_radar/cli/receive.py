"""`gdss-radar receive`."""

import math
from dataclasses import replace
from pathlib import Path

import click

from gdss_radar.cli import options
from hardware.errors import InputError, RunError

_PIECE_SAMPLES = 1 << 18  # Of a recording or a pipe, at a time.


@click.command()
@click.option("--radio", "radio_name", required=True, metavar="ip:...|usb:...|FILE|-|sim", help="It never transmits.")
@click.option("--output", type=options.PATH, required=True, metavar="FILE|-", help="For the message.")
@click.option("--duration", "duration_s", type=options.PositiveNumber(), metavar="S", help="Give up after this long.")
@options.overwrite_option
@options.with_file_format
@options.with_settings
@options.with_message("With --radio sim, the simulated radar sends this.")
def receive(
    sources: options.Sources,
    radio_name: str,
    output: Path,
    duration_s: float | None,
    overwrite: bool,
    file_format: options.FileFormat,
) -> None:
    """Write the first whole message that another radar sends. Give that radar's settings; the preset is link."""
    from gdss_radar.settings.link import grid_of, why_no_room
    from gdss_radar.station.listening import check_output, listen, write_message
    from gdss_radar.station.opening import SIMULATOR, distant_radio, is_pluto
    from gdss_radar.station.tuning import replay_tuning
    from hardware.radio import Radio
    from hardware.recording.replay import ReplayRadio

    sources = replace(sources, for_data=True)
    check_output(output, overwrite)
    if sources.send and radio_name != SIMULATOR:
        raise InputError("--send is for --radio sim; a receiver needs no copy of the message")
    if radio_name == SIMULATOR or is_pluto(radio_name):
        options.check_no_file_format(file_format)
        settings = sources.load()
        grid_of(settings)
        if radio_name == SIMULATOR and settings.link.message is None:
            raise InputError("the simulated radar has nothing to send; give --send FILE")
        radio: Radio = distant_radio(radio_name, settings, levelled=not sources.states("radio.rx_gain_db"))
    else:
        if output.exists() and Path(radio_name).exists() and output.samefile(radio_name):
            raise InputError(f"--output {output} is the recording itself")
        # Two clocks, for which `detect` would refuse a recording, are the rule here.
        settings, file = sources.recording(Path(radio_name), replace(file_format, force=True)).open()
        if file.header.settings and (cause := why_no_room(settings)):
            raise RunError(f"no message: {file.name} was made with settings that have no room for data: {cause}")
        tuning = replace(replay_tuning(settings, paced=False), capture_samples=_PIECE_SAMPLES)
        radio = ReplayRadio(file, tuning, paced=False)
    write_message(output, listen(radio, settings, duration_s or math.inf))
