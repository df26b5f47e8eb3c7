"""Between the settings' and messages' units and the detector's samples."""

from dataclasses import dataclass

import numpy as np

from gdss_radar.detection.findings import DELAY, DOPPLER, Findings, Picture
from gdss_radar.detection.fitting.refiners import PAPER_REFINERS
from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.framing.options import Options, Refiner
from gdss_radar.messages import Detection
from gdss_radar.settings.schema import Settings
from hardware.arrays import RealArray
from hardware.radio import SPEED_OF_LIGHT_MPS

_LARGEST_MAP = 256, 512


@dataclass(frozen=True)
class Units:
    settings: Settings
    sample_rate_hz: float
    carrier_hz: float
    refiner: Refiner | None = None
    """In place of the one that the settings name."""

    @property
    def metres_per_sample(self) -> float:
        return SPEED_OF_LIGHT_MPS / (2 * self.sample_rate_hz)

    @property
    def mps_per_doppler(self) -> float:
        """The speed whose echo shifts by one cycle per sample. An approaching target's shift is positive."""
        return self.sample_rate_hz * SPEED_OF_LIGHT_MPS / (2 * self.carrier_hz)

    def options(self) -> Options:
        detector = self.settings.detector
        return Options(
            period=self.settings.waveform.period,
            sample_rate_hz=self.sample_rate_hz,
            carrier_hz=self.carrier_hz,
            coherent=detector.mode == "coherent",
            pulses=detector.frame_pulses,
            lock_to_leakage=detector.sync == "leakage",
            refiner=self.refiner or PAPER_REFINERS.get(detector.refiner),
            false_alarm_rate=detector.false_alarm_rate,
            fixed_threshold=detector.fixed_threshold,
            max_targets=detector.max_targets,
            max_delay=max(0.0, detector.max_range_m + detector.range_offset_m) / self.metres_per_sample,
            max_doppler=detector.max_speed_mps / self.mps_per_doppler,
            blanking=detector.blanking,
            keep_static=detector.keep_static,
            filter_ripple=detector.filter_ripple,
            filter_span=detector.filter_span_samples,
            swap_iq=self.settings.radio.swap_iq,
            channels=self.settings.radio.channels,
            auto_level=self.settings.radio.auto_level,
            data_pris=self.settings.link.data_pris,
        )

    def detections(self, findings: Findings, frames: int, zero_deviation: float) -> list[list[Detection]]:
        """Each frame's detections, strongest first."""
        delay = findings.position[:, DELAY] - self.settings.detector.range_offset_m / self.metres_per_sample
        doppler = findings.position[:, DOPPLER]
        columns = [
            delay,
            delay / self.sample_rate_hz,
            doppler * self.sample_rate_hz + 0.0,  # Adding zero turns -0.0 into 0.0.
            delay * self.metres_per_sample,
            -doppler * self.mps_per_doppler + 0.0,
            10 * np.log10(findings.snr),
            np.hypot(findings.deviation[:, DELAY], zero_deviation) * self.metres_per_sample,
            findings.deviation[:, DOPPLER] * self.mps_per_doppler,
        ]
        if findings.phase_rad is not None and findings.phase_deviation_rad is not None:
            columns += self.bearings_deg(findings.phase_rad, findings.phase_deviation_rad)
        order = np.lexsort((-findings.snr, findings.frame))
        found = list(map(Detection, *np.array(columns)[:, order].tolist()))
        bounds = findings.frame[order].searchsorted(np.arange(frames + 1))
        ends = np.minimum(bounds[1:], bounds[:-1] + self.settings.detector.max_targets)
        return [found[first:end] for first, end in zip(bounds.tolist(), ends.tolist(), strict=False)]

    def bearings_deg(self, phase_rad: RealArray, deviation_rad: RealArray) -> list[RealArray]:
        """Bearings and their deviations, from phase + leakage phase = 2π · spacing · sin θ / λ. None uncalibrated."""
        leakage_deg = self.settings.antennas.leakage_phase_deg
        if leakage_deg is None:
            return []
        rad_per_sine = 2 * np.pi * self.settings.spacing_m * self.carrier_hz / SPEED_OF_LIGHT_MPS
        sine = np.angle(np.exp(1j * (phase_rad + np.radians(leakage_deg)))) / rad_per_sine
        # A span of sines, and not the slope, so that the deviation stays finite at ±90°.
        low, middle, high = (
            np.degrees(np.arcsin(np.clip(sine.clip(-1, 1) + sign * deviation_rad / rad_per_sine, -1, 1)))
            for sign in (-1, 0, 1)
        )
        return [middle, (high - low) / 2]

    def map(self, picture: Picture) -> RangeVelocityMap:
        power = picture.power[::-1]
        axes = [
            -picture.dopplers[::-1] * self.mps_per_doppler,
            picture.delays * self.metres_per_sample - self.settings.detector.range_offset_m,
        ]
        for axis, most in enumerate(_LARGEST_MAP):
            # Keeping each group's maximum shrinks the map without losing a peak.
            group = -(-power.shape[axis] // most)
            if group > 1:
                power = _group_maxima(power.swapaxes(0, axis), group).swapaxes(0, axis)
                axes[axis] = axes[axis][::group] + (group - 1) / 2 * (axes[axis][1] - axes[axis][0])
        return RangeVelocityMap(axes[1], axes[0], (10 * np.log10(power + 1e-6)).astype("<f4", order="C"))


def _group_maxima(power: RealArray, group: int) -> RealArray:
    """Along the first axis."""
    most = power[::group].copy(order="K")
    for offset in range(1, group):
        others = power[offset::group]
        np.maximum(most[: len(others)], others, out=most[: len(others)])
    return most
