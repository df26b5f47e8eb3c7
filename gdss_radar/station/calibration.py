"""Finds `antennas.leakage_phase_deg` from someone who walks straight ahead.

Each receiver is turned by its own leakage, so an echo's phase at receiver 2 less that at receiver 1 is
ψ = 2π · spacing · sin θ / λ − leakage phase. Straight ahead, θ = 0 and the leakage phase is −ψ.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from gdss_radar.detection.frame import Frame
from gdss_radar.detector import Detector
from gdss_radar.messages import Envelopes, Track
from gdss_radar.settings.schema import AntennaSettings, Settings
from gdss_radar.station.remedies import range_zero_warning, state_advice
from gdss_radar.tracking.feed import TrackFeed
from hardware.arrays import RealArray
from hardware.errors import RunError
from hardware.radio import SPEED_OF_LIGHT_MPS, Capture, RadioInfo

_WALKING_MPS = 0.3, 2.3  # Slower is a tree or someone crossing; faster a jogger or a car, who is not ours.
_TORSO_MPS = 0.5  # An echo this near its track's speed is the body's. Limbs swing to the side, and are weaker.
_TORSO_M = 3.0
_FEWEST_SIGHTINGS = 5
_SHORTEST_WALK_M = 3.0  # A tree sways, but gets nowhere.
AIM_DEG = 3.0  # How far from the line a walker may stray. More accepts a slanting walk, and errs by as much.
_MOST_TOLERANCE_RAD = math.pi / 4  # With wide spacing, the sway would let any phases agree.
_FEWEST_AGREEING = 0.7  # The others may be the way to the line, or a tree at the same range and speed.
_INSTRUCTION = "walk straight toward the antennas or away from them, alone, for 10 m or more"


@dataclass(frozen=True)
class Sighting:
    time_s: float
    range_m: float
    velocity_mps: float
    phase_rad: float
    snr: float


@dataclass(frozen=True)
class Calibration:
    leakage_phase_deg: float
    deviation_deg: float
    """From noise and sway. `aiming_error_deg` comes on top."""
    sightings: int
    walked_m: float


def phase_frames(captures: Iterable[Capture], radio: RadioInfo, settings: Settings) -> Iterator[Frame]:
    """Frames in which a detection's bearing stands for its phase, one to one: ψ = π · sin θ."""
    half_wave = AntennaSettings(spacing_m=SPEED_OF_LIGHT_MPS / (2 * radio.carrier_hz), leakage_phase_deg=0.0)
    with Detector(structs.replace(settings, antennas=half_wave), radio) as detector:
        gains = None
        for capture in captures:
            gains = capture.gains
            for frames in detector.process([capture], last=False):
                yield from frames
    tally = detector.tally
    if tally.frames - tally.dropped < _FEWEST_SIGHTINGS:
        cause = state_advice(tally.state, settings, radio) or "give it longer"
        raise RunError(f"only {tally.frames - tally.dropped} frames could be used; {cause}")
    if warning := range_zero_warning(tally.leakage_peak, radio.full_scale, gains, settings):
        raise RunError(warning)


def calibrate(frames: Iterable[Frame], settings: Settings) -> Calibration:
    """From `phase_frames`. Raises RunError with the cause if it cannot."""
    tolerance_rad = min(math.radians(aiming_error_deg(settings)), _MOST_TOLERANCE_RAD)
    straight = [found for walk in _walks(_follow(frames, settings)) if (found := _steady_phase(walk, tolerance_rad))]
    if not straight:
        raise RunError(f"the walker's bearing kept changing; {_INSTRUCTION}, away from walls and parked cars")
    best = max(straight, key=lambda found: found.sightings)
    for other in straight:
        apart_deg = abs((other.leakage_phase_deg - best.leakage_phase_deg + 180) % 360 - 180)
        if apart_deg > math.degrees(tolerance_rad) + 3 * math.hypot(other.deviation_deg, best.deviation_deg):
            raise RunError(
                f"there were walks at different bearings, with phases {apart_deg:.0f}° apart; {_INSTRUCTION}"
            )
    return best


def aiming_error_deg(settings: Settings) -> float:
    """In the phase, of a walk along a line `AIM_DEG` off the antennas' axis. No measurement can show that."""
    wavelengths = settings.spacing_m * settings.radio.carrier_hz / SPEED_OF_LIGHT_MPS
    return 360 * wavelengths * math.sin(math.radians(AIM_DEG))


def _follow(frames: Iterable[Frame], settings: Settings) -> list[list[Sighting]]:
    """The sightings of each track. It is tracked in range alone, since the bearings are not true yet."""
    feed = TrackFeed(structs.replace(settings, antennas=AntennaSettings()), Envelopes())
    sightings: dict[int, list[Sighting]] = defaultdict(list)
    for frame in frames:
        plain, masked = (
            [structs.replace(found, bearing_deg=None, bearing_std_deg=None) for found in listed]
            for listed in (frame.detections, frame.masked)
        )
        for message in feed.messages([replace(frame, detections=plain, masked=masked)]):
            for track in message.tracks:
                if not track.coasting and (sighting := _torso(track, frame)):
                    sightings[track.id].append(sighting)
    return list(sightings.values())


def _torso(track: Track, frame: Frame) -> Sighting | None:
    for found in frame.detections:  # Strongest first.
        near = abs(found.range_m - track.range_m) < _TORSO_M + 3 * found.range_std_m
        if near and abs(found.velocity_mps - track.velocity_mps) < _TORSO_MPS and found.bearing_deg is not None:
            phase_rad = math.pi * math.sin(math.radians(found.bearing_deg))
            return Sighting(frame.time_s, track.range_m, track.velocity_mps, phase_rad, 10 ** (found.snr_db / 10))
    return None


def _walks(tracks: list[list[Sighting]]) -> list[list[Sighting]]:
    slowest_mps, fastest_mps = _WALKING_MPS
    slow = [track for track in tracks if np.median([abs(seen.velocity_mps) for seen in track]) < fastest_mps]
    moving = [[seen for seen in track if abs(seen.velocity_mps) > slowest_mps] for track in slow]
    if walks := [walk for walk in moving if len(walk) >= _FEWEST_SIGHTINGS and _extent_m(walk) >= _SHORTEST_WALK_M]:
        return walks
    if any(moving):
        raise RunError(f"nobody was followed for {_SHORTEST_WALK_M:g} m and {_FEWEST_SIGHTINGS} frames; {_INSTRUCTION}")
    seen = "only things faster than a walk moved" if len(slow) < len(tracks) else "nobody was seen walking"
    raise RunError(f"{seen}; {_INSTRUCTION}")


def _steady_phase(walk: list[Sighting], tolerance_rad: float) -> Calibration | None:
    """None if the phases scatter or drift by more than the walker's sway and the noise explain."""
    phasors = np.exp(1j * np.array([seen.phase_rad for seen in walk]))
    # The SNR is of both receivers together, so each one's phase has a variance of 1/SNR.
    noise_rad = np.sqrt([2 / seen.snr for seen in walk])
    apart_rad = np.angle(phasors[None] * phasors[:, None].conj())
    median = int(np.abs(apart_rad).sum(axis=1).argmin())
    agrees = np.abs(apart_rad[median]) < tolerance_rad + 3 * noise_rad
    if agrees.mean() < _FEWEST_AGREEING or agrees.sum() < _FEWEST_SIGHTINGS:
        return None
    offset_rad, weight = apart_rad[median, agrees], 1 / (noise_rad[agrees] ** 2 + (tolerance_rad / 3) ** 2)
    time_s, nearness = np.array([(seen.time_s, 1 / max(seen.range_m, 1.0)) for seen in walk])[agrees].T
    # A line that passes x beside the antennas adds x/r to the sine of the bearing: all of that is error.
    for along, reach in (time_s, np.ptp(time_s)), (nearness, max(np.ptp(nearness), nearness.mean())):
        slope, deviation = _slope(along, offset_rad, weight)
        if abs(slope) > max(tolerance_rad / reach, 3 * deviation):
            return None
    mean_rad, deviation_rad = np.average(offset_rad, weights=weight), weight.sum() ** -0.5
    phase_deg = -math.degrees(np.angle(phasors[median] * np.exp(1j * mean_rad)))
    return Calibration(phase_deg, math.degrees(deviation_rad), int(agrees.sum()), _extent_m(walk))


def _slope(along: RealArray, values: RealArray, weight: RealArray) -> tuple[float, float]:
    """Of the weighted least-squares line, and its deviation by the scatter about it."""
    along, values = along - np.average(along, weights=weight), values - np.average(values, weights=weight)
    spread = float(weight @ along**2) + 1e-30
    slope = float(weight @ (along * values)) / spread
    return slope, math.sqrt(float(weight @ (values - slope * along) ** 2) / (len(values) - 2) / spread)


def _extent_m(walk: list[Sighting]) -> float:
    return float(np.ptp([seen.range_m for seen in walk]))
