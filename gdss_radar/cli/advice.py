"""`gdss-radar doctor`, `survey` and `calibrate`: the commands that measure with a radio, and say what to set."""

import logging
import math
import signal
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec import structs

from gdss_radar.cli import options
from gdss_radar.cli.signals import mute_on_suspend
from hardware.errors import InputError

if TYPE_CHECKING:
    from gdss_radar.settings.schema import Settings
    from hardware.radio import Capture, Radio
    from hardware.recording.reader import Recording

log = logging.getLogger(__name__)

_WALK_S = 20  # Time to reach the line and walk 20 m.


@click.command()
@click.option("--radio", "radio_name", metavar="URI", help="Also check this radio, which transmits for a moment.")
@options.with_settings
def doctor(sources: options.Sources, radio_name: str | None) -> None:
    """Check the installation and the radio, and say how to mend what is wrong."""
    from gdss_radar.station.doctor import examine

    _mute_on_signals()
    failed = False
    for check in examine(radio_name, sources.load(), may_lower_rate=_may_lower_rate(sources)):
        print(f"{check.verdict:<6}{check.subject:<12}{check.text}", flush=True)
        failed |= check.verdict == "FAIL"
    click.get_current_context().exit(int(failed))


@click.command()
@click.option("--radio", "radio_name", default="sim", metavar="URI", help="It only listens.")
@click.option("--sweeps", type=click.IntRange(1, 1000), default=4, help="Visits to each carrier.")
@options.with_settings
def survey(sources: options.Sources, radio_name: str, sweeps: int) -> None:
    """Listen across the ISM band with the transmitter muted, and name the quietest carrier."""
    from gdss_radar.cli.progress import progress_bar
    from gdss_radar.station.survey import candidate_carriers_hz, listen, quietest, rank
    from gdss_radar.station.tuning import band_advice

    settings, visits = sources.load(), []
    _mute_on_signals()
    _say_if_simulated(radio_name)
    with progress_bar("listening", sweeps * len(candidate_carriers_hz(settings))) as advance:
        for visit in listen(radio_name, settings, sweeps, may_lower_rate=_may_lower_rate(sources)):
            visits.append(visit)
            advance(1)
    carriers = rank(visits)
    print("    carrier  busy  SNR lost")
    for carrier in carriers:
        print(f"{carrier.carrier_hz / 1e6:7.1f} MHz  {carrier.busy_share:4.0%}  {carrier.loss_db:5.1f} dB")
    best_hz = quietest(carriers).carrier_hz
    verdict = "quietest" if carriers[1:] else "the only carrier tried (a lower radio.sample_rate_hz leaves a choice)"
    print(f"{verdict}: --set radio.carrier_hz={best_hz:.0f}")
    if advice := band_advice(structs.replace(settings, radio=structs.replace(settings.radio, carrier_hz=best_hz))):
        log.warning(advice)
    if settings.antennas.leakage_phase_deg is not None:
        log.warning("the leakage's phase changes with the carrier: run `calibrate` again on the new one")


@click.command()
@click.option("--radio", "radio_name", default="sim", metavar="URI|FILE", help="A Pluto transmits meanwhile.")
@click.option(
    "--duration",
    "duration_s",
    type=options.PositiveNumber(1e6),
    metavar="S",
    help=f"How long to watch: {_WALK_S} s, or a whole recording.",
)
@options.with_file_format
@options.with_settings
def calibrate(
    sources: options.Sources, radio_name: str, duration_s: float | None, file_format: options.FileFormat
) -> None:
    """Find antennas.leakage_phase_deg from someone walking straight ahead."""
    from gdss_radar.cli.progress import progress_bar
    from gdss_radar.detector import warm_up
    from gdss_radar.station import calibration
    from gdss_radar.station.opening import SIMULATOR, is_pluto, live_radio, with_walk_ahead
    from gdss_radar.station.tuning import replay_tuning
    from hardware.recording.replay import ReplayRadio

    live = radio_name == SIMULATOR or is_pluto(radio_name)
    if live and file_format:
        raise InputError(f"--radio {radio_name} is no file, so the options that describe one do not apply")
    if live:
        sources = replace(sources, assignments=(*sources.assignments, "radio.channels=2"))
        settings, duration_s = sources.load(), duration_s or _WALK_S
        if radio_name == SIMULATOR and not sources.states("scene.targets"):
            settings = with_walk_ahead(settings)
        radio: Radio = live_radio(radio_name, settings, may_lower_rate=_may_lower_rate(sources))
    else:
        settings, recording = _two_channels(sources, Path(radio_name), file_format)
        radio = ReplayRadio(recording, replay_tuning(settings, paced=False), paced=False)
    _mute_on_signals()
    _say_if_simulated(radio_name)
    if live:
        warm_up(settings)  # Compiling would use up the walk, with the transmitter on.
    with closing(radio), progress_bar("watching", round(duration_s or 0), hidden=not live) as advance:
        info = radio.open()
        if live:
            log.info("walk straight away from the antennas or toward them, alone, for the next %g s", duration_s)
        if info.simulated and is_pluto(radio_name):
            log.info("a virtual Pluto's scene has such a walk if it was started with --walk-ahead")
        captures = _captures(radio, (duration_s or float("inf")) * info.sample_rate_hz, info.sample_rate_hz, advance)
        found = calibration.calibrate(calibration.phase_frames(captures, info, settings), settings)
    deviation_deg = math.hypot(found.deviation_deg, calibration.aiming_error_deg(settings))
    log.info(
        "from %d frames of a walk of %.0f m, to within ±%.1f° if the walk was within %g° of straight ahead: "
        "its line becomes bearing zero",
        *(found.sightings, found.walked_m, deviation_deg, calibration.AIM_DEG),
    )
    print(f"--set antennas.leakage_phase_deg={found.leakage_phase_deg:.1f}")


def _two_channels(sources: options.Sources, path: Path, form: options.FileFormat) -> "tuple[Settings, Recording]":
    from hardware.recording.reader import Recording

    recording = Recording(path, form.datatype, form.num_channels) if str(path) != "-" else None
    if form.channel or (recording and recording.states_channels and recording.channels != 2):
        raise InputError(f"{path}: calibrate needs both channels of a recording made with radio.channels = 2")
    return replace(sources, assignments=(*sources.assignments, "radio.channels=2")).recording(path, form).open()


def _captures(radio: "Radio", span: float, rate_hz: float, advance: Callable[[int], None]) -> "Iterator[Capture]":
    """For `span` samples of stream time, counting off whole seconds."""
    first, seconds = None, 0
    while capture := radio.read():
        first = capture.start if first is None else first
        if len(capture.samples):
            yield capture
        advance(int((capture.start - first) / rate_hz) - seconds)
        seconds = int((capture.start - first) / rate_hz)
        if capture.start - first >= span:
            return


def _may_lower_rate(sources: options.Sources) -> bool:
    return not sources.states("radio.sample_rate_hz")


def _say_if_simulated(radio_name: str) -> None:
    if radio_name == "sim":
        log.info("this measures the simulator's scene; name a Pluto with --radio")


def _mute_on_signals() -> None:
    """They act like Ctrl-C, so that the radio is closed on the way out."""
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    mute_on_suspend()
