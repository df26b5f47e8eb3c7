"""The sensor model: what the radar can tell apart, and its probability of detection."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.echoes import RANGE, VELOCITY, Echoes
from hardware.arrays import BoolArray, RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

_BEST_PROBABILITY = 0.95  # Nearer one, a track would sooner take a limb or clutter than admit a miss.
_BLIND_SHARE = 0.7  # Of that, at speeds which the cancellation takes: a strong body's limbs still show at times.
_SLOW_SHARE = 0.1  # An echo of which the cancellation takes this much is slow.
_MOST_DEVIATION_CELLS = 0.25
_BESIDE_A_WALL = 0.05
_FADING_DB = 3.0  # How gradually the chance falls at the threshold.


@dataclass(frozen=True)
class SensorModel:
    range_cell_m: float
    velocity_cell_mps: float
    range_span_m: float
    velocity_span_mps: float
    threshold_db: float
    most_echoes: int
    coherent: bool
    cancels_static: bool
    indoors: bool
    sees_still: bool = False
    """Whether change detection runs, without which nobody who stops can be held."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        waveform, detector, rate_hz = settings.waveform, settings.detector, settings.radio.sample_rate_hz
        coherent = detector.mode == "coherent"
        sample_m = SPEED_OF_LIGHT_MPS / (2 * rate_hz)
        cycle_per_sample_mps = rate_hz * SPEED_OF_LIGHT_MPS / (2 * settings.radio.carrier_hz)
        range_cell_m = sample_m * waveform.samples_per_slot / len(waveform.code[0])
        velocity_cell_mps = cycle_per_sample_mps / settings.watched_samples
        range_span_m = max(range_cell_m, min(detector.max_range_m, waveform.period * sample_m))
        velocity_span_mps = min(2 * detector.max_speed_mps, cycle_per_sample_mps)
        cells = range_span_m / range_cell_m * max(1, velocity_span_mps / velocity_cell_mps)
        # Roughly the detector's threshold: its noise has about twenty chances in a cell.
        threshold_db = 10 * math.log10(math.log(20 * cells / detector.false_alarm_rate))
        spans = range_span_m, velocity_span_mps
        cancels_static = coherent and not detector.keep_static
        return cls(
            range_cell_m,
            velocity_cell_mps,
            *spans,
            threshold_db,
            detector.max_targets,
            coherent,
            cancels_static,
            settings.tracker.indoors,
        )

    @property
    def among_walls(self) -> float:
        """The chance that a new person has mirror echoes."""
        return 1.0 if self.indoors else _BESIDE_A_WALL

    def bounded(self, echoes: Echoes) -> Echoes:
        """Echoes that share a cell are given huge deviations, as the fit could trade them. But none is that far off."""
        most = np.array([self.range_cell_m, self.velocity_cell_mps, np.inf]) * _MOST_DEVIATION_CELLS
        variance = np.minimum(echoes.variance, most[: echoes.variance.shape[1]] ** 2)
        return replace(echoes, variance=variance) if self.coherent else echoes

    def floor_db(self, echoes: Echoes) -> float:
        """The weakest echo that the frame would list."""
        listed_db = echoes.snr_db[~echoes.masked]
        return max(self.threshold_db, float(listed_db[-1])) if len(listed_db) >= self.most_echoes else self.threshold_db

    def cancelled_share(self, velocity_mps: RealArray) -> RealArray:
        """Of an echo's power, by cancelling the static scene: sinc²(v / cell)."""
        return self.cancels_static * np.sinc(velocity_mps / self.velocity_cell_mps) ** 2

    def is_slow(self, echoes: Echoes) -> BoolArray:
        return echoes.masked | (self.cancelled_share(echoes.place[:, VELOCITY]) > _SLOW_SHARE)

    def doubtful(self, echoes: Echoes) -> BoolArray:
        """Which echoes are slow enough to be of leaves, or of a building seen from a swaying mast."""
        return self.is_slow(echoes) & (not self.indoors)

    def kept_db(self, velocity_mps: RealArray) -> RealArray:
        return 10 * np.log10(1.01 - self.cancelled_share(velocity_mps))

    def detection_probability(
        self, state: RealArray, margin_db: RealArray, clutter_map: RangeVelocityMap | None
    ) -> RealArray:
        """Of detecting bodies at `state` (..., 2 or more) that would be `margin_db` over the floor in the clear."""
        velocity_mps = state[..., VELOCITY]
        margin_db = margin_db + self.kept_db(velocity_mps) - raised_db(clutter_map, state)
        blind = self.cancels_static & (np.abs(velocity_mps) < 0.25 * self.velocity_cell_mps)
        return 0.05 + (_BEST_PROBABILITY - 0.05) * expit(margin_db / _FADING_DB) * np.where(blind, _BLIND_SHARE, 1)

    def covered(self, state: RealArray, level_db: RealArray, echoes: Echoes) -> BoolArray:
        """Whether an echo at least as strong shares the cell of each body at `state` (T, 2 or more)."""
        near = np.abs(echoes.place[:, RANGE] - state[:, RANGE, None]) < self.range_cell_m
        near &= np.abs(echoes.place[:, VELOCITY] - state[:, VELOCITY, None]) < self.velocity_cell_mps
        return np.count_nonzero(near & (echoes.snr_db > level_db[:, None] - _FADING_DB), axis=1) > 0


def raised_db(clutter_map: RangeVelocityMap | None, state: RealArray) -> RealArray:
    """How far trees have raised the threshold at `state` (..., 2 or more), from the map's nearest point."""
    if clutter_map is None or min(clutter_map.level_db.shape) < 2:
        return np.zeros(state.shape[:-1])
    inside, indices = np.ones(state.shape[:-1], bool), []
    for axis, values in (clutter_map.velocity_mps, state[..., VELOCITY]), (clutter_map.range_m, state[..., RANGE]):
        index = np.rint((values - axis[0]) / (axis[1] - axis[0]))
        inside &= (index >= 0) & (index < len(axis))
        indices.append(index.clip(0, len(axis) - 1).astype(int))
    return clutter_map.level_db[tuple(indices)].clip(0) * inside
