"""Monte Carlo trials of the detector against the reference model. The tests run them with fewer frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import reference
from reference import PERIOD, Array, Echo

import gdss_radar
from gdss_radar.settings.schema import Settings

RATE_HZ = 4e6
PAPER_SNR_OFFSET_DB = 10 * math.log10(PERIOD)
CELL = np.array([2, 1 / 128])
PAPER_CODE = gdss_radar.load_code("paper")


@dataclass
class Score:
    frames: int = 0
    echoes: int = 0
    ghosts: int = 0
    errors: list[Array] = field(default_factory=list)
    deviations: list[Array] = field(default_factory=list)

    def add(self, truth: Array, found: Array, deviations: Array, tolerance: Array, wraps: bool = False) -> None:
        """Pairs each row of `truth` (n, 2) with the nearest free row of `found` (m, 2) within `tolerance`."""
        free = list(range(len(found)))
        for position in truth:
            error = found[free] - position
            if wraps:
                error[:, 1] -= np.rint(error[:, 1])
            distance = np.abs(error / tolerance).max(axis=1, initial=0)
            if free and distance.min() < 1:
                self.errors.append(error[distance.argmin()])
                self.deviations.append(deviations[free.pop(int(distance.argmin()))])
        self.frames += 1
        self.echoes += len(truth)
        self.ghosts += len(free)

    @property
    def found_share(self) -> float:
        return len(self.errors) / self.echoes

    @property
    def rmse(self) -> Array:
        return np.sqrt(np.mean(np.square(self.errors), axis=0))

    @property
    def reported_deviation(self) -> Array:
        return np.sqrt(np.mean(np.square(self.deviations), axis=0))


def pulse_settings(code: Array = PAPER_CODE, **detector: Any) -> Settings:
    """Preset `paper` with timing given, over the whole Doppler span unless told otherwise."""
    chosen = {"sync": "none", "max_speed_mps": math.inf} | detector
    return gdss_radar.load_settings("paper", overrides={"detector": chosen, "waveform.code": code})


def field_settings(**detector: Any) -> Settings:
    return gdss_radar.load_settings("field", overrides={"detector": {"pulses": 1024} | detector})


def score_pulses(
    samples: Array, truth: Sequence[Sequence[Echo]], settings: Settings, score: Score | None = None
) -> Score:
    """In samples and cycles per sample. A detection more than half a cell from every echo is a ghost."""
    score = score or Score()
    to_samples = np.array([RATE_HZ, reference.CARRIER_HZ / RATE_HZ]) * 2 / reference.C_MPS
    frames = {frame.number: frame.detections for frame in gdss_radar.detect(samples.ravel(), settings)}
    for number, echoes in enumerate(truth):
        rows = [(d.delay_samples, d.doppler_hz / RATE_HZ, d.range_std_m, d.velocity_std_mps) for d in frames[number]]
        found = np.array(rows).reshape(-1, 4)
        score.add(np.array(echoes).reshape(-1, 3)[:, :2], found[:, :2], found[:, 2:] * to_samples, CELL / 2, True)
    return score


def noisy_frames(random: np.random.Generator, code: Array, truth: Sequence[Sequence[Echo]]) -> Array:
    clean = np.array([reference.pulse_frame(random, code, echoes) for echoes in truth])
    return clean + reference.noise(random, *clean.shape)


def random_echo(random: np.random.Generator, snr_db: float, max_doppler: float = 0.5) -> Echo:
    return Echo(random.uniform(128, 864), random.uniform(-max_doppler, max_doppler), snr_db)


def single_echo(frames: int, snr_db: float, seed: int = 1, **detector: Any) -> Score:
    random = np.random.default_rng(seed)
    truth = [[random_echo(random, snr_db)] for _ in range(frames)]
    return score_pulses(noisy_frames(random, PAPER_CODE, truth), truth, pulse_settings(**detector))


def four_echoes(codes: int, frames_per_code: int, seed: int = 2, max_doppler: float = 0.5) -> Score:
    """62, 50, 35 and 22 dB in random order, 5 to 40 samples apart, on random codes."""
    random, score = np.random.default_rng(seed), Score()
    for _ in range(codes):
        code, truth = random.choice([-1, 1], (8, 8)), []
        for _ in range(frames_per_code):
            delays = random.uniform(130, 700) + np.cumsum(random.uniform(5, 40, 4))
            dopplers = random.uniform(-max_doppler, max_doppler, 4)
            truth.append(
                [Echo(*echo) for echo in zip(delays, dopplers, random.permutation([62, 50, 35, 22]), strict=True)]
            )
        score_pulses(noisy_frames(random, code, truth), truth, pulse_settings(code), score)
    return score


def rippled_echo(frames: int, snr_db: float = 60, seed: int = 3) -> Score:
    """4% of ripple, with lags of 1 to 4 samples, in magnitude alone or in phase too."""
    random = np.random.default_rng(seed)
    truth = [[random_echo(random, snr_db)] for _ in range(frames)]
    samples = [
        reference.with_ripple(
            reference.pulse_frame(random, PAPER_CODE, echoes),
            0.04,
            int(random.integers(1, 5)),
            random.uniform(0, 7),
            n % 2 > 0,
        )
        for n, echoes in enumerate(truth)
    ]
    return score_pulses(np.array(samples) + reference.noise(random, frames, PERIOD), truth, pulse_settings())


def false_alarm_share(frames: int, settings: Settings, scale: float = 1.0, seed: int = 4) -> float:
    """The share of frames of noise alone that give a detection."""
    random, alarms = np.random.default_rng(seed), 0
    step = max(1, (1 << 22) // settings.frame_samples)
    for done in range(0, frames, step):
        samples = reference.noise(random, min(step, frames - done) * settings.frame_samples) * scale
        alarms += sum(bool(frame.detections) for frame in gdss_radar.detect(samples, settings))
    return alarms / frames


def field_scenes(scenes: int, seed: int = 5, movers: bool = True, **detector: Any) -> Score:
    """In metres and m/s. A detection more than 3.75 m or 1.2 m/s from every mover is a ghost."""
    random, score, settings = np.random.default_rng(seed), Score(), field_settings(**detector)
    for _ in range(scenes):
        truth = reference.random_movers(random) if movers else []
        (frame,) = gdss_radar.detect(
            reference.field_burst(random, PAPER_CODE, truth, settings.detector.pulses), settings
        )
        found = np.array([(d.range_m, d.velocity_mps, d.range_std_m, d.velocity_std_mps) for d in frame.detections])
        found = found.reshape(-1, 4)
        score.add(np.array(truth).reshape(-1, 3)[:, :2], found[:, :2], found[:, 2:], np.array([3.75, 1.2]))
    return score
