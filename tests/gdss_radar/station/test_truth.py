import numpy as np
import pytest

from gdss_radar import load_settings
from gdss_radar.station.truth import Simulation


def first_frame(**overrides):
    ((capture, (truth,)),) = Simulation(
        load_settings("outdoor", overrides={"detector.pulses": 64} | overrides)
    ).captures(1)
    return capture, truth


def test_the_truth_is_the_streets_three_bodies():
    capture, truth = first_frame()
    assert capture.samples.shape[1] == 2
    assert [entry["velocity_mps"] for entry in truth] == [1.3, -2.6, -10]
    assert "bearing_deg" not in truth[0]


def test_with_two_channels_it_has_the_bearing_that_the_samples_have():
    target = {"range_m": 60, "bearing_deg": -30, "cross_mps": 1, "snr_db": 70}
    scene = {"targets": [target], "clutter": [], "interference": [], "leakage": False}
    settings = {"radio.channels": 2, "radio.auto_level": False}
    capture, (truth,) = first_frame(scene=scene, **settings)
    ahead, _ = first_frame(scene=scene | {"targets": [target | {"bearing_deg": 0}]}, **settings)
    assert (truth["bearing_deg"], truth["x_m"], truth["y_m"]) == pytest.approx((-30, -30, 51.96), abs=0.01)
    lead, reference = (np.vdot(*(one.samples.reshape(-1, 2, 2) @ [1, 1j]).T) for one in (capture, ahead))
    assert np.angle(lead / reference) == pytest.approx(-np.pi / 2, abs=0.02)


def test_the_truth_names_each_object_and_leaves_out_whoever_is_away():
    away = {"kind": "person", "rcs_m2": 1, "route": [{"x_m": 0, "y_m": 9, "away": True}]}
    others = [{"kind": kind, "range_m": 50, "rcs_m2": 1} for kind in ("car", "person", "point")]
    capture, truth = first_frame(**{"scene.targets": [away, *others]})
    assert [(entry["id"], entry["kind"]) for entry in truth] == [(2, "vehicle"), (3, "person"), (4, "unknown")]
    assert truth[0]["time_s"] == pytest.approx(len(capture.samples) / 2 / 25e6, abs=320 / 25e6)
