"""Takes a scene of room_scenes.py through either simulator, the detector and the tracker."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from room_scenes import Random, Table
from room_score import History
from street import BURST_INTERVAL_S
from street_radio import INDOOR_LEVELS, Faults
from street_rooms import Rooms
from street_runs import street_settings

from gdss_radar import load_settings
from gdss_radar.detector import Detector
from gdss_radar.messages import Envelopes
from gdss_radar.settings.schema import Settings
from gdss_radar.station.truth import Simulation
from gdss_radar.tracking.feed import TrackFeed

Scene = Callable[[Random], Table]


def scene_settings(scene: Scene, preset: str, channels: int, seed: int, **more: Any) -> Settings:
    """The preset's radio, faults and interference, from a cold start. Bursts come at a rate of their own."""
    random = np.random.default_rng(seed)
    drawn = scene(random) | {"seed": seed, "warming_per_min": 0.002, "link_rate_hz": random.uniform(4.8e6, 5.4e6)}
    overrides = {"scene": msgspec.to_builtins(drawn, enc_hook=np.generic.item), "radio.channels": channels}
    if channels == 2:
        overrides["antennas.leakage_phase_deg"] = load_settings(preset).scene.leakage_phase_deg
    return load_settings(preset, overrides=overrides | more)


def tracked(settings: Settings, duration_s: float) -> History:
    """A frame that was withheld has no tracks."""
    simulation, feed, history = Simulation(settings), TrackFeed(settings, Envelopes()), []
    with Detector(settings, simulation.info) as detector:
        for capture, (truth,) in simulation.captures(1 << 40):
            if (time_s := capture.start / settings.radio.sample_rate_hz) > duration_s:
                break
            frames = [frame for batch in detector.process([capture], last=False) for frame in batch]
            history.append((time_s, truth, feed.tracks(frames[0]) if frames else []))
    return history


def second_opinion(
    scene: Scene, preset: str, channels: int, seed: int, duration_s: float, wifi: Path | None, gait: Path | None
) -> History:
    """The same scene as `scene_settings` draws, in the street's simulator."""
    settings = street_settings(preset, channels)
    faults = Faults(wifi=wifi, levels=INDOOR_LEVELS if preset == "indoor" else None)
    rooms = Rooms(settings, seed, scene(np.random.default_rng(seed)), duration_s, faults, gait)
    feed = TrackFeed(settings, Envelopes())
    return [
        (burst.time_s, rooms.truth(burst.time_s), feed.tracks(frame) if frame else [])
        for burst, frame in rooms.frames(round(duration_s / BURST_INTERVAL_S))
    ]
