"""On detections made here: walkers with limbs, trees and cars, at phases worked out from the geometry."""

import re

import numpy as np
import pytest
from click.testing import CliRunner

from gdss_radar import Detection, RunError, load_settings
from gdss_radar.cli.main import commands
from gdss_radar.detection.frame import Frame
from gdss_radar.station import opening
from gdss_radar.station.calibration import calibrate

WAVELENGTH_M = 299_792_458 / 2.45e9


def mover(x_m, y_m, right_mps, ahead_mps, snr_db=30):
    def echoes(time_s, random):
        place = complex(y_m + ahead_mps * time_s, x_m + right_mps * time_s)
        velocity_mps = (complex(ahead_mps, right_mps) * place.conjugate()).real / abs(place)
        foot = (
            abs(place),
            velocity_mps * random.uniform(1.8, 3),
            np.angle(place + random.choice([-0.15j, 0.15j])),
            snr_db - 9,
        )
        return [(abs(place), velocity_mps, np.angle(place), snr_db), foot]

    return echoes


def tree(time_s, random):
    return [(60 + random.normal(0, 0.3), random.normal(0.45, 0.1), 0.5, 40)]


def out_and_back_askew(time_s, random):
    return [(25 - 1.2 * abs(time_s - 10), 1.2 * np.tanh(10 - time_s), np.radians(2.5) * (time_s > 10), 40)]


def found_phase_deg(things, leakage_deg=40, spacing_m=WAVELENGTH_M / 2):
    random, frames = np.random.default_rng(1), []
    for number, time_s in enumerate(np.arange(0, 20, 0.9)):
        detections = []
        for range_m, velocity_mps, bearing_rad, snr_db in (echo for thing in things for echo in thing(time_s, random)):
            phase_rad = 2 * np.pi * spacing_m * np.sin(bearing_rad) / WAVELENGTH_M - np.radians(leakage_deg)
            phase_rad += random.normal(0, np.sqrt(2 / 10 ** (snr_db / 10)))
            reported_deg = np.degrees(np.arcsin(np.angle(np.exp(1j * phase_rad)) / np.pi))
            place = range_m + random.normal(0, 0.2), velocity_mps + random.normal(0, 0.03)
            detections.append(Detection(0, 0, 0, *place, snr_db, 0.2, 0.03, reported_deg, 1.0))
        frames.append(Frame(number, time_s, time_s, sorted(detections, key=lambda found: -found.snr_db), 1.0))
    settings = load_settings("outdoor", overrides={"radio.channels": 2, "antennas.spacing_m": spacing_m})
    return calibrate(frames, settings).leakage_phase_deg


@pytest.mark.parametrize(("leakage_deg", "spacing_m"), [(40, 0.06), (-179.5, 0.06), (180, 0.06), (-100, 0.3)])
def test_the_walker_gives_the_phase_among_a_tree_a_car_and_someone_crossing(leakage_deg, spacing_m):
    things = [mover(0, 10, 0, 1.3), tree, mover(30, 250, 0, -8, 45), mover(-10, 45, 1.2, 1.0, 35)]
    error_deg = found_phase_deg(things, leakage_deg, spacing_m) - leakage_deg
    assert abs((error_deg + 180) % 360 - 180) < 2


def test_a_faint_walker_who_approaches_will_do():
    assert found_phase_deg([mover(0, 90, 0, -1.0, 17)]) == pytest.approx(40, abs=8)


@pytest.mark.parametrize(
    ("things", "cause"),
    [
        ([], "nobody was seen walking"),
        ([tree], "nobody was"),
        ([mover(0, 250, 0, -8)], "faster than a walk"),
        ([mover(-4, 10, 0.5, 1.2)], "bearing kept changing"),
        ([mover(3, 10, 0, 1.3)], "bearing kept changing"),
        ([mover(3, 25, 0, 1.0, 40)], "bearing kept changing"),
        ([out_and_back_askew], "bearing kept changing"),
        ([mover(0, 10, 0, 1.3), mover(30, 60, -0.5, -1.0)], "different bearings"),
    ],
    ids=["nobody", "tree", "car", "slanting", "beside the line", "far beside it", "back askew", "two walkers"],
)
def test_it_refuses_with_the_cause(things, cause):
    with pytest.raises(RunError, match=cause):
        found_phase_deg(things)


def test_the_streets_only_walker_goes_straight_ahead():
    (walker,) = [target for target in load_settings("outdoor").scene.targets if target.speed_mps < 2.3]
    assert not walker.bearing(np.arange(100.0)).any()


def test_the_rehearsal_finds_the_scenes_phase_and_states_the_aiming_error(monkeypatch, caplog):
    monkeypatch.setattr(opening, "live_radio", lambda name, settings, **_: opening.simulator(settings, paced=False))
    caplog.set_level("INFO")
    output = (
        CliRunner().invoke(commands, ["calibrate", "--preset=indoor", "--duration=14"], catch_exceptions=False).stdout
    )
    assert float(output.partition("=")[2]) == pytest.approx(-65, abs=4)
    assert float(re.search(r"±([\d.]+)°", caplog.text)[1]) == pytest.approx(180 * np.sin(np.radians(3)), abs=0.5)
