"""Takes a scene through the street's radio, the detector and the tracker. The tests run fewer frames of these."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import street_score
import trials
from reference import C_MPS, CARRIER_HZ, Array
from street import LEAKAGE_PHASE_DEG, Street
from street_radio import Faults
from street_scenes import points_across
from street_things import Point

from gdss_radar import load_settings
from gdss_radar.messages import Envelopes
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.feed import TrackFeed

Scene = Callable[..., list[Point]]


def street_settings(preset: str, channels: int = 1, **more: Any) -> Settings:
    receivers = {"radio.channels": 2, "antennas.leakage_phase_deg": LEAKAGE_PHASE_DEG} if channels == 2 else {}
    return load_settings(preset, overrides=receivers | more)


def _half_cell(settings: Settings) -> Array:
    """In m and m/s. A detection further than this from every mover is a ghost."""
    return np.array([3.75, C_MPS / (4 * CARRIER_HZ) * settings.radio.sample_rate_hz / settings.frame_samples])


def score_points(settings: Settings, scene: Scene, faults: Faults, seeds: Iterable[int], frames: int) -> trials.Score:
    """Each seed is a new start. A withheld frame finds nothing."""
    score = trials.Score()
    for seed in seeds:
        for burst, frame in Street(settings, seed, scene(np.random.default_rng(seed)), faults).frames(frames):
            truth = np.reshape([(true.range_m, true.velocity_mps) for true in burst.truth], (-1, 2))
            detections = frame.detections if frame else []
            found = np.reshape(
                [(d.range_m, d.velocity_mps, d.range_std_m, d.velocity_std_mps) for d in detections], (-1, 4)
            )
            score.add(truth, found[:, :2], found[:, 2:], _half_cell(settings))
    return score


def bearing_ratios(snr_db: float, faults: Faults, seeds: Iterable[int], pulses: int = 6144) -> tuple[int, float, float]:
    """The echoes found, their rms error over the Cramér–Rao bound, and the rms reported deviation over that error.

    Two receivers half a wavelength apart, each with this SNR, give σ = 1 / (π · cos θ · √SNR).
    """
    settings, rows = street_settings("outdoor", 2, **{"detector.pulses": pulses}), []
    for seed in seeds:
        street = Street(settings, seed, points_across(np.random.default_rng(seed), snr_db), faults)
        for burst, frame in street.frames(2):
            for true in burst.truth:
                bound_deg = np.degrees(1 / (np.pi * np.cos(np.radians(true.bearing_deg)) * 10 ** (snr_db / 20)))
                for found in frame.detections if frame else ():
                    apart = np.array([found.range_m - true.range_m, found.velocity_mps - true.velocity_mps])
                    if np.all(np.abs(apart) < _half_cell(settings)) and found.bearing_deg and found.bearing_std_deg:
                        rows.append(np.array([found.bearing_deg - true.bearing_deg, found.bearing_std_deg]) / bound_deg)
    error, reported = np.sqrt(np.mean(np.square(rows), axis=0))
    return len(rows), error, reported / error


def score_objects(
    settings: Settings, scene: Scene, faults: Faults, gait: Path | None, seed: int, frames: int, settling: int
) -> street_score.Score:
    """A withheld frame has no tracks."""
    feed, history = TrackFeed(settings, Envelopes()), []
    for burst, frame in Street(settings, seed, scene(np.random.default_rng(seed), gait), faults).frames(frames):
        tracks = feed.tracks(frame) if frame else []
        history.append((burst.time_s, burst.truth, tracks))
    return street_score.score(history, settling)
