"""The sensor model: what the radar can tell apart, and its probability of detection."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from gdss_radar.settings.schema import Settings
from gdss_radar.tracking.echoes import RANGE, Echoes
from gdss_radar.tracking.surroundings import IN_THE_OPEN, INDOORS, Surroundings
from hardware.arrays import BoolArray, RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

_BEST_PROBABILITY = 0.95  # Nearer one, a track would sooner take a limb or clutter than admit a miss.
_BLIND_SHARE = 0.6  # Of that, at speeds which the cancellation takes: a strong body's limbs still show at times.
_BLIND_CELLS, _BREATHING_CELLS = 0.25, 0.005
_MOST_DEVIATION_CELLS = 0.25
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
    surroundings: Surroundings
    bearings: bool = False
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
            INDOORS if settings.tracker.indoors else IN_THE_OPEN,
        )

    def bounded(self, echoes: Echoes) -> Echoes:
        """Echoes that share a cell are given huge deviations, as the fit could trade them. But none is that far off."""
        most = np.array([self.range_cell_m, self.velocity_cell_mps, np.inf, np.inf]) * _MOST_DEVIATION_CELLS
        variance = np.minimum(echoes.variance, most[: echoes.variance.shape[1]] ** 2)
        return replace(echoes, variance=variance) if self.coherent else echoes

    def floor_db(self, echoes: Echoes) -> float:
        """The weakest echo that the frame would list."""
        listed_db = echoes.snr_db[~echoes.masked]
        return max(self.threshold_db, float(listed_db[-1])) if len(listed_db) >= self.most_echoes else self.threshold_db

    def cancelled_share(self, velocity_mps: RealArray) -> RealArray:
        """Of an echo's power, by cancelling the static scene: sinc²(v / cell)."""
        return self.cancels_static * np.sinc(velocity_mps / self.velocity_cell_mps) ** 2

    def beside(self, echoes: Echoes) -> BoolArray:
        """Shape (n, n): which echoes are at much the same range."""
        return np.abs(echoes.place[:, RANGE, None] - echoes.place[:, RANGE]) < self.range_cell_m / 2

    def kept_share(self, square_mps: RealArray) -> RealArray:
        """Of a body's power, at a mean square speed. The fit restores what cancellation took, unless that is most."""
        square = square_mps / self.velocity_cell_mps**2 + _BREATHING_CELLS**2
        return square / (square + self.cancels_static * _BLIND_CELLS**2)

    def detection_probability(self, kept: RealArray, margin_db: RealArray) -> RealArray:
        """For bodies of which the `kept` share is `margin_db` over the threshold."""
        found = expit(margin_db / _FADING_DB) * (_BLIND_SHARE + (1 - _BLIND_SHARE) * kept)
        return 0.05 + (_BEST_PROBABILITY - 0.05) * found
