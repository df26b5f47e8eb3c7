"""`gdss-radar settings` and `gdss-radar waveform`."""

import logging
import time
from contextlib import closing
from pathlib import Path

import click

from gdss_radar.cli import options

log = logging.getLogger(__name__)

_WAVEFORM_PEAK = 0.5  # As a Pluto is sent it: a radio's interpolation overshoots between the samples.


@click.command()
@options.with_settings
def settings(sources: options.Sources) -> None:
    """Print every setting, as TOML that --config reads."""
    from gdss_radar.settings.printing import to_toml

    print(to_toml(sources.load()), end="")


@click.command()
@click.argument("path", type=options.PATH)
@options.overwrite_option
@options.with_settings
@options.with_message("Write the whole cyclic buffer that carries this file.")
def waveform(sources: options.Sources, path: Path, overwrite: bool) -> None:
    """Write one transmitted period as SigMF, for another radio to repeat."""
    from gdss_radar.settings.schema import to_json_tree
    from gdss_radar.station.tuning import band_warning, transmitted_buffer
    from hardware.arrays import as_pairs
    from hardware.radio import Capture, RadioInfo
    from hardware.recording.files import base_name
    from hardware.recording.writer import RecordingWriter, check_destination

    chosen = sources.load()
    check_destination(path, overwrite)
    if warning := band_warning(chosen):
        log.warning(warning)
    period = transmitted_buffer(chosen)
    samples = (period * (_WAVEFORM_PEAK / abs(period).max())).astype("complex64")
    info = RadioInfo("one period to transmit", chosen.radio.sample_rate_hz, chosen.radio.carrier_hz)
    with closing(RecordingWriter(path, info, to_json_tree(chosen, with_scene=False), overwrite=overwrite)) as writer:
        writer.write(Capture(as_pairs(samples), start=0, timestamp=time.time(), gap=True))
    log.info(
        "wrote %d samples to %s.sigmf-data; repeat them with no pause at %g MS/s",
        len(samples),
        base_name(path),
        info.sample_rate_hz / 1e6,
    )
