"""`gdss-radar detect` and `gdss-radar simulate`."""

import gc
import json
import logging
import math
import sys
from contextlib import closing, nullcontext
from pathlib import Path

import click

from gdss_radar.cli import options
from gdss_radar.cli.csv_rows import TOPICS
from gdss_radar.cli.image_options import ImageOptions, Images, with_image_options
from hardware.errors import InputError

log = logging.getLogger(__name__)

TRUTH_SUFFIX = ".truth.jsonl"


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--topic", type=click.Choice(TOPICS, case_sensitive=False), default="detections")
@click.option("--format", "output", type=click.Choice(["jsonl", "csv", "table"], case_sensitive=False), default="jsonl")
@click.option("--profile", is_flag=True, help="Then say how long each stage took.")
@with_image_options
@options.with_file_format
@options.with_settings
@options.with_message("The radar sent this file, if the recording does not say so.")
def detect(
    sources: options.Sources,
    file: Path,
    topic: str,
    output: str,
    profile: bool,
    image_options: ImageOptions,
    file_format: options.FileFormat,
) -> None:
    """Print the detections, tracks, presence or events of FILE: SigMF, WAV, .npy, raw IQ, or - for standard input."""
    from gdss_radar.cli.printers import listing_printer
    from gdss_radar.cli.profile import profiled
    from gdss_radar.cli.progress import progress_bar
    from gdss_radar.cli.topic_printer import TopicPrinter
    from gdss_radar.detector import Detector

    source = sources.recording(file, file_format).source()
    settings, frames_in_file = source.settings, source.file.samples // source.settings.frame_samples
    images = Images(image_options, settings, file)
    with (
        closing(listing_printer(output, topic)) as printer,
        Detector(settings, source.info, tap=images.add) as detector,
        profiled(settings, detector.tally) if profile else nullcontext(),
        closing(TopicPrinter(topic, settings, detector, printer)) as feed,
        progress_bar("detecting", frames_in_file, hidden=sys.stdout.isatty() or source.file.is_pipe) as advance,
    ):
        for number, frames in enumerate(source.frames(detector, feed.passing(source.captures()))):
            feed.print(frames)
            if not number:
                gc.freeze()  # Full collections would otherwise walk the compiler's modules again and again.
            advance(len(frames))
    images.save()


@click.command()
@click.argument("path", type=options.PATH)
@click.option("--frames", type=click.IntRange(1, 10**12), help="How many frames.")
@click.option(
    "--duration", "duration_s", type=options.PositiveNumber(1e6), metavar="S", help="Or how long; 1 s if neither."
)
@options.overwrite_option
@options.with_settings
@options.with_message("The radar sends this file.")
def simulate(
    sources: options.Sources, path: Path, frames: int | None, duration_s: float | None, overwrite: bool
) -> None:
    """Write a simulated recording, and its truth to PATH.truth.jsonl."""
    import shutil

    from gdss_radar.cli.progress import progress_bar
    from gdss_radar.settings.schema import to_json_tree
    from gdss_radar.station.truth import Simulation
    from gdss_radar.station.tuning import frame_rate_hz
    from hardware.recording.files import base_name
    from hardware.recording.writer import RecordingWriter, check_destination

    if frames and duration_s:
        raise InputError("give --frames or --duration, not both")
    settings = sources.load()
    check_destination(path, overwrite, TRUTH_SUFFIX)
    frames = frames or math.ceil((duration_s or 1) * frame_rate_hz(settings))
    if (size := 4 * settings.radio.channels * frames * settings.frame_samples) > shutil.disk_usage(path.parent).free:
        raise InputError(f"{frames} frames need {size / 1e9:.1f} GB, more than is free; lower --frames or --duration")
    simulation = Simulation(settings)
    writer = RecordingWriter(path, simulation.info, to_json_tree(settings, with_scene=True), overwrite=overwrite)
    with (
        closing(writer),
        open(base_name(path) + TRUTH_SUFFIX, "w") as truth_file,
        progress_bar("simulating", frames) as advance,
    ):
        for capture, truths in simulation.captures(frames):
            writer.write(capture)
            truth_file.writelines(json.dumps(truth) + "\n" for truth in truths)
            advance(len(truths))
    log.info("wrote %d frames to %s.sigmf-data", frames, base_name(path))
