"""The causes that show in samples of the right type. Only one that the samples bear out is named."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from gdss_radar.framing.mean import MAX_OFFSET_HZ
from gdss_radar.settings.loading import PRESETS
from gdss_radar.settings.schema import Settings
from gdss_radar.station.diagnosis.drift import Drift, drift_of
from gdss_radar.station.diagnosis.match import Sightings, affordable_rows, as_rows, doppler_lines, doppler_step, sight
from gdss_radar.station.diagnosis.offset import offset_of
from gdss_radar.station.diagnosis.waveforms import (
    Suspect,
    code_waveforms,
    doppler_span,
    fastest_hz,
    own_waveform,
    preset_waveforms,
    resampled_waveforms,
)
from hardware.arrays import ComplexArray, Pairs
from hardware.radio import SPEED_OF_LIGHT_MPS

_ROWS = 16
_CLEAR_MARGIN = 1.5  # By which another waveform must fit better. Overlapping echoes lower every waveform's fit alike.
_WHOLE_FIT = 0.8  # A path that is alone, and whole in its row, fits better than this.
_SAME_PLACE_SAMPLES = 2
_FEWEST_OFFSET_PULSES = 8
_SURE_DEVIATIONS = 4
_MISLEADING_DRIFT_SAMPLES = 0.3  # Less could be the work of someone close to the antennas.
_FASTEST_MOVER_MPS = 1200.0  # 8 ppm. Two crystals are the likelier cause of more.


@dataclass(frozen=True)
class Diagnosis:
    text: str
    """The cause and its cure, in one line."""
    misleading: bool
    """Whether detections are wrong even if there is a lock. Otherwise it only explains why there is none."""
    doubtful: bool = False
    """Whether it is worth a warning even if there are frames."""


def diagnose(samples: Pairs, settings: Settings, presets: Sequence[str] = PRESETS) -> Diagnosis | None:
    """For contiguous `samples` (n, 2 · channels) as the radio gave them. None if they show no cause.

    Only `presets` are advised.
    """
    return examine(samples, settings, presets)[1]


def examine(samples: Pairs, settings: Settings, presets: Sequence[str] = PRESETS) -> tuple[bool, Diagnosis | None]:
    """Whether the settings' waveform is there as expected, and the diagnosis."""
    pairs = samples[:, 1::-1] if settings.radio.swap_iq else samples[:, :2]
    own, span = own_waveform(settings), doppler_span(settings)

    def in_pris(suspect: Suspect, mirrored: bool, start: int) -> Sightings:
        most = min(_ROWS, affordable_rows(suspect.period, span))
        rows = as_rows(pairs[start:], len(suspect.period), most, spread=True)
        return sight(rows.conj() if mirrored else rows, suspect.period, span)

    @cache
    def lines(period: int, start: int) -> ComplexArray:
        return doppler_lines(pairs[start:], period)

    def in_lines(suspect: Suspect, mirrored: bool, start: int) -> Sightings:
        rows = lines(len(suspect.period), start)
        return sight(rows.conj() if mirrored else rows, suspect.period, span)

    for look in in_pris, in_lines:
        start, expected = 0, look(own, False, 0)
        # Off the carrier, the two ends of a pulse that a row's edge splits do not add up.
        half = len(own.period) // 2
        if 0 < expected.best_fit < _WHOLE_FIT and (later := look(own, False, half)).best_fit > expected.best_fit:
            start, expected = half, later
        if expected.best_fit * _CLEAR_MARGIN < 1:
            others = [*code_waveforms(settings), *preset_waveforms(settings, presets), *resampled_waveforms(settings)]
            trials = [(own, True)] + [(suspect, mirrored) for suspect in others for mirrored in (False, True)]
            fits = [seen.best_fit * seen.found.any() for seen in (look(*trial, start) for trial in trials)]
            if max(fits) > _CLEAR_MARGIN * expected.best_fit:
                return False, _mismatch(*trials[int(np.argmax(fits))], settings)
        if not expected.found.any():
            continue
        if look is in_lines:
            return True, None
        if settings.detector.sync == "none" and (unseen := _why_unseen(expected, settings)):
            return True, unseen
        if drift := drift_of(pairs[start:], own.period, expected):
            return True, _two_clocks(drift, pairs[start:], own.period, expected, settings)
        if settings.detector.sync == "none":
            return True, None
        return True, _why_no_lock(pairs[start:], own.period, expected, settings)
    return False, None


def _mismatch(suspect: Suspect, mirrored: bool, settings: Settings) -> Diagnosis:
    swap = f"--set radio.swap_iq={'false' if settings.radio.swap_iq else 'true'}"
    if not suspect.name:
        cause = "radio.swap_iq mirrors a spectrum that was right" if settings.radio.swap_iq else "I and Q are swapped"
        return Diagnosis(f"{cause}: the samples hold the waveform's mirror image; pass {swap}", misleading=True)
    also = f"; I and Q are swapped too, so add {swap}" if mirrored else ""
    return Diagnosis(f"the samples hold {suspect.name}, not that of these settings; {suspect.cure}{also}", True)


def _why_unseen(seen: Sightings, settings: Settings) -> Diagnosis | None:
    """With no leakage to measure it on, a carrier offset shows only as a speed that is not searched."""
    radio, offsets = settings.radio, seen.doppler[seen.found]
    step_hz = doppler_step(own_waveform(settings).period) * radio.sample_rate_hz
    if np.abs(offsets).min() * radio.sample_rate_hz <= fastest_hz(settings) + step_hz:
        return None
    return Diagnosis(
        f"the strongest echo is {np.median(offsets) * radio.sample_rate_hz / 1e3:+.0f} ± {step_hz / 2e3:.0f} kHz off "
        "the carrier, beyond detector.max_speed_mps: raise that, or if it is a carrier offset, give transmitter and "
        "receiver one reference clock and one carrier",
        misleading=False,
        doubtful=True,
    )


def _two_clocks(
    drift: Drift, pairs: Pairs, period: ComplexArray, seen: Sightings, settings: Settings
) -> Diagnosis | None:
    """A mover's echo slides too, and shifts by just as much as two crystals that each drive a clock and a carrier."""
    rate_hz, speed_mps = settings.radio.sample_rate_hz, drift.rate * SPEED_OF_LIGHT_MPS / 2
    offset = offset_of(pairs, period, int(drift.first_delay), float(np.median(seen.doppler[seen.found])))
    # Compared as turns per PRI, which are known better than the offset itself.
    turns, deviation = len(period) / rate_hz * settings.radio.carrier_hz * np.array([drift.rate, drift.deviation])
    apart = abs((offset.least * len(period) + turns + 0.5) % 1 - 0.5)
    like_an_echo = apart < 0.1 * abs(turns) + _SURE_DEVIATIONS * deviation and abs(speed_mps) < _FASTEST_MOVER_MPS
    searched = abs(speed_mps) < 1.5 * settings.detector.max_speed_mps
    if settings.detector.sync == "none" and (like_an_echo or searched):
        return None
    text = (
        f"the two sample clocks are {abs(drift.rate) * 1e6:.{1 if abs(drift.rate) > 1e-6 else 2}f} ppm apart "
        f"(the receiver's is the {'faster' if drift.rate > 0 else 'slower'}), so every range slides"
    )
    if abs(offset.value) > max(MAX_OFFSET_HZ / rate_hz, _SURE_DEVIATIONS * offset.deviation):
        text += f", and there is a carrier offset of {offset.value * rate_hz / 1e3:+.1f} kHz"
    text += ": give transmitter and receiver one reference clock, and one carrier"
    if like_an_echo and searched:
        text += (
            f". Or there is no leakage, and the strongest path is a target at {speed_mps:+.0f} m/s: "
            "then detector.sync=none reads samples that start at a PRI"
        )
        return Diagnosis(text, misleading=False, doubtful=True)
    return Diagnosis(text, misleading=drift.samples > _MISLEADING_DRIFT_SAMPLES, doubtful=True)


def _why_no_lock(pairs: Pairs, period: ComplexArray, seen: Sightings, settings: Settings) -> Diagnosis | None:
    samples, delays = len(period), seen.delay[seen.found]
    apart = np.abs((delays[:, None] - delays + samples / 2) % samples - samples / 2)
    together = apart <= _SAME_PLACE_SAMPLES
    steadiest = together[together.sum(axis=1).argmax()]
    if 2 * steadiest.sum() <= len(delays):
        return Diagnosis(
            f"the waveform is there, but nothing keeps its place from one PRI of {samples} samples to the next: "
            "if there is no leakage and the samples start at a PRI, pass --set detector.sync=none; "
            "otherwise check waveform.slots, and that no samples are lost",
            misleading=False,
        )
    if len(pairs) < _FEWEST_OFFSET_PULSES * samples:
        return None
    rough_offset = float(np.median(seen.doppler[seen.found][steadiest]))
    offset, rate_hz = offset_of(pairs, period, int(delays[steadiest][0]), rough_offset), settings.radio.sample_rate_hz
    # Only the path's shape tells an offset of whole turns from none, and reflectors beside it change that shape.
    alone = np.median(seen.fit[seen.found][steadiest]) > _WHOLE_FIT
    if (abs(offset.value if alone else offset.least) - _SURE_DEVIATIONS * offset.deviation) * rate_hz <= MAX_OFFSET_HZ:
        return None
    offset_hz = offset.value * rate_hz
    return Diagnosis(
        f"the strongest path has a carrier offset of {offset_hz / 1e3:+.1f} kHz, and a lock allows "
        f"{MAX_OFFSET_HZ / 1e3:g} kHz: give transmitter and receiver one reference clock and one carrier; "
        "if that path is a moving target and there is no leakage, detector.sync=none reads samples that start at a PRI",
        misleading=False,
        doubtful=True,
    )
