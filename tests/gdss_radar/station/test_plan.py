import re

import numpy as np
import pytest
from click.testing import CliRunner

from gdss_radar import detect, load_settings, simulate
from gdss_radar.cli.main import commands
from gdss_radar.station.plan import make_plan


def test_figures_follow_from_the_waveform():
    plan = make_plan(load_settings())
    assert plan.range_resolution_m == pytest.approx(3e8 / (2 * 20e6), rel=0.01)
    assert plan.velocity_resolution_mps == pytest.approx(0.1224 / 2 / (2048 * 25.6e-6), rel=0.01)
    assert plan.frame_rate_hz == pytest.approx(1 / (0.0525 + 0.42), rel=0.01)
    assert make_plan(load_settings(), rcs_m2=16).reach_m == pytest.approx(2 * plan.reach_m)
    assert not plan.warnings


@pytest.mark.parametrize(("margin_db", "low", "high"), [(2, 0.95, 1), (-2, 0.05, 0.8)])
@pytest.mark.parametrize(("preset", "pulses"), [("field", 128), ("outdoor", 512), ("indoor", 512), ("paper", 1)])
def test_reach_is_within_2_db_of_the_simulator(preset, pulses, margin_db, low, high):
    overrides = {"detector": {"pulses": pulses, "max_speed_mps": 50}, "scene.clutter": []}
    rcs_m2 = 1e12 if preset == "paper" else 5
    range_m = make_plan(load_settings(preset, overrides=overrides), rcs_m2).reach_m * 10 ** (-margin_db / 40)
    found = []
    for seed in range(40):
        target = {"range_m": range_m, "velocity_mps": 20 + seed / 3, "rcs_m2": rcs_m2}
        settings = load_settings(preset, overrides=overrides | {"scene.targets": [target], "scene.seed": seed})
        found += [bool(frame.detections) for frame in detect(simulate(settings, 1 if pulses > 1 else 20), settings)]
    assert low <= np.mean(found) <= high


@pytest.mark.parametrize(("preset", "rate"), [("outdoor", "at most 2.1 /s"), ("paper", "3906.2 /s\n")])
def test_the_frame_rate_of_bursts_is_called_a_ceiling(preset, rate):
    assert f"frame rate           {rate}" in CliRunner().invoke(commands, ["plan", "--preset", preset]).stdout


@pytest.mark.parametrize(
    ("carrier_hz", "words"), [(5.8e9, "3800 MHz.*ad9364"), (24.1e9, "none beyond"), (915e6, "only in the Americas")]
)
def test_it_says_what_another_band_takes(carrier_hz, words):
    (warning,) = make_plan(load_settings(overrides={"radio.carrier_hz": carrier_hz}), 0.01).warnings[:1]
    assert re.search(words, warning)


def test_it_says_what_cuts_the_reach_short():
    assert "detector.max_range_m" in make_plan(load_settings("outdoor"), 100).warnings[0]
    assert "one pulse of 32 us" in make_plan(load_settings("paper")).warnings[0]


def test_two_receivers_cost_frame_rate_and_wide_spacing_makes_bearings_ambiguous():
    plan = make_plan(load_settings("outdoor", overrides={"radio.channels": 2, "antennas.spacing_m": 0.1224}))
    assert plan.frame_rates_hz == pytest.approx([1 / (0.0787 + 0.393 * count) for count in (1, 2)], rel=0.01)
    assert plan.unambiguous_bearing_deg == pytest.approx(30, abs=0.1) and "ambiguous" in " ".join(plan.warnings)
